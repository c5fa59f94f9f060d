// One posterior over lines and gates, by belief propagation: forward-backward across the lines,
// and then along the gates with what the first pass added. So each line draws on the whole
// frame, and on no gate twice. Further rounds count gates again, and measured no better.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "chain/echo_odds.hpp"
#include "chain/marginals.hpp"
#include "samples/frame.hpp"
#include "support/thread_pool.hpp"

namespace freqtrack::detail {

template <class T>
class FieldBeliefs {
 public:
  FieldBeliefs(const FieldModel& model, const FrameShape& shape, Index pulses,
               const Options& options, ThreadPool& pool);

  /// Sets the frame's folded frequency, variance and each gate's own odds, and marks valid gates.
  void propagate(Frame& frame);

  [[nodiscard]] const StateGrid& grid() const { return grid_; }

 private:
  struct alignas(kCacheBlock) Worker {
    GateStatistics<T> statistics;
    Marginals<T> marginals;
    Buffer<double> mean;
  };

  void weigh_line(Frame& frame, Index line, Worker& worker);
  void pass_across(Index range, Worker& worker);
  void pass_along(Frame& frame, Index line, Worker& worker);

  FrameShape shape_;
  StateGrid grid_;
  EchoOdds odds_;
  ThreadPool& pool_;
  std::unique_ptr<EchoLaw<T>> law_;
  std::unique_ptr<EchoLaw<T>> probe_;  ///< Supposes an echo even where the power shows none.
  std::array<std::unique_ptr<Chain<T>>, 2> chains_;
  Buffer<T> table_;  ///< (lines, gates, stride): the weights, and then the cavities across lines.
  std::vector<Worker> workers_;
};

}  // namespace freqtrack::detail
