// Forward-backward for the smooth prior. A message has one row of frequencies for each slope, and
// only the run of slopes that holds any mass is computed. A step is two loops over those rows: one
// turns them into their neighbours, and one advances each by its slope.

#include "chain/grid_chain.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

/// Half open.
struct Slopes {
  Index begin;
  Index end;
};

/// A `Stride` that is known lets the loops over a row unroll, and means a circle of one cycle with
/// that many states. 0 leaves both to the grid.
template <class T, Index Stride>
class LatticeChain final : public GridChain<T, Stride> {
  using GridChain<T, Stride>::stride;
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  /// Vectors of a row that are kept in registers.
  static constexpr Index kBlock = std::clamp<Index>(Stride / kW, 1, 4);
  static constexpr T kNegligibleMass = static_cast<T>(std::is_same_v<T, float> ? 1e-6 : 1e-14);

  // In noise the slope drifts off, and a steep one that meets a later carrier at every few gates
  // would hold the track for good. So a track may also start anew, anywhere, at the middle slope.
  static constexpr T kRestart = static_cast<T>(1e-14);

  struct Workspace {
    T* row;        ///< One, for a stride that is not known.
    T* turning;    ///< (slopes, stride), zero outside the live rows as far as any turn reaches.
    T* repeated;   ///< (slopes, 4 * stride), for shifts without a wrap.
    T* notes;      ///< (gates, 3): the inverse normalizer, and the slopes that were kept.
    T* predicted;  ///< The present gate's row 0. Each gate's rows follow those of the one before.
  };

  /// One side of a symmetric kernel, times a scale.
  struct Taps {
    FREQTRACK_INLINE Taps(const std::vector<T>& kernel, T scale)
        : stay(splat(kernel[0] * scale)),
          move(splat(kernel[1] * scale)),
          values(kernel.data()),
          count(static_cast<Index>(kernel.size())),
          scale(scale) {}

    V stay;
    V move;
    const T* values;
    Index count;
    T scale;
  };

 public:
  LatticeChain(const Smooth& smooth, const StateGrid& grid)
      : GridChain<T, Stride>(grid),
        steps_(smooth, grid),
        turn_(steps_.turn.begin(), steps_.turn.end()),
        turn_gradient_(steps_.turn_gradient.begin(), steps_.turn_gradient.end()),
        jitter_(steps_.jitter.begin(), steps_.jitter.end()),
        jitter_gradient_(steps_.jitter_gradient.begin(), steps_.jitter_gradient.end()),
        reach_(std::max<Index>(static_cast<Index>(turn_.size()) - 1, 1)),
        shifts_far_(2 * (middle() * steps_.slope_states + static_cast<Index>(jitter_.size()) - 1) >
                    grid.states) {
    turn_.resize(reach_ + 1);
    turn_gradient_.resize(reach_ + 1);
  }

