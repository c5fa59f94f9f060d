// A frame's way: beliefs -> echoes and regions -> unwrapping -> refinement -> anchor -> errors.
#include "track/field_tracker.hpp"

#include "chain/field_beliefs.hpp"
#include "detect/regions.hpp"
#include "fold/field_folds.hpp"
#include "fold/region_anchor.hpp"
#include "model/penalty.hpp"
#include "refine/field_refiner.hpp"
#include "samples/borders.hpp"
#include "smooth/adaptive_smoother.hpp"
#include "support/pool.hpp"
#include "support/require.hpp"
#include "track/field_model.hpp"
#include "track/flow_tracker.hpp"
#include "track/frame_moments.hpp"
#include "uncertainty/field_errors.hpp"
#include "unwrap/field_unwrap.hpp"

namespace freqtrack::detail {
namespace {

// Below these odds a gate is noise. Near an echo it must be surer, since a faint one carries the
// fold.
constexpr float kFarNoiseOdds = 0.5F;
constexpr float kNearNoiseOdds = 0.02F;

template <class T>
class FieldTracker final : public FrameTracker {
 public:
  FieldTracker(const IqView& iq, const Model& model, const Options& options)
      : options_(options),
        has_regimes_(model.regimes),
        frame_(iq, options.wrap_lines),
        folded_(frame_.shape.size()),
        model_(field_model(model, frame_.shape, iq.pulses)),
        team_(options, threads_worth(frame_.shape.size() * 4, iq.pulses)),
        beliefs_(model_, frame_.shape, iq.pulses, options, team_),
        folds_(model_.echo, iq.pulses, options, team_),
        moments_(frame_, model.echo, options, true, team_) {
    folds_.prepare(frame_.shape.size());
    if (model.adaptive && options.refine != Refine::none) {
      smoother_ = FREQTRACK_KERNEL(make_adaptive_smoother<T>(
          echo_laws<T>(model, frame_.shape, iq.pulses, options.clutter, team_), model, frame_.shape,
          iq.pulses, team_));
    }
    if (!smoother_ && (options.refine != Refine::none || options.uncertainty))
      refiner_ = std::make_unique<FieldRefiner<T>>(model_, frame_.shape, iq.pulses, options.clutter,
                                                   team_);
  }

  bool track(const TrackBuffers& out) override {
    bool converged = true;
    for (Index index = 0; index < frame_.iq.frames; ++index) {
      converged = track_frame(index, advanced(out, index * frame_.shape.size())) && converged;
    }
    if (out.reversed != nullptr) *out.reversed = folds_.reversed();
    return converged;
  }

  FoldMemory& memory() override { return folds_.memory; }

 private:
  bool track_frame(Index index, const TrackBuffers& out) {
    frame_.index = index;
    frame_.frequency = out.frequency;
    Scratch<double> reference;
    const Anchor anchor = frame_anchor(options_.anchor, model_.echo, frame_, reference);
    moments_.measure_clutter();
    beliefs_.propagate(frame_);
    find_echoes(frame_, model_, team_);
    const Regions regions(frame_);
    const bool smooths = regions.count() > 0 && smoother_;
    const SmoothingStart start = smooths ? smoothing_start() : SmoothingStart{};
    if (smooths) smoother_->begin(frame_, start);
    const auto reading = [this](double* frequency) {
      return [this, frequency](Index line, int worker) {
        smoother_->read_line(frame_, frequency, line, worker);
      };
    };
    set_noise_aside();
    // The flow is one thread's work, and the others read the gates meanwhile. But gates that climb
    // must have their folds first, or noise could climb into another.
    const bool climbs = start.rounding > 0;
    team_.for_each_beside([&] { unwrap(); }, smooths && !climbs ? frame_.shape.lines : 0,
                          reading(folded_.data()));
    take_folds();
    if (climbs) team_.for_each(frame_.shape.lines, reading(frame_.frequency));
    bool converged = true;
    if (smooths) {
      smoother_->smooth(frame_);
    } else if (regions.count() > 0 && needs_refinement()) {
      converged = refiner_->refine(frame_);
    }
    finish(regions, anchor, out);
    moments_.measure(out);
    return converged;
  }

  /// Noise is all residues, which would take most of a frame's time, and beside an echo a smooth
  /// track runs on at its last slope, which would invent cycles. So noise is unwrapped as a copy of
  /// the nearest gate that matters.
  void set_noise_aside() {
    double* frequency = frame_.frequency;
    const float near_noise_odds = has_slopes(model_) ? kNearNoiseOdds : 0;
    for_each_line([&](Index begin, Index end) {
      std::copy(frequency + begin, frequency + end, &folded_[begin]);
      for (Index gate = begin; gate < end; ++gate) {
        if (frame_.role[gate] >= Role::echo) continue;
        const bool empty = frame_.role[gate] == Role::valid && frame_.distance[gate] > 0;
        const float least = frame_.distance[gate] > kBridge ? kFarNoiseOdds : near_noise_odds;
        if (empty && frame_.odds[gate] < least) frequency[gate] = kNaN;
      }
    });
  }

