// The public calls that track: they check, choose the precision, and hand over.
#include "freqtrack/track.hpp"

#include <variant>

#include "api/checks.hpp"
#include "api/result_arrays.hpp"
#include "api/size_limits.hpp"
#include "components/separation.hpp"
#include "track/any_times.hpp"
#include "track/line_tracker.hpp"

namespace freqtrack {
namespace {

using detail::allocate;
using detail::check_outputs;
using detail::LineTracker;
using detail::require;

bool track_checked(const IqView& iq, const Model& model, const Options& options,
                   const TrackBuffers& out, bool field) {
  if (detail::gate_count(iq) == 0) return true;
  check_outputs(out, options, options.anchor);
  if (!detail::as_spread(model.echo).second_echo || iq.pulses < 4)
    return detail::track_any(iq, model, options, out, field);
  const detail::StrongestEcho strongest(iq, options);
  return detail::track_any(strongest.view(), model, options, out, field);
}

}  // namespace

bool track(const IqView& iq, const Model& model, const Options& options, const TrackBuffers& out) {
  detail::check_call(iq, model, options);
  detail::require_no_outline(options);
  return track_checked(iq, model, options, out, false);
}

Track track(const IqView& iq, const Model& model, const Options& options) {
  detail::check_view(iq);
  Track result;
  result.converged = track(iq, model, options, allocate(result, detail::gate_count(iq), options));
  return result;
}

bool track_field(const IqView& iq, const Model& model, const Options& options,
                 const TrackBuffers& out) {
  detail::check_call(iq, model, options);
  detail::require_circle(options);
  detail::check_field_size(iq, model, options);
  return detail::naming_the_size(iq, [&] { return track_checked(iq, model, options, out, true); });
}

Track track_field(const IqView& iq, const Model& model, const Options& options) {
  detail::check_view(iq);
  Track result;
  TrackBuffers out = allocate(result, detail::gate_count(iq), options);
  result.region.resize(result.frequency.size());
  out.region = result.region.data();
  result.converged = track_field(iq, model, options, out);
  return result;
}

class Plan::State {
 public:
  template <class T>
  State(T /*precision*/, const Model& model, const IqView& shape, const Options& options)
      : shape(shape),
        options(options),
        tracker(std::in_place_type<LineTracker<T>>, model, shape.lines, shape.gates, shape.pulses,
                options, true) {}

  IqView shape;
  Options options;
  std::variant<LineTracker<float>, LineTracker<double>> tracker;
};

Plan::Plan(const Model& model, SampleType type, Index max_gates, Index pulses,
           const Options& options) {
  detail::check_shape(type, max_gates, pulses);
  require(max_gates > 0, "a plan needs room for at least one gate; raise max_gates");
  detail::check_options(options, pulses);
  detail::require_no_outline(options);
  detail::check_model(model, options, pulses);
  const detail::Settled settled(model, options);
  constexpr Index kManyLines = Index{1} << 16U;
  const IqView shape = view(nullptr, type, kManyLines, max_gates, pulses);
  state_ = detail::with_precision(type, [&](auto zero) {
    return std::make_unique<State>(zero, settled.model, shape, settled.options);
  });
}

Plan::Plan(Plan&& other) noexcept = default;
Plan& Plan::operator=(Plan&& other) noexcept = default;
Plan::~Plan() = default;

bool Plan::track(const IqView& iq, const TrackBuffers& out) {
  return track(iq, out, state_ ? state_->options.anchor : Anchor{});
}

bool Plan::track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor) {
  require(state_ != nullptr, "this plan was moved from; use the plan that it was moved to");
  detail::check_view(iq);
  detail::require_even(iq);
  detail::check_anchor(anchor);
  require(iq.type == state_->shape.type && iq.pulses == state_->shape.pulses,
          "the sample type or the number of pulses is not the plan's; make a plan for these");
  require(iq.gates <= state_->shape.gates,
          "the lines are longer than the plan's; make a plan with a greater max_gates");
  if (detail::gate_count(iq) == 0) return true;
  check_outputs(out, state_->options, anchor);
  return std::visit([&](auto& tracker) { return tracker.track(iq, out, anchor); }, state_->tracker);
}

}  // namespace freqtrack
