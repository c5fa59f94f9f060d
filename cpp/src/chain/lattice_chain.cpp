// Forward-backward for the smooth prior. A message has one row of frequencies for each slope, and
// only the run of slopes that holds any mass is computed.
#include "chain/grid_chain.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

/// Half open.
struct Slopes {
  Index begin;
  Index end;
};

/// A `Stride` that is known lets the loops over a row unroll; 0 leaves it to the grid.
template <class T, Index Stride>
class LatticeChain final : public GridChain<T, Stride> {
  using GridChain<T, Stride>::stride;
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kBlock =
      std::clamp<Index>(Stride / kW, 1, 4);  ///< Vectors of a row kept in registers.
  static constexpr T kNegligibleMass = static_cast<T>(std::is_same_v<T, float> ? 1e-6 : 1e-14);

  // In noise the slope drifts off, and a steep one that meets a later carrier at every few gates
  // would hold the track for good. So a track may also start anew, anywhere, at the middle slope.
  static constexpr T kRestart = static_cast<T>(1e-14);

  struct Workspace {
    T* message;    ///< (slopes, stride)
    T* moved;      ///< (slopes, stride)
    T* repeated;   ///< (slopes, 4 * stride), for shifts without a wrap.
    T* predicted;  ///< (gates, slopes, stride)
    T* notes;      ///< (gates, 3): the inverse normalizer, and the slopes that were kept.
  };

 public:
  LatticeChain(const Smooth& smooth, const StateGrid& grid)
      : GridChain<T, Stride>(grid),
        steps_(smooth, grid),
        size_(steps_.slopes * grid.stride()),
        turn_(steps_.turn.begin(), steps_.turn.end()),
        turn_gradient_(steps_.turn_gradient.begin(), steps_.turn_gradient.end()),
        jitter_(steps_.jitter.begin(), steps_.jitter.end()),
        jitter_gradient_(steps_.jitter_gradient.begin(), steps_.jitter_gradient.end()) {}

