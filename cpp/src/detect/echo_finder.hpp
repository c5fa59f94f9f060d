// Which gates of a run hold an echo. Each gate is asked for one at the frequency that the other
// gates predict, and a two-state chain pools the answers.
#pragma once

#include <memory>

#include "chain/echo_odds.hpp"
#include "chain/marginals.hpp"

namespace freqtrack::detail {

/// Immutable.
template <class T>
class EchoFinder {
 public:
  struct Workspace {
    GateStatistics<T> statistics;
    GateStatistics<T> probe_statistics;
    Marginals<T> marginals;
    Buffer<T> probe_weights;
    Buffer<float> odds;  ///< The result.
    Buffer<float> odds_scratch;
  };

  /// An echo is one that reaches `detectable_snr`, summed over the pulses.
  EchoFinder(const Model& model, Index pulses, int clutter, const Grid& grid,
             double detectable_snr);

  [[nodiscard]] Workspace make_workspace(Index max_gates) const;

  void find(const GateRun& run, Workspace& work) const;

  [[nodiscard]] const StateGrid& grid() const { return grid_; }
  /// Tempered by the oversampling.
  [[nodiscard]] const EchoLaw<T>& law() const { return *law_; }

 private:
  EchoOdds odds_;
  StateGrid grid_;
  std::unique_ptr<EchoLaw<T>> law_;
  std::unique_ptr<EchoLaw<T>> probe_;  ///< Supposes an echo even where the power shows none.
  std::unique_ptr<Chain<T>> chain_;
};

}  // namespace freqtrack::detail
