// Streaming runs the line estimator on a sliding window. Windows are placed by gate count alone,
// and each starts from a frequency near zero, so neither the cuts in the input nor the distance
// travelled can change the arithmetic.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "detect/stretches.hpp"
#include "fold/anchor.hpp"
#include "freqtrack/track.hpp"
#include "model/penalty.hpp"
#include "support/require.hpp"
#include "support/team.hpp"
#include "track/run_tracker.hpp"

namespace freqtrack::detail {

/// Enough past gates for the prior to forget the window's start.
inline Index history_for(const Model& model, Index pulses) {
  const int order = order_of(model.prior);
  const double noise = square(peak_width(model.echo, pulses)) * oversampling_of(model.echo);
  const double memory = std::pow(noise / penalty_variance(model.prior), 0.5 / order);
  return std::lround(std::fmin(std::fmax(8 * memory, 16.0 * order), 1024));
}

template <class T>
class Stream {
 public:
  Stream(const Model& model, Index pulses, Index lag, const Options& options)
      : pulses_(pulses),
        lag_(lag),
        history_(history_for(model, pulses)),
        // Gates farther ahead say next to nothing, and would only lengthen the worst push.
        reach_(std::min(lag, std::max(2 * history_, kLeastReach))),
        capacity_(2 * (history_ + lag + 1)),
        anchor_(options.anchor.frequency),
        last_final_(anchor_),
        awaits_echo_(weighs_evidence(settled(options.anchor, model.echo, Anchor::Kind::first, 0))),
        runs_(model, pulses, options, {awaits_echo_, options.uncertainty, options.uncertainty}),
        work_(runs_.make_workspace(history_ + reach_ + 1)),
        samples_(capacity_ * pulses),
        frequency_(capacity_),
        errors_(options.uncertainty ? capacity_ : 0),
        team_(options, 1) {}

  Index push(const GateRun& run, const TrackBuffers& out) {
    check(out);
    Index count = 0;
    converged_ = true;
    team_.for_each(1, [&](Index /*item*/, int /*worker*/) {
      for (Index t = 0; t < run.gates; ++t) {
        if (t % 256 == 255) checkpoint();
        if (held_ == capacity_) drop_old_gates();
        copy_gate(run, t, &samples_[pulses_ * held_++]);
        if (held_ - final_ <= lag_) continue;
        if (final_ == estimated_) estimate_until(next_stop());
        release(out, count++);
      }
    });
    return count;
  }

  Index flush(const TrackBuffers& out) {
    check(out);
    const Index waiting = held_ - final_;
    converged_ = true;
    estimated_ = final_;
    for (Index i = 0; i < waiting; ++i) {
      if (final_ == estimated_) estimate_until(window_end() == held_ ? held_ : next_stop());
      release(out, i);
    }
    return waiting;
  }

  void reset() {
    held_ = final_ = estimated_ = dropped_ = 0;
    echo_seen_ = false;
    last_final_ = anchor_;
    converged_ = true;
  }

  [[nodiscard]] bool converged() const { return converged_; }

 private:
  struct Errors {
    double std;
    double signal_probability;
  };

  static constexpr Index kLeastReach = 128;

  [[nodiscard]] Index window_end() const { return std::min(held_, final_ + reach_ + 1); }
  /// One window serves a quarter of its reach, which makes a gate's cost independent of that.
  [[nodiscard]] Index next_stop() const { return final_ + reach_ / 4 + 1; }

  void check(const TrackBuffers& out) const {
    require(out.frequency != nullptr,
            "the frequency output is null; give it a value for each gate");
    require(errors_.empty() || (out.std != nullptr && out.signal_probability != nullptr),
            "uncertainty is on and std or signal_probability is null; give both, to push_into");
  }

  void release(const TrackBuffers& out, Index place) {
    const double frequency = out.frequency[place] = frequency_[final_];
    if (!std::isnan(frequency)) last_final_ = frequency;
    if (!errors_.empty()) {
      out.std[place] = errors_[final_].std;
      out.signal_probability[place] = errors_[final_].signal_probability;
    }
    ++final_;
  }

