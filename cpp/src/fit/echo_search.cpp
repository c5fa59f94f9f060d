#include "fit/echo_search.hpp"

#include <cmath>
#include <utility>

#include "support/model_parts.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kWorthwhile = 1;  // Nats.

struct Ladder {
  double factor;
  double low;
  double high;
};

/// Steps for as long as that gains. `least` is `measure()` as the value stands, before and after.
template <class Measure>
void climb(double& value, const Ladder& ladder, double& least, const Measure& measure) {
  const double start = value;
  for (const double factor : {ladder.factor, 1 / ladder.factor}) {
    while (value * factor >= ladder.low && value * factor <= ladder.high) {
      const double before = std::exchange(value, value * factor);
      const double reached = measure();
      if (!(reached < least - kWorthwhile)) {
        value = before;
        break;
      }
      least = reached;
    }
    if (value != start) return;
  }
}

}  // namespace

template <class T>
void search_echo(Descent<T>& descent, Model& model) {
  const auto measure = [&] { return descent.evaluate(model).evidence.neg_log(); };
  double least = measure();
  if (auto* spread = std::get_if<Spread>(&model.echo)) {
    climb(spread->width, {1.4, 1e-3, 0.3}, least, measure);
    climb(spread->snr, {4, 0.1, 4e3}, least, measure);
  } else {
    auto& cisoid = std::get<Cisoid>(model.echo);
    climb(cisoid.signal_power, {4, 0.1 * cisoid.noise_power, 4e3 * cisoid.noise_power}, least,
          measure);
  }
  if (auto& background = background_of(model.echo); background && has_clutter(model.echo)) {
    // Far narrower clutter is all alike, and a search from there would find no slope.
    const double narrow = background->clutter_width;
    background->clutter_width = std::max(narrow, 1e-3);
    const double widened = background->clutter_width > narrow ? measure() : least;
    if (widened > least) {
      background->clutter_width = narrow;
      return;
    }
    least = widened;
    climb(background->clutter_width, {2, background->clutter_width, 0.02}, least, measure);
  }
}

template void search_echo(Descent<float>&, Model&);
template void search_echo(Descent<double>&, Model&);

}  // namespace freqtrack::detail