  void unwrap() {
    double* frequency = frame_.frequency;
    const auto is_open = [frequency](Index gate) { return std::isnan(frequency[gate]); };
    grow(frame_.shape, is_open, [frequency](Index gate, Index from) {
      frequency[gate] = frequency[from];
      return true;
    });
    if (is_open(0)) std::fill_n(frequency, frame_.shape.size(), 0.0);
    unwrap_field({frame_.shape, frequency, frame_.variance.data(), frame_.role.data(),
                  model_.step_variance});
  }

  void take_folds() {
    for_each_line([frequency = frame_.frequency, folded = folded_.data()](Index begin, Index end) {
      for (Index gate = begin; gate < end; ++gate)
        frequency[gate] = folded[gate] + nearest_whole(frequency[gate] - folded[gate]);
    });
  }

  /// Calls `work(first gate, end)` on the team's threads.
  template <class Work>
  void for_each_line(const Work& work) {
    const Index gates = frame_.shape.gates;
    team_.for_each(frame_.shape.lines,
                   [&](Index line, int /*worker*/) { work(line * gates, (line + 1) * gates); });
  }

  /// Under two walks the posterior mean is better than the mode, if the grid can place it.
  /// The paper's model gives the mode, as it does along lines.
  [[nodiscard]] bool needs_refinement() const {
    if (options_.refine == Refine::none) return false;
    if (order_of(model_.priors[0]) == 2 || order_of(model_.priors[1]) == 2) return true;
    if (is_papers_model(model_.echo, model_.priors[0])) return true;
    double sum = 0;
    double count = 0;
    for (Index gate = 0; gate < frame_.shape.size(); ++gate) {
      if (frame_.role[gate] < Role::echo) continue;
      sum += frame_.variance[gate];
      ++count;
    }
    return count > 0 && !grid_resolves(beliefs_.grid(), sum / count);
  }

  [[nodiscard]] SmoothingStart smoothing_start() const {
    if (!needs_refinement()) return {!has_regimes_};
    const double spacing = beliefs_.grid().spacing;
    return {false, peak_width(model_.echo, frame_.iq.pulses) < spacing ? spacing : 0};
  }

  void finish(const Regions& regions, const Anchor& anchor, const TrackBuffers& out) {
    const Index size = frame_.shape.size();
    const Scratch<double> doubts =
        weighs_evidence(anchor) ? folds_.anchor(regions, frame_) : Scratch<double>{};
    const Scratch<Index> anchored = weighs_evidence(anchor) && !options_.uncertainty
                                        ? Scratch<Index>{}
                                        : anchor_regions(regions, anchor, frame_);
    if (out.region != nullptr) regions.write_labels(frame_, out.region);
    if (options_.uncertainty && !smoother_)
      variance_from_curvature(frame_, model_, refiner_->curvature(frame_));
    write_errors(frame_, options_, out, team_);
    if (options_.uncertainty) {
      team_.for_each(1, [&](Index /*job*/, int /*worker*/) {
        wrong_fold_probabilities(frame_, model_, anchor, anchored, out.wrong_fold_probability);
      });
      for (Index gate = 0; gate < size && !doubts.empty(); ++gate) {
        double& wrong = out.wrong_fold_probability[gate];
        wrong = either(wrong, doubts[regions.of(gate)]);
      }
    }
    blank_invalid(out, options_.uncertainty, frame_.role.data(), size);
  }

  const Options& options_;
  bool has_regimes_;  ///< The start is then the lively one's, and too rough elsewhere.
  Frame frame_;
  Buffer<double> folded_;  ///< Each gate's own frequency, while the frame's are unwrapped.
  FieldModel model_;
  Team team_;
  FieldBeliefs<T> beliefs_;
  FieldFolds folds_;
  FrameMoments<T> moments_;
  std::unique_ptr<FrameSmoother> smoother_;
  std::unique_ptr<FieldRefiner<T>> refiner_;  ///< Only without a smoother.
};

}  // namespace

std::unique_ptr<FrameTracker> make_frame_tracker(const IqView& iq, const Model& model,
                                                 const Options& options) {
  require(iq.lines * iq.gates <= kMaxFrameGates, "a frame has over 2^29 gates; track it in parts");
  if (has_tissue(model.echo)) return make_flow_tracker(iq, model, options);
  return with_precision(iq.type, [&](auto zero) -> std::unique_ptr<FrameTracker> {
    return std::make_unique<FieldTracker<decltype(zero)>>(iq, model, options);
  });
}

}  // namespace freqtrack::detail
