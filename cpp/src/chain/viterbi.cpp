// The most probable path of a walk. On the circle a step takes the shorter way round, which by
// the paper's Proposition 1 loses nothing.
#include "chain/convolution.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T>
class Viterbi final : public PathFinder<T> {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kDenseStates = 64;  // Up to here, finding a band costs more than it saves.

 public:
  Viterbi(const Walk& walk, const StateGrid& grid)
      : grid_(grid), scores_(step_scores(walk, grid)), steps_(scores_, grid) {}

  void best_path(T* log_table, Index gates, double* frequency) const override {
    const Index stride = steps_.stride();
    subtract_tops(log_table, gates);
    for (Index p = 0; p < grid_.states; ++p) {
      if (!grid_.may_start_at(p)) log_table[p] = T(kImpossible);
    }
    for (Index t = 1; t < gates; ++t) {
      T* row = log_table + t * stride;
      const T* previous = row - stride;
      const Index band = stride > kDenseStates ? band_for(previous) : stride;
      steps_.apply(previous, band,
                   [&](Index p, V score) { store(row + p, score + load(row + p)); });
      if (t % kW == 0) subtract(across_row<Max>(row, stride), row);
    }
    trace_back(log_table, gates, frequency);
    unwrap(gates, frequency);
  }

 private:
  FREQTRACK_INLINE void subtract(V amount, T* row) const {
    for (Index p = 0; p < steps_.stride(); p += kW) store(row + p, load(row + p) - amount);
  }

  /// Scores are kept near zero, so that one strong gate does not round the others away.
  void subtract_tops(T* table, Index gates) const {
    const Index stride = steps_.stride();
    for (Index first = 0; first < gates; first += kW) {
      V tops[kW];
      for (Index lane = 0; lane < kW; ++lane) {
        tops[lane] = down_row<Max>(table + std::min(first + lane, gates - 1) * stride, stride);
      }
      const V top = across_each<Max>(tops);
      for (Index lane = 0; lane < std::min(kW, gates - first); ++lane) {
        subtract(splat(top[lane]), table + (first + lane) * stride);
      }
    }
  }

  /// Beyond this distance even the best state loses to staying put at the worst.
  [[nodiscard]] Index band_for(const T* row) const {
    checkpoint();
    V worst = splat(row[0]);
    Index p = 0;
    for (; p + kW <= grid_.states; p += kW) worst = min(worst, load(row + p));
    for (; p < grid_.states; ++p) worst = min(worst, splat(row[p]));
    const double deficit = across_lanes<Min>(worst)[0] - across_row<Max>(row, steps_.stride())[0];
    const auto last = scores_.begin() + (grid_.circular() ? grid_.states / 2 + 1 : grid_.states);
    return std::upper_bound(scores_.begin(), last, deficit, std::greater<>()) - scores_.begin();
  }

  /// The state at which row + steps is greatest.
  [[nodiscard]] FREQTRACK_INLINE Index best_state(const T* row, const T* steps) const {
    const Index stride = steps_.stride();
    V best = load(row) + load(steps);
    V state = lane_numbers<T>();
    V candidate = state;
    for (Index p = kW; p < stride; p += kW) {
      const V score = load(row + p) + load(steps + p);
      candidate += T(kW);
      state = score > best ? candidate : state;
      best = max(score, best);
    }
    return static_cast<Index>(across_lanes<Max>(best == across_lanes<Max>(best) ? state : V{})[0]);
  }

  /// No pointers were stored: finding one gate's predecessor again is cheaper than all of them.
  /// Each search waits for the one before, so kStrands parts of the line are traced at once, each
  /// from a guess at its end. The true path then replaces a guessed one until the two meet.
  void trace_back(const T* scores, Index gates, double* states) const {
    constexpr Index kStrands = 4;
    const Index stride = steps_.stride();
    const Index length = gates / kStrands;
    const auto best_at = [&](Index t) {
      const T* row = scores + t * stride;
      return std::max_element(row, row + grid_.states) - row;
    };
    const auto before = [&](Index t, Index state) {
      return best_state(scores + (t - 1) * stride, steps_.row(state));
    };
    std::fill_n(states, gates, -1.0);
    Index strand[kStrands] = {};
    for (Index i = 0; i < length; ++i) {
      for (Index k = 0; k < kStrands; ++k) {
        const Index t = (k + 1) * length - 1 - i;
        strand[k] = i == 0 ? best_at(t) : before(t + 1, strand[k]);
        states[t] = static_cast<double>(strand[k]);
      }
    }
    Index state = best_at(gates - 1);
    for (Index t = gates - 1;; --t) {
      if (states[t] == static_cast<double>(state)) {
        t -= t % length;
        state = static_cast<Index>(states[t]);
      }
      states[t] = static_cast<double>(state);
      if (t == 0) break;
      state = before(t, state);
    }
  }

  /// From states to frequencies.
  void unwrap(Index gates, double* path) const {
    auto state = static_cast<Index>(path[0]);
    Index unwrapped = state;
    for (Index t = 0; t < gates; ++t) {
      const Index step = static_cast<Index>(path[t]) - state;
      state += step;
      unwrapped += shorter_way(step, grid_.circular() ? grid_.states : 0);
      path[t] = grid_.frequency(unwrapped);
    }
  }

  StateGrid grid_;
  std::vector<double> scores_;
  Convolution<T, MaxPlus> steps_;
};

}  // namespace

template <class T>
std::unique_ptr<PathFinder<T>> make_path_finder(const Walk& walk, const StateGrid& grid) {
  return std::make_unique<Viterbi<T>>(walk, grid);
}

template std::unique_ptr<PathFinder<float>> make_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_path_finder(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
