#include "fit/off_grid.hpp"

#include "fit/smooth_variance.hpp"
#include "model/penalty.hpp"
#include "support/cycles.hpp"
#include "track/estimator.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kOffGridRounds = 3;

/// y[n] exp(-2j pi frequency n), with the frequencies that the model tracks.
template <class T>
Sample without_track(Sample sample, const Model& model, Team& team) {
  const Estimator<T> estimator(model, sample.pulses, {kNoClutter});
  team.for_each(static_cast<Index>(sample.segments.size()), [&](Index index, int /*worker*/) {
    const Sample::Segment& segment = sample.segments[index];
    auto work = estimator.make_workspace(segment.gates);
    estimator.estimate(sample.run(segment), work);
    for (Index t = 0; t < segment.gates; ++t) {
      const std::complex<double> turn = std::polar(1.0, -2 * kPi * work.frequency[t]);
      std::complex<double> phasor = 1;
      for (Index n = 0; n < sample.pulses; ++n, phasor *= turn) {
        sample.samples[(segment.first + t) * sample.pulses + n] *= phasor;
      }
    }
  });
  return sample;
}

bool is_unresolved(const Echo& fitted, Index pulses, double spacing) {
  // The distance to the nearest state also passes for a width.
  const Spread echo = as_spread(fitted);
  const bool widened = echo.width < 0.5 * spacing && echo.snr * square(2 * kPi * echo.width) > 1;
  return widened || peak_width(fitted, pulses) < 0.5 * spacing;
}

}  // namespace

// A sharper law gives a closer track, and that a sharper law.
template <class T>
void refit_off_grid(const Descent<T>& descent, typename Descent<T>::Free free, double scatter,
                    Model& model) {
  const Sample& sample = descent.sample();
  if (is_papers_model(model.echo, model.prior) ||
      !is_unresolved(model.echo, sample.pulses, descent.settings_for(model).grid.spacing))
    return;
  Team& team = descent.team();
  Options at_zero{kNoClutter};
  at_zero.grid.states = 2;
  for (int round = 0; round < kOffGridRounds; ++round) {
    const double before = peak_width(model.echo, sample.pulses);
    Descent<T> still(without_track<T>(sample, model, team), at_zero, team);
    model.echo = still.run({model.echo, Walk{1e-4}}, {true, false, free.noise}).model.echo;
    if (free.prior && order_of(model.prior) == 2) {
      model.prior = Smooth{choose_smooth_variance<T>(sample, model, descent.settings_for(model),
                                                     variance_of(model.prior), true, scatter, team)
                               .variance};
    }
    if (peak_width(model.echo, sample.pulses) > 0.7 * before) break;
  }
}

template void refit_off_grid(const Descent<float>&, Descent<float>::Free, double, Model&);
template void refit_off_grid(const Descent<double>&, Descent<double>::Free, double, Model&);

}  // namespace freqtrack::detail
