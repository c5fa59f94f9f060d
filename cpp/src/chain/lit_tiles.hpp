// The tiles of a raw frame that may hold flow: those with more power than noise once the background
// is taken off, and their neighbours.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "freqtrack/model.hpp"
#include "samples/frame_shape.hpp"

namespace freqtrack::detail {

class LitTiles {
 public:
  /// Only a surveyed noise floor under a strong echo says that little power means no flow.
  static bool suit(const Echo& echo);

  LitTiles(const FrameShape& shape, const Echo& echo, Index pulses);

  /// Threads may add different lines at once. Invalid gates have no power.
  template <class T>
  void add_line(Index line, const T* relative_power) {
    for (Index column = 0; column < columns_; ++column) {
      Sum sum;
      for (Index t = column * width_; t < std::min((column + 1) * width_, shape_.gates); ++t) {
        sum.power += static_cast<float>(std::min<T>(relative_power[t], 1e6));
        sum.gates += relative_power[t] > 0 ? 1 : 0;
      }
      sums_[line * columns_ + column] = sum;
    }
  }

  /// Once each line of a frame has been added.
  void decide();

  [[nodiscard]] bool is_lit(Index line, Index gate) const {
    return lit_[first_tile_[line] + column_[gate]] != 0;
  }

 private:
  struct Sum {
    float power = 0;
    float gates = 0;
  };

  void light_around(Index row, Index column);

  FrameShape shape_;
  Index width_;
  Index height_;
  Index columns_;
  Index rows_;
  double deviation_;       ///< Of a tile's mean power in noise alone.
  std::vector<Sum> sums_;  ///< (lines, columns)
  std::vector<std::uint8_t> lit_;
  std::vector<Index> first_tile_;  ///< By line.
  std::vector<Index> column_;      ///< By range.
};

}  // namespace freqtrack::detail
