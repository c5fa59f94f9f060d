// Reads a parameter of whichever law or prior a model holds.
#pragma once

#include <algorithm>
#include <utility>

#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"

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
inline double oversampling_of(const Echo& echo) {
  const auto* spread = std::get_if<Spread>(&echo);
  return spread != nullptr ? spread->oversampling : 1;
}

inline double line_oversampling_of(const Echo& echo) {
  const auto* spread = std::get_if<Spread>(&echo);
  return spread != nullptr ? spread->line_oversampling : 1;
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

/// Whether gates are judged against more than white noise, once offset and gain are removed.
inline bool has_covariance(const Echo& echo) {
  const auto& background = background_of(echo);
  return background && (background->clutter_power > 0 || !background->noise_colour.empty());
}

/// Leaves `options.clutter` a degree or none, and the echo without what a degree replaces.
inline void settle_clutter(Echo& echo, Options& options) {
  auto& background = background_of(echo);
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

/// The echo as a spread one. A cisoid has no width.
inline Spread as_spread(const Echo& echo) {
  const auto* cisoid = std::get_if<Cisoid>(&echo);
  if (cisoid == nullptr) return std::get<Spread>(echo);
  return {
      cisoid->signal_power / cisoid->noise_power, 0, cisoid->noise_power, 1, 1, cisoid->background};
}

/// The model's regimes, each as a model; or the model alone.
inline std::vector<Model> regimes_of(const Model& model) {
  const auto* common = std::get_if<Spread>(&model.echo);
  if (!model.regimes || common == nullptr) return {model};
  std::vector<Model> models;
  for (const Regime& regime : *model.regimes) {
    Spread echo = *common;
    echo.snr = regime.snr;
    echo.width = regime.width;
    echo.local_width = echo.tone = false;
    models.push_back({echo, regime.prior});
  }
  return models;
}

/// The paper's pair, for which the estimate is the maximum a posteriori.
inline bool is_papers_model(const Echo& echo, const Prior& prior) {
  return std::holds_alternative<Cisoid>(echo) && is_walk(prior) && tail_of(prior) == 0;
}

}  // namespace freqtrack::detail
