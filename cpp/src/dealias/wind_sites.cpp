#include "dealias/wind_sites.hpp"

#include "simd/waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

// Round figures for the troposphere, in metres.
constexpr double kWindDepth = 4000;
constexpr double kWindExtent = 3000e3;  // One wind blows over a whole sweep.
constexpr double kLocalExtent = 20e3;
constexpr double kLocalDepth = 2000;

/// Each factor 1 / (1 + x) is a mixture of exponential laws, and so a valid correlation.
template <class T>
FREQTRACK_INLINE Vec<T> covariances(const Sites<T>& sites, Index i, const Site& site,
                                    WindVariances variances) {
  using V = Vec<T>;
  V apart[3];
  V aligned[4];
  for (std::size_t k = 0; k < 3; ++k) apart[k] = load(&sites.columns[k][i]) - T(site[k]);
  for (std::size_t k = 0; k < 4; ++k) aligned[k] = load(&sites.columns[k + 3][i]) * T(site[k + 3]);
  const V aside = sqrt(apart[0] * apart[0] + apart[1] * apart[1]);
  const V above = abs(apart[2]);
  const V level = aligned[0] + aligned[1];
  const V wind = (T(variances.wind) * level + T(variances.fall) * aligned[3] * aligned[2]) *
                 (2 + above * T(1 / kWindDepth));
  const V wind_fading = (2 + above * T(2 / kWindDepth)) * (1 + aside * T(1 / kWindExtent));
  const V local = T(variances.local) * (level + aligned[2] / 4);
  const V distance = 1 + aside * T(1 / kLocalExtent) + above * T(1 / kLocalDepth);
  const V local_fading = distance * distance;
  return (wind * local_fading + local * wind_fading) / (wind_fading * local_fading);
}

}  // namespace

void wind_covariances(const Sites<double>& sites, Index count, const Site& site,
                      WindVariances variances, double* out) {
  for (Index i = 0; i < count; i += kLanes<double>)
    store(out + i, covariances(sites, i, site, variances));
}

float weigh_covariances(const Sites<float>& sites, const std::vector<float>& weights,
                        const Site& site, WindVariances variances) {
  Reals sum{};
  for (Index i = 0; i < static_cast<Index>(weights.size()); i += kReals)
    sum += load(&weights[i]) * covariances(sites, i, site, variances);
  return sum_of_lanes(sum);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
