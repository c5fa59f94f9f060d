// The likelihood of a model, and its gradient, over many runs of gates.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "chain/marginals.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

struct Evidence {
  double log_ratio = 0;  ///< Against noise alone.
  double noise_log_density = 0;
  EchoGradient by_echo{};  ///< Of the log-likelihood, by log parameters.
  PriorGradient by_prior{};

  [[nodiscard]] double neg_log() const { return -(log_ratio + noise_log_density); }
  Evidence& operator+=(const Evidence& other);
};

/// Keeps its workspaces from one model to the next, as long as grid and kinds stay the same.
template <class T>
class EvidenceMeter {
 public:
  struct Job {
    Index runs = 0;
    Index max_gates = 0;
    std::function<GateRun(Index)> run;
    LawSettings settings;  ///< If differentiable, the gradient by the echo is wanted.
    bool by_prior = false;
    /// Whether to redo in logarithms any run whose result rests on the chain's floors.
    bool exact = false;
    /// Whether only the prior's gradient is wanted, under one echo, whose weights are then kept.
    bool same_echo = false;
  };

  /// Sees each run's marginals, (gates, stride), known up to a factor a gate.
  using Observer = std::function<void(Index run, const T* marginals)>;

  EvidenceMeter(Job job, Team& team) : job_(std::move(job)), team_(team), workers_(team.size()) {
    if (job_.same_echo && job_.runs * job_.max_gates * job_.settings.grid.stride() <= kMostKept)
      kept_.resize(job_.runs);
  }

  /// Later measurements take only this many leading runs.
  void set_runs(Index runs) { job_.runs = runs; }

  /// The sum is in the order of the runs, whatever the threads do.
  Evidence measure(const Echo& echo, const Prior& prior, const Observer& observe = {});

 private:
  struct alignas(kCacheBlock) Worker {
    GateStatistics<T> statistics;
    Marginals<T> marginals;
  };

  struct Kept {
    Buffer<T> weights;
    Index gates;
    double log_scale;
    double noise_log_density;
  };

  static constexpr Index kMostKept = Index{1} << 22U;

  Kept keep(Index run, const EchoLaw<T>& law, Worker& worker) const;
  static Evidence measure_kept(const Kept& kept, const Chain<T>& chain, Marginals<T>& marginals);

  Job job_;
  std::unique_ptr<EchoLaw<T>> law_;        ///< Of the last measurement.
  std::vector<std::optional<Kept>> kept_;  ///< By run.
  Team& team_;
  std::vector<std::optional<Worker>> workers_;
};

}  // namespace freqtrack::detail
