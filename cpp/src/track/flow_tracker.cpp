#include "track/flow_tracker.hpp"

#include "flow/flow_field.hpp"
#include "fold/region_anchor.hpp"
#include "refine/field_refiner.hpp"
#include "track/field_model.hpp"
#include "track/frame_moments.hpp"
#include "uncertainty/field_errors.hpp"

namespace freqtrack::detail {
namespace {

template <class T>
class FlowTracker final : public FrameTracker {
 public:
  FlowTracker(const IqView& iq, const Model& model, const Options& options)
      : options_(options),
        frame_(iq, options.wrap_lines),
        model_(field_model(model, frame_.shape, iq.pulses)),
        team_(options, threads_worth(frame_.shape.size() * 4, iq.pulses)),
        flow_(frame_, model.echo, options,
              model.adaptive && options.refine != Refine::none ? FlowField::Task::smooth
                                                               : FlowField::Task::unfold,
              team_),
        moments_(frame_, model.echo, options, options.moments || !model.adaptive, team_) {
    if (!model.adaptive && options.refine != Refine::none)
      refiner_.emplace(model_, frame_.shape, iq.pulses, options.clutter, team_);
    if (options.anchor.kind != Anchor::Kind::previous) return;
    memory_.frequency.reserve(frame_.shape.size());
    if (const double* before = options.anchor.reference)
      memory_.frequency.assign(before, before + frame_.shape.size());
  }

  bool track(const TrackBuffers& out) override {
    bool converged = true;
    for (frame_.index = 0; frame_.index < frame_.iq.frames; ++frame_.index) {
      converged = track_frame(advanced(out, frame_.index * frame_.shape.size())) && converged;
    }
    if (out.reversed != nullptr) *out.reversed = flow_.reversed();
    return converged;
  }

  FoldMemory& memory() override { return memory_; }

 private:
  bool track_frame(const TrackBuffers& out) {
    const Index size = frame_.shape.size();
    frame_.frequency = out.frequency;
    Scratch<double> reference;
    const Anchor anchor = frame_anchor(options_.anchor, model_.echo, frame_, reference);
    const bool remembers = anchor.kind == Anchor::Kind::previous;
    flow_.read(frame_);
    flow_.suppress();
    flow_.unfold(remembers && !memory_.frequency.empty() ? memory_.frequency.data() : nullptr);
    flow_.smooth();
    if (options_.uncertainty) flow_.check();
    flow_.write(frame_, options_.uncertainty ? out.wrong_fold_probability : nullptr);
    moments_.measure_clutter();
    // The chain has bridged what it should, and vessels side by side stay apart.
    const Regions regions(frame_, 1);
    bool converged = true;
    if (regions.count() > 0 && (refiner_ || !weighs_evidence(anchor)))
      converged = obey(regions, anchor);
    if (remembers) {
      memory_.frequency.resize(size);
      for (Index gate = 0; gate < size; ++gate)
        memory_.frequency[gate] = frame_.role[gate] >= Role::echo ? frame_.frequency[gate] : kNaN;
    }
    if (out.region != nullptr) regions.write_labels(frame_, out.region);
    write_errors(frame_, options_, out, team_);
    blank_invalid(out, options_.uncertainty, frame_.role.data(), size);
    moments_.measure(out);
    return converged;
  }

  /// Applies the caller's own prior or anchor to the flow. The tissue keeps its frequency.
  bool obey(const Regions& regions, const Anchor& anchor) {
    const Index size = frame_.shape.size();
    const Scratch<double> before(frame_.frequency, frame_.frequency + size);
    bool converged = true;
    if (refiner_) {
      converged = refiner_->refine(frame_);
      if (options_.uncertainty)
        variance_from_curvature(frame_, model_, refiner_->curvature(frame_));
    }
    if (!weighs_evidence(anchor)) {
      mark_edges(frame_);
      anchor_regions(regions, anchor, frame_);
    }
    for (Index gate = 0; gate < size; ++gate) {
      if (frame_.role[gate] < Role::echo) frame_.frequency[gate] = before[gate];
    }
    return converged;
  }

  const Options& options_;
  Frame frame_;
  FieldModel model_;
  Team team_;
  FlowField flow_;
  FrameMoments<T> moments_;
  std::optional<FieldRefiner<T>> refiner_;  ///< For a prior that is not only a guide.
  FoldMemory memory_;
};

}  // namespace

std::unique_ptr<FrameTracker> make_flow_tracker(const IqView& iq, const Model& model,
                                                const Options& options) {
  return with_precision(iq.type, [&](auto zero) -> std::unique_ptr<FrameTracker> {
    return std::make_unique<FlowTracker<decltype(zero)>>(iq, model, options);
  });
}

}  // namespace freqtrack::detail