  [[nodiscard]] Index scratch_size(Index gates) const override {
    return (6 + gates) * size_ + 3 * gates;
  }

  ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                   PriorGradient* gradient) const override {
    const FlushDenormals flush;
    const double log_evidence = filter(weights, gates, cavity, scratch);
    backward(weights, gates, cavity, partition(scratch, gates), gradient);
    return {log_evidence, 0};
  }

  double filter(const T* weights, Index gates, T* /*cavity*/, T* scratch) const override {
    const FlushDenormals flush;
    const Workspace work = partition(scratch, gates);
    const auto reach = static_cast<Index>(turn_.size()) - 1;
    Slopes live{0, steps_.slopes};
    for (Index r = 0; r < steps_.slopes; ++r) {
      std::fill_n(work.predicted + r * stride(), stride(),
                  static_cast<T>(steps_.start[r] / static_cast<double>(this->grid().states)));
    }
    LogProduct evidence;
    for (Index t = 0; t < gates; ++t) {
      if (stride() > 64) checkpoint();
      T* predicted = work.predicted + t * size_;
      const V total = weigh_rows(predicted, weights + t * stride(), live, work.message);
      live = pruned(work.message, live, total[0] * kNegligibleMass);
      evidence.multiply(total[0]);
      work.notes[3 * t] = 1 / total[0];
      work.notes[3 * t + 1] = static_cast<T>(live.begin);
      work.notes[3 * t + 2] = static_cast<T>(live.end);
      if (t + 1 == gates) break;
      const Slopes next{std::max<Index>(live.begin - reach, 0),
                        std::min(live.end + reach, steps_.slopes)};
      turn(turn_, work.message, live, work.moved, next);
      repeat(work.moved, next, work.repeated);
      advance(jitter_, steps_.jump, work.repeated, next, 1, work.notes[3 * t], predicted + size_);
      add_to_rows(splat(restart()), {middle(), middle() + 1}, predicted + size_);
      live = next;
    }
    return evidence.value();
  }

 private:
  [[nodiscard]] FREQTRACK_INLINE Index middle() const { return steps_.slopes / 2; }
  /// Into each state.
  [[nodiscard]] FREQTRACK_INLINE T restart() const {
    return kRestart * static_cast<T>(this->grid().spacing);
  }

  Workspace partition(T* scratch, Index gates) const {
    return {scratch, scratch + size_, scratch + 2 * size_, scratch + 6 * size_,
            scratch + (6 + gates) * size_};
  }

  void backward(const T* weights, Index gates, T* cavity, const Workspace& work,
                PriorGradient* gradient) const {
    std::fill_n(work.message, size_, T(1));
    for (Index t = gates - 1; t >= 0; --t) {
      if (stride() > 64) checkpoint();
      const Slopes live = kept_at(work, t);
      const T* predicted = work.predicted + t * size_;
      const T scale = work.notes[3 * t];
      for (Index p = 0; p < stride(); p += kW) {
        V sum{};
        for (Index i = live.begin * stride() + p; i < live.end * stride(); i += stride()) {
          sum += load(predicted + i) * load(work.message + i);
        }
        store(cavity + t * stride() + p, sum * scale);
      }
      if (t == 0) break;
      weigh_rows(work.message, weights + t * stride(), live, work.message);
      repeat(work.message, live, work.repeated);
      const Slopes earlier = kept_at(work, t - 1);
      // A derivative of the step, between the earlier gate's forward message and this backward one.
      const auto differentiate = [&](const std::vector<T>& turn_kernel) {
        turn(turn_kernel, work.moved, live, work.message, earlier);
        for (Index i = earlier.begin * stride(); i < earlier.end * stride(); i += kW) {
          store(work.message + i, load(work.message + i) * load(predicted - size_ + i));
        }
        return work.notes[3 * (t - 1)] *
               weigh_rows(work.message, weights + (t - 1) * stride(), earlier, work.message)[0];
      };
      if (gradient != nullptr && !jitter_gradient_.empty()) {
        advance(jitter_gradient_, 0, work.repeated, live, -1, scale, work.moved);
        (*gradient)[1] += differentiate(turn_);
      }
      advance(jitter_, steps_.jump, work.repeated, live, -1, scale, work.moved);
      if (gradient != nullptr) (*gradient)[0] += differentiate(turn_gradient_);
      turn(turn_, work.moved, live, work.message, earlier);
      const V restarted = load(work.repeated + (4 * middle() + 3) * stride()) * scale;
      add_to_rows(restarted * restart(), earlier, work.message);
    }
  }

  FREQTRACK_INLINE void add_to_rows(V amount, Slopes rows, T* message) const {
    for (Index i = rows.begin * stride(); i < rows.end * stride(); i += kW)
      store(message + i, load(message + i) + amount);
  }

  static Slopes kept_at(const Workspace& work, Index t) {
    return {static_cast<Index>(work.notes[3 * t + 1]), static_cast<Index>(work.notes[3 * t + 2])};
  }

  /// Multiplies each row by the weights, and returns the sum of all.
  FREQTRACK_INLINE V weigh_rows(const T* in, const T* weights, Slopes live, T* out) const {
    const Index stride = this->stride();
    V total{};
    for (Index p = 0; p < stride; p += kBlock * kW) {
      V sums[kBlock] = {};
      for (Index i = live.begin * stride + p; i < live.end * stride; i += stride) {
        for (Index v = 0; v < kBlock; ++v) {
          const V product = load(in + i + v * kW) * load(weights + p + v * kW);
          store(out + i + v * kW, product);
          sums[v] += product;
        }
      }
      for (const V& sum : sums) total += sum;
    }
    return across_lanes<Add>(total);
  }

  [[nodiscard]] FREQTRACK_INLINE Slopes pruned(const T* message, Slopes live, T least) const {
    while (live.begin < middle() &&
           across_row<Add>(message + live.begin * stride(), stride())[0] < least) {
      ++live.begin;
    }
    while (live.end > middle() + 1 &&
           across_row<Add>(message + (live.end - 1) * stride(), stride())[0] < least) {
      --live.end;
    }
    return live;
  }

  /// Convolves along the slopes.
  FREQTRACK_INLINE void turn(const std::vector<T>& kernel, const T* in, Slopes from, T* out,
                             Slopes to) const {
    const Index stride = this->stride();
    const auto reach = static_cast<Index>(kernel.size()) - 1;
    for (Index r = to.begin; r < to.end; ++r) {
      const Index first = std::max(r - reach, from.begin);
      const Index end = std::min(r + reach + 1, from.end);
      for (Index p = 0; p < stride; p += kBlock * kW) {
        V sums[kBlock] = {};
        for (Index s = first; s < end; ++s) {
          const V share = splat(kernel[std::abs(s - r)]);
          for (Index v = 0; v < kBlock; ++v) sums[v] += share * load(in + s * stride + p + v * kW);
        }
        for (Index v = 0; v < kBlock; ++v) store(out + r * stride + p + v * kW, sums[v]);
      }
    }
  }

  /// Each row three times over, and after them its sum.
  FREQTRACK_INLINE void repeat(const T* in, Slopes live, T* repeated) const {
    const Index stride = this->stride();
    const Index states = Stride > 0 ? Stride : this->grid().states;
    for (Index r = live.begin; r < live.end; ++r) {
      T* row = repeated + 4 * r * stride;
      for (T* copy : {row, row + states, row + 2 * states}) {
        for (Index p = 0; p < stride; p += kW) store(copy + p, load(in + r * stride + p));
      }
      store(row + 3 * stride, across_row<Add>(in + r * stride, stride));
    }
  }

  /// Moves each row by its slope, in `direction`, with the jitter and the jumps.
  FREQTRACK_INLINE void advance(const std::vector<T>& jitter, double jump_probability,
                                const T* repeated, Slopes live, Index direction, T scale,
                                T* out) const {
    const Index stride = this->stride();
    const auto taps = static_cast<Index>(jitter.size());
    const T jump = static_cast<T>(jump_probability * this->grid().spacing) * scale;
    const bool one_cycle = this->grid().cycles == 1;
    const V stay = splat(jitter[0] * scale);
    const V move = splat(jitter[1] * scale);
    for (Index r = live.begin; r < live.end; ++r) {
      const T* unmoved = repeated + 4 * r * stride + this->grid().states;
      const T* source = unmoved - direction * (r - middle()) * steps_.slope_states;
      const V jumped = one_cycle ? jump * load(repeated + (4 * r + 3) * stride) : V{};
      T* row = out + r * stride;
      for (Index p = 0; p < stride; p += kW) {
        const T* at = source + p;
        store(row + p, jumped + stay * load(at) + move * (load(at - 1) + load(at + 1)));
      }
      for (Index d = 2; d < taps; ++d) {
        const V share = splat(jitter[d] * scale);
        for (Index p = 0; p < stride; p += kW) {
          store(row + p, load(row + p) + share * (load(source + p - d) + load(source + p + d)));
        }
      }
      if (!one_cycle) add_near_jumps(unmoved, jump, row);
    }
  }

  /// On a circle of several cycles, a jump stays within half a cycle.
  void add_near_jumps(const T* row, T jump, T* out) const {
    const Index states = this->grid().states;
    const Index reach = (states / this->grid().cycles - 1) / 2;
    double sum = 0;
    for (Index p = -reach; p < reach; ++p) sum += row[p];
    for (Index p = 0; p < states; ++p) {
      sum += row[p + reach];
      out[p] += jump * static_cast<T>(std::max(sum, 0.0));
      sum -= row[p - reach];
    }
  }

  LatticeSteps steps_;
  Index size_;
  std::vector<T> turn_;
  std::vector<T> turn_gradient_;
  std::vector<T> jitter_;
  std::vector<T> jitter_gradient_;
};

}  // namespace

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Smooth& smooth, const StateGrid& grid) {
  if (grid.states == 32) return std::make_unique<LatticeChain<T, 32>>(smooth, grid);
  if (grid.states == 64) return std::make_unique<LatticeChain<T, 64>>(smooth, grid);
  return std::make_unique<LatticeChain<T, 0>>(smooth, grid);
}

template std::unique_ptr<Chain<float>> make_chain(const Smooth&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Smooth&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
