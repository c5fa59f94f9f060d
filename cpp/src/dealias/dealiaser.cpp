#include "dealias/dealiaser.hpp"

#include <optional>

#include "dealias/gate_folds.hpp"
#include "dealias/patch_folds.hpp"
#include "dealias/still_clutter.hpp"
#include "fold/slips.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kDoubtInNoise = 0.6;
constexpr double kDoubtInClutter = 0.02;

void write_line(const Scan& scan, const Layer& layer, const GateFolds& folds, Index line,
                const DealiasBuffers& out) {
  const Sheet& sheet = layer.sheet;
  for (Index range = 0; range < sheet.shape.gates; ++range) {
    const Index source = sheet.source(scan, line, range);
    if (source < 0) continue;
    const GateFolds::Choice choice =
        folds.choose(line, range, out.wrong_fold_probability != nullptr);
    const double echo = layer.wind.echo[line * sheet.shape.gates + range];
    out.velocity[source] = scan.velocity[source] + choice.fold * sheet.rays[line].period;
    if (out.folds != nullptr)
      out.folds[source] = static_cast<std::int32_t>(std::clamp(choice.fold, -1e9, 1e9));
    if (out.noise != nullptr) out.noise[source] = echo < 0.5 || folds.is_stray(line, range) ? 1 : 0;
    if (out.wrong_fold_probability == nullptr) continue;
    out.wrong_fold_probability[source] =
        either(std::max(choice.doubt, layer.shared_doubt), kDoubtInNoise * square(1 - echo));
  }
}

}  // namespace

void dealias_scan(const Scan& given, const DealiasBuffers& out, Team& team) {
  const std::vector<std::uint8_t> moving = without_still_clutter(given);
  Scan scan = given;
  if (!moving.empty()) scan.valid = moving.data();
  std::vector<double> nyquist(scan.nyquist, scan.nyquist + scan.rays);
  std::vector<Layer> layers;
  for (Sheet& sheet : arrange_sheets(scan, nyquist)) {
    LocalWind wind = find_local_wind(scan, sheet, team);
    Patchwork work = find_patches(scan, sheet, wind);
    layers.push_back({std::move(sheet), std::move(wind), std::move(work)});
  }
  std::optional<WindProcess> process;
  team.for_each(
      1, [&](Index /*item*/, int /*worker*/) { process = settle_large_patches(scan, layers); });
  std::vector<Expectation> expected(layers.size());
  team.for_each(static_cast<Index>(layers.size()), [&](Index i, int /*worker*/) {
    expected[i] = settle_small_patches(scan, process.value(), layers[i]);
  });
  for (Index gate = 0; gate < scan.rays * scan.gates; ++gate) {
    if (is_measured(scan, gate)) continue;
    const bool is_clutter = is_measured(given, gate);
    out.velocity[gate] = is_clutter ? given.velocity[gate] : kNaN;
    if (out.folds != nullptr) out.folds[gate] = 0;
    if (out.noise != nullptr) out.noise[gate] = 0;
    if (out.wrong_fold_probability != nullptr)
      out.wrong_fold_probability[gate] = is_clutter ? kDoubtInClutter : kNaN;
  }
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const GateFolds folds(scan, layers[i], expected[i], team);
    team.for_each(layers[i].sheet.shape.lines, [&](Index line, int /*worker*/) {
      write_line(scan, layers[i], folds, line, out);
    });
  }
  if (out.nyquist != nullptr) std::copy(nyquist.begin(), nyquist.end(), out.nyquist);
}

}  // namespace freqtrack::detail
