// Eigen types in. This is compiled with the caller's flags and passes on only a pointer and
// strides, so Eigen's alignment settings never cross into the library.
#pragma once

#include <Eigen/Core>

#include "freqtrack/error.hpp"
#include "freqtrack/iq_view.hpp"

namespace freqtrack {

/// A complex matrix, map or block shaped (lines * gates, pulses), in either storage order.
/// The view is good for as long as the samples are.
template <class Derived>
IqView view(const Eigen::DenseBase<Derived>& samples, Index lines = 1) {
  static_assert((Derived::Flags & Eigen::DirectAccessBit) != 0,
                "evaluate the expression into a matrix first");
  const Derived& matrix = samples.derived();
  if (lines < 1 || matrix.rows() % lines != 0) {
    throw InvalidArgument("the rows do not divide into that many lines; pass the line count");
  }
  constexpr auto kBytes = static_cast<Index>(sizeof(typename Derived::Scalar));
  IqView iq = view(matrix.data(), lines, matrix.rows() / lines, matrix.cols());
  iq.pulse_stride = kBytes * matrix.colStride();
  iq.gate_stride = kBytes * matrix.rowStride();
  iq.line_stride = iq.gate_stride * iq.gates;
  return iq;
}

}  // namespace freqtrack
