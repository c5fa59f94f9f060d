#include "track/line_tracker.hpp"

#include <algorithm>

#include "detect/stretches.hpp"
#include "fold/line_anchor.hpp"
#include "track/outputs.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongestWindow = 4096;
constexpr Index kShortestWindow = 256;
constexpr Index kWindowElements = Index{1} << 23U;

}  // namespace

template <class T>
LineTracker<T>::LineTracker(const Model& model, Index max_lines, Index max_gates, Index pulses,
                            const Options& options, bool any_anchor)
    : model_(model),
      uncertainty_(options.uncertainty),
      weighs_evidence_(any_anchor || weighs_evidence(settled(options.anchor, model.echo,
                                                             Anchor::Kind::first, 0))),
      finds_echoes_(any_anchor || uncertainty_ || Anchoring{options.anchor}.by_median()),
      runs_(model, pulses, options, {weighs_evidence_, finds_echoes_, uncertainty_}),
      window_(std::clamp(kWindowElements / runs_.footprint(), kShortestWindow, kLongestWindow)),
      margin_(std::max<Index>(window_ / 16, 32)),
      team_(options, std::min(threads_worth(max_lines * max_gates, pulses),
                              max_lines * (1 + max_gates / own_gates()))) {
  if (weighs_evidence_) envelope_.emplace(model.echo, pulses, options);
  if (options.moments) moments_.emplace(model.echo, pulses, options.clutter);
  const Index capacity = std::min(max_gates, window_);
  const Index weighed = weighs_evidence_ ? max_gates : 0;
  const Index anchored = weighs_evidence_ || finds_echoes_ ? max_gates : 0;
  for (int i = 0; i < team_.size(); ++i) {
    workers_.push_back({runs_.make_workspace(capacity), std::nullopt, LineFolds(weighed),
                        Buffer<Role>(max_gates), Buffer<float>(weighed),
                        Buffer<LocalClutter>(has_clutter(model.echo) ? weighed : 0),
                        Buffer<double>(anchored), Buffer<double>(anchored),
                        Buffer<Seam>(1 + max_gates / own_gates())});
    if (moments_) workers_.back().moments.emplace(moments_->make_workspace());
  }
}

template <class T>
bool LineTracker<T>::track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor) {
  for (Worker& worker : workers_) worker.converged = true;
  reversal_.reset();
  if (anchor.kind == Anchor::Kind::previous && iq.frames > 1) {
    trust_.assign(2 * iq.lines * iq.gates, 0);
    for (Index frame = 0; frame < iq.frames; ++frame) {
      track_lines(iq, frame * iq.lines, iq.lines, out, anchor);
    }
  } else {
    track_lines(iq, 0, line_count(iq), out, anchor);
  }
  if (out.reversed != nullptr) *out.reversed = reversal_.found();
  return std::all_of(workers_.begin(), workers_.end(),
                     [](const Worker& worker) { return worker.converged; });
}

template <class T>
void LineTracker<T>::track_lines(const IqView& iq, Index first, Index count,
                                 const TrackBuffers& out, const Anchor& anchor) {
  if (iq.gates > window_ && count < 4 * Index{team_.size()}) {
    for (Index index = first; index < first + count; ++index) {
      const Line line = open_line(iq, index, out, anchor, workers_[0]);
      team_.for_each(line.windows, [&](Index window, int worker) {
        track_window(line, window, workers_[worker]);
      });
      team_.for_each(1, [&](Index /*item*/, int /*worker*/) { close_line(line); });
    }
    return;
  }
  team_.for_each(count, [&](Index index, int worker) {
    const Line line = open_line(iq, first + index, out, anchor, workers_[worker]);
    for (Index window = 0; window < line.windows; ++window) {
      if (window > 0) checkpoint();
      track_window(line, window, workers_[worker]);
    }
    close_line(line);
  });
}

template <class T>
typename LineTracker<T>::Line LineTracker<T>::open_line(const IqView& iq, Index index,
                                                        const TrackBuffers& out,
                                                        const Anchor& anchor, Worker& owner) {
  const Index first = index * iq.gates;
  const TrackBuffers own = advanced(out, first);
  Line line{line_of(iq, index),
            own,
            {settled(anchor, model_.echo, Anchor::Kind::first, first), own.frequency,
             owner.role.data(), owner.offsets.data()},
            owner};
  const auto copy_of = [&](const double* reference) {
    std::copy_n(reference, iq.gates, owner.reference.data());
    return owner.reference.data();
  };
  if (anchor.kind == Anchor::Kind::reference) {
    line.anchoring.anchor.reference = copy_of(line.anchoring.anchor.reference);
  } else if (anchor.kind == Anchor::Kind::previous) {
    const Index frame = iq.lines * iq.gates;
    if (iq.frames > 1) line.trust = &trust_[first % (2 * frame)];
    if (first >= frame) {
      line.previous = {own.frequency - frame, &trust_[(first - frame) % (2 * frame)]};
    } else if (anchor.reference != nullptr) {
      line.previous = {copy_of(anchor.reference + first)};
    }
  }
  if (weighs_evidence(line.anchoring.anchor)) {
    std::fill_n(owner.log_odds.data(), iq.gates, kInvalidLogOdds);
    if (has_clutter(model_.echo)) std::fill_n(owner.clutter.data(), iq.gates, LocalClutter{});
  }
  line.end = iq.gates;
  while (line.begin < line.end && !line.run.wanted(line.begin)) ++line.begin;
  while (line.begin < line.end && !line.run.wanted(line.end - 1)) --line.end;
  const Index gates = line.end - line.begin;
  line.windows = gates <= window_ ? Index{gates > 0} : (gates + own_gates() - 1) / own_gates();
  std::fill_n(owner.role.data(), iq.gates, Role::invalid);
  return line;
}

