// What the data say of each gate's frequency, as a reading with a weight: the law's cost is
// replaced by a parabola about the present estimate, as in Fisher's scoring.
#pragma once

#include <memory>
#include <vector>

#include "echo/echo_law.hpp"
#include "smooth/cells.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Each array has an element for each gate of a frame.
template <class T>
struct Readings {
  std::vector<T> value;
  std::vector<T> weight;  ///< The inverse of the reading's variance; zero where there is none.
  std::vector<T> guide;   ///< The present estimate; NaN where a gate takes no part.
  Index begin = 0;        ///< The ranges that hold gates which take part.
  Index end = 0;
  double typical_weight = 0;
};

/// With two regimes, each place is read with the law that is likelier there.
template <class T>
class FrameReader {
 public:
  FrameReader(const Model& model, const FrameShape& shape, Index pulses, int clutter, Team& team);

  /// The first call for a frame measures its gates.
  void read(const Frame& frame, bool first, Readings<T>& readings);

 private:
  struct Law {
    std::unique_ptr<EchoLaw<T>> law;
    std::vector<GateStatistics<T>> statistics;  ///< By line if they are kept, else by worker.
    std::vector<T> cost;
    std::vector<T> slope;
    std::vector<T> curvature;
  };

  void evaluate(const Frame& frame, bool first, const Readings<T>& readings, Law& law);
  void blend_regimes(const Readings<T>& readings);
  void weigh(const Frame& frame, Readings<T>& readings);

  FrameShape shape_;
  Cells cells_;
  Index pulses_;
  double share_;
  T scatter_;  ///< A variance that no number of pulses averages away.
  bool keeps_statistics_ = false;
  Team& team_;
  std::vector<Law> laws_;
  std::vector<Buffer<double>> frequency_;  ///< By worker, as are the next.
  std::vector<Buffer<T>> derivatives_;
};

}  // namespace freqtrack::detail
