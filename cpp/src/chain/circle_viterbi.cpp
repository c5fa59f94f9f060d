// The most probable path of a walk on one of the usual circles. A pass from each end of the line
// runs to the middle, and the path is traced from there to both ends.
//
// Scores are whole numbers, whose sums are exact, and their last digits are the state that they
// leave. So the best score into a state also says where it came from.
#include "chain/paired_steps.hpp"
#include "chain/steps.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

/// No score that wins is further than this from zero, so all those are exact.
template <class T>
constexpr double kScoreRange = 1.99 / std::numeric_limits<T>::epsilon();

/// What the longest step costs, or one nat. A state that trails the best by more never wins.
double cost_range(const Walk& walk) { return std::max(step_cost(walk, 0.5), 1.0); }

template <class T, Index Circle>
class CircleViterbi final : public PathFinder<T> {
  using V = Vec<T>;
  using Pair = Paired<T, Circle>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kStates = Pair::kStates;
  static constexpr Index kVectors = Pair::kVectors;
  static constexpr Index kQuantum = Circle <= 32 ? 32 : 64;  ///< Of a score without its state.
  static_assert(Circle <= kQuantum);

 public:
  CircleViterbi(const Walk& walk, const StateGrid& grid)
      : grid_(grid),
        units_a_nat_(static_cast<T>(kScoreRange<T> / cost_range(walk))),
        steps_(in_quanta(step_scores(walk, grid))) {
    for (Index step = -Circle; step < Circle; ++step)
      shorter_ways_[Circle + step] = static_cast<double>(shorter_way(step, Circle));
  }

  void best_path(T* log_table, Index gates, double* frequency) const override {
    if (gates == 0) return;
    trace(log_table, gates, converge(log_table, gates), frequency);
    const double turns = Circle * std::floor(frequency[0] / Circle);
    const StateGrid grid = grid_;
    for (Index t = 0; t < gates; ++t)
      frequency[t] = grid.origin + grid.spacing * (frequency[t] - turns);
  }

 private:
  [[nodiscard]] std::vector<double> in_quanta(std::vector<double> nats) const {
    for (double& score : nats) score = kQuantum * std::round(score * units_a_nat_ / kQuantum);
    return nats;
  }

  static FREQTRACK_INLINE V top_by_pass(const V (&scores)[kVectors]) {
    V top = scores[0];
    for (Index v = 1; v < kVectors; ++v) top = max(top, scores[v]);
    return across_lanes<Max, 2>(top);
  }

  /// What each step brings to its next gates replaces the two rows that it took in.
  /// Returns the path's state at gate `gates / 2`.
  Index converge(T* table, Index gates) const {
    constexpr T kRounder = Format<T>::kRounder * kQuantum;
    constexpr auto kTop = static_cast<T>(kRounder + kScoreRange<T>);
    V marks{};  // They lie about zero, so that rounding takes them off again.
    for (Index lane = 0; lane < kW; ++lane)
      marks[lane] = static_cast<T>((lane >> 1) - (Circle >> 1));
    V brought[kVectors] = {};
    V lift = splat(kTop);
    alignas(kCacheBlock) T leaving[Pair::kSize] = {};
    // Each step reads the next one's rows, so that it need not wait for their tops.
    V next[kVectors];
    const auto read = [&](Index t) {
      for (Index v = 0; v < kVectors; ++v)
        next[v] = Pair::zip(table + t * Circle, table + (gates - 1 - t) * Circle, v);
      const V top = top_by_pass(next);
      for (V& score : next) score -= top;
    };
    read(0);
    for (Index t = 0; t < gates / 2; ++t) {
      V scores[kVectors];
      for (Index v = 0; v < kVectors; ++v) {
        const V rounded = (next[v] * units_a_nat_ + lift) + brought[v];
        scores[v] = (rounded - kRounder) + (marks + static_cast<T>(v * kStates));
        store(leaving + v * kW, scores[v]);
      }
      lift = kTop - top_by_pass(scores);
      read(t + 1);
      steps_.apply(leaving, brought);
      for (Index v = 0; v < kVectors; ++v)
        Pair::unzip(brought[v], table + t * Circle, table + (gates - 1 - t) * Circle, v);
    }
    T arriving[Pair::kSize];
    for (Index v = 0; v < kVectors; ++v) store(arriving + v * kW, brought[v]);
    // In a line of even length the backward pass has taken the middle gate in already.
    const T* middle = table + (gates >> 1) * Circle;
    const double top = gates % 2 == 0 ? 0 : *std::max_element(middle, middle + Circle);
    double totals[Circle];
    for (Index p = 0; p < Circle; ++p) {
      totals[p] = arriving[2 * p] + (gates % 2 == 0
                                         ? leaving[2 * p + 1]
                                         : arriving[2 * p + 1] + (middle[p] - top) * units_a_nat_);
    }
    return std::max_element(totals, totals + Circle) - totals;
  }

  /// The states come out unwrapped.
  void trace(const T* table, Index gates, Index meeting, double* states) const {
    struct Way {
      Index state;
      double unwrapped;
    };
    const auto follow = [&](Way& way, Index t) {
      const auto score = static_cast<std::int64_t>(table[t * Circle + way.state]);
      const Index origin = std::min<Index>((score + (Circle >> 1)) & (kQuantum - 1), Circle - 1);
      states[t] = way.unwrapped += shorter_ways_[Circle + origin - way.state];
      way.state = origin;
    };
    const Index middle = gates / 2;
    states[middle] = static_cast<double>(meeting);
    Way early{meeting, states[middle]};
    Way late = early;
    for (Index i = 1; middle + i < gates; ++i) {
      follow(early, middle - i);
      follow(late, middle + i);
    }
    if (gates % 2 == 0) follow(early, 0);
  }

  StateGrid grid_;
  T units_a_nat_;
  PairedSteps<T, MaxPlus, Circle> steps_;
  std::array<double, 2 * Circle> shorter_ways_{};
};

}  // namespace

template <class T>
std::unique_ptr<PathFinder<T>> make_circle_path_finder(const Walk& walk, const StateGrid& grid) {
  // A stiffer walk's range would leave the data too few digits.
  constexpr double kMostCost = std::is_same_v<T, float> ? 600 : 1e5;
  if (!(cost_range(walk) < kMostCost)) return nullptr;
  return make_for_circle<PathFinder<T>, CircleViterbi, T>(walk, grid);
}

template std::unique_ptr<PathFinder<float>> make_circle_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_circle_path_finder(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
