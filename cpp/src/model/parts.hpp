// Reads a parameter of whichever law or prior a model holds.
#pragma once

#include <algorithm>
#include <utility>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "model/law.hpp"

namespace freqtrack::detail {

inline bool is_walk(const Prior& prior) { return std::holds_alternative<Walk>(prior); }

inline double variance_of(const Prior& prior) {
  return std::visit([](const auto& law) { return law.variance; }, prior);
}

inline double& variance_of(Prior& prior) {
  return std::visit([](auto& law) -> double& { return law.variance; }, prior);
}

inline double tail_of(const Prior& prior) {
  return is_walk(prior) ? std::get<Walk>(prior).tail : 0;
}

inline double jitter_of(const Prior& prior) {
  return is_walk(prior) ? 0 : std::get<Smooth>(prior).jitter;
}

/// Gates to one independent sample, along a line.
inline double oversampling_of(const Echo& echo) { return as_spread(echo).oversampling; }

inline double line_oversampling_of(const Echo& echo) { return as_spread(echo).line_oversampling; }

/// Whether it is judged as a pure tone, by the paper's law. Its gates' power then counts too, and
/// not their direction alone.
inline bool is_tone(const Echo& echo) {
  return std::holds_alternative<Cisoid>(echo) || as_spread(echo).tone;
}

/// The default law, of this SNR and width.
inline Echo echo_of(double snr, double width) { return Spread{snr, width}; }

/// The same echo and background, judged by the default law at this SNR and width.
inline Echo reshaped(const Echo& echo, double snr, double width) {
  Spread spread = as_spread(echo);
  spread.snr = snr;
  spread.width = width;
  return spread;
}

inline const std::optional<Background>& background_of(const Echo& echo) {
  return std::visit([](const auto& law) -> const auto& { return law.background; }, echo);
}

inline std::optional<Background>& background_of(Echo& echo) {
  return std::visit([](auto& law) -> auto& { return law.background; }, echo);
}

inline double noise_power_of(const Echo& echo) {
  return std::visit([](const auto& law) { return law.noise_power; }, echo);
}

inline bool has_clutter(const Echo& echo) {
  const auto& background = background_of(echo);
  return background && background->clutter_power > 0;
}

/// Whether the echo is flow among tissue: clutter that may move, and that outweighs the echo unless
/// a filter has removed it.
inline bool has_tissue(const Echo& echo) {
  const auto& background = background_of(echo);
  return background && background->clutter_motion > 0 &&
         (background->clutter_power == 0 || background->clutter_power > as_spread(echo).snr);
}

/// Makes the background tissue, of any speed and a usual strength, unless it is tissue already.
inline void assume_tissue(Echo& echo) {
  constexpr double kAnyMotion = 0.25;
  constexpr double kUsualWidth = 0.005;
  if (has_tissue(echo)) return;
  auto& own = background_of(echo);
  Background& background = own ? *own : own.emplace();
  if (background.clutter_motion == 0) background.clutter_motion = kAnyMotion;
  if (background.wall_filter != kNoClutter || !background.noise_colour.empty()) return;
  if (background.clutter_power == 0) background.clutter_width = kUsualWidth;
  background.clutter_power = std::max(background.clutter_power, 100 * (1 + as_spread(echo).snr));
}

/// Whether gates are judged against more than white noise, once offset and gain are removed.
inline bool has_covariance(const Echo& echo) {
  const auto& background = background_of(echo);
  return background && (background->clutter_power > 0 || !background->noise_colour.empty());
}

/// Against a covariance, a longer ensemble is cut into parts of this many pulses, whose likelihoods
/// multiply.
inline constexpr Index kLongestPart = 16;

/// The pulses that a law sums in phase.
inline Index coherent_pulses(const Echo& echo, Index pulses) {
  return has_covariance(echo) && pulses > kLongestPart ? kLongestPart : pulses;
}

/// Leaves `options.clutter` a degree or none, and the echo without what a degree replaces.
inline void settle_clutter(Echo& echo, Options& options) {
  if (options.clutter == kTissueClutter) assume_tissue(echo);
  auto& background = background_of(echo);
  if (background && options.clutter > background->wall_filter) background->clutter_motion = 0;
  options.clutter =
      std::max({options.clutter, kNoClutter, background ? background->wall_filter : -1});
  if (!background || options.clutter == kNoClutter) return;
  background->clutter_power = 0;
  background->noise_colour.clear();
}

/// A model and options as the stages take them.
struct Settled {
  Settled(Model given, Options asked) : model(std::move(given)), options(std::move(asked)) {
    settle_clutter(model.echo, options);
  }

  Model model;
  Options options;
};

/// The same prior between gates `factor` times as far apart.
inline Prior stretched(Prior prior, double factor) {
  variance_of(prior) *= is_walk(prior) ? factor : std::pow(factor, 3);
  if (auto* smooth = std::get_if<Smooth>(&prior))
    smooth->jitter = std::min(smooth->jitter * factor, 1.0);
  return prior;
}

/// The model's regimes, each as a model; or the model alone. An echo of `local_width` is tracked as
/// a narrow regime and a broad one.
std::vector<Model> regimes_of(const Model& model);

/// The paper's pair, for which the estimate is the maximum a posteriori.
inline bool is_papers_model(const Echo& echo, const Prior& prior) {
  return std::holds_alternative<Cisoid>(echo) && is_walk(prior) && tail_of(prior) == 0;
}

}  // namespace freqtrack::detail
