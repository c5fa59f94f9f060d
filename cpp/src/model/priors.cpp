// The priors' parameters.
#include "model/law.hpp"

namespace freqtrack::detail {

template <>
const Description<Walk>& describe() {
  static const Description<Walk> description{
      "walk",
      {{FREQTRACK_PARAMETER(Walk, variance), Use::fitted},
       {FREQTRACK_PARAMETER(Walk, tail), Use::fitted_unless_zero, 0, 1}}};
  return description;
}

template <>
const Description<Smooth>& describe() {
  static const Description<Smooth> description{
      "smooth",
      {{FREQTRACK_PARAMETER(Smooth, variance), Use::fitted},
       {FREQTRACK_PARAMETER(Smooth, jitter), Use::fitted_unless_zero, 0, 1}}};
  return description;
}

}  // namespace freqtrack::detail
