// Refuses at once, with its size, a request that would take hours or all of a machine's memory.
#pragma once

#include <array>
#include <new>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack::detail {

class FrameTooLarge : public std::bad_alloc {
 public:
  explicit FrameTooLarge(const IqView& iq);
  [[nodiscard]] const char* what() const noexcept override { return message_.data(); }

 private:
  std::array<char, 160> message_{};
};

/// The checks below know only a frame's largest tables, so memory may still run out.
template <class Call>
auto naming_the_size(const IqView& iq, const Call& call) {
  try {
    return call();
  } catch (const std::bad_alloc&) {
    throw FrameTooLarge(iq);
  }
}

/// Only a grid that the caller named can be too large. `reach` is the share of it that a step
/// spans.
void check_work(const IqView& iq, const Options& options, double reach, double passes);

void check_field_size(const IqView& iq, const Model& model, const Options& options);

void check_stream_size(const Model& model, Index pulses, Index lag, const Options& options);

}  // namespace freqtrack::detail
