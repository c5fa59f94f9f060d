#include "track/any_times.hpp"

#include <set>

#include "samples/pulse_times.hpp"
#include "support/require.hpp"
#include "track/field_tracker.hpp"
#include "track/line_tracker.hpp"
#include "track/outputs.hpp"

namespace freqtrack::detail {
namespace {

bool track_even(const IqView& iq, const Model& model, const Options& options,
                const TrackBuffers& out, bool field) {
  const Settled settled(model, options);
  require(
      iq.present_pulses == 0 || !has_covariance(settled.model.echo),
      "learned clutter and coloured noise need even pulses; fit the model to these pulse times");
  if (field) return make_frame_tracker(iq, settled.model, settled.options)->track(out);
  return with_precision(iq.type, [&](auto zero) {
    using T = decltype(zero);
    return LineTracker<T>(settled.model, line_count(iq), iq.gates, iq.pulses, settled.options,
                          false)
        .track(iq, out, options.anchor);
  });
}

/// Tracks those lines in this unit of time, and writes their part of the outputs.
bool track_in_unit(const IqView& iq, const Model& model, Options options, const TrackBuffers& out,
                   bool field, Index unit, const std::function<bool(Index)>& wanted) {
  const auto factor = static_cast<double>(unit);
  const Index size = gate_count(iq);
  std::vector<double> reference;
  if (const double* given = options.anchor.reference) {
    reference.assign(
        given,
        given + (options.anchor.kind == Anchor::Kind::previous ? iq.lines * iq.gates : size));
    for (double& value : reference) value *= factor;
    options.anchor.reference = reference.data();
  }
  options.anchor.frequency *= factor;
  options.grid.low *= factor;
  options.grid.high *= factor;
  TrackBuffers own = out;
  std::vector<double> arrays(kRealOutputs.size() * size);
  for (std::size_t i = 0; i < kRealOutputs.size(); ++i) {
    if (out.*kRealOutputs[i] != nullptr) own.*kRealOutputs[i] = &arrays[i * size];
  }
  const bool converged = track_even(EvenSamples(iq, unit, wanted).view(),
                                    in_time_unit(model, factor), options, own, field);
  for (const auto array : kRealOutputs) {
    const bool in_cycles = array == &TrackBuffers::frequency || array == &TrackBuffers::std ||
                           array == &TrackBuffers::width;
    for (Index line = 0; line < line_count(iq) && out.*array != nullptr; ++line) {
      if (!wanted(line)) continue;
      for (Index gate = line * iq.gates; gate < (line + 1) * iq.gates; ++gate) {
        (out.*array)[gate] = (own.*array)[gate] / (in_cycles ? factor : 1);
      }
    }
  }
  return converged;
}

}  // namespace

// A line alone cannot tell frequencies apart beyond its own unit. In a field the others help.
bool track_any(const IqView& iq, const Model& model, const Options& options,
               const TrackBuffers& out, bool field) {
  if (iq.pulse_times == nullptr) return track_even(iq, model, options, out, field);
  std::vector<Index> units(line_count(iq), time_unit(iq));
  for (Index line = 0; line < line_count(iq) && !field; ++line) units[line] = time_unit(iq, line);
  bool converged = true;
  for (const Index unit : std::set<Index>(units.begin(), units.end())) {
    const auto wanted = [&](Index line) { return units[line] == unit; };
    converged = track_in_unit(iq, model, options, out, field, unit, wanted) && converged;
  }
  return converged;
}

}  // namespace freqtrack::detail
