// Each gate's posterior: marginal = its own likelihood * the cavity, which all other gates give.
#pragma once

#include <numeric>

#include "chain/chain.hpp"
#include "echo/echo_law.hpp"

namespace freqtrack::detail {

/// One thread's arrays for taking a run of gates through a law and a chain.
template <class T>
struct Marginals {
  Marginals() = default;
  Marginals(const StateGrid& grid, const Chain<T>& chain, Index max_gates)
      : weights(max_gates * grid.stride()),
        cavity(max_gates * grid.stride()),
        log_scale(max_gates),
        concentration(max_gates),
        scratch(chain.scratch_size(max_gates)) {}

  /// The pass's log evidence is that of the data against noise alone.
  ChainPass compute(const EchoLaw<T>& law, GateStatistics<T>& statistics, const Chain<T>& chain,
                    PriorGradient* gradient = nullptr) {
    const double scale = weigh(law, statistics);
    ChainPass pass =
        chain.smooth(weights.data(), statistics.gates, cavity.data(), scratch.data(), gradient);
    pass.log_evidence += scale;
    return pass;
  }

  /// Without the evidence, and with each gate's marginal known only up to a factor.
  void infer(const EchoLaw<T>& law, GateStatistics<T>& statistics, const Chain<T>& chain) {
    law.weigh(statistics, weights.data(), log_scale.data());
    chain.find_cavities(weights.data(), statistics.gates, cavity.data(), scratch.data(), {});
  }

  /// The log evidence alone, at half the cost.
  double filter(const EchoLaw<T>& law, GateStatistics<T>& statistics, const Chain<T>& chain) {
    const double scale = weigh(law, statistics);
    return scale + chain.filter(weights.data(), statistics.gates, cavity.data(), scratch.data());
  }

  /// After `infer`: each gate's circular mean, its concentration, and optionally its prediction.
  void summarize(const Chain<T>& chain, Index gates, double* mean, float* log_ratio = nullptr) {
    chain.summarize(weights.data(), cavity.data(), gates, mean, concentration.data(),
                    {log_scale.data(), log_ratio});
  }

  void predict(const Chain<T>& chain, Index gates, float* log_ratio) const {
    chain.predict(weights.data(), cavity.data(), nullptr, gates, {log_scale.data(), log_ratio});
  }

  /// Returns the sum of the gates' log scales.
  double weigh(const EchoLaw<T>& law, GateStatistics<T>& statistics) {
    law.weigh(statistics, weights.data(), log_scale.data());
    return std::accumulate(log_scale.data(), log_scale.data() + statistics.gates, 0.0);
  }

  Buffer<T> weights;
  Buffer<T> cavity;
  Buffer<T> log_scale;
  Buffer<T> concentration;
  Buffer<T> scratch;
};

}  // namespace freqtrack::detail
