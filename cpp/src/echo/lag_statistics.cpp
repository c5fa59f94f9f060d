#include "echo/lag_statistics.hpp"

#include "background/polynomials.hpp"
#include "echo/lag_products.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
LagStatistics<T>::LagStatistics(PrecisionTable<T> table, const Echo& echo, double noise_power,
                                const LawSettings& settings)
    : table_(std::move(table)),
      reader_(Receiver(echo)),
      layout_{settings.pulses, settings.clutter + 2, table_.sets(), table_.lags()},
      weight_(static_cast<T>(settings.weight)),
      inverse_noise_(inverse_root<T>(noise_power)) {
  for (const double value : polynomial_basis(settings.pulses, settings.clutter)) {
    basis_.push_back(static_cast<T>(value));
  }
}

template <class T>
void LagStatistics<T>::measure(const GateRun& run, GateStatistics<T>& statistics) const {
  const Index pulses = layout_.pulses;
  T* vectors = statistics.scratch.data();
  T* samples = vectors + 2 * kW * pulses * (layout_.vectors - 1);
  T* precision = samples + 2 * kW * pulses;
  for (Index i = 0; i < static_cast<Index>(basis_.size()); ++i) {
    store(vectors + 2 * i * kW, splat(basis_[i]));
    store(vectors + (2 * i + 1) * kW, V{});
  }
  statistics.gates = run.gates;
  const LagProducts<T> products(layout_, table_);
  for (Index first = 0; first < run.gates; first += kW) {
    if (pulses > 64) checkpoint();
    T* block = statistics.terms.data() + first * layout_.terms();
    const auto [weight, peak] = reader_.read(run, first, samples);
    store_converted(&statistics.valid[first], (peak > 0) & 1);
    const V energy = normalize(samples, weight_ * weight, peak, block);
    const V power = table_.nodes() > 1 ? energy / static_cast<T>(layout_.dimension())
                                       : splat(std::numeric_limits<T>::infinity());
    store(statistics.relative_power.data() + first, power);
    if (table_.nodes() > 1 || first == 0) table_.look_up(table_.position_of(power), precision);
    for (Index set = 0; set < layout_.sets; ++set)
      store(block + layout_.log_determinant(set) * kW,
            load(precision + set * kW * table_.entries()));
    T* polynomials = block + layout_.polynomial(0, 0) * kW;
    if (layout_.sets == 1) products.template correlate_all<1>(vectors, precision, polynomials);
    if (layout_.sets == 3) products.template correlate_all<3>(vectors, precision, polynomials);
    if (layout_.sets == 4) products.template correlate_all<4>(vectors, precision, polynomials);
  }
}

template <class T>
Vec<T> LagStatistics<T>::normalize(T* samples, V weight, V peak, T* block) const {
  const Index end = 2 * layout_.pulses * kW;
  remove_clutter(samples);
  V norm{};
  for (Index i = 0; i < end; i += 2 * kW) {
    norm += load(samples + i) * load(samples + i) + load(samples + i + kW) * load(samples + i + kW);
  }
  const auto informative = norm > T(16 * square(std::numeric_limits<T>::epsilon()));
  const V scale = informative ? 1 / sqrt(norm) : V{};
  for (Index i = 0; i < end; i += 2 * kW) {
    store(samples + i, load(samples + i) * scale);
    store(samples + i + kW, load(samples + i + kW) * scale);
  }

  const V amplitude = peak * inverse_noise_;
  const V energy = informative ? min(amplitude * amplitude * norm, splat(kMostEnergy)) : V{};
  store(block + BlockLayout::kWeight * kW, informative ? weight : V{});
  store(block + BlockLayout::kEnergy * kW, energy);
  store(block + BlockLayout::kDimension * kW, splat(static_cast<T>(layout_.dimension())));
  return energy;
}

template <class T>
void LagStatistics<T>::remove_clutter(T* samples) const {
  const Index pulses = layout_.pulses;
  for (Index order = 0; order + 1 < layout_.vectors; ++order) {
    const T* polynomial = &basis_[order * pulses];
    for (T* part : {samples, samples + kW}) {
      V amount{};
      for (Index n = 0; n < pulses; ++n) amount += polynomial[n] * load(part + 2 * n * kW);
      for (Index n = 0; n < pulses; ++n) {
        store(part + 2 * n * kW, load(part + 2 * n * kW) - polynomial[n] * amount);
      }
    }
  }
}

template class LagStatistics<float>;
template class LagStatistics<double>;

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
