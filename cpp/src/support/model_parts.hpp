// Reads a parameter of whichever law or prior a model holds.
#pragma once

#include "freqtrack/model.hpp"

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

/// The paper's pair, for which the estimate is the maximum a posteriori.
inline bool is_papers_model(const Echo& echo, const Prior& prior) {
  return std::holds_alternative<Cisoid>(echo) && is_walk(prior) && tail_of(prior) == 0;
}

}  // namespace freqtrack::detail
