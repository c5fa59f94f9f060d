// The public stream: it checks, chooses the precision, and hands over.
#include "freqtrack/stream.hpp"

#include <variant>

#include "api/checks.hpp"
#include "track/stream.hpp"

namespace freqtrack {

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
  detail::check_stream(model, type, pulses, lag, options);
  const detail::Settled settled(model, options);
  state_ = detail::with_precision(type, [&](auto zero) {
    return std::make_unique<State>(zero, settled.model, pulses, lag, settled.options);
  });
}

Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

Index Tracker::push(const IqView& gates, double* frequency) {
  return push_into(gates, {frequency});
}

Index Tracker::flush(double* frequency) { return flush_into({frequency}); }

Index Tracker::push_into(const IqView& gates, const TrackBuffers& out) {
  return State::with_stream(state_, [&](auto& stream) -> Index {
    detail::check_view(gates);
    detail::require_even(gates);
    detail::require(gates.pulses == state_->pulses,
                    "the number of pulses is not the tracker's; check the shape of the gates");
    if (detail::gate_count(gates) == 0) return 0;
    detail::require(detail::line_count(gates) == 1,
                    "a tracker takes one line; push each to its own");
    return stream.push(detail::line_of(gates, 0), out);
  });
}

Index Tracker::flush_into(const TrackBuffers& out) {
  return State::with_stream(state_, [&](auto& stream) { return stream.flush(out); });
}

void Tracker::reset() {
  State::with_stream(state_, [](auto& stream) { stream.reset(); });
}

bool Tracker::converged() const {
  return State::with_stream(state_, [](const auto& stream) { return stream.converged(); });
}

}  // namespace freqtrack
