#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "freqtrack/export.h"

namespace freqtrack {

inline constexpr int kMaxStates = 16384;
inline constexpr int kMaxClutterDegree = 7;
inline constexpr int kNoClutter = -1;
inline constexpr int kAutoClutter = -2;     ///< A fit learns the background.
inline constexpr int kDefaultClutter = -3;  ///< `kAutoClutter`, but none for the paper's cisoid.
/// `kAutoClutter`, and the input has tissue: only what moves against it is flow.
inline constexpr int kTissueClutter = -4;

/// The states of the chain. By default a circle, sized from the model.
struct Grid {
  int states = 0;  ///< 0 chooses.
  double low = 0;  ///< `low < high` makes it the paper's interval, both ends included.
  double high = 0;
};

enum class Refine : std::uint8_t { newton, gradient, none };

/// Settles the one whole number of cycles that the data cannot.
struct Anchor {
  enum class Kind : std::uint8_t {
    /// `evidence`. With the paper's cisoid, or a `frequency` other than zero, it is `first` for
    /// lines and `center` for fields.
    automatic,
    first,      ///< The first valid gate is nearest to `frequency`.
    center,     ///< The mean is nearest to zero.
    edge,       ///< The gates that border invalid or empty ones are nearest to zero.
    reference,  ///< The track is nearest to `reference`.
    evidence,   ///< Each region's fold is the likeliest, from the envelope, walls and neighbours.
    previous,   ///< That, and the frame before. `reference` may hold the one before the first.
  };
  Kind kind = Kind::automatic;
  double frequency = 0;
  const double* reference = nullptr;  ///< (frames, lines, gates), contiguous; NaN where unknown.
};

struct Options {
  /// The degree of the polynomial, along pulses, that clutter follows; or a constant above.
  /// A model's own background is always used, but a degree replaces its clutter and colour.
  int clutter = kDefaultClutter;
  Grid grid;
  Refine refine = Refine::newton;
  Anchor anchor;
  bool uncertainty = false;
  bool wrap_lines = false;  ///< Fields only: the last line borders the first.
  int threads = 0;          ///< 0 uses every core. Results do not depend on it.
  /// Optional; polled on the calling thread during long calls. True throws `Interrupted`.
  std::function<bool()> interrupted;
  bool moments = false;  ///< Also give each gate's power, SNR and spectral width.
  /// The wavelength over the gate spacing: negative if the gates run toward the probe, and zero if
  /// the echo does not move along them. Unset, only the direction of its motion is used. A field
  /// with tissue measures the motion's scale itself, and takes this as a first guess.
  std::optional<double> gates_per_wavelength = std::nullopt;
  /// Fields only: give `signal_probability`, which outlines the echo, without the rest of
  /// `uncertainty`.
  bool outline = false;
};

/// The vector kernels in use: "baseline", "avx2" or "avx512". The variable FREQTRACK_ISA overrides
/// it.
FREQTRACK_API const char* instruction_set();

FREQTRACK_API const char* version();

}  // namespace freqtrack
