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

void write_line(const Layer& layer, const GateFolds& folds, Index line, const DealiasBuffers& out) {
  const Sheet& sheet = layer.sheet;
  const Scan& scan = layer.scan;
  for (Index range = 0; range < sheet.reach[line]; ++range) {
    const double echo = layer.wind.echo[line * sheet.shape.gates + range];
    if (echo == 0) continue;
    const Index source = sheet.rays[line].index * scan.gates + range;
    const GateFolds::Choice choice =
        folds.choose(line, range, out.wrong_fold_probability != nullptr);
    out.velocity[source] = scan.velocity[source] + choice.fold * sheet.rays[line].period;
    if (out.folds != nullptr)
      out.folds[source] = static_cast<std::int32_t>(std::clamp(choice.fold, -1e9, 1e9));
    if (out.noise != nullptr) out.noise[source] = echo < 0.5 || folds.is_stray(line, range) ? 1 : 0;
    if (out.wrong_fold_probability == nullptr) continue;
    out.wrong_fold_probability[source] =
        either(std::max(choice.doubt, layer.shared_doubt), kDoubtInNoise * square(1 - echo));
  }
}

/// A part, less its still clutter.
class MovingPart {
 public:
  explicit MovingPart(const ScanPart& part)
      : scan(part.scan),
        out(part.out),
        nyquist(scan.nyquist, scan.nyquist + scan.rays),
        given_(part.scan),
        valid_(without_still_clutter(given_)) {
    if (!valid_.empty()) scan.valid = valid_.data();
  }

  /// Writes all but the gates that its sheets hold.
  void write_the_rest() const {
    const Index size = scan.rays * scan.gates;
    if (out.folds != nullptr) std::fill_n(out.folds, size, 0);
    if (out.noise != nullptr) std::fill_n(out.noise, size, 0);
    if (out.nyquist != nullptr) std::copy(nyquist.begin(), nyquist.end(), out.nyquist);
    for (Index gate = 0; gate < size; ++gate) {
      const bool measured = is_measured(given_, gate);
      out.velocity[gate] = measured ? given_.velocity[gate] : kNaN;
      if (out.wrong_fold_probability != nullptr)
        out.wrong_fold_probability[gate] = measured ? kDoubtInClutter : kNaN;
    }
  }

  Scan scan;
  DealiasBuffers out;
  std::vector<double> nyquist;
  std::size_t last_layer = 0;  ///< The one after its own.

 private:
  Scan given_;
  std::vector<std::uint8_t> valid_;
};

}  // namespace

void dealias_parts(const std::vector<ScanPart>& parts, Team& team) {
  std::vector<MovingPart> moving(parts.begin(), parts.end());
  std::vector<Layer> layers;
  for (MovingPart& part : moving) {
    for (Sheet& sheet : arrange_sheets(part.scan, part.nyquist)) {
      LocalWind wind = find_local_wind(part.scan, sheet, team);
      Patchwork work = find_patches(part.scan, sheet, wind, team);
      layers.push_back({part.scan, std::move(sheet), std::move(wind), std::move(work)});
    }
    part.last_layer = layers.size();
  }
  std::optional<WindProcess> process;
  team.for_each(1, [&](Index /*item*/, int /*worker*/) { process = settle_large_patches(layers); });
  std::vector<Expectation> expected(layers.size());
  team.for_each(static_cast<Index>(layers.size()), [&](Index i, int /*worker*/) {
    expected[i] = settle_small_patches(process.value(), layers[i]);
  });
  std::size_t i = 0;
  for (const MovingPart& part : moving) {
    part.write_the_rest();
    for (; i < part.last_layer; ++i) {
      const GateFolds folds(layers[i], expected[i], team);
      team.for_each(layers[i].sheet.shape.lines, [&](Index line, int /*worker*/) {
        write_line(layers[i], folds, line, part.out);
      });
      layers[i].wind = {};  // Its room goes to the next one's output.
    }
  }
}

}  // namespace freqtrack::detail
