#include "dealias/local_wind.hpp"

#include "dealias/rough_chain.hpp"
#include "simd/elementary.hpp"
#include "support/pyramid.hpp"
#include "unwrap/field_unwrap.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kKeptVariance = 0.03F;  // A vaguer mean is blended with the filling.

/// Where no echo says anything, the chain's means are streaks, whose residues the unwrapping
/// would have to pair up. A smooth filling has few.
void fill_between_echoes(const Sheet& sheet, const LocalWind& wind, std::vector<double>& mean) {
  using Four = baseline::Vec<float>;
  const FrameShape& shape = sheet.shape;
  std::vector<std::complex<float>> phasors(shape.size());
  std::vector<float> weights(shape.size());
  // Calls `visit(first, count)` for up to four gates at a time.
  const auto for_each_four = [&](const auto& visit) {
    for (Index line = 0; line < shape.lines; ++line) {
      for (Index t = 0; t < sheet.reach[line]; t += 4)
        visit(line * shape.gates + t, std::min<Index>(4, sheet.reach[line] - t));
    }
  };
  for_each_four([&](Index first, Index count) {
    const auto at = [&](Index i) {
      return static_cast<float>(mean[first + std::min(i, count - 1)]);
    };
    const auto own = baseline::phasor(Four{at(0), at(1), at(2), at(3)});
    for (Index i = 0, gate = first; i < count; ++i, ++gate) {
      if (wind.echo[gate] < 0.5F) continue;
      const float ratio =
          wind.variance[gate] <= kKeptVariance ? 1 : kKeptVariance / wind.variance[gate];
      weights[gate] = ratio * ratio;
      phasors[gate] = {weights[gate] * own.cosine[i], weights[gate] * own.sine[i]};
    }
  });
  fill_gaps(phasors, weights, shape.lines, shape.gates, shape.wraps);
  for_each_four([&](Index first, Index count) {
    if (*std::min_element(&weights[first], &weights[first] + count) == 1) return;
    const auto at = [&](Index i) { return phasors[first + std::min(i, count - 1)]; };
    const Four angles =
        baseline::angle(Four{at(0).real(), at(1).real(), at(2).real(), at(3).real()},
                        Four{at(0).imag(), at(1).imag(), at(2).imag(), at(3).imag()});
    for (Index i = 0; i < count; ++i) mean[first + i] = angles[i];
  });
}

}  // namespace

LocalWind find_local_wind(const Scan& scan, const Sheet& sheet, Team& team) {
  const FrameShape& shape = sheet.shape;
  LocalWind wind{{}, std::vector<float>(shape.size()), std::vector<float>(shape.size())};
  std::vector<double> mean(shape.size());
  std::vector<Role> role(shape.size());
  std::array<double, 2> steps{};
  {
    const VelocityLaw law(scan, sheet, team);
    steps = law.step_variance();
    team.for_each(shape.lines, [&](Index line, int /*worker*/) {
      const Index first = line * shape.gates;
      const float* echo = law.echo(line);
      law.read_alone(line, &mean[first], &wind.variance[first]);
      std::copy_n(echo, sheet.reach[line], &wind.echo[first]);
      std::transform(echo, echo + sheet.reach[line], &role[first],
                     [](float own) { return own > 0.5F ? Role::echo : Role::invalid; });
    });
    follow_rough_cells(sheet, law, mean.data(), wind.variance.data(), team);
  }
  team.for_each(1, [&](Index /*item*/, int /*worker*/) {
    fill_between_echoes(sheet, wind, mean);
    unwrap_field(
        {shape, mean.data(), wind.variance.data(), role.data(), steps, sheet.reach.data()});
  });
  wind.cycles.assign(mean.begin(), mean.end());
  return wind;
}

}  // namespace freqtrack::detail
