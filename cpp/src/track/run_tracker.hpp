// One window of gates through each of a model's regimes, and the results spliced: each gate takes
// the estimate of the regime that predicts its neighbourhood better.
#pragma once

#include <optional>
#include <vector>

#include "track/estimator.hpp"
#include "uncertainty/line_errors.hpp"

namespace freqtrack::detail {

/// Immutable.
template <class T>
class RunTracker {
 public:
  /// What will be asked of it besides `estimate`. Errors need echoes.
  struct Needs {
    bool log_odds = false;
    bool echoes = false;
    bool errors = false;
  };

  struct Part {
    typename Estimator<T>::Workspace estimate;
    std::optional<typename EchoFinder<T>::Workspace> found;
    std::optional<typename LineErrors<T>::Workspace> error_work;
  };

  /// Each result has an element for each gate of the last run.
  struct Workspace {
    [[nodiscard]] const GateStatistics<T>& statistics() const {
      return parts[0].estimate.statistics;
    }

    std::vector<Part> parts;
    Buffer<float> lively_odds;
    Buffer<float> scratch;
    Buffer<double> frequency;  ///< Up to a whole number.
    Buffer<float> log_odds;    ///< As `for_each_stretch` takes them.
    Buffer<float> echo_odds;
    Buffer<double> variance;
    Buffer<double> slip_variance;
  };

  RunTracker(const Model& model, Index pulses, const Options& options, Needs needs);

  [[nodiscard]] Workspace make_workspace(Index max_gates) const;
  [[nodiscard]] Index footprint() const;

  /// Sets the frequency and the log odds. Returns whether the refinement converged.
  bool estimate(const GateRun& run, Workspace& work) const;
  /// After `estimate`.
  void find_echoes(const GateRun& run, Workspace& work) const;
  /// After `find_echoes`.
  void find_errors(Workspace& work) const;

 private:
  struct Regime {
    Estimator<T> estimator;
    std::optional<EchoFinder<T>> finder;
    std::optional<LineErrors<T>> errors;
    double caution = 1;
    double unseen_variance = 0;
  };

  [[nodiscard]] Index regime_at(const Workspace& work, Index gate) const {
    return regimes_.size() > 1 && work.lively_odds[gate] > 1 ? 1 : 0;
  }

  Gives gives_;
  std::vector<Regime> regimes_;
};

}  // namespace freqtrack::detail
