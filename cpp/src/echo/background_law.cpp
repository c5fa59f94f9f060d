// The spread law against clutter or coloured noise. A gate is turned until its clutter is still
// and whitened, z = G T y, and then judged by its direction as in spread_law.cpp:
//   p(z | nu) / p(z | background) = eps + (1 - eps) (z^H P(nu) z / z^H z)^-pulses
// P is tabulated in background_tables.hpp. A long ensemble sums both forms over its parts.
#include "background/block_reader.hpp"
#include "echo/background_tables.hpp"
#include "echo/direction_weights.hpp"
#include "echo/periodic_spline.hpp"
#include "echo/weights.hpp"
#include "simd/derivatives.hpp"
#include "support/flush_denormals.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T>
class BackgroundLaw final : public EchoLaw<T> {
  using V = Vec<T>;
  using Tables = BackgroundTables<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kMostEntries = kLongestPart * (kLongestPart + 1) / 2;

  // A gate's terms: these three, then its spline's coefficients, repeated beyond both ends.
  static constexpr Index kWeight = 0;  // Zero for a gate that says nothing.
  static constexpr Index kShift = 1;   // The frequency of its first knot.
  static constexpr Index kBackgroundDensity = 2;
  static constexpr Index kSpline = 3;

 public:
  BackgroundLaw(const Spread& echo, const LawSettings& settings)
      : echo_(echo),
        settings_(settings),
        meter_(echo, settings.pulses),
        reader_(meter_.receiver()),
        covariance_(meter_.covariance()),
        shared_tables_(find_tables()),
        tables_(*shared_tables_),
        sampler_(tables_.knots(), settings.grid),
        terms_(kSpline + tables_.knots() + kRowPadding),
        log_noise_(std::log(echo.noise_power)),
        states_(settings.grid.stride()) {
    for (Index p = 0; p < settings.grid.stride(); ++p) {
      states_[p] = static_cast<T>(wrapped(settings.grid.frequency(p)));
    }
    for (Index i = 0; i < covariance_.size(); ++i) {
      for (Index n = 0; n < covariance_.size(); ++n) {
        transform_.push_back(static_cast<T>(covariance_.analysis(i)[n].real()));
        transform_.push_back(static_cast<T>(-covariance_.analysis(i)[n].imag()));
      }
    }
    for (Index node = 0; node < Tables::kClutterNodes; ++node) {
      clutter_powers_[node] = static_cast<T>(Tables::clutter_at(node));
      log_determinants_[node] = covariance_.noise_log_determinant();
      for (Index i = 0; i < covariance_.size(); ++i) {
        log_determinants_[node] -= 2 * std::log(tables_.gains(node)[i]);
      }
    }
    for (Index step = 0; step < kPowerSteps; ++step) {
      const double power = std::exp2((static_cast<double>(step) + 0.5) / 4 - 2);
      const double snr = echo.snr * snr_share(echo.snr, power, settings.pulses);
      snr_nodes_[step] =
          node_of(std::log2(std::max({snr, settings.least_snr, 1e-3})) + 4, Tables::kSnrNodes);
    }
  }

  [[nodiscard]] GateStatistics<T> make_statistics(Index max_gates) const override {
    return {0,
            Buffer<std::uint8_t>(max_gates),
            Buffer<T>(max_gates),
            Buffer<T>(padded(max_gates) * terms_),
            Buffer<T>(BlockReader<T>::scratch_size(settings_.pulses)),
            Buffer<LocalClutter>(max_gates),
            Buffer<float>(clutter_scratch_size(max_gates, settings_.pulses))};
  }

  [[nodiscard]] Index footprint() const override { return terms_; }

  void measure(const GateRun& run, GateStatistics<T>& statistics) const override {
    const FlushDenormals flush;
    statistics.gates = run.gates;
    meter_.measure(run, statistics.clutter.data(), statistics.clutter_scratch.data());
    for (Index first = 0; first < run.gates; first += kW) {
      if (settings_.pulses > 64) checkpoint();
      measure_block(run, first, statistics);
    }
  }