  [[nodiscard]] Index scratch_size(Index gates) const override {
    return (1 + (7 + gates) * steps_.slopes) * stride() + padded(3 * gates);
  }

  ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                   PriorGradient* gradient) const override {
    if (gates == 0) return {};
    const FlushDenormals flush;
    Workspace work = partition(scratch, gates);
    const double log_evidence = forward(weights, gates, work);
    backward(weights, gates, cavity, work, gradient);
    return {log_evidence, 0};
  }

  void find_cavities(const T* weights, Index gates, T* cavity, T* scratch,
                     Upcoming<T> upcoming) const override {
    if (gates == 0) return;
    const FlushDenormals flush;
    Workspace work = partition(scratch, gates);
    forward(weights, gates, work, upcoming);
    backward(weights, gates, cavity, work, nullptr);
  }

  double filter(const T* weights, Index gates, T* /*cavity*/, T* scratch) const override {
    if (gates == 0) return 0;
    const FlushDenormals flush;
    Workspace work = partition(scratch, gates);
    return forward(weights, gates, work);
  }

 private:
  [[nodiscard]] FREQTRACK_INLINE Index middle() const { return steps_.slopes >> 1; }
  [[nodiscard]] FREQTRACK_INLINE Index states() const {
    return Stride > 0 ? Stride : this->grid().states;
  }
  /// Into each state.
  [[nodiscard]] FREQTRACK_INLINE T restart() const {
    return kRestart * static_cast<T>(this->grid().spacing);
  }

  Workspace partition(T* scratch, Index gates) const {
    T* turning = scratch + (1 + reach_) * stride();
    T* repeated = turning + (steps_.slopes + reach_) * stride();
    T* notes = repeated + 4 * steps_.slopes * stride();
    std::fill(scratch, repeated, T{0});
    return {scratch, turning, repeated, notes, notes + padded(3 * gates)};
  }

  /// Returns the log evidence, and leaves the workspace at the last gate.
  double forward(const T* weights, Index gates, Workspace& outcome,
                 Upcoming<T> upcoming = {}) const {
    Workspace work = outcome;
    V sums{};
    const auto weigh = [&](Index r, Index p, V prediction) {
      store(work.predicted + r * stride() + p, prediction);
      const V product = prediction * load(weights + p);
      store(work.turning + r * stride() + p, product);
      return product;
    };
    Slopes reached{0, steps_.slopes};
    for (Index r = 0; r < steps_.slopes; ++r) {
      const V start = splat(static_cast<T>(steps_.start[r] / static_cast<double>(states())));
      for (Index p = 0; p < stride(); p += kW) sums += weigh(r, p, start);
    }
    LogProduct evidence;
    for (Index t = 0;; ++t) {
      if (stride() > 64) checkpoint();
      upcoming.fetch(t, stride());
      const T total = across_lanes<Add>(sums)[0];
      const Slopes live = prune(work.turning, reached, total * kNegligibleMass, t % 8 == 0);
      evidence.multiply(total);
      work.notes[3 * t] = 1 / total;
      work.notes[3 * t + 1] = static_cast<T>(live.begin);
      work.notes[3 * t + 2] = static_cast<T>(live.end);
      if (t + 1 == gates) break;
      const Slopes next = widened(live);
      const Taps turn(turn_, 1);
      for (Index r = next.begin; r < next.end; ++r) {
        repeat(work, r, [&](const auto& put) { turn_row(turn, work, r, V{}, put); });
      }
      weights += stride();
      work.predicted += (reached.end - next.begin) * stride();
      reached = next;
      V by_vector[kBlock] = {};
      advance(Taps(jitter_, 1 / total), steps_.jump, work, next, 1,
              [&](Index r, Index p, V own) { by_vector[p / kW % kBlock] += weigh(r, p, own); });
      sums = V{};
      for (const V& sum : by_vector) sums += sum;
      for (Index p = 0; p < stride(); p += kW) {
        weigh(middle(), p, load(work.predicted + middle() * stride() + p) + restart());
        sums += restart() * load(weights + p);
      }
    }
    outcome = work;
    return evidence.value();
  }

  void backward(const T* weights, Index gates, T* cavity, Workspace work,
                PriorGradient* gradient) const {
    Slopes live = kept_at(work, gates - 1);
    V restarted = splat(T(1));  // With no rows to turn, it is the last gate's whole message.
    clear(work.turning, live);
    Slopes moved = live;
    for (Index t = gates - 1;; --t) {
      if (stride() > 64) checkpoint();
      const T scale = work.notes[3 * t];
      absorb(work, live, restarted, weights + t * stride(), scale, cavity + t * stride());
      if (t == 0) return;
      clear(work.turning, {moved.begin, live.begin});
      clear(work.turning, {live.end, moved.end});
      moved = live;
      live = kept_at(work, t - 1);
      const Index reached = t > 1 ? widened(kept_at(work, t - 2)).end : steps_.slopes;
      work.predicted -= (reached - widened(live).begin) * stride();
      if (gradient != nullptr && !jitter_gradient_.empty()) {
        retreat(Taps(jitter_gradient_, scale), 0, work, moved);
        (*gradient)[1] += between_passes(turn_, work, t - 1, weights);
      }
      retreat(Taps(jitter_, scale), steps_.jump, work, moved);
      if (gradient != nullptr)
        (*gradient)[0] += between_passes(turn_gradient_, work, t - 1, weights);
      restarted = load(sum_of(work, middle())) * (scale * restart());
    }
  }

  /// Turns the backward message into a gate, gives that gate's cavity, and weighs the message.
  FREQTRACK_INLINE void absorb(const Workspace& work, Slopes live, V restarted, const T* weights,
                               T scale, T* cavity) const {
    T local[std::max(Stride, kW)];
    T* sums = Stride > 0 ? local : cavity;
    for (Index p = 0; p < stride(); p += kW) store(sums + p, V{});
    const Taps turn(turn_, 1);
    for (Index r = live.begin; r < live.end; ++r) {
      repeat(work, r, [&](const auto& put) {
        turn_row(turn, work, r, restarted, [&](Index p, V own) {
          store(sums + p, load(sums + p) + load(work.predicted + r * stride() + p) * own);
          put(p, own * load(weights + p));
        });
      });
    }
    for (Index p = 0; p < stride(); p += kW) store(cavity + p, load(sums + p) * scale);
  }

  FREQTRACK_INLINE void retreat(const Taps& jitter, double jump_probability, const Workspace& work,
                                Slopes live) const {
    advance(jitter, jump_probability, work, live, -1,
            [&](Index r, Index p, V own) { store(work.turning + r * stride() + p, own); });
  }

  /// A turn between gate t's forward message and the backward one. With a derivative in the place
  /// of one part of the step, that is the log evidence's.
  T between_passes(const std::vector<T>& kernel, const Workspace& work, Index t,
                   const T* weights) const {
    const Taps turn(kernel, work.notes[3 * t]);
    const Slopes live = kept_at(work, t);
    V sum{};
    for (Index r = live.begin; r < live.end; ++r) {
      V row{};
      turn_row(turn, work, r, V{}, [&](Index p, V own) {
        row += own * load(work.predicted + r * stride() + p) * load(weights + t * stride() + p);
      });
      sum += row;
    }
    return across_lanes<Add>(sum)[0];
  }

  static FREQTRACK_INLINE Slopes kept_at(const Workspace& work, Index t) {
    return {static_cast<Index>(work.notes[3 * t + 1]), static_cast<Index>(work.notes[3 * t + 2])};
  }

  /// By one turn.
  [[nodiscard]] FREQTRACK_INLINE Slopes widened(Slopes live) const {
    return {std::max<Index>(live.begin - reach_, 0), std::min(live.end + reach_, steps_.slopes)};
  }

  FREQTRACK_INLINE void clear(T* message, Slopes rows) const {
    for (Index r = rows.begin; r < rows.end; ++r) {
      asm("" : "+r"(message));  // Or a row or two would go through a call of memset.
      for (Index p = 0; p < stride(); p += kW) store(message + r * stride() + p, V{});
    }
  }

  /// Clears rows at both ends that hold less than `least`, and returns the rest. Unless it is
  /// `thorough`, a short run loses no more than the next turn adds: loops of one length cost less.
  FREQTRACK_INLINE Slopes prune(T* message, Slopes live, T least, bool thorough) const {
    constexpr Index kShortRun = 10;
    const Index most = thorough || live.end - live.begin > kShortRun ? steps_.slopes : reach_;
    const Slopes kept{std::min(live.begin + most, middle()),
                      std::max(live.end - most, middle() + 1)};
    const auto drops = [&](Index r) {
      if (!(across_row<Add>(message + r * stride(), stride())[0] < least)) return false;
      clear(message, {r, r + 1});
      return true;
    };
    while (live.begin < kept.begin && drops(live.begin)) ++live.begin;
    while (live.end > kept.end && drops(live.end - 1)) --live.end;
    return live;
  }

  /// Calls `use(p, vector)` along a row: `base` plus the taps' sum of elements `step` apart.
  template <class Use>
  FREQTRACK_INLINE void convolve(const Taps& taps, const T* row, Index step, V base,
                                 const Use& use) const {
    for (Index p = 0; p < stride(); p += kBlock * kW) {
      V sums[kBlock];
      const auto pair = [&](Index v, Index d) {
        return load(row + p + v * kW - d * step) + load(row + p + v * kW + d * step);
      };
      for (Index v = 0; v < kBlock; ++v)
        sums[v] = base + taps.stay * load(row + p + v * kW) + taps.move * pair(v, 1);
#pragma GCC unroll 1
      for (Index d = 2; d < taps.count; ++d) {
        const T share = taps.values[d] * taps.scale;
        for (Index v = 0; v < kBlock; ++v) sums[v] += share * pair(v, d);
      }
#pragma GCC unroll 4
      for (Index v = 0; v < kBlock; ++v) use(p + v * kW, sums[v]);
    }
  }

  template <class Use>
  FREQTRACK_INLINE void turn_row(const Taps& turn, const Workspace& work, Index r, V base,
                                 const Use& use) const {
    convolve(turn, work.turning + r * stride(), stride(), base, use);
  }

  /// Of a repeated row, in each lane.
  [[nodiscard]] FREQTRACK_INLINE T* sum_of(const Workspace& work, Index r) const {
    return work.repeated + (4 * r + 3) * stride();
  }

  /// `fill(put)` gives a row, as `put(p, vector)`. It is kept between two copies of itself.
  template <class Fill>
  FREQTRACK_INLINE void repeat(const Workspace& work, Index r, const Fill& fill) const {
    T* copies = work.repeated + 4 * r * stride();
    V sum{};
    fill([&](Index p, V own) {
      sum = p == 0 ? own : sum + own;
      if constexpr (Stride == 0) return store(work.row + p, own);
      store(copies + Stride + p, own);
      if (2 * p >= Stride || shifts_far_) store(copies + p, own);
      if (2 * p < Stride || shifts_far_) store(copies + 2 * Stride + p, own);
    });
    // Each copy overwrites the padding of the one before.
    for (Index copy = 0; copy < 3 && Stride == 0; ++copy) {
      for (Index p = 0; p < stride(); p += kW)
        store(copies + copy * states() + p, load(work.row + p));
    }
    store(sum_of(work, r), across_lanes<Add>(sum));
  }

  /// Moves each repeated row by its slope, in `direction`, with the jitter and the jumps. Calls
  /// `use(r, p, vector)`.
  template <class Use>
  FREQTRACK_INLINE void advance(const Taps& jitter, double jump_probability, const Workspace& work,
                                Slopes live, Index direction, const Use& use) const {
    const T jump = static_cast<T>(jump_probability * this->grid().spacing) * jitter.scale;
    const Index shift = direction * steps_.slope_states;
    const Index level = middle();
    for (Index r = live.begin; r < live.end; ++r) {
      const T* unmoved = work.repeated + 4 * r * stride() + states();
      const bool far_jumps = Stride > 0 || this->grid().cycles == 1;
      if (!far_jumps) find_near_jumps(unmoved, jump, work.row);
      convolve(jitter, unmoved - (r - level) * shift, 1,
               far_jumps ? jump * load(sum_of(work, r)) : V{},
               [&](Index p, V own) { use(r, p, far_jumps ? own : own + load(work.row + p)); });
    }
  }

  /// On a circle of several cycles, a jump stays within half a cycle.
  void find_near_jumps(const T* row, T jump, T* out) const {
    const Index reach = (states() / this->grid().cycles - 1) / 2;
    double sum = 0;
    for (Index p = -reach; p < reach; ++p) sum += row[p];
    for (Index p = 0; p < states(); ++p) {
      sum += row[p + reach];
      out[p] = jump * static_cast<T>(std::max(sum, 0.0));
      sum -= row[p - reach];
    }
  }

  LatticeSteps steps_;
  std::vector<T> turn_;
  std::vector<T> turn_gradient_;
  std::vector<T> jitter_;
  std::vector<T> jitter_gradient_;
  Index reach_;      ///< Of a turn, in slopes.
  bool shifts_far_;  ///< Whether a row may move by over half the circle.
};

}  // namespace

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Smooth& smooth, const StateGrid& grid) {
  const Index known = grid.cycles == 1 ? grid.states : 0;
  if (known == 32) return std::make_unique<LatticeChain<T, 32>>(smooth, grid);
  if (known == 64) return std::make_unique<LatticeChain<T, 64>>(smooth, grid);
  return std::make_unique<LatticeChain<T, 0>>(smooth, grid);
}

template std::unique_ptr<Chain<float>> make_chain(const Smooth&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Smooth&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
