// Streaming runs the line estimator on a sliding window. Windows are placed by gate count alone,
// and each starts from a frequency near zero, so neither the cuts in the input nor the distance
// travelled can change the arithmetic.
#include "freqtrack/stream.hpp"

#include <algorithm>
#include <array>
#include <variant>
#include <vector>

#include "line/anchor.hpp"
#include "line/penalty.hpp"
#include "line/run_tracker.hpp"
#include "line/stretches.hpp"
#include "support/checks.hpp"
#include "support/team.hpp"

namespace freqtrack {
namespace detail {
namespace {

/// Enough past gates for the prior to forget the window's start.
Index history_for(const Model& model, Index pulses) {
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
        capacity_(2 * (history_ + lag + 1)),
        anchor_(options.anchor.frequency),
        last_final_(anchor_),
        awaits_echo_(weighs_evidence(settled(options.anchor, model.echo, Anchor::Kind::first, 0))),
        runs_(model, pulses, options, {awaits_echo_}),
        work_(runs_.make_workspace(history_ + lag + 1)),
        samples_(capacity_ * pulses),
        frequency_(capacity_),
        team_(options, 1) {}

  Index push(const GateRun& run, double* out) {
    const double* const start = out;
    converged_ = true;
    team_.for_each(1, [&](Index /*item*/, int /*worker*/) {
      for (Index t = 0; t < run.gates; ++t) {
        if (t % 256 == 255) checkpoint();
        if (held_ == capacity_) drop_old_gates();
        copy_gate(run, t, &samples_[pulses_ * held_++]);
        if (held_ - final_ <= lag_) continue;
        // One window serves a quarter of the lag, which makes a gate's cost independent of it.
        if (final_ == estimated_) estimate_until(final_ + lag_ / 4 + 1);
        *out++ = release();
      }
    });
    return out - start;
  }

  Index flush(double* out) {
    const Index waiting = held_ - final_;
    converged_ = true;
    if (waiting > 0) estimate_until(held_);
    for (Index i = 0; i < waiting; ++i) out[i] = release();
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
  double release() {
    const double frequency = frequency_[final_++];
    if (!std::isnan(frequency)) last_final_ = frequency;
    return frequency;
  }

  void drop_old_gates() {
    const Index dropped = final_ - history_;
    std::copy(samples_.begin() + dropped * pulses_, samples_.end(), samples_.begin());
    std::copy(frequency_.begin() + dropped, frequency_.end(), frequency_.begin());
    dropped_ += dropped;
    held_ -= dropped;
    final_ -= dropped;
    estimated_ -= dropped;
  }

  void estimate_until(Index end) {
    const Index begin = std::max<Index>(final_ - history_, 0);
    const IqView window = view(&samples_[begin * pulses_], 1, held_ - begin, pulses_);
    GateRun run = line_of(window, 0);
    run.depth = dropped_ + begin;
    if (!runs_.estimate(run, work_)) converged_ = false;
    const double shift =
        awaits_echo_ && !echo_seen_ ? fold_before_echo(begin, end) : fold_of_window(begin);
    for (Index t = final_; t < end; ++t) {
      frequency_[t] =
          work_.statistics().valid[t - begin] != 0 ? work_.frequency[t - begin] + shift : kNaN;
    }
    estimated_ = end;
  }

  /// Noise says nothing of the fold, so the track stays within Nyquist until an echo begins.
  double fold_before_echo(Index begin, Index end) {
    Index slowest = final_ - begin;
    for_each_stretch(work_.log_odds.data(), held_ - begin, [&](Index first, Index /*end*/) {
      if (echo_seen_ || begin + first >= end) return;
      echo_seen_ = true;
      slowest = first;
    });
    return -fold_of(work_.frequency[slowest]);
  }

  /// The window follows most of the latest final gates, so one stray output is not inherited.
  [[nodiscard]] double fold_of_window(Index begin) const {
    std::array<double, 9> votes{};
    Index heard = 0;
    for (Index t = final_ - 1; t >= begin && heard < static_cast<Index>(votes.size()); --t) {
      if (!std::isnan(frequency_[t])) votes[heard++] = work_.frequency[t - begin] - frequency_[t];
    }
    for (Index t = final_; t < held_ && heard == 0; ++t) {
      if (work_.statistics().valid[t - begin] == 0) continue;
      votes[heard++] = work_.frequency[t - begin] - last_final_;
    }
    std::nth_element(votes.begin(), votes.begin() + heard / 2, votes.begin() + heard);
    return -fold_of(votes[heard / 2]);
  }

  Index pulses_;
  Index lag_;
  Index history_;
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
  Team team_;
};

}  // namespace
}  // namespace detail

class Tracker::State {
 public:
  template <class T>
  State(T /*precision*/, const Model& model, Index pulses, Index lag, const Options& options)
      : pulses(pulses),
        stream(std::in_place_type<detail::Stream<T>>, model, pulses, lag, options) {}

  template <class Use>
  static auto with_stream(const std::unique_ptr<State>& state, const Use& use) {
    detail::require(state != nullptr, "this tracker was moved from; use the one it was moved to");
    return std::visit(use, state->stream);
  }

  Index pulses;
  std::variant<detail::Stream<float>, detail::Stream<double>> stream;
};

Tracker::Tracker(const Model& model, SampleType type, Index pulses, Index lag,
                 const Options& options) {
  detail::check_shape(type, 0, pulses);
  detail::check_options(options, pulses);
  detail::check_model(model, options, pulses);
  detail::require(lag >= 0 && lag <= kMaxLag, "the lag is out of range; give 0 to 65536 gates");
  detail::require(
      options.anchor.kind <= Anchor::Kind::first || options.anchor.kind == Anchor::Kind::evidence,
      "a stream can be anchored at its first valid gate or its first echo only; use one of those "
      "anchors");
  detail::require(!options.uncertainty, "a stream gives no uncertainty; turn that option off");
  detail::require(!options.moments, "a stream gives no moments; turn that option off");
  const detail::Settled settled(model, options);
  state_ = detail::with_precision(type, [&](auto zero) {
    return std::make_unique<State>(zero, settled.model, pulses, lag, settled.options);
  });
}

Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

Index Tracker::push(const IqView& gates, double* frequency) {
  return State::with_stream(state_, [&](auto& stream) -> Index {
    detail::check_view(gates);
    detail::require(gates.pulses == state_->pulses,
                    "the number of pulses is not the tracker's; check the shape of the gates");
    if (detail::gate_count(gates) == 0) return 0;
    detail::require(detail::line_count(gates) == 1,
                    "a tracker takes one line; push each to its own");
    detail::check_buffers({frequency}, false);
    return stream.push(detail::line_of(gates, 0), frequency);
  });
}

Index Tracker::flush(double* frequency) {
  detail::check_buffers({frequency}, false);
  return State::with_stream(state_, [&](auto& stream) { return stream.flush(frequency); });
}

void Tracker::reset() {
  State::with_stream(state_, [](auto& stream) { stream.reset(); });
}

bool Tracker::converged() const {
  return State::with_stream(state_, [](const auto& stream) { return stream.converged(); });
}

}  // namespace freqtrack
