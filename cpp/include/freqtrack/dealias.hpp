// Dealiasing of measured radial velocities, for which there is no I/Q.
#pragma once

#include <cstdint>
#include <functional>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"

namespace freqtrack {

/// A sweep, or a volume's sweeps end to end, in contiguous arrays that stay the caller's.
/// Velocities are in m/s and positive away from the radar; angles in degrees; ranges in metres.
/// All after `nyquist` is optional.
struct Scan {
  const double* velocity = nullptr;  ///< (rays, gates); NaN where there is none.
  Index rays = 0;
  Index gates = 0;
  const double* nyquist = nullptr;            ///< (rays). With two PRFs, that of each ray's own.
  const double* azimuth = nullptr;            ///< (rays)
  const double* elevation = nullptr;          ///< (rays)
  const double* range = nullptr;              ///< (gates)
  const std::int64_t* sweep_start = nullptr;  ///< (sweeps): each sweep's first ray.
  Index sweeps = 0;
  const std::uint8_t* valid = nullptr;  ///< (rays, gates): nonzero where a gate is to be used.
  const double* reference = nullptr;    ///< (rays, gates): a rough velocity; NaN where unknown.
  /// (rays, gates), in any units. How far each value makes a gate trustworthy is fitted.
  const double* snr = nullptr;
  const double* sqi = nullptr;
  const double* width = nullptr;
};

/// The caller's arrays for a result, each (rays, gates). All but the first are optional.
struct DealiasBuffers {
  double* velocity = nullptr;     ///< NaN at invalid gates. It may be the scan's own array.
  std::int32_t* folds = nullptr;  ///< How many times twice the ray's Nyquist velocity was added.
  double* wrong_fold_probability = nullptr;
  std::uint8_t* noise = nullptr;  ///< 1 where the velocity looks like noise, and means nothing.
  double* nyquist = nullptr;      ///< (rays): as given, unless the data show two PRFs swapped.
};

struct DealiasOptions {
  int threads = 0;                    ///< 0 uses every core. Results do not depend on it.
  std::function<bool()> interrupted;  ///< As in `Options`.
};

/// Adds whole folds to each gate's velocity, and changes nothing else.
FREQTRACK_API void dealias(const Scan& scan, const DealiasBuffers& out,
                           const DealiasOptions& options = {});

}  // namespace freqtrack
