#include "line/line_tracker.hpp"

#include <algorithm>

#include "line/line_anchor.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongestWindow = 4096;
constexpr Index kShortestWindow = 256;
constexpr Index kWindowElements = Index{1} << 23U;

}  // namespace

TrackBuffers advanced(TrackBuffers out, Index gates) {
  for (double** array :
       {&out.frequency, &out.std, &out.wrong_fold_probability, &out.signal_probability}) {
    if (*array != nullptr) *array += gates;
  }
  if (out.region != nullptr) out.region += gates;
  return out;
}

void blank(const TrackBuffers& out, bool uncertainty, Index gate) {
  out.frequency[gate] = kNaN;
  if (uncertainty) {
    out.std[gate] = out.wrong_fold_probability[gate] = out.signal_probability[gate] = kNaN;
  }
}

template <class T>
LineTracker<T>::LineTracker(const Model& model, Index max_lines, Index max_gates, Index pulses,
                            const Options& options, bool finds_signal)
    : uncertainty_(options.uncertainty),
      estimator_(model, pulses, options),
      window_(
          std::clamp(kWindowElements / estimator_.footprint(), kShortestWindow, kLongestWindow)),
      margin_(std::max<Index>(window_ / 16, 32)),
      team_(options, std::min(threads_worth(max_lines * max_gates, pulses),
                              max_lines * (1 + max_gates / own_gates()))) {
  if (finds_signal) assessor_.emplace(model, pulses, options);
  const Index capacity = std::min(max_gates, window_);
  for (int i = 0; i < team_.size(); ++i) {
    workers_.push_back({estimator_.make_workspace(capacity), std::nullopt, Buffer<Role>(max_gates),
                        Buffer<double>(finds_signal ? max_gates : 0),
                        Buffer<Seam>(1 + max_gates / own_gates())});
    if (assessor_) workers_.back().assessment.emplace(assessor_->make_workspace(capacity));
  }
}

template <class T>
bool LineTracker<T>::track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor) {
  for (Worker& worker : workers_) worker.converged = true;
  if (iq.gates > window_ && line_count(iq) < 4 * Index{team_.size()}) {
    for (Index index = 0; index < line_count(iq); ++index) {
      const Line line = open_line(iq, index, out, anchor, workers_[0]);
      team_.for_each(line.windows, [&](Index window, int worker) {
        track_window(line, window, workers_[worker]);
      });
      close_line(line);
    }
  } else {
    team_.for_each(line_count(iq), [&](Index index, int worker) {
      const Line line = open_line(iq, index, out, anchor, workers_[worker]);
      for (Index window = 0; window < line.windows; ++window) {
        if (window > 0) checkpoint();
        track_window(line, window, workers_[worker]);
      }
      close_line(line);
    });
  }
  return std::all_of(workers_.begin(), workers_.end(),
                     [](const Worker& worker) { return worker.converged; });
}

template <class T>
typename LineTracker<T>::Line LineTracker<T>::open_line(const IqView& iq, Index index,
                                                        const TrackBuffers& out,
                                                        const Anchor& anchor, Worker& owner) const {
  const TrackBuffers own = advanced(out, index * iq.gates);
  Line line{line_of(iq, index),
            own,
            {settled(anchor, Anchor::Kind::first, index * iq.gates), own.frequency,
             owner.role.data(), owner.votes.data()},
            owner};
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

  if (!estimator_.estimate(run, worker.estimate)) worker.converged = false;
  std::copy_n(&worker.estimate.frequency[skipped], count, line.out.frequency + own_begin);
  if (window > 0) line.owner.seams[window].frequency = worker.estimate.frequency[skipped - 1];
  Role* role = &line.owner.role[own_begin];
  const std::uint8_t* valid = &worker.estimate.statistics.valid[skipped];
  for (Index i = 0; i < count; ++i) role[i] = valid[i] != 0 ? Role::valid : Role::invalid;
  if (!assessor_ || !worker.assessment) return;

  auto& assessment = *worker.assessment;
  if (uncertainty_ || line.anchoring.by_votes()) assessor_->find_signal(run, assessment);
  for (Index i = 0; i < count && line.anchoring.by_votes(); ++i) {
    if (valid[i] != 0 && assessment.signal_probability[skipped + i] > 0.5) role[i] = Role::echo;
  }
  if (!uncertainty_) return;
  assessor_->find_errors(worker.estimate, assessment);
  if (window > 0) line.owner.seams[window].slip_variance = assessment.slip_variance[skipped - 1];
  for (Index i = 0; i < count; ++i) {
    line.out.std[own_begin + i] = std::sqrt(assessment.variance[skipped + i]);
    line.out.signal_probability[own_begin + i] = assessment.signal_probability[skipped + i];
    line.out.wrong_fold_probability[own_begin + i] = assessment.slip_variance[skipped + i];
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
void LineTracker<T>::close_line(const Line& line) const {
  const Index gates = line.run.gates;
  if (line.windows > 0) {
    join_windows(line);
    anchor_line(line.anchoring, line.owner.role.data(), gates);
    if (uncertainty_) {
      slips_to_probabilities(line.anchoring, line.out.std, gates, line.out.wrong_fold_probability);
    }
  }
  for (Index t = 0; t < gates; ++t) {
    if (line.owner.role[t] == Role::invalid) blank(line.out, uncertainty_, t);
  }
}

template class LineTracker<float>;
template class LineTracker<double>;

}  // namespace freqtrack::detail