  void find_errors(const GateRun& run, Index begin, Index end) {
    runs_.find_echoes(run, work_);
    runs_.find_errors(work_);
    for (Index t = final_; t < end; ++t) {
      errors_[t] = std::isnan(frequency_[t])
                       ? Errors{kNaN, kNaN}
                       : Errors{std::sqrt(work_.variance[t - begin]),
                                probability_of_odds(work_.echo_odds[t - begin])};
    }
  }

  void drop_old_gates() {
    const Index dropped = final_ - history_;
    std::copy(samples_.begin() + dropped * pulses_, samples_.end(), samples_.begin());
    std::copy(frequency_.begin() + dropped, frequency_.end(), frequency_.begin());
    if (!errors_.empty()) std::copy(errors_.begin() + dropped, errors_.end(), errors_.begin());
    dropped_ += dropped;
    held_ -= dropped;
    final_ -= dropped;
    estimated_ -= dropped;
  }

  void estimate_until(Index end) {
    const Index begin = std::max<Index>(final_ - history_, 0);
    const IqView window = view(&samples_[begin * pulses_], 1, window_end() - begin, pulses_);
    GateRun run = line_of(window, 0);
    run.depth = dropped_ + begin;
    if (!runs_.estimate(run, work_)) converged_ = false;
    const double shift =
        awaits_echo_ && !echo_seen_ ? fold_before_echo(begin, end) : fold_of_window(begin);
    for (Index t = final_; t < end; ++t) {
      frequency_[t] =
          work_.statistics().valid[t - begin] != 0 ? work_.frequency[t - begin] + shift : kNaN;
    }
    if (!errors_.empty()) find_errors(run, begin, end);
    estimated_ = end;
  }

  /// Noise says nothing of the fold, so the track stays within Nyquist until an echo begins.
  double fold_before_echo(Index begin, Index end) {
    Index slowest = final_ - begin;
    for_each_stretch(work_.log_odds.data(), window_end() - begin, [&](Index first, Index /*end*/) {
      if (echo_seen_ || begin + first >= end) return;
      echo_seen_ = true;
      slowest = first;
    });
    return -fold_of(work_.frequency[slowest]);
  }

  /// The window follows most of the latest final gates, so one stray output is not inherited.
  [[nodiscard]] double fold_of_window(Index begin) const {
    std::array<double, 9> offsets{};
    Index used = 0;
    for (Index t = final_ - 1; t >= begin && used < static_cast<Index>(offsets.size()); --t) {
      if (!std::isnan(frequency_[t])) offsets[used++] = work_.frequency[t - begin] - frequency_[t];
    }
    for (Index t = final_; t < window_end() && used == 0; ++t) {
      if (work_.statistics().valid[t - begin] == 0) continue;
      offsets[used++] = work_.frequency[t - begin] - last_final_;
    }
    std::nth_element(offsets.begin(), offsets.begin() + used / 2, offsets.begin() + used);
    return -fold_of(offsets[used / 2]);
  }

  Index pulses_;
  Index lag_;
  Index history_;
  Index reach_;  ///< How far ahead a window looks.
  Index capacity_;
  double anchor_;
  double last_final_;
  bool awaits_echo_;
  bool echo_seen_ = false;
  Index dropped_ = 0;  ///< Gates that have left the buffers.
  // Positions in the buffers: final_ <= estimated_ <= held_.
  Index held_ = 0;
  Index estimated_ = 0;
  Index final_ = 0;
  bool converged_ = true;
  RunTracker<T> runs_;
  typename RunTracker<T>::Workspace work_;
  std::vector<std::complex<T>> samples_;
  std::vector<double> frequency_;
  std::vector<Errors> errors_;  ///< Empty without uncertainty.
  Team team_;
};

}  // namespace freqtrack::detail
