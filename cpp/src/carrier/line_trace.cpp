#include "carrier/line_trace.hpp"

#include "carrier/dynamics_fit.hpp"
#include "model/parts.hpp"

namespace freqtrack::detail {
namespace {

// The mean cosine of the phase's surprises. At this, one in 500 is off by half a turn.
constexpr double kLeastCoherence = 0.6;
constexpr int kMostPhasePasses = 4;
constexpr double kAgreement = 0.25;
constexpr double kLeastPriorVariance = 1e-60;
constexpr double kLeastWidth = 1e-7;

struct Smoothed {
  Smoothed(WindowReadings given, const Dynamics& chosen)
      : read(std::move(given)), dynamics(chosen), states(smooth_robustly(read.readings, chosen)) {}

  static Smoothed fitted(WindowReadings read, PriorKind kind) {
    const Dynamics dynamics = fit_dynamics(read.readings, kind);
    return {std::move(read), dynamics};
  }

  [[nodiscard]] TrackCurve curve() const { return {read.grid, read.first, states, dynamics}; }

  [[nodiscard]] double coherence() const {
    double sum = 0;
    double count = 4;  // A few windows prove nothing.
    for (std::size_t t = 0; t < states.size(); ++t) {
      if (!read.readings.steps[t].joined) continue;
      sum += std::cos(2 * kPi * states[t].surprise);
      ++count;
    }
    return sum / count;
  }

  /// Within half a deviation, in the mean square.
  [[nodiscard]] bool agrees_with(const TrackCurve& other) const {
    double sum = 0;
    for (std::size_t t = 0; t < states.size(); ++t) {
      const double own = other.frequency(read.grid.middle(read.first + static_cast<Index>(t)));
      sum += square(own * read.grid.step() - states[t].mean[1]) / states[t].frequency_variance;
    }
    return sum < kAgreement * static_cast<double>(states.size());
  }

  WindowReadings read;
  Dynamics dynamics;
  std::vector<CarrierState> states;
};

/// From the variances of a step to those of a hop, of the frequency and of the slope.
std::pair<double, double> prior_scales(WindowGrid grid, Index hop) {
  const double steps = static_cast<double>(hop) / grid.step();
  return {steps / square(grid.step()), steps * square(steps / grid.step())};
}

Prior prior_of(const Dynamics& dynamics, WindowGrid grid, Index hop) {
  const auto [walk, bend] = prior_scales(grid, hop);
  if (!dynamics.sloped) return Walk{std::max(walk * dynamics.walk, kLeastPriorVariance)};
  return Smooth{std::max(bend * dynamics.bend, kLeastPriorVariance),
                std::min(walk * dynamics.walk, 1.0)};
}

Dynamics dynamics_of(const Prior& prior, double width, WindowGrid grid, Index hop) {
  const auto [walk, bend] = prior_scales(grid, hop);
  const double most = square(grid.step());  // A whole cycle a step.
  if (is_walk(prior)) return {width, std::min(variance_of(prior) / walk, most), 0, false};
  return {width, std::min(jitter_of(prior) / walk, most),
          std::min(variance_of(prior) / bend, most)};
}

/// After a gap, the reading a whole cycle away competes with the one that was taken.
std::vector<std::pair<double, double>> slips_of(const Smoothed& frequencies) {
  std::vector<std::pair<double, double>> slips;
  const WindowGrid grid = frequencies.read.grid;
  for (std::size_t t = 1; t < frequencies.states.size(); ++t) {
    const CarrierState& state = frequencies.states[t];
    if (state.surprise_variance == 0 || frequencies.states[t - 1].surprise_variance > 0) continue;
    const double lead = grid.step() * (grid.step() / 2 - std::abs(state.surprise));
    slips.emplace_back(grid.middle(frequencies.read.first + static_cast<Index>(t) - 1),
                       1 / (1 + std::exp(std::min(lead / state.surprise_variance, 700.0))));
  }
  return slips;
}

}  // namespace

std::optional<LineTrace> trace_line(const Recording& recording, const SpectralLine& line,
                                    const FoundLines& all, const FitRequest& request, Index hop,
                                    Team& team) {
  if (line.length < kShortestZoom) return std::nullopt;
  WindowGrid grid{line.length};
  const auto sight = [&](const Smoothed& track) {
    return Sighting(zoom_along(recording, track.curve(), grid, team), grid, line, all);
  };
  const PriorKind kind = request.prior ? PriorKind::automatic : request.prior_kind;
  Smoothed best = Smoothed::fitted(ridge_readings(line), PriorKind::automatic);
  Sighting sighting = sight(best);
  while (sighting.is_broad() && grid.length > kShortestZoom) {
    grid.length /= 2;
    sighting = sight(best);
  }
  if (sighting.is_empty()) return std::nullopt;
  best = Smoothed::fitted(sighting.frequencies(), kind);
  if (Sighting closer = sight(best); !closer.is_empty()) sighting = std::move(closer);
  best = Smoothed::fitted(sighting.frequencies(), kind);
  auto slips =
      all.band && all.band->high - all.band->low < 1 ? decltype(slips_of(best)){} : slips_of(best);

  const Spread* given = request.echo ? std::get_if<Spread>(&*request.echo) : nullptr;
  if (given == nullptr || given->tone) {
    Smoothed by_phase = Smoothed::fitted(sighting.phases(), kind);
    if (by_phase.coherence() > kLeastCoherence) {
      // A window's phase is that of its middle only if the track that it was read along is true.
      best = std::move(by_phase);
      for (int pass = 0; pass < kMostPhasePasses; ++pass) {
        const TrackCurve along = best.curve();
        if (Sighting closer = sight(best); !closer.is_empty()) sighting = std::move(closer);
        best = Smoothed::fitted(sighting.phases(), kind);
        if (best.agrees_with(along)) break;
      }
    }
  }

  Spread echo{0, std::max(sighting.median(&Sighting::width), kLeastWidth)};
  const double noise = sighting.median(&Sighting::noise);
  echo.snr = std::max(sighting.median(&Sighting::power), line.power / 2) / noise;
  echo.noise_power = noise / recording.power_scale();
  echo.tone = best.read.readings.of_phase;
  // A bend too slight to be found would add about as much error as the noise does.
  const double doubt = best.dynamics.walk + best.dynamics.bend == 0 ? 2 : 1;
  // The track is that of the model as it is returned, so that the model gives it again.
  const Prior prior = request.prior.value_or(prior_of(best.dynamics, grid, hop));
  best = {std::move(best.read), dynamics_of(prior, best.dynamics.width, grid, hop)};
  const double fading = echo.tone ? sighting.fading_variance() : 0;
  return LineTrace{best.curve(), std::move(sighting), {echo, prior}, doubt,
                   fading,       std::move(slips)};
}

}  // namespace freqtrack::detail
