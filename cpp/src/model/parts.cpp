#include "model/parts.hpp"

#include <array>

namespace freqtrack::detail {

std::vector<Model> regimes_of(const Model& model) {
  const auto* common = std::get_if<Spread>(&model.echo);
  if (common == nullptr || !(model.regimes || common->local_width)) return {model};
  const auto at = [&](double factor) {
    return Regime{common->snr, std::min(factor * common->width, 0.3), model.prior};
  };
  std::vector<Model> models;
  for (const Regime& regime : model.regimes.value_or(std::array{at(0.7), at(2.7)})) {
    Spread echo = *common;
    echo.snr = regime.snr;
    echo.width = regime.width;
    echo.local_width = echo.tone = false;
    models.push_back({echo, regime.prior});
  }
  return models;
}

}  // namespace freqtrack::detail
