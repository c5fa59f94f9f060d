// Forward-backward for a walk on one of the usual circles, with both passes at once. At step t the
// forward pass is at gate t, and the backward one at its mirror image. With O the weights,
//   filtered(t) = predicted(t) O,  predicted(t + 1) = K filtered(t) / 2^e(t)
// where 2^e is about the sum of the filtered message. Once the passes have crossed, each step
// completes two gates' cavities.
#include "chain/grid_chain.hpp"
#include "chain/paired_steps.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T, Index Circle>
class CircleChain final : public GridChain<T, Circle <= 32 ? Circle : 0> {
  using V = Vec<T>;
  using Bits = typename Format<T>::Bits;
  using Pair = Paired<T, Circle>;
  using Steps = PairedSteps<T, SumProduct, Circle>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kSize = Pair::kSize;
  static constexpr Index kVectors = Pair::kVectors;
  static constexpr Index kMostSummedSteps = 512;  // Longer sums would round the gradient away.
  using Message = V[kVectors];

 public:
  CircleChain(const Walk& walk, const StateGrid& grid) : CircleChain::GridChain(grid) {
    const WalkSteps steps(walk, grid);
    std::vector<double> kernels[3];
    for (Index d = 0; d < Circle; ++d) {
      const double probability = steps.weight_above(kStepFloor<T>, d) / steps.total[0];
      kernels[0].push_back(probability + kStepFloor<T>);
      for (int i = 0; i < 2; ++i) {
        kernels[i + 1].push_back(
            probability * (steps.log_weight_gradient[d][i] - steps.log_total_gradient[0][i]));
      }
    }
    for (int i = 0; i < (walk.tail > 0 ? 3 : 2); ++i) kernels_.emplace_back(kernels[i]);
  }

