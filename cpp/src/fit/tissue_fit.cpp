#include "fit/tissue_fit.hpp"

#include <algorithm>
#include <cmath>

#include "background/speckle.hpp"
#include "flow/flow_field.hpp"
#include "support/cycles.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kMostFrames = 4;       // That are searched for flow.
constexpr double kLeastEvidence = 40;  // In nats. A blip may give less.
constexpr double kOutweighs = 3;
// The share of the cells that must be tissue. With a band it is ultrasound, where a sliver is
// enough.
constexpr double kLeastTissue = 0.3;
constexpr double kLeastWall = 0.05;
constexpr double kBanded = 1.5;  // The oversampling that shows a short pulse.

/// Over the noise, in the cells of one frame.
struct FlowSummary {
  explicit FlowSummary(const FlowField& field) {
    const FlowEvidence& evidence = field.evidence();
    const Frame& cells = field.cells();
    const CellLayout& layout = evidence.tissue.layout;
    std::vector<double> powers;
    std::vector<double> tissues;
    cells.shape.for_each_gate([&](Index cell, Index t) {
      const Index line = cell / cells.shape.gates;
      if (cells.role[cell] < Role::echo && evidence.samples.present.row(line)[t] > 0)
        tissues.push_back(evidence.tissue.power.row(line, Tissue::moving)[t] /
                          static_cast<double>(layout.pulses));
      if (cells.role[cell] < Role::echo) return;
      powers.push_back(evidence.levels.near.row(line, FlowLevels::power)[t]);
      coherence.add(std::abs(evidence.levels.lag_one(line, t)));
      cells.shape.for_each_neighbour(cell, t, [&](Index other, bool across) {
        const auto d = static_cast<std::size_t>(across);
        if (cells.role[other] >= Role::echo)
          steps[d].add(square(cells.frequency[other] - cells.frequency[cell]) /
                       static_cast<double>(layout.step[d]));
      });
    });
    cost = field.cost().total;
    if (!powers.empty()) power = quantile(powers, 0.5);
    const auto outweighs = [&](double own) { return own > kOutweighs * power; };
    tissue_share = static_cast<double>(std::count_if(tissues.begin(), tissues.end(), outweighs)) /
                   static_cast<double>(tissues.size() + powers.size() + 1);
  }

  double cost = 0;
  double power = 0;
  double tissue_share = 0;  ///< Of the cells: without flow, and far stronger than it.
  Tally coherence;
  std::array<Tally, 2> steps;  ///< Squared, from gate to gate and from line to line.
};

Fit fit_of(Spread echo, const FlowSummary& flow) {
  constexpr double kTail = 0.3;
  const auto walk = [](const Tally& steps) {
    return Walk{std::clamp(steps.mean / 2, 1e-5, 0.1), kTail};
  };
  echo.snr = std::clamp(flow.power, 1.0, 1e3);
  echo.width = std::sqrt(variance_of_concentration(std::clamp(flow.coherence.mean, 0.5, 0.98)));
  Fit fit;
  if (auto& background = echo.background; background && background->clutter_power > 0)
    background->clutter_power = std::max(background->clutter_power, kOutweighs * echo.snr);
  fit.model = {echo, walk(flow.steps[0]), walk(flow.steps[1]), std::nullopt, true};
  fit.signal_found = true;
  fit.neg_log_likelihood = flow.cost;
  fit.function_calls = 1;
  return fit;
}

std::optional<Fit> try_tissue(const IqView& iq, const Survey& survey, const Options& options) {
  const bool insists = options.clutter == kTissueClutter;
  Spread echo = as_spread(survey.as_echo());
  if (gate_count(iq) == 0 || !(insists || survey.notched || survey.background.clutter_motion > 0))
    return std::nullopt;
  const Speckle speckle = measure_speckle(iq, survey.notched);
  echo.oversampling = speckle.of_flow[0];
  echo.line_oversampling = speckle.of_flow[1];
  const Background& background = survey.background;
  // Weather over patches of ground, or after a filter that the survey knows, has no band to use.
  const bool known = background.wall_filter != kNoClutter || !background.noise_colour.empty() ||
                     (survey.at_rest && !survey.widespread);
  if (known && !insists && echo.oversampling < kBanded) return std::nullopt;
  Echo assumed = echo;
  assume_tissue(assumed);
  echo = std::get<Spread>(assumed);
  if (survey.notched && echo.background) echo.background->clutter_power = 0;

  Frame frame(iq, options.wrap_lines);
  Team team(options, threads_worth(frame.shape.size(), iq.pulses));
  FlowField field(frame, echo, options, FlowField::Task::detect, team);
  const Index tries = std::min(iq.frames, kMostFrames);
  for (Index i = 0; i < tries; ++i) {
    frame.index = (2 * i + 1) * iq.frames / (2 * tries);
    field.read(frame);
    field.suppress();
    field.unfold(nullptr);
    const FlowSummary flow(field);
    if (-flow.cost > kLeastEvidence &&
        (insists || survey.notched ||
         flow.tissue_share > (echo.oversampling < kBanded ? kLeastTissue : kLeastWall)))
      return fit_of(echo, flow);
  }
  if (!insists) return std::nullopt;
  echo.oversampling = speckle.of_all[0];
  echo.line_oversampling = speckle.of_all[1];
  return fit_of(echo, FlowSummary(field));
}

}  // namespace

std::optional<Fit> fit_among_tissue(const IqView& iq, Survey& survey, const Options& options) {
  std::optional<Fit> fit = try_tissue(iq, survey, options);
  Background& background = survey.background;
  if (fit || background.clutter_motion == 0) return fit;
  background.clutter_motion = 0;
  if (!survey.at_rest) background = {background.offset};
  return fit;
}

}  // namespace freqtrack::detail
