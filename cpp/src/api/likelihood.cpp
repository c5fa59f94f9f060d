// The likelihood and the posterior of a given model, over whole lines and exactly.
#include <cmath>
#include <numeric>

#include "api/checks.hpp"
#include "fit/evidence.hpp"
#include "freqtrack/fit.hpp"
#include "samples/pulse_times.hpp"

namespace freqtrack {
namespace detail {
namespace {

constexpr double kMostElements = 0x1p30;

template <class T>
Evidence measure_lines(const IqView& iq, const Model& model, const Options& options,
                       const LawSettings& settings,
                       const typename EvidenceMeter<T>::Observer& observe) {
  if (gate_count(iq) == 0) return {};
  const double rows = is_walk(model.prior) ? 2 : 100;
  require(rows * static_cast<double>(iq.gates * settings.grid.states) <= kMostElements,
          "a line has too many gates times states to hold at once; cut it, or use fewer states");
  Team team(options, std::min(line_count(iq), threads_worth(gate_count(iq), iq.pulses)));
  const auto run = [&](Index line) { return line_of(iq, line); };
  return EvidenceMeter<T>({line_count(iq), iq.gates, run, settings, settings.differentiable, true},
                          team)
      .measure(model.echo, model.prior, observe);
}

LawSettings settings_for(const IqView& iq, const Model& model, const Options& options) {
  return {iq.pulses, options.clutter,
          choose_grid(options.grid, model.echo, model.prior, iq.pulses, GridUse::integral)};
}

/// The law against a covariance is tabulated by power, so its slopes are secants across a step.
template <class Measure>
EchoGradient secants(const Model& model, const Measure& neg_log) {
  Model moved = model;
  const std::vector<FittedValue> fitted = fitted_values(moved.echo);
  EchoGradient gradient{};
  for (std::size_t i = 0; i < fitted.size(); ++i) {
    double* value = fitted[i].value;
    const double factor = fitted[i].is_power ? 1.4 : 1.01;
    const double middle = *value;
    for (const double sign : {1.0, -1.0}) {
      *value = middle * std::pow(factor, sign);
      gradient.sum[i] -= sign * neg_log(moved) / (2 * std::log(factor));
    }
    *value = middle;
  }
  return gradient;
}

}  // namespace
}  // namespace detail

Likelihood likelihood(const IqView& iq, const Model& given, const Options& asked,
                      bool with_gradient) {
  detail::check_call(iq, given, asked);
  if (iq.pulse_times != nullptr) {
    const detail::EvenSamples even(iq, 1, [](Index /*line*/) { return true; });
    detail::require(!detail::has_covariance(given.echo),
                    "learned clutter needs even pulses; leave it out");
    return likelihood(even.view(), given, asked, with_gradient);
  }
  detail::Settled settled(given, asked);
  // The gradient is by a spread echo's own parameters.
  if (auto* spread = std::get_if<Spread>(&settled.model.echo)) spread->tone = false;
  const Model& model = settled.model;
  const Options& options = settled.options;
  detail::LawSettings settings = detail::settings_for(iq, model, options);
  settings.differentiable = with_gradient;
  const auto measure = [&](const Model& tried) {
    return detail::with_precision(iq.type, [&](auto zero) {
      return detail::measure_lines<decltype(zero)>(iq, tried, options, settings, {});
    });
  };
  detail::Evidence evidence = measure(model);
  Likelihood result{evidence.neg_log(), {}};
  if (!with_gradient) return result;
  if (detail::has_covariance(model.echo)) {
    evidence.by_echo =
        detail::secants(model, [&](const Model& tried) { return measure(tried).neg_log(); });
  }
  const auto append = [&](auto part, const auto& by_logarithm) {
    const std::vector<detail::FittedValue> fitted = detail::fitted_values(part);
    for (std::size_t i = 0; i < fitted.size(); ++i) {
      const double value = *fitted[i].value;
      if (value == 0 && fitted[i].use == detail::Use::fitted_unless_zero) continue;
      result.gradient.push_back(value > 0 ? -by_logarithm[i] / value : 0);
    }
  };
  append(model.echo, evidence.by_echo.sum);
  append(model.prior, evidence.by_prior);
  return result;
}

Posterior posterior(const IqView& iq, const Model& given, const Options& asked) {
  detail::check_call(iq, given, asked);
  detail::require_even(iq);
  const detail::Settled settled(given, asked);
  const Model& model = settled.model;
  const Options& options = settled.options;
  const detail::LawSettings settings = detail::settings_for(iq, model, options);
  const detail::StateGrid& grid = settings.grid;
  detail::require(
      static_cast<double>(detail::gate_count(iq) * grid.states) <= detail::kMostElements,
      "the marginals would take over 8 GB; ask for fewer lines or states at a time");
  Posterior result;
  for (Index p = 0; p < grid.states; ++p) result.grid.push_back(grid.frequency(p));
  result.probability.resize(detail::gate_count(iq) * grid.states);
  const auto keep = [&](Index line, const auto* marginals) {
    for (Index t = 0; t < iq.gates; ++t, marginals += grid.stride()) {
      const double total = std::accumulate(marginals, marginals + grid.states, 0.0);
      double* row = &result.probability[(line * iq.gates + t) * grid.states];
      for (Index p = 0; p < grid.states; ++p) row[p] = marginals[p] / total;
    }
  };
  detail::with_precision(iq.type, [&](auto zero) {
    detail::measure_lines<decltype(zero)>(iq, model, options, settings, keep);
  });
  return result;
}

}  // namespace freqtrack
