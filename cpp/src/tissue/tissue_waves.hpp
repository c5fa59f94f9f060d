// The background of a vector of cells, as the kernels ask for it.
#pragma once

#include "simd/waves.hpp"
#include "tissue/tissue.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// u^H y, and the same for the component's mirror image in frequency, conj(u).
struct Projections {
  template <class Series>
  FREQTRACK_INLINE Projections(const std::complex<float>* u, const Series& y, Index pulses) {
    for (Index n = 0; n < pulses; ++n) {
      const Waves sample = y[n];
      even = even + sample * splat(u[n].real());
      odd = odd + sample * splat(u[n].imag());
    }
  }

  [[nodiscard]] FREQTRACK_INLINE Waves own() const {
    return {even.real + odd.imag, even.imag - odd.real};
  }
  [[nodiscard]] FREQTRACK_INLINE Waves mirrored() const {
    return {even.real - odd.imag, even.imag + odd.real};
  }

  Waves even{};
  Waves odd{};
};

class TissueWaves {
 public:
  FREQTRACK_INLINE TissueWaves(const Tissue& tissue, Index line, Index gate)
      : shape_(tissue.shape) {
    const Reals speed = abs(load(tissue.frequency.row(line) + gate));
    const Reals power = load(tissue.power.row(line, Tissue::moving) + gate);
    Reals above = power;
    for (Index k = 0; k + 1 < TissueShape::kSpeeds; ++k) {
      const Reals way = (speed - shape_.speeds[k]) / (shape_.speeds[k + 1] - shape_.speeds[k]);
      const Reals further = power * min(max(way, Reals{}), splat(1.0F));
      powers_[k] = above - further;
      above = further;
    }
    powers_[TissueShape::kSpeeds - 1] = above;
  }

  /// In a component, over the noise. What a filter has removed is as unknown as under any tissue.
  [[nodiscard]] FREQTRACK_INLINE Reals clutter(Index component) const {
    Reals sum = splat(shape_.removed[component] ? 1e6F : 0.0F);
    for (Index k = 0; k < TissueShape::kSpeeds; ++k)
      sum += powers_[k] * shape_.shares[component][k];
    return sum;
  }

 private:
  const TissueShape& shape_;
  Reals
      powers_[TissueShape::kSpeeds];  ///< The tissue's, shared out between the two nearest speeds.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