template <class T>
void LineTracker<T>::track_window(const Line& line, Index window, Worker& worker) const {
  const Index own_begin = line.begin + window * own_gates();
  const Index own_end = window + 1 == line.windows ? line.end : own_begin + own_gates();
  const Index begin = std::max(own_begin - margin_, line.begin);
  const GateRun run = line.run.slice(begin, std::min(own_end + margin_, line.end) - begin);
  const Index skipped = own_begin - begin;
  const Index count = own_end - own_begin;

  auto& work = worker.run;
  if (!runs_.estimate(run, work)) worker.converged = false;
  std::copy_n(&work.frequency[skipped], count, line.out.frequency + own_begin);
  if (window > 0) line.owner.seams[window].frequency = work.frequency[skipped - 1];
  Role* role = &line.owner.role[own_begin];
  const std::uint8_t* valid = &work.statistics().valid[skipped];
  for (Index i = 0; i < count; ++i) role[i] = valid[i] != 0 ? Role::valid : Role::invalid;
  if (weighs_evidence(line.anchoring.anchor)) {
    std::copy_n(&work.log_odds[skipped], count, &line.owner.log_odds[own_begin]);
    if (has_clutter(model_.echo)) {
      std::copy_n(&work.statistics().clutter[skipped], count, &line.owner.clutter[own_begin]);
    }
  }
  if (uncertainty_ || line.anchoring.by_median()) runs_.find_echoes(run, work);
  for (Index i = 0; i < count && line.anchoring.by_median(); ++i) {
    if (valid[i] != 0 && work.echo_odds[skipped + i] > 1) role[i] = Role::echo;
  }
  if (!uncertainty_) return;
  runs_.find_errors(work);
  if (window > 0) line.owner.seams[window].slip_variance = work.slip_variance[skipped - 1];
  for (Index i = 0; i < count; ++i) {
    line.out.std[own_begin + i] = std::sqrt(work.variance[skipped + i]);
    line.out.signal_probability[own_begin + i] = probability_of_odds(work.echo_odds[skipped + i]);
    line.out.wrong_fold_probability[own_begin + i] = work.slip_variance[skipped + i];
  }
}

/// Carries folds and slips from each window into the next, and out to the masked ends.
template <class T>
void LineTracker<T>::join_windows(const Line& line) const {
  double* frequency = line.out.frequency;
  double* slips = line.out.wrong_fold_probability;
  for (Index window = 1; window < line.windows; ++window) {
    const Index begin = line.begin + window * own_gates();
    const Index end = std::min(begin + own_gates(), line.end);
    const Seam& seam = line.owner.seams[window];
    const double shift = fold_of(frequency[begin - 1] - seam.frequency);
    for (Index t = begin; t < end; ++t) frequency[t] += shift;
    if (!uncertainty_) continue;
    const double before = slips[begin - 1];
    for (Index t = begin; t < end; ++t) {
      slips[t] = std::max(0.0, slips[t] + before - seam.slip_variance);
    }
  }
  for (double* array : {frequency, uncertainty_ ? slips : frequency}) {
    std::fill_n(array, line.begin, array[line.begin]);
    std::fill(array + line.end, array + line.run.gates, array[line.end - 1]);
  }
}

template <class T>
void LineTracker<T>::close_line(const Line& line) {
  const Index gates = line.run.gates;
  Worker& owner = line.owner;
  double* slips = uncertainty_ ? line.out.wrong_fold_probability : nullptr;
  if (line.windows > 0) join_windows(line);
  if (line.windows > 0 && envelope_ && weighs_evidence(line.anchoring.anchor)) {
    GateRun run = line.run;
    if (has_clutter(model_.echo)) run.clutter = owner.clutter.data();
    owner.folds.anchor(model_, *envelope_,
                       {run, line.out.frequency, owner.role.data(), owner.log_odds.data(),
                        line.previous, line.trust, slips, owner.offsets.data()},
                       reversal_);
  } else if (line.windows > 0) {
    anchor_line(line.anchoring, owner.role.data(), gates);
    if (slips != nullptr) slips_to_probabilities(line.anchoring, line.out.std, gates, slips);
  }
  blank_invalid(line.out, uncertainty_, owner.role.data(), gates);
  if (moments_ && owner.moments) moments_->measure(line.run, line.out, *owner.moments);
}

template class LineTracker<float>;
template class LineTracker<double>;

}  // namespace freqtrack::detail