  void tabulate(GateStatistics<T>& statistics, T* log_table) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW)
      tabulate_block(statistics, first, log_table + first * settings_.grid.stride());
  }

  void weigh(GateStatistics<T>& statistics, T* weights, T* log_scale) const override {
    const FlushDenormals flush;
    const StateGrid& grid = settings_.grid;
    for (Index first = 0; first < statistics.gates; first += kW) {
      const T* block = &statistics.terms[first * terms_];
      const Index gates = statistics.gates - first;
      T* rows = weights + first * grid.stride();
      if (sampler_.is_usable()) {
        V forms[kMostFormStates];
        sampler_.sample(block + kSpline, terms_, gather(block + kShift, terms_), forms);
        if (weigh_forms<T>({forms, grid.states, gates, V{}, gather(block + kWeight, terms_)},
                           settings_.pulses, rows, log_scale + first))
          continue;
      }
      tabulate_block(statistics, first, rows);
      store(log_scale + first, exponentiate_rows(rows, gates, grid));
    }
  }

  void evaluate(GateStatistics<T>& statistics, const double* frequency, T* cost, T* slope,
                T* curvature) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW) {
      const T* block = &statistics.terms[first * terms_];
      const V folded = load_folded<T>(frequency + first);
      const Jet<V> ratio =
          log_ratio(form_at<Jet<V>>(block, folded - gather(block + kShift, terms_)));
      const V weight = gather(block + kWeight, terms_);
      store(cost + first, -weight * ratio.part[0]);
      store(slope + first, -weight * ratio.part[1]);
      store(curvature + first, -weight * ratio.part[2]);
    }
  }

  /// That of the gates' directions under the background alone, over that under white noise.
  [[nodiscard]] double noise_log_density(const GateStatistics<T>& statistics) const override {
    double sum = 0;
    for (Index t = 0; t < statistics.gates; ++t) {
      sum += statistics.terms[t * terms_ + kBackgroundDensity];
    }
    return sum;
  }

  /// The nodes leave no gradient to speak of; callers compare values instead.
  void add_gradient(GateStatistics<T>& /*statistics*/, const T* /*marginals*/,
                    EchoGradient& /*gradient*/) const override {}

 private:
  static constexpr Index kPowerSteps = 4 * (Tables::kSnrNodes + 2);  // Quarter octaves from 1/4.

  [[nodiscard]] std::shared_ptr<const Tables> find_tables() const {
    constexpr std::size_t kMostCached = 8;
    TableCache unshared;
    auto& entries = (settings_.tables != nullptr ? *settings_.tables : unshared).entries;
    const TableCache::Key key{echo_.width, meter_.background().clutter_width,
                              meter_.background().clutter_skirt};
    auto entry = std::find_if(entries.begin(), entries.end(),
                              [&](const auto& own) { return own.first == key; });
    if (entry == entries.end()) {
      if (entries.size() == kMostCached) entries.erase(entries.begin());
      entry =
          entries.emplace(entries.end(), key, std::make_shared<Tables>(covariance_, echo_.width));
    }
    return std::static_pointer_cast<const Tables>(entry->second);
  }

  static Index node_of(double place, Index nodes) {
    return place > 0 ? static_cast<Index>(std::min(place + 0.5, static_cast<double>(nodes - 1)))
                     : 0;
  }

  /// The nearest node, in each lane.
  static FREQTRACK_INLINE V nodes_of(V place, Index nodes) {
    const V inside = min(place > 0 ? place : V{}, splat(static_cast<T>(nodes - 1)));
    return (inside + Format<T>::kRounder) - Format<T>::kRounder;
  }

  void measure_block(const GateRun& run, Index first, GateStatistics<T>& statistics) const {
    const Index size = covariance_.size();
    const auto pulses = static_cast<T>(run.pulses);
    T* samples = statistics.scratch.data();
    const auto [weight, peak] = reader_.read(run, first, samples);
    V shift{};
    V log_clutter{};
    for (Index lane = 0; lane < kW; ++lane) {
      const LocalClutter clutter = statistics.clutter[std::min(first + lane, run.gates - 1)];
      shift[lane] = clutter.frequency;
      log_clutter[lane] = clutter.log_power;
    }
    BlockReader<T>::turn(samples, run.pulses, -shift);
    V own_power{};  // Of the samples as they were read.
    for (const T* y = samples; y < samples + 2 * run.pulses * kW; y += 2 * kW) {
      own_power += load(y) * load(y) + load(y + kW) * load(y + kW);
    }
    own_power = max(own_power, splat(T(1))) / pulses;
    const V amplitude = peak * inverse_root<T>(echo_.noise_power);
    const V unit = min(max(amplitude * amplitude, splat(T(1e-20))), splat(T(1e30)));

    // The two more nodes are for the 1 / 16 in a node's power.
    const V nodes = nodes_of((log_clutter - static_cast<T>(log_noise_)) * T(0.7213475204444817) + 2,
                             Tables::kClutterNodes);
    V clutter{};
    V log_determinant{};
    for (Index lane = 0; lane < kW; ++lane) {
      clutter[lane] = clutter_powers_[static_cast<int>(nodes[lane])];
      log_determinant[lane] = static_cast<T>(log_determinants_[static_cast<int>(nodes[lane])]);
    }
    V gains[kLongestPart];
    for (Index i = 0; i < size; ++i)
      gains[i] = 1 / sqrt(1 + clutter * static_cast<T>(covariance_.eigenvalue(i)));
    T products[kMostEntries * kW];
    const V measured = max(correlate(samples, gains, products), splat(T(1e-30)));
    const V whitened = measured + fill_clutter(gains, 1 / unit, products);
    const V relative = peak > 0 ? min(unit * whitened, splat(T(1e30))) : V{};
    store(&statistics.relative_power[first], relative);
    const V density =
        -pulses * (log_determinant / static_cast<T>(size) + log(measured / own_power));
    const V steps =
        nodes_of(T(5.770780163555854) * log(max(relative, splat(T(1e-6)))) + T(7.5), kPowerSteps);
    const V scale = 1 / (whitened * static_cast<T>(size * covariance_.parts()));
    for (Index lane = 0; lane < kW; ++lane) {
      T* terms = &statistics.terms[(first + lane) * terms_];
      const bool valid = peak[lane] > 0;
      statistics.valid[first + lane] = valid;
      terms[kWeight] = valid ? static_cast<T>(settings_.weight) * weight[lane] : 0;
      terms[kShift] = static_cast<T>(short_step(shift[lane] + tables_.first_knot()));
      terms[kBackgroundDensity] = valid ? density[lane] : 0;
      if (!valid) {
        std::fill_n(terms + kSpline, tables_.knots() + kRowPadding, T(1));
        continue;
      }
      combine(
          tables_.table(static_cast<int>(nodes[lane]), snr_nodes_[static_cast<int>(steps[lane])]),
          products + lane, scale[lane], terms + kSpline);
    }
  }

  /// Sums the real part of z z^H over the parts, and returns the mean power of z.
  FREQTRACK_INLINE V correlate(const T* samples, const V* gains, T* products) const {
    const Index size = covariance_.size();
    V energy{};
    Phasor<V> z[kLongestPart];
    for (Index part = 0; part < covariance_.parts(); ++part) {
      const T* y = samples + 2 * kW * covariance_.first_pulse(part);
      const T* row = transform_.data();
      for (Index i = 0, entry = 0; i < size; ++i) {
        V sums[4] = {};
        for (Index n = 0; n < size; ++n, row += 2) {
          const V real = load(y + 2 * n * kW);
          const V imaginary = load(y + (2 * n + 1) * kW);
          sums[0] += row[0] * real;
          sums[1] += row[1] * imaginary;
          sums[2] += row[0] * imaginary;
          sums[3] += row[1] * real;
        }
        z[i] = {(sums[0] - sums[1]) * gains[i], (sums[2] + sums[3]) * gains[i]};
        energy += z[i].cosine * z[i].cosine + z[i].sine * z[i].sine;
        for (Index j = 0; j <= i; ++j, ++entry) {
          T* sum = products + tables_.place_of(entry) * kW;
          store(sum,
                (part == 0 ? V{} : load(sum)) + z[i].cosine * z[j].cosine + z[i].sine * z[j].sine);
        }
      }
    }
    return energy / static_cast<T>(size * covariance_.parts());
  }

  /// The clutter is taken too strong rather than too weak, which leaves its components too empty.
  /// That would pass for a broad echo at Nyquist, so they are filled up to about the noise.
  /// Returns the mean power that this adds.
  FREQTRACK_INLINE V fill_clutter(const V* gains, V noise, T* products) const {
    constexpr T kFilled = T(0.7);  // The median of a component's power is ln 2 of its mean.
    const auto parts = static_cast<T>(covariance_.parts());
    V added{};
    for (Index i = 0; i < covariance_.size(); ++i) {
      T* own = products + tables_.place_of(i * (i + 3) / 2) * kW;
      const V lack = max(kFilled * parts * noise * (1 - gains[i] * gains[i]) - load(own), V{});
      store(own, load(own) + lack);
      added += lack;
    }
    return added / (parts * static_cast<T>(covariance_.size()));
  }

  /// Of the table's rows from `begin` to `end`, each times its product.
  template <class Row, Index Vectors>
  static FREQTRACK_INLINE void sum_rows(const T* table, const T* products, Index begin, Index end,
                                        Row (&total)[Vectors]) {
    constexpr Index kSets = Vectors <= 2   ? 4
                            : Vectors <= 6 ? 2
                                           : 1;  // To hide an addition's latency.
    Row sums[kSets][Vectors] = {};
    const auto add = [&](Index row, Row* own) {
      for (Index i = 0; i < Vectors; ++i)
        own[i] += products[row * kW] * load_as<Row>(table + (row * Vectors + i) * kLanesOf<Row>);
    };
    for (; begin + kSets <= end; begin += kSets) {
      for (Index set = 0; set < kSets; ++set) add(begin + set, sums[set]);
    }
    for (; begin < end; ++begin) add(begin, sums[0]);
    for (Index i = 0; i < Vectors; ++i) {
      total[i] = sums[0][i];
      for (Index set = 1; set < kSets; ++set) total[i] += sums[set][i];
    }
  }

  template <Index Columns>
  FREQTRACK_INLINE void combine_for(const T* table, const T* products, T scale, T* knots) const {
    constexpr Index kWidth = Columns % kW == 0 ? kW : kTile<T>;
    Vec<T, kWidth> even[Columns / kWidth];
    Vec<T, kWidth> odd[Columns / kWidth] = {};
    sum_rows(table, products, 0, tables_.even_entries(), even);
    if constexpr (Columns <= kMostKnots / 2) {
      sum_rows(table, products, tables_.even_entries(), tables_.entries(), odd);
      for (Index i = 0; i < Columns / kWidth; ++i)
        store(knots + tables_.knots() - (i + 1) * kWidth, reversed((even[i] - odd[i]) * scale));
    }
    for (Index i = 0; i < Columns / kWidth; ++i)
      store(knots + i * kWidth, (even[i] + odd[i]) * scale);
  }

  FREQTRACK_INLINE void combine(const T* table, const T* products, T scale, T* spline) const {
    const Index columns = tables_.columns();
    if (columns == 16) combine_for<16>(table, products, scale, spline + 2);
    if (columns == 24) combine_for<24>(table, products, scale, spline + 2);
    if (columns == 32) combine_for<32>(table, products, scale, spline + 2);
    if (columns == 40) combine_for<40>(table, products, scale, spline + 2);
    if (columns == 48) combine_for<48>(table, products, scale, spline + 2);
    for (Index i = 0; i < 2; ++i) spline[i] = spline[tables_.knots() + i];
    for (Index i = 2; i < kRowPadding; ++i) spline[tables_.knots() + i] = spline[i];
  }

  template <class X>
  FREQTRACK_INLINE X form_at(const T* block, V frequency) const {
    return spline_at<X>(block + kSpline, terms_, tables_.knots(), frequency);
  }

  template <class X>
  [[nodiscard]] FREQTRACK_INLINE X log_ratio(X form) const {
    form.part[0] = max(form.part[0], splat(T(kLeastForm)));
    const X odds = affine(logarithm(form), -static_cast<T>(settings_.pulses), T(kLogEchoOdds));
    return affine(softplus(odds), T(1), T(kLogOutlierShare));
  }

  void tabulate_block(const GateStatistics<T>& statistics, Index first, T* rows) const {
    const StateGrid& grid = settings_.grid;
    if (grid.stride() > 256) checkpoint();
    const T* block = &statistics.terms[first * terms_];
    const V shift = gather(block + kShift, terms_);
    const V weight = gather(block + kWeight, terms_);
    for (Index p = 0; p < grid.stride(); p += kTile<T>) {
      Tile<T> ratios;
#pragma GCC unroll 1
      for (Index i = 0; i < kTile<T>; ++i)
        ratios[i] = weight * log_ratio(form_at<Plain<V>>(block, states_[p + i] - shift)).part[0];
      store_log_columns(ratios, p, grid, statistics.gates - first, rows);
    }
  }

  Spread echo_;
  LawSettings settings_;
  ClutterMeter meter_;
  BlockReader<T> reader_;
  const Covariance& covariance_;
  std::shared_ptr<const Tables> shared_tables_;
  const Tables& tables_;  ///< The first, for what all have alike.
  SplineSampler<T> sampler_;
  Index terms_;
  double log_noise_;
  Buffer<T> states_;
  std::vector<T> transform_;  ///< T, row by row, with real and imaginary parts in turn.
  std::array<T, Tables::kClutterNodes> clutter_powers_{};
  std::array<double, Tables::kClutterNodes> log_determinants_{};
  std::array<Index, kPowerSteps> snr_nodes_{};
};

}  // namespace

template <class T>
std::unique_ptr<EchoLaw<T>> make_background_law(const Spread& echo, const LawSettings& settings) {
  return std::make_unique<BackgroundLaw<T>>(echo, settings);
}

template std::unique_ptr<EchoLaw<float>> make_background_law(const Spread&, const LawSettings&);
template std::unique_ptr<EchoLaw<double>> make_background_law(const Spread&, const LawSettings&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
