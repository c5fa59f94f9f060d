// What all laws share whose density depends on the frequency only through the quadratic form
// q = u^H R^-1 u and det R, both taken off the clutter.
//
// A Density gives:
//   kParameters                               how many parameters it fits
//   echo                                      its parameters
//   table<T>(settings), noise_power()        R^-1, and the unit of energy
//   log_ratio(q, log_det, energy, dimension)  the log density over that of noise alone
//   noise_log_density(energy, dimension)      the latter, from totals over the gates
//   kNoiseParameter                           which parameter is the noise power
#pragma once

#include "echo/lag_statistics.hpp"
#include "echo/sketch.hpp"
#include "echo/uneven_statistics.hpp"
#include "echo/weights.hpp"
#include "simd/derivatives.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Eliminates the clutter from the Hermitian matrix of forms, in place. The last pivot is q, and
/// the others multiply det R: the limit of a clutter of infinite power.
template <class X>
void eliminate_clutter(X* form, Index size, X& log_determinant) {
  for (Index j = 0; j + 1 < size; ++j) {
    const X pivot = above_rounding(form[j * size + j]);
    const X inverse = reciprocal(pivot);
    log_determinant = log_determinant + logarithm(pivot);
    for (Index a = j + 1; a < size; ++a) {
      const X real = form[j * size + a] * inverse;
      const X imaginary = form[a * size + j] * inverse;
      for (Index b = a; b < size; ++b) {
        const X& other_real = form[j * size + b];
        const X& other_imaginary = form[b * size + j];
        form[a * size + b] = form[a * size + b] - real * other_real - imaginary * other_imaginary;
        if (b == a) continue;
        form[b * size + a] = form[b * size + a] - real * other_imaginary + imaginary * other_real;
      }
    }
  }
}

template <class T, class Density, bool Clutter>
class QuadraticLaw : public EchoLaw<T> {
 protected:
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kT = kTile<T>;
  static constexpr Index kMostVectors = Clutter ? kMaxClutterDegree + 2 : 1;
  static constexpr Index kMostPolynomials = kMostVectors * kMostVectors;

 public:
  QuadraticLaw(const Density& density, const LawSettings& settings)
      : density_(density),
        lags_(density.template table<T>(settings), density.echo, density.noise_power(), settings),
        layout_(lags_.layout()),
        uneven_(density, settings, layout_),
        grid_(settings.grid),
        harmonics_(grid_.stride() * layout_.coefficients()) {
    for (Index p = 0; p < grid_.stride(); p += kRowPadding) {
      T* row = harmonics_.data() + p * layout_.coefficients();
      std::fill_n(row, kRowPadding, T(1));
      for (Index lag = 1; lag < layout_.lags; ++lag) {
        for (Index first = 0; first < kRowPadding; first += kT) {
          double phase[kW];
          for (Index i = 0; i < kW; ++i)
            phase[i] = grid_.frequency(p + first + i) * static_cast<double>(lag);
          const Phasor<V> harmonic = phasor_at<T>(phase);
          std::memcpy(row + (2 * lag - 1) * kRowPadding + first, &harmonic.cosine, kT * sizeof(T));
          std::memcpy(row + 2 * lag * kRowPadding + first, &harmonic.sine, kT * sizeof(T));
        }
      }
    }
  }

  [[nodiscard]] GateStatistics<T> make_statistics(Index max_gates) const override {
    const Index sums = layout_.sets * polynomials() * kT * kW;
    BlockLayout widest = layout_;  // A fit passes the same buffers to laws of more lags.
    widest.lags = widest.pulses;
    return {0, Buffer<std::uint8_t>(max_gates), Buffer<T>(max_gates),
            Buffer<T>(padded(max_gates) * widest.terms()),
            Buffer<T>(std::max(lags_.scratch_size(), sums))};
  }

  [[nodiscard]] Index footprint() const override { return layout_.terms(); }

  void measure(const GateRun& run, GateStatistics<T>& statistics) const override {
    const FlushDenormals flush;
    if (run.present_pulses > 0) return uneven_.measure(run, statistics);
    lags_.measure(run, statistics);
  }

