// The likelihood and the posterior of a given model, over whole lines and exactly.
#include <cmath>
#include <numeric>

#include "fit/evidence.hpp"
#include "freqtrack/fit.hpp"
#include "support/checks.hpp"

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

std::vector<double> echo_values(const Echo& echo) {
  if (const auto* cisoid = std::get_if<Cisoid>(&echo)) {
    return {cisoid->signal_power, cisoid->noise_power};
  }
  const auto& spread = std::get<Spread>(echo);
  if (spread.noise_power == 0) return {spread.snr, spread.width};
  return {spread.snr, spread.width, spread.noise_power};
}

/// The law against a covariance is tabulated on rungs, so its slopes are secants across one.
template <class Measure>
EchoGradient secants(const Model& model, const Measure& neg_log) {
  Model moved = model;
  std::vector<std::pair<double*, double>> steps;
  if (auto* spread = std::get_if<Spread>(&moved.echo)) {
    steps = {{&spread->snr, 1.4}, {&spread->width, 1.01}, {&spread->noise_power, 1.4}};
  } else {
    auto& cisoid = std::get<Cisoid>(moved.echo);
    steps = {{&cisoid.signal_power, 1.4}, {&cisoid.noise_power, 1.4}};
  }
  EchoGradient gradient{};
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const auto [value, factor] = steps[i];
    const double middle = *value;
    for (const double sign : {1.0, -1.0}) {
      *value = middle * std::pow(factor, sign);
      gradient[i] -= sign * neg_log(moved) / (2 * std::log(factor));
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
  const auto append = [&](double by_logarithm, double value) {
    result.gradient.push_back(value > 0 ? -by_logarithm / value : 0);
  };
  const std::vector<double> values = detail::echo_values(model.echo);
  for (std::size_t i = 0; i < values.size(); ++i) append(evidence.by_echo[i], values[i]);
  append(evidence.by_prior[0], detail::variance_of(model.prior));
  const double second = detail::tail_of(model.prior) + detail::jitter_of(model.prior);
  if (second > 0) append(evidence.by_prior[1], second);
  return result;
}

Posterior posterior(const IqView& iq, const Model& given, const Options& asked) {
  detail::check_call(iq, given, asked);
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
