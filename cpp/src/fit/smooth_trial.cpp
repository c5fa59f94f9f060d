#include "fit/smooth_trial.hpp"

#include <algorithm>
#include <array>

#include "fit/climb.hpp"
#include "fit/posteriors.hpp"
#include "fit/smooth_variance.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

// In nats a gate: how far behind the walk an unfitted smooth prior may be and still get its fit.
constexpr double kSmoothAllowance = 0.02;
constexpr double kStiffLead = 0.06;         // Of Laplace's evidence over the lattice's, a gate.
constexpr double kLeastPersistence = 0.25;  // Half of what the smooth prior needs to win.

/// The correlation of successive steps in the model's track. A few long ones do not decide it.
template <class T>
double persistence(const Descent<T>& descent, const Model& model) {
  const Sample& sample = descent.sample();
  constexpr Index kGates = 1500;  // They give it to about 0.03.
  const double most = 2 * std::sqrt(variance_of(model.prior));
  std::vector<std::array<double, 2>> sums(sample.segments.size());
  const auto correlate = [&](Index index, const Chain<T>& chain,
                             const GateStatistics<T>& statistics, Marginals<T>& marginals) {
    Buffer<double> mean(statistics.gates);
    marginals.summarize(chain, statistics.gates, mean.data());
    for (Index t = 0; t + 1 < statistics.gates; ++t)
      mean[t] = std::clamp(short_step(mean[t + 1] - mean[t]), -most, most);
    const std::uint8_t* valid = statistics.valid.data();
    double products = 0;
    double squares = 0;
    for (Index t = 0; t + 2 < statistics.gates; ++t) {
      if ((valid[t] & valid[t + 1] & valid[t + 2]) == 0) continue;
      products += 2 * mean[t] * mean[t + 1];
      squares += square(mean[t]) + square(mean[t + 1]);
    }
    sums[index] = {products, squares};
  };
  for_each_posterior<T>(sample, sample.segments_for(kGates), model, descent.settings_for(model),
                        descent.team(), correlate);
  std::array<double, 2> total{};
  for (const auto& own : sums) total = {total[0] + own[0], total[1] + own[1]};
  return total[1] > 0 ? total[0] / total[1] : 1;
}

/// A step foretells the next better than zero does only if they correlate by over a half. The track
/// shows that where its steps are longer than its errors, and than the grid's rounding.
template <class T>
bool is_plainly_rough(const Descent<T>& descent, const Model& walk) {
  return step_to_error_ratio(walk.echo, walk.prior, descent.sample().pulses) > 1 &&
         variance_of(walk.prior) > 0.6 * square(descent.settings_for(walk).grid.spacing) &&
         persistence(descent, walk) < kLeastPersistence;
}

}  // namespace

template <class T>
void consider_smooth(Descent<T>& descent, typename Descent<T>::Free free, bool forced,
                     double scatter, typename Descent<T>::Result& walk) {
  using Result = typename Descent<T>::Result;
  if (!forced && scatter == 0 && is_plainly_rough(descent, walk.model)) return;
  const Sample& sample = descent.sample();
  const auto gates = static_cast<double>(sample.valid_gates());
  const double to_beat = walk.evidence.neg_log() - kWorthwhile;
  const auto laplace = [&](const Model& guide, double variance, bool may_loosen) {
    return choose_smooth_variance<T>(sample, guide, descent.settings_for(guide), variance,
                                     may_loosen, scatter, descent.team());
  };
  const auto score = [](const SmoothChoice& choice, const Result& lattice) {
    return std::min(choice.neg_log, lattice.evidence.neg_log());
  };
  SmoothChoice choice = laplace(walk.model, variance_of(walk.model.prior) / 16, false);
  Result smooth = descent.evaluate({walk.model.echo, Smooth{choice.variance}});
  const double allowance = kSmoothAllowance * gates;
  if (!forced && !(score(choice, smooth) < to_beat + allowance)) return;

  // A track that is far stiffer than the lattice can be has nothing to learn from its descent.
  const bool stiff =
      choice.neg_log < std::min(smooth.evidence.neg_log() - kStiffLead * gates, to_beat);
  smooth.converged = walk.converged;
  if (!stiff) smooth = descent.run(smooth.model, free);
  // The walk's tracks or the lattice's may hold a slip, which would pass for roughness.
  const SmoothChoice again = laplace(smooth.model, choice.variance, true);
  if (!stiff || again.neg_log < choice.neg_log) choice = again;
  if (!forced && !(score(choice, smooth) < to_beat)) return;

  const Model chosen{smooth.model.echo, Smooth{choice.variance}};
  const Evidence by_laplace{-choice.neg_log - smooth.evidence.noise_log_density,
                            smooth.evidence.noise_log_density};
  Result best = stiff ? Result{chosen, by_laplace, true, {{chosen, choice.neg_log}}}
                      : descent.evaluate(chosen);
  best.converged = smooth.converged;
  walk.continue_to(std::move(smooth));
  walk.continue_to(std::move(best));
}

template void consider_smooth(Descent<float>&, Descent<float>::Free, bool, double,
                              Descent<float>::Result&);
template void consider_smooth(Descent<double>&, Descent<double>::Free, bool, double,
                              Descent<double>::Result&);

}  // namespace freqtrack::detail
