#include "tissue/pooling.hpp"

#include <cmath>
#include <numeric>

#include "simd/waves.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

struct Taps {
  static constexpr Index kMostReach = 4;
  static constexpr double kDeviation = 0.35;      // Independent samples.
  static constexpr double kLeastDeviation = 0.9;  // Cells; it still pools about ten.

  explicit Taps(double oversampling) {
    const double deviation = std::max(kDeviation * oversampling, kLeastDeviation);
    reach = std::min(static_cast<Index>(std::ceil(2 * deviation)), kMostReach);
    for (Index i = 0; i <= reach; ++i)
      values[i] = static_cast<float>(std::exp(-square(static_cast<double>(i) / deviation) / 2));
  }

  [[nodiscard]] float sum() const {
    return 2 * std::accumulate(values.begin(), values.end(), 0.0F) - 1;
  }

  Index reach;
  std::array<float, kMostReach + 1> values{};
};

/// A pass each way of y[n] = x[n] + decay y[n - 1], on some series at once, since each step waits
/// for the last. Series i starts at `first + i * apart`.
template <class Value, Index Count>
void decay_both_ways(float* first, Index apart, Index length, Index step, float decay) {
  for (const Index way : {1, -1}) {
    Value sums[Count] = {};
    float* at = way > 0 ? first : first + (length - 1) * step;
    for (Index n = 0; n < length; ++n, at += way * step) {
      for (Index i = 0; i < Count; ++i) {
        sums[i] = (1 - decay) * load_as<Value>(at + i * apart) + decay * sums[i];
        std::memcpy(at + i * apart, &sums[i], sizeof(Value));
      }
    }
  }
}

}  // namespace

float pool_near(const CellLayout& layout, CellRows& rows, CellRows& scratch, Team& team) {
  const Taps along(layout.oversampling[0]);
  const Taps across(layout.oversampling[1]);
  const Index lines = layout.cells.lines;
  const Index gates = layout.cells.gates;
  team.for_each(lines, [&](Index line, int /*worker*/) {
    for (Index i = 0; i < rows.count(); ++i) {
      const float* in = rows.row(line, i);
      for (Index t = 0; t < gates; t += kReals) {
        Reals sum = load(in + t);
        for (Index k = 1; k <= along.reach; ++k)
          sum += along.values[k] * (load(in + t - k) + load(in + t + k));
        store(scratch.row(line, i) + t,
              lane_numbers<float>() < static_cast<float>(gates - t) ? sum : Reals{});
      }
    }
  });
  team.for_each(lines, [&](Index line, int /*worker*/) {
    const Index first = std::max<Index>(line - across.reach, 0);
    const Index last = std::min(line + across.reach, lines - 1);
    for (Index i = 0; i < rows.count(); ++i) {
      for (Index t = 0; t < gates; t += kReals) {
        Reals sum{};
        for (Index other = first; other <= last; ++other)
          sum += across.values[std::abs(other - line)] * load(scratch.row(other, i) + t);
        store(rows.row(line, i) + t, sum);
      }
    }
  });
  return along.sum() * across.sum();
}

void pool_wide(const CellLayout& layout, double reach, CellRows& rows, Team& team) {
  const auto decay = [&](std::size_t d) {
    return static_cast<float>(std::exp(-1 / (reach * layout.oversampling[d])));
  };
  const float along = decay(0);
  const float across = decay(1);
  const Index lines = layout.cells.lines;
  const Index gates = layout.cells.gates;
  const Index pitch = rows.count() * rows.stride();
  team.for_each(rows.count(), [&](Index i, int /*worker*/) {
    constexpr Index kAtOnce = 8;
    const FlushDenormals flush;
    Index line = 0;
    for (; line + kAtOnce <= lines; line += kAtOnce)
      decay_both_ways<float, kAtOnce>(rows.row(line, i), pitch, gates, 1, along);
    for (; line < lines; ++line) decay_both_ways<float, 1>(rows.row(line, i), 0, gates, 1, along);
    for (Index t = 0; t < gates; t += kReals)
      decay_both_ways<Reals, 1>(rows.row(0, i) + t, 0, lines, pitch, across);
  });
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
