// A frame of I/Q through its law and the field's chain, to a mean, a variance and the odds for an
// echo at each gate.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "chain/echo_odds.hpp"
#include "chain/field_chain.hpp"
#include "samples/frame.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

template <class T>
class FieldBeliefs {
 public:
  FieldBeliefs(const FieldModel& model, const FrameShape& shape, Index pulses,
               const Options& options, Team& team);

  /// Sets the frame's folded frequency, variance and each gate's own odds, and marks valid gates.
  void propagate(Frame& frame);

  [[nodiscard]] const StateGrid& grid() const { return grid_; }

 private:
  struct alignas(kCacheBlock) Worker {
    GateStatistics<T> statistics;
    Buffer<float> predicted;
  };

  /// What a line's weights come with, in padded arrays.
  struct Weighed {
    T* log_scale;
    T* relative_power;
    std::uint8_t* valid;
  };

  Weighed weighed(Index line);
  void probe_weak_gates(const GateRun& run, Index line, GateStatistics<T>& statistics);
  void weigh_line(Frame& frame, Index line, int worker);
  void pass_along(Frame& frame, Index line, int worker);

  FrameShape shape_;
  StateGrid grid_;
  EchoOdds odds_;
  Team& team_;
  std::unique_ptr<EchoLaw<T>> law_;
  std::unique_ptr<EchoLaw<T>> probe_;  ///< Supposes an echo even where the power shows none.
  FieldChain<T> chain_;
  /// If it is finite, the probe is the law at any gate of more relative power, and the next three
  /// keep each line's `Weighed`.
  double probe_reach_;
  Buffer<T> log_scale_;
  Buffer<T> relative_power_;
  Buffer<std::uint8_t> valid_;
  std::vector<Worker> workers_;
};

}  // namespace freqtrack::detail
