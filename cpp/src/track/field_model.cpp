#include "track/field_model.hpp"

#include <algorithm>
#include <cmath>

#include "echo/robust.hpp"
#include "model/penalty.hpp"
#include "model/state_grid.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kSmoothLoosening = 2;
constexpr double kMostAveraged = 8;
// Smoothing over more gates than this gains little in two dimensions, and slows the solver.
constexpr double kLongestSmoothing = 12;

/// Over how many gates a prior averages data of this variance.
double gates_averaged(const Prior& prior, double noise) {
  const double ratio = noise / penalty_variance(prior);
  const double gates =
      order_of(prior) == 1 ? std::sqrt(1 + 4 * ratio) : std::pow(1 + 64 * ratio, 0.25);
  return std::fmin(gates, kMostAveraged);
}

/// What finds an adaptive field's folds. The lively regime can follow a calm part too, but not the
/// other way round.
Model guide_of(const Model& model) {
  if (!model.adaptive || !model.regimes) return model;
  const std::vector<Model> regimes = regimes_of(model);
  const Model& lively = regimes.back();
  const double across = penalty_variance(model.across.value_or(model.prior));
  return {lively.echo, lively.prior,
          Walk{std::max(across, penalty_variance(lively.prior) / 8), 0.3}};
}

}  // namespace

// Each prior was fitted as if its direction alone smoothed the field. Together they would smooth it
// twice over, so each is loosened by what the other does.
FieldModel field_model(const Model& given, const FrameShape& shape, Index pulses) {
  const Model model = guide_of(given);
  const std::array fitted{model.prior, model.across.value_or(model.prior)};
  const std::array oversampling{oversampling_of(model.echo), line_oversampling_of(model.echo)};
  FieldModel field{model.echo, fitted, 1 / (oversampling[0] * oversampling[1])};
  const double noise = std::fmin(square(peak_width(model.echo, pulses)), 1);
  // The lively regime is wide already, and a smooth prior stiff enough not to follow a stray gate.
  // Beside clutter, a lower SNR would also credit less of the flow.
  if (given.adaptive && !given.regimes && !has_slopes(field) && !has_clutter(field.echo))
    field.echo = made_robust(field.echo);
  std::array repeats{oversampling[1], oversampling[0]};
  if (given.adaptive) {
    // A long pulse has blurred the flow along the gates already, and no smoother wins back the
    // walls that its start has lost. So the start draws on the lines instead. The powers are by
    // trial.
    repeats = {oversampling[1] * std::sqrt(oversampling[0]), std::pow(oversampling[0], 0.25)};
  }
  for (int d = 0; d < 2; ++d) {
    const int order = order_of(fitted[d]);
    double loosening = 1;
    if ((d == 0 ? shape.lines : shape.gates) > 1) {
      const double averaged = gates_averaged(fitted[1 - d], noise * oversampling[1 - d]);
      loosening = repeats[d] * (order == 1 ? averaged : kSmoothLoosening);
    }
    const double least = noise / field.weight / std::pow(kLongestSmoothing, 2 * order);
    const auto loosen = [&](double& variance) {
      variance = std::fmin(std::max({variance * loosening, least, kLeastVariance}), 1e3);
    };
    loosen(jitter_of(fitted[d]) > 0 ? std::get<Smooth>(field.priors[d]).jitter
                                    : variance_of(field.priors[d]));
    field.step_variance[d] = penalty_variance(fitted[d]);
  }
  return field;
}

}  // namespace freqtrack::detail
