#include "fit/smooth_trial.hpp"

#include <algorithm>

#include "fit/climb.hpp"
#include "fit/smooth_variance.hpp"

namespace freqtrack::detail {
namespace {

// In nats a gate: how far behind the walk an unfitted smooth prior may be and still get its fit.
constexpr double kSmoothAllowance = 0.02;
constexpr double kStiffLead = 0.06;  // Of Laplace's evidence over the lattice's, a gate.
constexpr double kLooseVariance = 3e-4;

}  // namespace

template <class T>
void consider_smooth(Descent<T>& descent, typename Descent<T>::Free free, bool forced,
                     double scatter, typename Descent<T>::Result& walk) {
  using Result = typename Descent<T>::Result;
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
  // Each of these hints at a rough track: a loose fit, a lattice whose own jitter puts it ahead
  // of Laplace, and an echo that had to widen to take up what the walk took for steps.
  const double width = as_spread(smooth.model.echo).width;
  const bool hinted = choice.variance > kLooseVariance ||
                      smooth.evidence.neg_log() < choice.neg_log - allowance ||
                      width > std::max(2 * as_spread(walk.model.echo).width,
                                       peak_width(walk.model.echo, sample.pulses) / 2);
  if (!forced && hinted) {
    const Smooth drifting{variance_of(smooth.model.prior) / 16, variance_of(walk.model.prior) / 4};
    Result rough = descent.run({walk.model.echo, drifting}, free);
    if (rough.evidence.neg_log() < score(choice, smooth) - allowance) best = std::move(rough);
  }
  walk.continue_to(std::move(smooth));
  walk.continue_to(std::move(best));
}

template void consider_smooth(Descent<float>&, Descent<float>::Free, bool, double,
                              Descent<float>::Result&);
template void consider_smooth(Descent<double>&, Descent<double>::Free, bool, double,
                              Descent<double>::Result&);

}  // namespace freqtrack::detail
