// One posterior over lines and gates, by belief propagation: forward-backward across the lines,
// and then along the gates with what the first pass added. So each line draws on the whole
// frame, and on no gate twice. Further rounds count gates again, and measured no better.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "chain/marginals.hpp"
#include "samples/frame_shape.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Fill `weights` for every line, call `pass_across`, and then `pass_along` for each line.
template <class T>
class FieldChain {
 public:
  /// The priors are along gates, then across lines.
  FieldChain(const std::array<Prior, 2>& priors, const FrameShape& shape, const StateGrid& grid,
             Team& team, bool keeps_weights = false);

  /// (gates, stride), as a chain takes them.
  T* weights(Index line) { return &(keeps_weights_ ? kept_ : table_)[line * line_step_]; }
  [[nodiscard]] bool keeps_weights() const { return keeps_weights_; }
  Marginals<T>& marginals(int worker) { return workers_[worker].marginals; }

  void pass_across();

  /// Unless the weights are kept, the worker's marginals must hold the line's again. Gives each
  /// gate's circular mean and its variance.
  void pass_along(Index line, int worker, double* mean, float* variance);

  /// After `pass_along`: each gate's log ratio under any weights, at the frequency that all the
  /// other gates predict.
  void predict(Index line, int worker, const T* weights, Predictions<T> predictions);

 private:
  struct alignas(kCacheBlock) Worker {
    Marginals<T> marginals;
    Buffer<double> mean;
  };

  T* cavities_across(Index line) { return &table_[line * line_step_]; }
  void pass_across(Index range, Worker& worker);

  FrameShape shape_;
  StateGrid grid_;
  Team& team_;
  std::array<std::unique_ptr<Chain<T>>, 2> chains_;
  bool keeps_weights_;
  Index line_step_;
  // Both are (lines, gates, stride). The cavities across the lines replace weights that are not
  // kept.
  Buffer<T> kept_;
  Buffer<T> table_;
  std::vector<Worker> workers_;
};

}  // namespace freqtrack::detail
