#include "api/checks.hpp"

#include <cmath>

#include "api/size_limits.hpp"
#include "freqtrack/error.hpp"
#include "freqtrack/stream.hpp"
#include "model/law.hpp"
#include "model/parts.hpp"
#include "model/state_grid.hpp"
#include "samples/gate_run.hpp"
#include "samples/pulse_times.hpp"

namespace freqtrack::detail {
namespace {

// Far beyond any memory, and small enough that no product of sizes and strides overflows.
constexpr double kMaxGates = 0x1p40;
constexpr double kMaxBytes = 0x1p56;
constexpr int kMaxThreads = 1024;
constexpr double kMaxAnchor = 1e12;

void check_grid(const Grid& grid) {
  const bool circle = grid.low == 0 && grid.high == 0;
  if (circle && grid.states == 0) return;
  check_range("the grid's number of states", grid.states, 2, kMaxStates);
  if (circle) return;
  if (!(grid.low < grid.high && grid.high - grid.low <= 1e4)) {
    refuse("the interval runs from ", grid.low, " to ", grid.high,
           "; give low < high, at most 10000 cycles apart");
  }
  const double spacing = (grid.high - grid.low) / (grid.states - 1);
  const double first_above = std::fmax(0, std::floor((-0.5 - grid.low) / spacing) + 1);
  require(first_above < grid.states && grid.low + first_above * spacing <= 0.5,
          "the interval has no state in (-0.5, 0.5], where the chain starts; widen or refine it");
}

void check_degree(const char* name, int degree, Index pulses) {
  check_range(name, degree, 0, kMaxClutterDegree);
  if (pulses < degree + 3) {
    refuse("clutter of degree ", degree, " needs at least ", degree + 3, " pulses, and there are ",
           pulses, "; lower the degree or give more pulses");
  }
}

void check_background(const Background& background, Index pulses) {
  check_range("the offset's modulus", std::abs(background.offset), 0, 1e300);
  if (background.wall_filter != kNoClutter) {
    check_degree("wall_filter", background.wall_filter, pulses);
  }
  check_range("clutter_power", background.clutter_power, 0, 1e300);
  check_range("clutter_frequency", background.clutter_frequency, -0.25, 0.25);
  check_range("clutter_motion", background.clutter_motion, 0, 0.25);
  check_range("clutter_width", background.clutter_width, 0, 0.25);
  check_range("clutter_skirt", background.clutter_skirt, 0, 1);
  const auto count = [](const auto& values) { return static_cast<double>(values.size()); };
  check_range("the length of noise_colour", count(background.noise_colour), 0, kMaxColourOrder);
  for (const auto reflection : background.noise_colour) {
    check_range("a modulus in noise_colour", std::abs(reflection), 0, 0.99999);
  }
  check_range("the length of noise_gain", count(background.noise_gain), 0, kMaxGainKnots);
  for (const double gain : background.noise_gain) check_range("a noise_gain", gain, -300, 300);
  if (background.noise_gain.size() > 1) check_positive("last_gate", background.last_gate);
}

void check_times(const IqView& iq) {
  constexpr Index kMostUneven = 128;  // Their tables take the cube of this.
  const Index lines = iq.times_by_line ? line_count(iq) : std::min<Index>(line_count(iq), 1);
  std::int64_t longest = 0;
  for (Index line = 0; line < lines; ++line) {
    const std::int64_t* times = times_of(iq, line);
    for (Index n = 0; n < iq.pulses; ++n) {
      check_range("a pulse time", static_cast<double>(times[n]), -1e15, 1e15);
      require(n == 0 || times[n] > times[n - 1], "the pulse times do not rise; sort the pulses");
    }
    longest = std::max(longest, times[iq.pulses - 1] - times[0]);
  }
  const Index span = longest / time_unit(iq) + 1;
  if (span > kMaxPulses) {
    refuse("the pulse times span ", span, " of their common unit, over the limit of ", kMaxPulses,
           "; round them to a coarser unit");
  }
  if (span > iq.pulses && iq.pulses > kMostUneven) {
    refuse(iq.pulses, " uneven pulses a gate are over the limit of ", kMostUneven,
           "; cut the ensemble into parts");
  }
}

template <class Part>
void check_parameters(const Part& part) {
  for (const Parameter<Part>& parameter : describe(part).parameters) {
    const double value = parameter.get(part);
    if (parameter.use == Use::fitted_unless_zero && value == 0) continue;
    if (parameter.low == kPositive) check_positive(parameter.name, value);
    check_range(parameter.name, value, parameter.low, parameter.high);
  }
  if (describe(part).check != nullptr) describe(part).check(part);
}

}  // namespace

void check_shape(SampleType type, Index gates, Index pulses) {
  require(type <= SampleType::int16_pair, "unknown sample type; use a value of SampleType");
  if (pulses < 2) {
    refuse("a frequency needs at least 2 pulses a gate, and there are ", pulses,
           "; check which axis holds the pulses");
  }
  if (pulses > kMaxPulses) {
    refuse(pulses, " pulses a gate are over the limit of ", kMaxPulses,
           "; check which axis holds the pulses, or cut a long recording into blocks");
  }
  check_range("the number of gates", static_cast<double>(gates), 0, kMaxGates);
}

void check_view(const IqView& iq) {
  check_shape(iq.type, iq.gates, iq.pulses);
  const auto real = [](Index count) { return static_cast<double>(count); };
  check_range("the number of frames", real(iq.frames), 0, kMaxGates);
  check_range("the number of lines", real(iq.lines), 0, kMaxGates);
  check_range("the total number of gates",
              real(iq.frames) * real(iq.lines) * std::fmax(1, real(iq.gates)), 0, kMaxGates);
  const double extent = real(iq.frames) * std::abs(real(iq.frame_stride)) +
                        real(iq.lines) * std::abs(real(iq.line_stride)) +
                        real(iq.gates) * std::abs(real(iq.gate_stride)) +
                        real(iq.pulses) * std::abs(real(iq.pulse_stride));
  require(extent <= kMaxBytes, "the strides span more than any memory; give them in bytes");
  require(iq.data != nullptr || gate_count(iq) == 0, "the samples are null; set the view's data");
  // Frames and lines may repeat, as in a broadcast array.
  require(iq.pulse_stride != 0 || gate_count(iq) == 0,
          "the pulse stride is zero, so all pulses are one; give strides in bytes, as view() does");
  if (iq.pulse_times != nullptr) check_times(iq);
}

void check_echo(const Echo& echo, Index pulses) {
  if (const auto& background = background_of(echo)) check_background(*background, pulses);
  require(!has_covariance(echo) || noise_power_of(echo) > 0,
          "clutter and coloured noise are measured against noise_power; give a positive one");
  std::visit([](const auto& law) { check_parameters(law); }, echo);
}

void check_prior(const Prior& prior, const Options& options) {
  std::visit([](const auto& law) { check_parameters(law); }, prior);
  require(is_walk(prior) || options.grid.low == options.grid.high,
          "the smooth prior runs on the circle only; leave out the interval, or use the walk");
}

void check_model(const Model& model, const Options& options, Index pulses) {
  check_echo(model.echo, pulses);
  require(options.clutter != kTissueClutter || noise_power_of(model.echo) > 0,
          "tissue is measured against noise_power; give a positive one, or fit the echo with that "
          "clutter");
  check_prior(model.prior, options);
  if (model.across) check_prior(*model.across, options);
  if (!model.regimes) return;
  for (const Model& regime : regimes_of(model)) {
    check_echo(regime.echo, pulses);
    check_prior(regime.prior, options);
  }
}

void check_anchor(const Anchor& anchor) {
  require(anchor.kind <= Anchor::Kind::previous, "unknown anchor; use a value of Anchor::Kind");
  check_range("the anchor", anchor.frequency, -kMaxAnchor, kMaxAnchor);
}

void check_options(const Options& options, Index pulses) {
  if (options.clutter < kTissueClutter || options.clutter > kNoClutter) {
    check_degree("the clutter degree", options.clutter, pulses);
  }
  require(
      options.clutter != kTissueClutter || pulses >= 4,
      "tissue cannot be told from flow in under 4 pulses; give more, or leave clutter as it is");
  check_range("gates_per_wavelength", options.gates_per_wavelength.value_or(0), -1e3, 1e3);
  check_grid(options.grid);
  require(options.refine <= Refine::none, "unknown refinement; use a value of Refine");
  check_range("threads", options.threads, 0, kMaxThreads);
  check_anchor(options.anchor);
}

void check_buffers(const TrackBuffers& out, bool uncertainty, bool moments) {
  require(!moments || (out.power != nullptr && out.snr != nullptr && out.width != nullptr),
          "moments are on and one of their three outputs is null; give all three");
  require(out.frequency != nullptr, "the frequency output is null; give it a value for each gate");
  require(!uncertainty || (out.std != nullptr && out.wrong_fold_probability != nullptr &&
                           out.signal_probability != nullptr),
          "uncertainty is on and one of its three outputs is null; give all three");
}

void check_outputs(const TrackBuffers& out, const Options& options, const Anchor& anchor) {
  check_buffers(out, options.uncertainty, options.moments);
  require(!options.outline || out.signal_probability != nullptr,
          "the outline is on and signal_probability is null; give it a value for each gate");
  require(anchor.kind != Anchor::Kind::reference || anchor.reference != nullptr,
          "the anchor's reference is null; give a value or NaN for each gate");
}

void require_no_outline(const Options& options) {
  require(!options.outline,
          "the outline is for fields; ask for the uncertainty, which includes it");
}

void require_circle(const Options& options) {
  require(options.grid.low == options.grid.high,
          "a field is tracked on the circle only; leave out the interval");
}

void check_stream(const Model& model, SampleType type, Index pulses, Index lag,
                  const Options& options) {
  check_shape(type, 0, pulses);
  check_options(options, pulses);
  check_model(model, options, pulses);
  require(lag >= 0 && lag <= kMaxLag, "the lag is out of range; give 0 to 65536 gates");
  require(
      options.anchor.kind <= Anchor::Kind::first || options.anchor.kind == Anchor::Kind::evidence,
      "a stream can be anchored at its first valid gate or its first echo only; use one of those "
      "anchors");
  check_stream_size(model, pulses, lag, options);
  require(!options.moments, "a stream gives no moments; turn that option off");
}

void require_even(const IqView& iq) {
  require(iq.pulse_times == nullptr,
          "this call takes even pulses only; use track or track_field with pulse times");
}

void check_call(const IqView& iq, const Model& model, const Options& options) {
  check_view(iq);
  check_options(options, iq.pulses);
  check_model(model, options, iq.pulses);
  check_work(iq, options, is_walk(model.prior) ? step_reach(model.prior) : 1, 1);
}

}  // namespace freqtrack::detail
