// Pulses at uneven times, as an even ensemble of which some are absent.
#pragma once

#include <functional>
#include <vector>

#include "freqtrack/model.hpp"
#include "samples/gate_run.hpp"

namespace freqtrack::detail {

/// `line` counts through all frames.
inline const std::int64_t* times_of(const IqView& iq, Index line) {
  return iq.pulse_times + (iq.times_by_line ? line * iq.pulses : 0);
}

/// The greatest common divisor of a line's intervals.
Index time_unit(const IqView& iq, Index line);

/// Of all the lines.
Index time_unit(const IqView& iq);

/// A copy on an even grid of times, with zeros for the absent pulses.
class EvenSamples {
 public:
  /// Only the lines for which `wanted` holds are copied, and `unit` must divide their intervals.
  EvenSamples(const IqView& iq, Index unit, const std::function<bool(Index)>& wanted);

  [[nodiscard]] const IqView& view() const { return view_; }

 private:
  std::vector<std::complex<float>> singles_;
  std::vector<Complex> doubles_;
  std::vector<std::uint8_t> valid_;
  IqView view_;
};

/// The same model where a cycle is measured over `factor` times as long.
Model in_time_unit(Model model, double factor);

}  // namespace freqtrack::detail
