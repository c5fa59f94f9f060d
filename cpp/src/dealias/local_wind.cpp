#include "dealias/local_wind.hpp"

#include "chain/field_chain.hpp"
#include "dealias/velocity_law.hpp"
#include "support/pyramid.hpp"
#include "unwrap/field_unwrap.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kKeptVariance = 0.03;  // A vaguer mean is blended with the filling.

/// Where no echo says anything, the chain's means are streaks, whose residues the unwrapping
/// would have to pair up. A smooth filling has few.
void fill_between_echoes(const FrameShape& shape, const LocalWind& wind,
                         std::vector<double>& mean) {
  std::vector<std::complex<float>> phasors(shape.size());
  std::vector<float> weights(shape.size());
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (wind.echo[gate] < 0.5F) continue;
    weights[gate] =
        std::min(1.0F, static_cast<float>(square(kKeptVariance / (wind.variance[gate] + 1e-9))));
    phasors[gate] = std::polar(weights[gate], static_cast<float>(2 * kPi * mean[gate]));
  }
  fill_gaps(phasors, weights, shape.lines, shape.gates, shape.wraps);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (weights[gate] < 1) mean[gate] = std::arg(phasors[gate]) / (2 * kPi);
  }
}

}  // namespace

LocalWind find_local_wind(const Scan& scan, const Sheet& sheet, Team& team) {
  const FrameShape& shape = sheet.shape;
  LocalWind wind{{}, std::vector<float>(shape.size()), std::vector<float>(shape.size())};
  std::vector<double> mean(shape.size());
  std::array<double, 2> steps{};
  {
    const VelocityLaw law(scan, sheet, team);
    steps = law.step_variance();
    // Heavy tails let a tornado's couplet and a thin shear layer stand.
    constexpr double kTail = 0.5;
    FieldChain<float> chain({Walk{steps[0], kTail}, Walk{steps[1], kTail}}, shape, law.grid(),
                            team);
    team.for_each(shape.lines,
                  [&](Index line, int /*worker*/) { law.weigh(line, chain.weights(line)); });
    chain.pass_across();
    team.for_each(shape.lines, [&](Index line, int worker) {
      law.weigh(line, chain.marginals(worker).weights.data());
      chain.pass_along(line, worker, &mean[line * shape.gates], &wind.variance[line * shape.gates]);
    });
    for (Index gate = 0; gate < shape.size(); ++gate) wind.echo[gate] = law.echo(gate);
  }
  std::vector<Role> role(shape.size());
  for (Index gate = 0; gate < shape.size(); ++gate)
    role[gate] = wind.echo[gate] > 0.5F ? Role::echo : Role::invalid;
  team.for_each(1, [&](Index /*item*/, int /*worker*/) {
    fill_between_echoes(shape, wind, mean);
    unwrap_field({shape, mean.data(), wind.variance.data(), role.data(), steps});
  });
  wind.cycles.assign(mean.begin(), mean.end());
  return wind;
}

}  // namespace freqtrack::detail