  void tabulate(GateStatistics<T>& statistics, T* log_table) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW) {
      tabulate_block(statistics, first, log_table + first * grid_.stride());
    }
  }

  void weigh(GateStatistics<T>& statistics, T* weights, T* log_scale) const override {
    const FlushDenormals flush;
    const Index stride = grid_.stride();
    for (Index first = 0; first < statistics.gates; first += kW) {
      weigh_block_in_logs(statistics, first, weights + first * stride, log_scale + first);
    }
  }

  void evaluate(GateStatistics<T>& statistics, const double* frequency, T* cost, T* slope,
                T* curvature) const override {
    const FlushDenormals flush;
    Jet<V> form[kMostPolynomials];
    for (Index first = 0; first < statistics.gates; first += kW) {
      const T* block = block_at(statistics, first);
      const Phasor<V> turn = phasor_at<T>(frequency + first);
      for (Index i = 0; i < polynomials(); ++i) {
        form[i] = polynomial_at(block + layout_.polynomial(0, i) * kW, turn);
      }
      const Jet<V> log_determinant{{load(block + layout_.log_determinant(0) * kW), V{}, V{}}};
      const Jet<V> energy{{load(block + BlockLayout::kEnergy * kW), V{}, V{}}};
      const Jet<V> ratio =
          log_ratio(form, log_determinant, energy, load(block + BlockLayout::kDimension * kW));
      const V weight = load(block + BlockLayout::kWeight * kW);
      // Under clutter an absurd SNR can overflow the derivatives; such a gate then says nothing.
      const auto usable = (weight > 0) & ((ratio.part[0] + ratio.part[1] + ratio.part[2]) * 0 == 0);
      store(cost + first, usable ? -weight * ratio.part[0] : V{});
      store(slope + first, usable ? -weight * ratio.part[1] : V{});
      store(curvature + first, usable ? -weight * ratio.part[2] : V{});
    }
  }

  bool sketch(const GateStatistics<T>& statistics, double* frequency) const override {
    if (Clutter) return false;
    const FlushDenormals flush;
    // The form is least where its first harmonic is.
    const auto phasor_of = [&](Index first) {
      const T* block = block_at(statistics, first);
      const V x = load(block + (layout_.polynomial(0, 0) + 1) * kW);
      const V y = load(block + (layout_.polynomial(0, 0) + 2) * kW);
      const V modulus = sqrt(x * x + y * y);
      const auto usable = (load(block + BlockLayout::kWeight * kW) > 0) & (modulus > 0);
      return Phasor<V>{usable ? -x / modulus : V{}, usable ? -y / modulus : V{}};
    };
    return sketch_track<T>(statistics.gates, phasor_of, frequency);
  }

  [[nodiscard]] double noise_log_density(const GateStatistics<T>& statistics) const override {
    return sum_noise(statistics).part[0];
  }

  void add_gradient(GateStatistics<T>& statistics, const T* marginals,
                    EchoGradient& gradient) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW) {
      add_block_gradient(statistics, first, marginals + first * grid_.stride(), gradient);
    }
    gradient.sum[Density::kNoiseParameter] += sum_noise(statistics).part[1];
  }

 protected:
  void add_block_gradient(GateStatistics<T>& statistics, Index first, const T* marginals,
                          EchoGradient& gradient) const {
    constexpr int kCount = Density::kParameters;
    const Index stride = grid_.stride();
    const T* block = block_at(statistics, first);
    V moments[kCount + 1] = {};
    for (Index p = 0; p < stride; p += kT) {
      sum_polynomials(block, p, layout_.sets, statistics.scratch.data());
      Tile<T> shares;
      load_columns(marginals + p, stride, statistics.gates - first, shares);
      for (Index state = 0; state < kT; ++state) {
        const auto ratio = ratio_at<kCount + 1>(block, statistics.scratch.data(), state);
        moments[0] += shares[state];
        for (int i = 1; i <= kCount; ++i) moments[i] += shares[state] * ratio.part[i];
      }
    }
    const V weight = load(block + BlockLayout::kWeight * kW);
    for (int i = 0; i < kCount; ++i) {
      gradient.sum[i] +=
          across_lanes<Add>(weight > 0 ? weight * moments[i + 1] / moments[0] : V{})[0];
    }
  }

  /// Coefficient k's harmonic is at k * kRowPadding, and those of the next states in the padding
  /// follow it.
  [[nodiscard]] FREQTRACK_INLINE const T* harmonics_at(Index state) const {
    const Index place = state & (kRowPadding - 1);
    return harmonics_.data() + (state - place) * layout_.coefficients() + place;
  }
  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  [[nodiscard]] const StateGrid& grid() const { return grid_; }
  [[nodiscard]] Index polynomials() const { return Clutter ? layout_.polynomials() : 1; }

  [[nodiscard]] const T* block_at(const GateStatistics<T>& statistics, Index first) const {
    return statistics.terms.data() + first * layout_.terms();
  }

  void weigh_block_in_logs(GateStatistics<T>& statistics, Index first, T* rows,
                           T* log_scale) const {
    tabulate_block(statistics, first, rows);
    store(log_scale, exponentiate_rows(rows, statistics.gates - first, grid_));
  }

 private:
  /// A block's polynomials at a tile of states: (set, polynomial, state) vectors.
  FREQTRACK_INLINE void sum_polynomials(const T* block, Index state, Index sets, T* sums) const {
    const Index count = layout_.coefficients();
    const T* harmonics = harmonics_at(state);
    for (Index set = 0; set < sets; ++set) {
      for (Index i = 0; i < polynomials(); ++i, sums += kT * kW) {
        const T* coefficients = block + layout_.polynomial(set, i) * kW;
        Tile<T> tile;
        for (V& sum : tile) sum = load(coefficients);
        for (Index k = 1; k < count; ++k) {
          const V coefficient = load(coefficients + k * kW);
          for (Index p = 0; p < kT; ++p) tile[p] += coefficient * harmonics[k * kRowPadding + p];
        }
        for (Index p = 0; p < kT; ++p) store(sums + p * kW, tile[p]);
      }
    }
  }

  template <class X>
  FREQTRACK_INLINE X log_ratio(X* form, const X& log_determinant, const X& energy,
                               V dimension) const {
    X projected = log_determinant;
    if constexpr (Clutter) eliminate_clutter(form, layout_.vectors, projected);
    return density_.log_ratio(form[polynomials() - 1], projected, energy, dimension);
  }

  /// The block's log ratios at one of the states of `sums`, with Parts - 1 derivatives.
  template <int Parts>
  FREQTRACK_INLINE Number<V, Parts> ratio_at(const T* block, const T* sums, Index state) const {
    const Index polynomials = this->polynomials();
    Number<V, Parts> form[kMostPolynomials];
    Number<V, Parts> log_determinant;
    Number<V, Parts> energy{};
    for (int set = 0; set < Parts; ++set) {
      log_determinant.part[set] = load(block + layout_.log_determinant(set) * kW);
      form[0].part[set] = load(sums + (set * polynomials * kT + state) * kW);
    }
    for (Index i = 1; i < polynomials; ++i) {
      for (int set = 0; set < Parts; ++set) {
        form[i].part[set] = load(sums + ((set * polynomials + i) * kT + state) * kW);
      }
    }
    energy.part[0] = load(block + BlockLayout::kEnergy * kW);
    if constexpr (Parts > 1) energy.part[1 + Density::kNoiseParameter] = -energy.part[0];
    return log_ratio(form, log_determinant, energy, load(block + BlockLayout::kDimension * kW));
  }

  void tabulate_block(GateStatistics<T>& statistics, Index first, T* rows) const {
    if (grid_.stride() > 256) checkpoint();
    const T* block = block_at(statistics, first);
    const V weight = load(block + BlockLayout::kWeight * kW);
    T few[kT * kW];
    T* sums = Clutter ? statistics.scratch.data() : few;
    for (Index p = 0; p < grid_.stride(); p += kT) {
      sum_polynomials(block, p, 1, sums);
      Tile<T> ratios;
      for (Index i = 0; i < kT; ++i) ratios[i] = weight * ratio_at<1>(block, sums, i).part[0];
      store_log_columns(ratios, p, grid_, statistics.gates - first, rows);
    }
  }

  FREQTRACK_INLINE Jet<V> polynomial_at(const T* coefficients, Phasor<V> turn) const {
    Jet<V> sum{{load(coefficients), V{}, V{}}};
    Phasor<V> harmonic = turn;
    for (Index lag = 1; lag < layout_.lags; ++lag) {
      const T rate = static_cast<T>(lag) * T(2 * kPi);
      const V even = load(coefficients + (2 * lag - 1) * kW);
      const V odd = load(coefficients + 2 * lag * kW);
      const V term = even * harmonic.cosine + odd * harmonic.sine;
      sum.part[0] += term;
      sum.part[1] += rate * (odd * harmonic.cosine - even * harmonic.sine);
      sum.part[2] -= rate * rate * term;
      harmonic = {harmonic.cosine * turn.cosine - harmonic.sine * turn.sine,
                  harmonic.sine * turn.cosine + harmonic.cosine * turn.sine};
    }
    return sum;
  }

  /// With its derivative by the log noise power.
  [[nodiscard]] Dual<double, 1> sum_noise(const GateStatistics<T>& statistics) const {
    double energy = 0;
    double dimension = 0;
    for (Index t = 0; t < statistics.gates; ++t) {
      const T* gate = block_at(statistics, t - t % kW) + t % kW;
      energy += gate[BlockLayout::kEnergy * kW];
      if (gate[BlockLayout::kWeight * kW] > 0) dimension += gate[BlockLayout::kDimension * kW];
    }
    return density_.noise_log_density(energy, dimension);
  }

  Density density_;
  LagStatistics<T> lags_;
  BlockLayout layout_;
  UnevenStatistics<T, Density> uneven_;
  StateGrid grid_;
  Buffer<T> harmonics_;  ///< (group of kRowPadding states, coefficient, state)
};

/// `Law` is QuadraticLaw without clutter, or a class that derives from it.
template <class T, class Density, class Law = QuadraticLaw<T, Density, false>>
std::unique_ptr<EchoLaw<T>> make_quadratic_law(const Density& density,
                                               const LawSettings& settings) {
  if (settings.clutter == kNoClutter) return std::make_unique<Law>(density, settings);
  return std::make_unique<QuadraticLaw<T, Density, true>>(density, settings);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
