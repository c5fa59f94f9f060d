// The heart of line tracking: statistics -> likelihood by state -> chain -> unwrap -> refinement.
#pragma once

#include <memory>

#include "chain/echo_odds.hpp"
#include "chain/marginals.hpp"
#include "refine/line_refiner.hpp"
#include "unwrap/line_unwrap.hpp"

namespace freqtrack::detail {

/// Each includes those before it. A prediction of a gate must come from the other gates alone.
enum class Gives : std::uint8_t { track, log_odds, predictions };

/// Estimates the frequency along one window of gates, up to a whole number. Immutable.
template <class T>
class Estimator {
 public:
  struct Workspace {
    GateStatistics<T> statistics;
    Buffer<T> log_table;     ///< For a path.
    Marginals<T> marginals;  ///< For a posterior mean.
    Unwrapper unwrapper;
    LineRefiner<T> refiner;
    Buffer<double> refined;
    Buffer<double> frequency;  ///< The result; invalid gates are coasted through.
    Buffer<float> log_odds;    ///< Each gate's own for an echo, as `for_each_stretch` takes them.
    Buffer<float> predicted;   ///< With those: the log ratio that they come from.
  };

  Estimator(const Model& model, Index pulses, const Options& options, Gives gives = Gives::track);

  [[nodiscard]] Workspace make_workspace(Index max_gates) const;

  /// Elements of workspace for each gate, roughly.
  [[nodiscard]] Index footprint() const;

  /// Returns whether the refinement converged.
  bool estimate(const GateRun& run, Workspace& work) const;

 private:
  /// Which gates' means are too sharp for the grid to place.
  enum class Rounded : std::uint8_t { few, some, most };

  void posterior_mean(Workspace& work) const;
  [[nodiscard]] Rounded count_rounded(const Workspace& work) const;
  void refine_rounded(const typename LineRefiner<T>::Problem& problem, Workspace& work) const;
  bool follow_clear_echo(Workspace& work) const;
  void weigh_echo(Workspace& work) const;

  Prior prior_;
  Index pulses_;
  Refine refine_;
  bool weighs_echo_;
  bool may_skip_chain_;
  double weight_;
  double scatter_;
  EchoOdds odds_;
  StateGrid grid_;
  std::unique_ptr<EchoLaw<T>> law_;
  std::unique_ptr<PathFinder<T>> path_finder_;
  std::unique_ptr<Chain<T>> chain_;
};

}  // namespace freqtrack::detail
