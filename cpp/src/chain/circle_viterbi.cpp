// The most probable path of a walk on one of the usual circles. A pass from each end of the line
// runs to the middle, and the path is traced from there to both ends.
#include "chain/paired_steps.hpp"
#include "chain/steps.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T, Index Circle>
class CircleViterbi final : public PathFinder<T> {
  using V = Vec<T>;
  using Bits = typename Format<T>::Bits;
  using Pair = Paired<T, Circle>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kStates = Pair::kStates;

 public:
  CircleViterbi(const Walk& walk, const StateGrid& grid)
      : grid_(grid), steps_(step_scores(walk, grid)) {}

  void best_path(T* log_table, Index gates, double* frequency) const override {
    if (gates == 0) return;
    // What each pass brings to its next gate.
    T arriving[Pair::kSize];
    converge(log_table, gates, arriving);
    trace(log_table, gates, meet(log_table, gates, arriving), frequency);
    const double turns = Circle * std::floor(frequency[0] / Circle);
    const StateGrid grid = grid_;
    for (Index t = 0; t < gates; ++t)
      frequency[t] = grid.origin + grid.spacing * (frequency[t] - turns);
  }

 private:
  static FREQTRACK_INLINE void subtract_tops(V (&scores)[Pair::kVectors]) {
    V top = scores[0];
    for (Index v = 1; v < Pair::kVectors; ++v) top = max(top, scores[v]);
    top = across_lanes<Max, 2>(top);
    for (V& score : scores) score -= top;
  }

  /// Each step's paired scores replace the two rows that it took in. They are kept near zero, so
  /// that one strong gate does not round the others away.
  void converge(T* table, Index gates, T* arriving) const {
    V brought[Pair::kVectors] = {};
    // Each step reads the next one's rows, so that it need not wait for their tops.
    V next[Pair::kVectors];
    const auto read = [&](Index t) {
      for (Index v = 0; v < Pair::kVectors; ++v)
        next[v] = Pair::zip(table + t * Circle, table + (gates - 1 - t) * Circle, v);
      subtract_tops(next);
    };
    read(0);
    for (Index t = 0; t < gates / 2; ++t) {
      T* ahead = table + t * Circle;
      T* behind = table + (gates - 1 - t) * Circle;
      V scores[Pair::kVectors];
      for (Index v = 0; v < Pair::kVectors; ++v) scores[v] = next[v] + brought[v];
      read(t + 1);
      if (t % 8 == 7) subtract_tops(scores);
      alignas(kCacheBlock) T leaving[Pair::kSize];
      for (Index v = 0; v < Pair::kVectors; ++v) {
        store(leaving + v * kW, scores[v]);
        store_half<false>(ahead + v * kStates, scores[v]);
        store_half<true>(behind + v * kStates, scores[v]);
      }
      steps_.apply(leaving, brought);
    }
    for (Index v = 0; v < Pair::kVectors; ++v) store(arriving + v * kW, brought[v]);
  }

  static FREQTRACK_INLINE V kept(const T* table, Index gates, Index t, Index v) {
    return load_halves(table + t * Circle + v * kStates,
                       table + (gates - 1 - t) * Circle + v * kStates);
  }

  /// The path's state at gate `gates / 2`. In a line of even length the backward pass has taken
  /// that gate in already.
  static Index meet(const T* table, Index gates, const T* arriving) {
    const Index middle = gates / 2;
    const bool even = gates % 2 == 0;
    T last[Pair::kSize] = {};
    for (Index v = 0; v < Pair::kVectors && even; ++v)
      store(last + v * kW, kept(table, gates, middle - 1, v));
    double scores[Circle];
    for (Index p = 0; p < Circle; ++p) {
      scores[p] =
          static_cast<double>(arriving[2 * p]) + (even ? last[2 * p + 1] : arriving[2 * p + 1]);
      if (!even) scores[p] += table[middle * Circle + p];
    }
    return std::max_element(scores, scores + Circle) - scores;
  }

  /// No pointers were stored: finding one gate's predecessor again is cheaper than all of them.
  /// Each score carries its state in its last bits, so one search gives both. The states come out
  /// unwrapped.
  void trace(const T* table, Index gates, Index meeting, double* states) const {
    constexpr ScalarOf<Bits> kStateBits = 63;
    static_assert(Circle <= kStateBits + 1);
    Bits first_states{};
    for (Index lane = 0; lane < kW; ++lane) first_states[lane] = lane / 2;
    Bits is_backward{};
    for (Index lane = 1; lane < kW; lane += 2) is_backward[lane] = ~is_backward[lane];
    Index forward = meeting;
    Index backward = meeting;
    Index unwrapped[2] = {meeting, meeting};
    states[gates / 2] = static_cast<double>(meeting);
    for (Index t = gates / 2 - 1; t >= 0; --t) {
      const T* steps[2] = {steps_.row(forward), steps_.row(backward)};
      V best{};
      for (Index v = 0; v < Pair::kVectors; ++v) {
        const Bits step = (load_as<Bits>(steps[0] + v * kW) & ~is_backward) |
                          (load_as<Bits>(steps[1] + v * kW) & is_backward);
        // One less keeps the score a normal number, whose last bits count.
        const V score = (kept(table, gates, t, v) - 1) + same_bits<V>(step);
        const V marked = same_bits<V>((same_bits<Bits>(score) & ~kStateBits) |
                                      (first_states + static_cast<ScalarOf<Bits>>(v * kStates)));
        best = v == 0 ? marked : max(best, marked);
      }
      const Bits found = same_bits<Bits>(across_lanes<Max, 2>(best)) & kStateBits;
      const auto earlier = static_cast<Index>(found[0]);
      const Index later = gates - 1 - t > gates / 2 ? static_cast<Index>(found[1]) : backward;
      states[t] = static_cast<double>(unwrapped[0] -= shorter_way(forward - earlier, Circle));
      states[gates - 1 - t] =
          static_cast<double>(unwrapped[1] += shorter_way(later - backward, Circle));
      forward = earlier;
      backward = later;
    }
  }

  StateGrid grid_;
  PairedSteps<T, MaxPlus, Circle> steps_;
};

}  // namespace

template <class T>
std::unique_ptr<PathFinder<T>> make_circle_path_finder(const Walk& walk, const StateGrid& grid) {
  return make_for_circle<PathFinder<T>, CircleViterbi, T>(walk, grid);
}

template std::unique_ptr<PathFinder<float>> make_circle_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_circle_path_finder(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
