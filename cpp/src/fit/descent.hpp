// Maximum likelihood on one sample, for one kind of echo and one kind of prior.
#pragma once

#include <vector>

#include "fit/evidence.hpp"
#include "fit/sample.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

/// Priors here are between neighbours in the sample, which may be several gates apart.
template <class T>
class Descent {
 public:
  struct Free {
    bool echo;
    bool prior;
    bool noise = true;           ///< Of a spread echo that is free.
    bool prefers_usual = false;  ///< Whether the parameters' own priors count.
  };

  struct Result {
    Model model;
    Evidence evidence;
    bool converged = true;
    std::vector<FitStep> path;
    double objective = 0;  ///< What was minimized.

    /// Becomes `next`, with this path before its own.
    void continue_to(Result next) {
      next.path.insert(next.path.begin(), path.begin(), path.end());
      *this = std::move(next);
    }
  };

  Descent(Sample sample, const Options& options, Team& team)
      : sample_(std::move(sample)), options_(options), team_(team) {}

  /// Descends, and again on a finer grid for as long as the result asks for one.
  Result run(const Model& start, Free free);

  Result evaluate(const Model& model);

  /// On a grid that suits the model.
  [[nodiscard]] LawSettings settings_for(const Model& model) const;

  [[nodiscard]] const Sample& sample() const { return sample_; }
  [[nodiscard]] Team& team() const { return team_; }
  [[nodiscard]] int function_calls() const { return function_calls_; }
  [[nodiscard]] int gradient_calls() const { return gradient_calls_; }

 private:
  void descend(const LawSettings& settings, Free free, Result& result);
  EvidenceMeter<T> make_meter(const LawSettings& settings, bool by_prior);

  Sample sample_;
  const Options& options_;
  Team& team_;
  mutable TableCache tables_;
  int function_calls_ = 0;
  int gradient_calls_ = 0;
};

}  // namespace freqtrack::detail
