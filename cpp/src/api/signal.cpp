// The public call that tracks a long signal: by its lines, or where blocks are short, as gates.
#include "freqtrack/signal.hpp"

#include "api/checks.hpp"
#include "api/result_arrays.hpp"
#include "api/signal_checks.hpp"
#include "carrier/signal_result.hpp"
#include "freqtrack/components.hpp"

namespace freqtrack {
namespace detail {

LineRequest checked_request(const SignalView& signal, const SignalRequest& request,
                            const Options& options) {
  require(signal.type <= SignalType::int16, "unknown sample type; use a value of SignalType");
  require(signal.data != nullptr, "the samples are null; give their address");
  check_options(options, kMaxPulses);
  require_no_outline(options);
  check_range("the number of samples", static_cast<double>(signal.samples), 2, 0x1p48);
  check_range("the stride",
              static_cast<double>(signal.stride) * static_cast<double>(signal.samples), -0x1p60,
              0x1p60);
  check_range("the number of components", request.components, 1, kMaxComponents);
  check_range("hop", static_cast<double>(request.hop), 0, 0x1p40);
  if (request.block != 0) check_range("block", static_cast<double>(request.block), 2, kMaxBlock);
  if (signal.samples < (request.block == 0 ? kUsualSignalBlock : request.block)) {
    refuse(signal.samples, " samples are too short for a block; give more, or a shorter block");
  }
  if (const auto& band = request.band) {
    if (!(band->low < band->high && std::abs(band->low) + std::abs(band->high) < 1e6)) {
      refuse("the band runs from ", band->low, " to ", band->high,
             " cycles per sample; give its lower edge, and then its upper");
    }
    require(signal.type < SignalType::float32 || (band->low < 0.5 && band->high > 0),
            "the band is outside what real samples hold; give one between 0 and half their rate");
  }
  const Anchor& anchor = options.anchor;
  const bool names_first =
      anchor.kind == Anchor::Kind::first || anchor.kind == Anchor::Kind::automatic;
  LineRequest lines{request.block, request.band, names_first ? anchor.frequency : 0,
                    request.components};
  if (lines.band && signal.type >= SignalType::float32) {
    lines.band = {std::max(lines.band->low, 0.0), std::min(lines.band->high, 0.5)};
  }
  return lines;
}

namespace {

Options for_component(Options options, Index component, Index blocks) {
  if (options.anchor.reference != nullptr) options.anchor.reference += component * blocks;
  options.gates_per_wavelength = 0;  // Blocks follow each other in time, not in depth.
  return options;
}

void track_as_gates(const SignalView& signal, const SignalRequest& request, const Options& options,
                    SignalTrack& result) {
  IqView iq =
      view(signal.data, static_cast<SampleType>(signal.type), 1, result.blocks, result.block);
  if (signal.stride != 0) iq.pulse_stride = signal.stride;
  iq.gate_stride = iq.pulse_stride * result.hop;
  std::vector<std::uint8_t> valid(result.blocks);
  const Recording recording(signal);
  for (Index k = 0; k < result.blocks; ++k) {
    valid[k] = recording.is_usable(k * result.hop, result.block) ? 1 : 0;
  }
  const Index count = request.components;
  std::vector<std::complex<float>> parts(count > 1 ? count * result.blocks * result.block : 0);
  iq.valid = valid.data();
  if (count > 1) separate(iq, request.components, options, parts.data());
  for (Index i = 0; i < count; ++i) {
    if (count > 1)
      iq = view(&parts[i * result.blocks * result.block], 1, result.blocks, result.block);
    iq.valid = valid.data();
    const Options own = for_component(options, i, result.blocks);
    const Fit found = request.model ? Fit{*request.model, 0, true, true} : fit(iq, {}, own);
    const TrackBuffers out = allocate(result.track, count * result.blocks, own, i * result.blocks);
    result.track.converged &= track(iq, found.model, own, out) && found.converged;
    result.signal_found &= found.signal_found;
    result.models.push_back(found.model);
  }
}

}  // namespace
}  // namespace detail

SignalTrack track_signal(const SignalView& signal, const SignalRequest& request,
                         const Options& options) {
  using namespace detail;
  const LineRequest asked = checked_request(signal, request, options);
  require(options.anchor.kind != Anchor::Kind::reference ||
              (options.anchor.reference != nullptr && request.block > 0),
          "a reference has one value a block; give it, and the block");
  if (request.model) check_model(*request.model, options, kMaxPulses);
  const Recording recording(signal);
  const FoundLines found = find_lines_or_gates(recording, asked, options);

  SignalTrack result{request.block};
  if (result.block == 0) result.block = default_block(recording, asked, found);
  result.hop = request.hop == 0 ? result.block : request.hop;
  const SignalBlocks blocks{result.block, result.hop};
  result.blocks = blocks.count(signal.samples);
  result.signal_found = true;
  if (found.suits_gates) {
    track_as_gates(signal, request, options, result);
    return result;
  }
  FitRequest fixed;
  if (request.model) fixed = {{}, {}, request.model->echo, request.model->prior};
  for (Index i = 0; i < request.components; ++i) {
    const Options own = for_component(options, i, result.blocks);
    const auto [model, is_there] = write_line(
        recording, found, i, fixed, blocks, own,
        allocate(result.track, request.components * result.blocks, own, i * result.blocks));
    result.models.push_back(model);
    result.signal_found &= is_there;
  }
  result.other_lines = found.rivals;
  return result;
}

}  // namespace freqtrack
