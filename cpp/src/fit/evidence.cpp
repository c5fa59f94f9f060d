#include "fit/evidence.hpp"

#include <limits>

#include "chain/log_chain.hpp"
#include "support/flush_denormals.hpp"

namespace freqtrack::detail {

Evidence& Evidence::operator+=(const Evidence& other) {
  log_ratio += other.log_ratio;
  noise_log_density += other.noise_log_density;
  for (int i = 0; i < EchoGradient::kSize; ++i) {
    by_echo.sum[i] += other.by_echo.sum[i];
    for (int j = 0; j < EchoGradient::kSize; ++j)
      by_echo.products[i][j] += other.by_echo.products[i][j];
  }
  for (std::size_t i = 0; i < by_prior.size(); ++i) by_prior[i] += other.by_prior[i];
  return *this;
}

template <class T>
typename EvidenceMeter<T>::Kept EvidenceMeter<T>::keep(Index run, const EchoLaw<T>& law,
                                                       Worker& worker) const {
  auto& [statistics, marginals] = worker;
  law.measure(job_.run(run), statistics);
  const double log_scale = marginals.weigh(law, statistics);
  return {std::exchange(marginals.weights, Buffer<T>(job_.max_gates * job_.settings.grid.stride())),
          statistics.gates, log_scale, law.noise_log_density(statistics)};
}

template <class T>
Evidence EvidenceMeter<T>::measure_kept(const Kept& kept, const Chain<T>& chain,
                                        Marginals<T>& marginals) {
  Evidence share;
  const ChainPass pass = chain.smooth(kept.weights.data(), kept.gates, marginals.cavity.data(),
                                      marginals.scratch.data(), &share.by_prior);
  share.log_ratio = kept.log_scale + pass.log_evidence;
  share.noise_log_density = kept.noise_log_density;
  return share;
}

template <class T>
Evidence EvidenceMeter<T>::measure(const Echo& echo, const Prior& prior, const Observer& observe) {
  const StateGrid& grid = job_.settings.grid;
  std::unique_ptr<Chain<T>> chain;
  team_.run_both(
      [&] {
        if (!law_ || !job_.same_echo) law_ = make_echo_law<T>(echo, job_.settings);
      },
      [&] { chain = make_chain<T>(prior, grid); });
  const EchoLaw<T>* law = law_.get();
  const bool by_echo = job_.settings.differentiable;
  std::vector<Evidence> shares(job_.runs);
  team_.for_each(job_.runs, [&](Index index, int worker) {
    std::optional<Worker>& slot = workers_[worker];
    if (!slot) {
      slot = {law->make_statistics(job_.max_gates), Marginals<T>(grid, *chain, job_.max_gates)};
    }
    if (!kept_.empty()) {
      std::optional<Kept>& kept = kept_[index];
      if (!kept) kept = keep(index, *law, *slot);
      shares[index] = measure_kept(*kept, *chain, slot->marginals);
      return;
    }
    auto& [statistics, marginals] = *slot;
    Evidence share;
    PriorGradient* by_prior = job_.by_prior ? &share.by_prior : nullptr;
    law->measure(job_.run(index), statistics);
    share.noise_log_density = law->noise_log_density(statistics);
    if (!(by_echo || job_.by_prior || job_.exact)) {
      share.log_ratio = marginals.filter(*law, statistics, *chain);
      shares[index] = share;
      return;
    }
    const ChainPass pass = marginals.compute(*law, statistics, *chain, by_prior);
    share.log_ratio = pass.log_evidence;
    T* posterior = marginals.cavity.data();
    if (job_.exact && !(pass.floor_mass < 100 * std::numeric_limits<T>::epsilon())) {
      share.by_prior = {};
      law->tabulate(statistics, marginals.weights.data());
      share.log_ratio = smooth_in_logs(std::get<Walk>(prior), grid, marginals.weights.data(),
                                       statistics.gates, posterior, by_prior);
    } else if (by_echo || observe) {
      const FlushDenormals flush;
      const T* weights = marginals.weights.data();
      const Index size = statistics.gates * grid.stride();
      for (Index i = 0; i < size; ++i) posterior[i] *= weights[i];
    }
    if (by_echo) law->add_gradient(statistics, posterior, share.by_echo);
    if (observe) observe(index, posterior);
    shares[index] = share;
  });
  Evidence total;
  for (const Evidence& share : shares) total += share;
  return total;
}

template class EvidenceMeter<float>;
template class EvidenceMeter<double>;

}  // namespace freqtrack::detail
