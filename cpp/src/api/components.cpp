// The public calls that separate echoes and choose a block.
#include "freqtrack/components.hpp"

#include "api/checks.hpp"
#include "components/separation.hpp"
#include "fit/block_choice.hpp"

namespace freqtrack {
namespace {

template <class T>
void separate_checked(const IqView& iq, int count, const Options& options, std::complex<T>* parts) {
  detail::check_view(iq);
  detail::check_options(options, iq.pulses);
  detail::require(options.clutter != kTissueClutter,
                  "the parted echoes hold no tissue; with components, leave clutter as it is");
  detail::check_range("the number of components", count, 1, kMaxComponents);
  if (iq.pulses < 2 * Index{count}) {
    detail::refuse(count, " components need at least ", 2 * count, " pulses a gate, and there are ",
                   iq.pulses, "; ask for fewer, or give more pulses");
  }
  if (detail::gate_count(iq) == 0) return;
  detail::require(parts != nullptr, "the output is null; give room for all the copies");
  detail::separate_echoes(iq, count, count, options, parts);
}

}  // namespace

void separate(const IqView& iq, int count, const Options& options, std::complex<float>* parts) {
  separate_checked(iq, count, options, parts);
}

void separate(const IqView& iq, int count, const Options& options, std::complex<double>* parts) {
  separate_checked(iq, count, options, parts);
}

Index choose_block(const IqView& signal) {
  detail::require(signal.pulses == 1,
                  "a signal has one pulse a gate; put its samples along the gates");
  IqView pairs = signal;
  pairs.pulses = 2;
  pairs.pulse_stride = 1;
  pairs.pulse_times = nullptr;
  detail::check_view(pairs);
  return detail::likeliest_block(signal);
}

}  // namespace freqtrack
