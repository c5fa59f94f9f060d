// The precision matrices of an echo law, tabulated once so that a gate only interpolates.
#pragma once

#include <algorithm>
#include <vector>

#include "echo/echo_law.hpp"
#include "simd/elementary.hpp"
#include "simd/tiles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// The inverse P of an echo's covariance at zero frequency, in units of the noise power.
///
/// Where P depends on a gate's power it is tabulated on nodes half an octave apart, and
/// interpolated.
/// Set 0 holds the values; set 1 + i their derivatives by parameter i.
template <class T>
class PrecisionTable {
 public:
  static constexpr Index kLogDeterminant = 0;                 ///< The entry that holds -log det P.
  static constexpr double kNodesPerLog = 2.8853900817779268;  // 2 / ln 2
  static constexpr double kNoiseNode = 7;                     ///< Where a gate has the noise power.
  static constexpr Index kNodes = 42;

  PrecisionTable(const LawSettings& settings, Index nodes, Index sets, Index lags)
      : pulses_(settings.pulses),
        lags_(lags),
        even_(settings.times.empty()),
        nodes_(nodes),
        sets_(sets),
        diagonal_(pulses_ + 1, 1) {
    for (Index lag = 0; lag < pulses_; ++lag) diagonal_[lag + 1] = diagonal_[lag] + distinct(lag);
    values_ = Buffer<T>(2 * nodes * stride());
    std::fill_n(values_.data(), 2 * nodes * stride(), T{0});
  }

  [[nodiscard]] Index lags() const { return lags_; }
  [[nodiscard]] Index nodes() const { return nodes_; }
  [[nodiscard]] Index sets() const { return sets_; }
  [[nodiscard]] Index entries() const { return diagonal_.back(); }
  /// Of a node's sets, which lie end to end.
  [[nodiscard]] Index stride() const { return padded_row(sets_ * entries()); }

  /// With even pulses P is symmetric about both diagonals, so half the entries at a lag repeat.
  /// If it has few lags, each diagonal is constant but for its ends.
  [[nodiscard]] Index distinct(Index lag) const {
    if (lag >= lags_) return 0;
    return even_ ? std::min((pulses_ - lag + 1) / 2, lags_ - lag) : pulses_ - lag;
  }

  /// Where P[n + lag, n] is.
  [[nodiscard]] Index entry(Index lag, Index n) const {
    return diagonal_[lag] + (even_ ? std::min({n, pulses_ - 1 - lag - n, distinct(lag) - 1}) : n);
  }

  /// At node + fraction, an entry is base + fraction * rise.
  T* base(Index node, Index set) { return &values_[2 * node * stride() + set * entries()]; }
  T* rise(Index node, Index set) { return base(node, set) + stride(); }

  /// Of a gate with this power over the noise, among the nodes.
  [[nodiscard]] FREQTRACK_INLINE Vec<T> position_of(Vec<T> power) const {
    if (nodes_ == 1) return Vec<T>{};
    const Vec<T> position = log(max(power, splat(T(1e-6)))) * T(kNodesPerLog) + T(kNoiseNode);
    return min(max(position, Vec<T>{}), splat(static_cast<T>(kNodes - 1)));
  }

  /// All the sets for one gate.
  FREQTRACK_INLINE void look_up(T position, T* row) const {
    const auto node = static_cast<Index>(position);
    const T fraction = position - static_cast<T>(node);
    const Index width = stride();
    const T* lower = &values_[2 * node * width];
    for (Index e = 0; e < width; ++e) row[e] = lower[e] + fraction * lower[width + e];
  }

  /// One vector for each entry of each set, with a lane for each gate.
  void look_up(Vec<T> position, T* vectors) const {
    constexpr Index kW = kLanes<T>;
    const Index width = stride();
    const auto node = __builtin_convertvector(position, Vec<std::int32_t, kW>);
    std::int32_t starts[kW];
    store(starts, node * static_cast<std::int32_t>(2 * width));
    Tile<T> fractions;
    spread_over_rows<T>(position - __builtin_convertvector(node, Vec<T>), fractions);
    for (Index e = 0; e < width; e += kTile<T>) {
      const T* base = &values_[e];
      const T* rise = base + width;
      asm("" : "+m"(starts));  // Or all the rows' addresses are found first, and spilled.
      Tile<T> tile;
      Tile<T> rises;
      fill_tile<T>(tile, [&](Index lane) { return load_as<TileRow<T>>(base + starts[lane]); });
      fill_tile<T>(rises, [&](Index lane) { return load_as<TileRow<T>>(rise + starts[lane]); });
      for (Index i = 0; i < kTile<T>; ++i) tile[i] += fractions[i] * rises[i];
      transpose(tile);
      for (Index i = 0; i < kTile<T>; ++i) store(vectors + (e + i) * kW, tile[i]);
    }
  }

 private:
  Index pulses_;
  Index lags_;
  bool even_;
  Index nodes_;
  Index sets_;
  std::vector<Index> diagonal_;
  Buffer<T> values_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
