#pragma once

#include <cstdint>
#include <functional>

#include "freqtrack/export.h"

namespace freqtrack {

inline constexpr int kMaxStates = 16384;
inline constexpr int kMaxClutterDegree = 7;
inline constexpr int kNoClutter = -1;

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
    automatic,  ///< `first` for lines, `center` for fields.
    first,      ///< The first valid gate is nearest to `frequency`.
    center,     ///< The mean is nearest to zero.
    edge,       ///< The gates that border invalid or empty ones are nearest to zero.
    reference,  ///< The track is nearest to `reference`.
  };
  Kind kind = Kind::automatic;
  double frequency = 0;
  const double* reference = nullptr;  ///< (frames, lines, gates), contiguous; NaN where unknown.
};

struct Options {
  int clutter = kNoClutter;  ///< Degree of the polynomial, along pulses, that clutter follows.
  Grid grid;
  Refine refine = Refine::newton;
  Anchor anchor;
  bool uncertainty = false;
  bool wrap_lines = false;  ///< Fields only: the last line borders the first.
  int threads = 0;          ///< 0 uses every core. Results do not depend on it.
  /// Optional; polled on the calling thread during long calls. True throws `Interrupted`.
  std::function<bool()> interrupted;
};

/// The vector kernels in use: "baseline" or "avx2". The variable FREQTRACK_ISA overrides it.
FREQTRACK_API const char* instruction_set();

FREQTRACK_API const char* version();

}  // namespace freqtrack
