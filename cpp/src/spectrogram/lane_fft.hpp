// Eigen's FFT on four blocks at once, with a block in each lane of a vector. It takes any scalar
// type, and is about four times as fast on this one as on float.
#pragma once

#include <complex>

namespace freqtrack::detail {

struct FourFloats {
  using Vector = float __attribute__((vector_size(16)));
  static constexpr int kLanes = 4;

  FourFloats(double all = 0) : lanes(static_cast<float>(all) - Vector{}) {}
  FourFloats(Vector each) : lanes(each) {}

  friend FourFloats operator+(FourFloats a, FourFloats b) { return a.lanes + b.lanes; }
  friend FourFloats operator-(FourFloats a, FourFloats b) { return a.lanes - b.lanes; }
  friend FourFloats operator*(FourFloats a, FourFloats b) { return a.lanes * b.lanes; }
  friend FourFloats operator-(FourFloats a) { return -a.lanes; }

  Vector lanes;
};

}  // namespace freqtrack::detail

/// The standard specifies `complex` for its own types alone. This is what the FFT asks of it.
// NOLINTBEGIN(bugprone-std-namespace-modification): it is specialized for a type of our own.
template <>
class std::complex<freqtrack::detail::FourFloats> {
 public:
  using value_type = freqtrack::detail::FourFloats;

  complex(value_type re = {}, value_type im = {}) : re_(re), im_(im) {}
  [[nodiscard]] value_type real() const { return re_; }
  [[nodiscard]] value_type imag() const { return im_; }

  complex& operator+=(const complex& b) { return *this = {re_ + b.re_, im_ + b.im_}; }
  complex& operator*=(const value_type& b) { return *this = {re_ * b, im_ * b}; }
  friend complex operator+(const complex& a, const complex& b) { return complex(a) += b; }
  friend complex operator-(const complex& a, const complex& b) {
    return {a.re_ - b.re_, a.im_ - b.im_};
  }
  friend complex operator*(const complex& a, const complex& b) {
    return {a.re_ * b.re_ - a.im_ * b.im_, a.re_ * b.im_ + a.im_ * b.re_};
  }

 private:
  value_type re_;
  value_type im_;
};
// NOLINTEND(bugprone-std-namespace-modification)

#include <unsupported/Eigen/FFT>

namespace freqtrack::detail {

using FourSamples = std::complex<FourFloats>;
using LaneFft = Eigen::default_fft_impl<FourFloats>;

}  // namespace freqtrack::detail
