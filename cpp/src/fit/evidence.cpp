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
Evidence EvidenceMeter<T>::measure_kept(const Echo& echo, const Prior& prior) {
  const StateGrid& grid = job_.settings.grid;
  const bool known = kept_[job_.runs - 1].has_value();
  const auto law = known ? nullptr : make_echo_law<T>(echo, job_.settings);
  const auto chain = make_chain<T>(prior, grid);
  std::vector<Evidence> shares(job_.runs);
  team_.for_each(job_.runs, [&](Index index, int worker) {
    std::optional<Worker>& slot = workers_[worker];
    Worker& own =
        slot ? *slot : slot.emplace(Worker{{}, Marginals<T>(grid, *chain, job_.max_gates)});
    Marginals<T>& marginals = own.marginals;
    std::optional<Kept>& kept = kept_[index];
    if (!kept) {
      if (own.statistics.gates == 0) own.statistics = law->make_statistics(job_.max_gates);
      law->measure(job_.run(index), own.statistics);
      const double log_scale = marginals.weigh(*law, own.statistics);
      kept = {std::exchange(marginals.weights, Buffer<T>(job_.max_gates * grid.stride())),
              own.statistics.gates, log_scale, law->noise_log_density(own.statistics)};
    }
    Evidence& share = shares[index];
    share.noise_log_density = kept->noise_log_density;
    share.log_ratio =
        kept->log_scale + chain
                              ->smooth(kept->weights.data(), kept->gates, marginals.cavity.data(),
                                       marginals.scratch.data(), &share.by_prior)
                              .log_evidence;
  });
  Evidence total;
  for (const Evidence& share : shares) total += share;
  return total;
}

template <class T>
Evidence EvidenceMeter<T>::measure(const Echo& echo, const Prior& prior, const Observer& observe) {
  if (!kept_.empty()) return measure_kept(echo, prior);
  const StateGrid& grid = job_.settings.grid;
  const auto law = make_echo_law<T>(echo, job_.settings);
  const auto chain = make_chain<T>(prior, grid);
  const bool by_echo = job_.settings.differentiable;
  std::vector<Evidence> shares(job_.runs);
  team_.for_each(job_.runs, [&](Index index, int worker) {
    std::optional<Worker>& slot = workers_[worker];
    if (!slot) {
      slot = {law->make_statistics(job_.max_gates), Marginals<T>(grid, *chain, job_.max_gates)};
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
