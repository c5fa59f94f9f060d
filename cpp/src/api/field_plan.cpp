// The public plan for fields.
#include "freqtrack/field_plan.hpp"

#include "api/checks.hpp"
#include "api/size_limits.hpp"
#include "fit/model_fit.hpp"
#include "model/law.hpp"
#include "support/pool.hpp"
#include "track/field_tracker.hpp"

namespace freqtrack {

class FieldPlan::State {
 public:
  State(const Model& model, const IqView& shape, const Options& options)
      : iq(shape),
        model(model),
        options(options),
        settled(model, options),
        tracker(detail::make_frame_tracker(iq, settled.model, settled.options)),
        pool(std::min(kLeastPoolBytes + kPoolBytesAGate * shape.lines * shape.gates,
                      kMostPoolBytes)) {}

  void check(const IqView& given) const {
    detail::check_view(given);
    detail::require_even(given);
    if (given.type == iq.type && given.lines == iq.lines && given.gates == iq.gates &&
        given.pulses == iq.pulses) {
      return;
    }
    detail::refuse("the plan is for ", iq.lines, " lines of ", iq.gates, " gates and ", iq.pulses,
                   " pulses, of one sample type; make another plan for this frame");
  }

  IqView iq;
  Model model;
  Options options;
  detail::Settled settled;
  std::unique_ptr<detail::FrameTracker> tracker;
  detail::Pool pool;

 private:
  // Several times what a frame of noise takes. Pages that no frame touches cost nothing.
  static constexpr Index kPoolBytesAGate = 768;
  static constexpr Index kLeastPoolBytes = Index{1} << 20U;
  static constexpr Index kMostPoolBytes = Index{1} << 30U;
};

FieldPlan::FieldPlan(const Model& model, SampleType type, Index lines, Index gates, Index pulses,
                     const Options& options) {
  detail::check_shape(type, gates, pulses);
  detail::require(gates > 0 && lines > 0 && lines <= detail::kMaxFrameGates / gates,
                  "a plan's frame has no gates, or over 2^29; check the lines and the gates");
  detail::check_options(options, pulses);
  detail::check_model(model, options, pulses);
  detail::require_circle(options);
  const IqView shape = view(nullptr, type, lines, gates, pulses);
  detail::check_field_size(shape, model, options);
  state_ = detail::naming_the_size(shape,
                                   [&] { return std::make_unique<State>(model, shape, options); });
}

FieldPlan::FieldPlan(FieldPlan&& other) noexcept = default;
FieldPlan& FieldPlan::operator=(FieldPlan&& other) noexcept = default;
FieldPlan::~FieldPlan() = default;

FieldPlan::State& FieldPlan::state() const {
  detail::require(state_ != nullptr, "this plan was moved from; use the plan that it was moved to");
  return *state_;
}

bool FieldPlan::track(const IqView& iq, const TrackBuffers& out, const double* reference) {
  State& own = state();
  own.check(iq);
  Anchor& anchor = own.settled.options.anchor;
  anchor.reference = reference;
  detail::check_outputs(out, own.options, anchor);
  own.iq = iq;
  const detail::Pool::Scope scope(&own.pool);
  return own.tracker->track(out);
}

bool FieldPlan::refresh(const IqView& iq) {
  State& own = state();
  own.check(iq);
  FitRequest request{detail::kind_of(own.model.echo)};
  request.prior = own.model.prior;
  const Fit found = detail::fit_model(iq, request, own.options, true);
  if (!found.signal_found) return false;
  Model model = own.model;
  model.echo = found.model.echo;
  Options options = own.options;
  options.anchor.reference = nullptr;
  auto next = std::make_unique<State>(model, own.iq, options);
  next->tracker->memory() = own.tracker->memory();
  state_ = std::move(next);
  return true;
}

void FieldPlan::reset() {
  detail::FoldMemory& memory = state().tracker->memory();
  memory.frequency.clear();
  memory.trust.clear();
}

const Model& FieldPlan::model() const { return state().model; }

}  // namespace freqtrack