  [[nodiscard]] Index scratch_size(Index gates) const override { return 2 * (gates + 1) * kSize; }

  ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                   PriorGradient* gradient) const override {
    const FlushDenormals flush;
    const Run run{weights, gates, scratch, gradient != nullptr ? kSize : 0};
    const double log_evidence = meet(run);
    const double floor_mass = diverge<true>(run, cavity);
    for (Index t = 0; gradient != nullptr && t < run.middle(); t += kMostSummedSteps)
      add_gradient(run, t, std::min(t + kMostSummedSteps, run.middle()), *gradient);
    return {log_evidence, floor_mass};
  }

  void find_cavities(const T* weights, Index gates, T* cavity, T* scratch,
                     Upcoming<T> upcoming) const override {
    const FlushDenormals flush;
    const Run run{weights, gates, scratch, 0, upcoming};
    converge(run);
    diverge<false>(run, cavity);
  }

  double filter(const T* weights, Index gates, T* /*cavity*/, T* scratch) const override {
    const FlushDenormals flush;
    return meet({weights, gates, scratch, 0});
  }

 private:
  /// The scratch holds the predictions as far as the middle, and then the filtered messages.
  struct Run {
    const T* weights;
    Index gates;
    T* scratch;
    Index filtered_step;  ///< Zero unless they are kept.
    Upcoming<T> upcoming = {};

    [[nodiscard]] Index middle() const { return gates >> 1; }
    [[nodiscard]] Index mirror(Index t) const { return gates - 1 - t; }
    [[nodiscard]] T* predicted(Index t) const { return scratch + t * kSize; }
    [[nodiscard]] T* filtered(Index t) const { return predicted(middle() + 1) + t * filtered_step; }
    [[nodiscard]] FREQTRACK_INLINE V weight(Index t, Index v) const {
      return Pair::zip(weights + t * Circle, weights + mirror(t) * Circle, v);
    }
    /// What the opposite pass predicts for the two gates of step t.
    [[nodiscard]] FREQTRACK_INLINE V opposite(Index t, Index v) const {
      return swap_lanes<1>(load(predicted(mirror(t)) + v * kW));
    }
  };

  static FREQTRACK_INLINE V total_by_pass(V sums) {
    return max(across_lanes<Add, 2>(sums), splat(kWeightFloor<T>));
  }

  /// 1 / 2^e. It is exact, and the next step need not wait for a division.
  static FREQTRACK_INLINE V scale_of(const Message& filtered) {
    V sums = filtered[0];
    for (Index v = 1; v < kVectors; ++v) sums += filtered[v];
    const Bits exponent = same_bits<Bits>(splat(std::numeric_limits<T>::infinity()));
    return same_bits<V>(2 * same_bits<Bits>(splat(T(1))) -
                        (same_bits<Bits>(total_by_pass(sums)) & exponent));
  }

  /// From predicted(t) to the next. Returns the scale.
  FREQTRACK_INLINE V step(const Run& run, Index t, const Message& weight, Message& message) const {
    run.upcoming.fetch(t, Circle);
    T* filtered = run.filtered(t);
    for (Index v = 0; v < kVectors; ++v) store(filtered + v * kW, message[v] *= weight[v]);
    const V scale = scale_of(message);
    kernels_[0].apply(filtered, message);
    for (V& own : message) own *= scale;
    return scale;
  }

  /// Up to the middle. Returns the sum of e over the steps that lead both passes to the same gate.
  double converge(const Run run) const {
    Message message;
    for (V& own : message) own = splat(T(1) / Circle);
    Bits exponents{};
    Bits last{};
    for (Index t = 0;; ++t) {
      for (Index v = 0; v < kVectors; ++v) store(run.predicted(t) + v * kW, message[v]);
      if (t == run.middle()) break;
      Message weight;
      for (Index v = 0; v < kVectors; ++v) weight[v] = run.weight(t, v);
      last = same_bits<Bits>(step(run, t, weight, message)) >> Format<T>::kMantissa;
      exponents += last;
    }
    // In a line of even length the forward pass has gone one step too far.
    const double biased = static_cast<double>(exponents[0] - (run.gates % 2 == 0 ? last[0] : 0)) +
                          static_cast<double>(exponents[1]);
    return static_cast<double>((run.gates - 1) * (std::numeric_limits<T>::max_exponent - 1)) -
           biased;
  }

  /// `converge`, and the log evidence.
  double meet(const Run& run) const {
    if (run.gates == 0) return 0;
    const double octaves = converge(run);
    const Index t = run.middle();
    V sums{};
    for (Index v = 0; v < kVectors; ++v)
      sums += load(run.predicted(t) + v * kW) * run.opposite(t, v) * run.weight(t, v);
    return octaves * std::log(2.0) + std::log(Circle * static_cast<double>(total_by_pass(sums)[1]));
  }

  /// If the cavities are `Scaled` to give marginals, it returns about the mass on the floors.
  template <bool Scaled>
  double diverge(const Run run, T* cavity) const {
    Message message;
    for (Index v = 0; v < kVectors; ++v) message[v] = load(run.predicted(run.middle()) + v * kW);
    V floor_mass{};
    for (Index t = run.middle(); t < run.gates; ++t) {
      Message weight;
      Message both;
      V marginals{};
      V cavities{};
      V restarts{};
      for (Index v = 0; v < kVectors; ++v) {
        weight[v] = run.weight(t, v);
        const V other = run.opposite(t, v);
        both[v] = message[v] * other;
        marginals += both[v] * weight[v];
        cavities += both[v];
        restarts += other * weight[v];
      }
      step(run, t, weight, message);
      const V scale = Scaled ? 1 / total_by_pass(marginals) : splat(T(1));
      if (Scaled)
        floor_mass += cavities * scale * kWeightFloor<T> + restarts * scale * (2 * kStepFloor<T>);
      for (Index v = 0; v < kVectors; ++v)
        Pair::unzip(Scaled ? both[v] * scale : both[v], cavity + t * Circle,
                    cavity + run.mirror(t) * Circle, v);
    }
    return across_lanes<Add>(floor_mass)[0];
  }

  /// Each step lies between one pass's filtered message and the other's. Their products are summed
  /// by the step's length, and each derivative of K then weighs those sums once.
  void add_gradient(const Run run, Index begin, Index end, PriorGradient& gradient) const {
    typename Steps::ByDistance sums = {};
    for (Index t = begin; t < end; ++t) {
      const Index facing = run.mirror(t + 1);
      Message own;
      Message beyond;
      V joint{};
      for (Index v = 0; v < kVectors; ++v) {
        own[v] = load(run.filtered(t) + v * kW);
        beyond[v] = swap_lanes<1>(load(run.filtered(facing) + v * kW));
        joint += load(run.predicted(t + 1) + v * kW) * beyond[v];
      }
      // In the middle both passes hold the same step.
      const V share = T(facing == t ? 0.5 : 1) / total_by_pass(joint);
      const V scale = scale_of(own);
      for (V& later : beyond) later = later * share * scale;
      Steps::correlate(run.filtered(t), beyond, sums);
    }
    for (std::size_t i = 1; i < kernels_.size(); ++i) gradient[i - 1] += kernels_[i].weigh(sums);
  }

  std::vector<Steps> kernels_;  ///< The kernel, then its derivative by each parameter.
};

}  // namespace

template <class T>
std::unique_ptr<Chain<T>> make_circle_chain(const Walk& walk, const StateGrid& grid) {
  return make_for_circle<Chain<T>, CircleChain, T>(walk, grid);
}

template std::unique_ptr<Chain<float>> make_circle_chain(const Walk&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_circle_chain(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
