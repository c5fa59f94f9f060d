#include "fit/echo_search.hpp"

#include <cmath>
#include <tuple>
#include <utility>

#include "fit/climb.hpp"
#include "model/parts.hpp"

namespace freqtrack::detail {

template <class T>
void search_echo(Descent<T>& descent, bool measured, Model& model) {
  const auto measure = [&] { return descent.evaluate(model).evidence.neg_log(); };
  double least = measure();
  if (auto& background = background_of(model.echo); background && has_clutter(model.echo)) {
    if (background->clutter_skirt > 0) {
      // Gates that were picked for their flow lean toward no skirt, by up to this many nats each.
      constexpr double kLean = 0.05;
      const double lean =
          measured ? kLean * static_cast<double>(descent.sample().valid_gates()) : 0;
      const std::pair before{background->clutter_skirt, least};
      climb(background->clutter_skirt, {5, 1e-9, 0.1}, least, measure);
      if (before.second - least < lean) std::tie(background->clutter_skirt, least) = before;
    }
    // Far narrower clutter is all alike, and a search from there would find no slope.
    double& width = background->clutter_width;
    const double narrow = width;
    climb(width, {std::max(1e-3 / narrow, 2.0), narrow, std::max(1.01e-3, 2 * narrow)}, least,
          measure);
    if (width > narrow || !measured)
      climb(width, {2, measured ? width : 1e-4, 0.02}, least, measure);
  }
  double& noise = std::visit([](auto& law) -> double& { return law.noise_power; }, model.echo);
  if (!measured) climb(noise, {1.4, noise / 20, 4 * noise}, least, measure);
  if (std::holds_alternative<Spread>(model.echo)) return search_spread(descent, model);
  // Any other law's first parameter sets its SNR.
  const auto at_snr = [&](double snr) {
    Echo echo = from_spread({snr, 0, noise}, model.echo);
    return *fitted_values(echo)[0].value;
  };
  climb(*fitted_values(model.echo)[0].value, {4, at_snr(0.1), at_snr(4e3)}, least, measure);
}

template <class T>
void search_spread(Descent<T>& descent, Model& model) {
  const auto measure = [&] { return descent.evaluate(model).evidence.neg_log(); };
  double least = measure();
  auto& spread = std::get<Spread>(model.echo);
  climb(spread.width, {1.4, 1e-3, 0.3}, least, measure);
  climb(spread.snr, {4, 0.1, 4e3}, least, measure);
}

template void search_spread(Descent<float>&, Model&);
template void search_spread(Descent<double>&, Model&);
template void search_echo(Descent<float>&, bool, Model&);
template void search_echo(Descent<double>&, bool, Model&);

}  // namespace freqtrack::detail
