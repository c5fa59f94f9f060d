#include "spectrogram/recording.hpp"

#include <algorithm>
#include <cstring>

#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kScaleProbes = 4096;
constexpr float kLargestSample = 1e10;  // Over the typical one. Its power in a block fits a float.

/// Calls `take(zero, parts)` with the type of a sample's parts, and their number as a constant.
template <class Take>
auto with_layout(SignalType type, const Take& take) {
  constexpr std::integral_constant<std::size_t, 1> kReal;
  constexpr std::integral_constant<std::size_t, 2> kPair;
  switch (type) {
    case SignalType::complex64:
      return take(float{}, kPair);
    case SignalType::complex128:
      return take(double{}, kPair);
    case SignalType::int16_pair:
      return take(std::int16_t{}, kPair);
    case SignalType::float32:
      return take(float{}, kReal);
    case SignalType::float64:
      return take(double{}, kReal);
    default:
      return take(std::int16_t{}, kReal);
  }
}

template <class T>
T part_at(const std::byte* sample, std::size_t part) {
  T value;
  std::memcpy(&value, sample + part * sizeof(T), sizeof(T));
  return value;
}

/// A `Stride` that is a constant lets the compiler use vectors.
template <class T, std::size_t Parts, class Stride>
void convert(const std::byte* first, Stride stride, Index count, double scale,
             float* __restrict out) {
  const auto factor = static_cast<std::common_type_t<T, float>>(scale);
  for (Index i = 0; i < count; ++i) {
    out[2 * i] = static_cast<float>(factor * part_at<T>(first + i * stride, 0));
    out[2 * i + 1] =
        Parts == 1 ? 0 : static_cast<float>(factor * part_at<T>(first + i * stride, 1));
  }
}

}  // namespace

Recording::Recording(const SignalView& view, Progress progress)
    : view_(view), progress_(std::move(progress)) {
  with_layout(view.type, [&](auto zero, auto parts) {
    using T = decltype(zero);
    if (view_.stride == 0) view_.stride = parts * sizeof(T);
    std::vector<double> sizes;
    for (Index at = 0; at < size(); at += 1 + size() / kScaleProbes) {
      const double magnitude = std::abs(part_at<T>(address(at), 0));
      const bool is_valid = view.valid == nullptr || view.valid[at] != 0;
      if (is_valid && std::isnormal(magnitude)) sizes.push_back(magnitude);
    }
    if (sizes.empty()) return;
    const int widest = std::is_same_v<T, double> ? 500 : 120;  // So that its square is a number.
    scale_ = std::exp2(std::clamp(-std::ilogb(select_quantile(sizes, 0.99)), -widest, widest));
  });
}

Index Recording::read(Index first, Index count, std::complex<float>* out) const {
  auto* parts = reinterpret_cast<float*>(out);
  with_layout(view_.type, [&](auto zero, auto each) {
    using T = decltype(zero);
    constexpr std::size_t kParts = decltype(each)::value;
    constexpr std::integral_constant<Index, kParts * sizeof(T)> kPacked;
    if (view_.stride == kPacked) {
      convert<T, kParts>(address(first), kPacked, count, scale_, parts);
    } else {
      convert<T, kParts>(address(first), view_.stride, count, scale_, parts);
    }
  });
  for (Index i = 0; view_.valid != nullptr && i < count; ++i) {
    if (view_.valid[first + i] == 0) out[i] = 0;
  }
  int present = 0;
  int unsound = 0;
  for (Index i = 0; i < count; ++i) {
    const float size = std::abs(parts[2 * i]) + std::abs(parts[2 * i + 1]);
    present += size != 0 ? 1 : 0;
    unsound += size < kLargestSample ? 0 : 1;
  }
  for (Index i = 0; unsound > 0 && i < count; ++i) {
    if (!(std::abs(out[i].real()) + std::abs(out[i].imag()) < kLargestSample)) out[i] = 0;
  }
  return present - unsound;
}

bool Recording::is_usable(Index first, Index count) const {
  if (view_.valid != nullptr && std::memchr(view_.valid + first, 0, count) != nullptr) return false;
  std::complex<float> sample;
  for (Index i = 0; i < count; ++i) {
    if (read(first + i, 1, &sample) > 0) return true;
  }
  return false;
}

}  // namespace freqtrack::detail
