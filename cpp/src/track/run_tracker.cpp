#include "track/run_tracker.hpp"

#include <algorithm>

#include "chain/regime_choice.hpp"
#include "echo/robust.hpp"

namespace freqtrack::detail {
namespace {

// An echo is one that reaches this signal-to-noise ratio, summed over the pulses.
constexpr double kDetectableSnr = 8;
// A fitted prior is never quite the truth's. And what broadens a gate's spectrum also moves its
// mean, by about this share of the width, too little for neighbours to show.
constexpr double kCaution = 1.05;
constexpr double kUnseenDetail = 0.2;
// At the very end of its stretch the calm track may already be lost, so a splice looks this far in.
constexpr Index kSpliceGates = 15;

/// Of a - b.
double median_fold(const double* a, const double* b, Index count) {
  std::array<double, kSpliceGates> offsets{};
  std::transform(a, a + count, b, offsets.begin(), std::minus<>());
  std::nth_element(offsets.begin(), offsets.begin() + count / 2, offsets.begin() + count);
  return fold_of(offsets[count / 2]);
}

}  // namespace

template <class T>
RunTracker<T>::RunTracker(const Model& model, Index pulses, const Options& options, Needs needs) {
  const std::vector<Model> models = regimes_of(model);
  gives_ = models.size() > 1 ? Gives::predictions : needs.log_odds ? Gives::log_odds : Gives::track;
  regimes_.reserve(models.size());
  for (const Model& own : models) {
    Model tracked{model.adaptive ? made_robust(own.echo) : own.echo, own.prior};
    tracked.adaptive = model.adaptive;
    regimes_.push_back({Estimator<T>(tracked, pulses, options, gives_)});
    Regime& regime = regimes_.back();
    if (model.adaptive) {
      regime.caution = kCaution;
      regime.unseen_variance = square(kUnseenDetail * as_spread(own.echo).width);
    }
    if (!needs.echoes) continue;
    regime.finder.emplace(own, pulses, options.clutter, options.grid, kDetectableSnr);
    if (needs.errors) regime.errors.emplace(*regime.finder, own.prior, pulses);
  }
}

template <class T>
typename RunTracker<T>::Workspace RunTracker<T>::make_workspace(Index max_gates) const {
  Workspace work{{},
                 Buffer<float>(max_gates),
                 Buffer<float>(max_gates),
                 Buffer<double>(max_gates),
                 Buffer<float>(max_gates),
                 Buffer<float>(max_gates),
                 Buffer<double>(max_gates),
                 Buffer<double>(max_gates)};
  for (const Regime& regime : regimes_) {
    work.parts.push_back({regime.estimator.make_workspace(max_gates)});
    Part& part = work.parts.back();
    if (regime.finder) part.found.emplace(regime.finder->make_workspace(max_gates));
    if (regime.errors) part.error_work.emplace(regime.errors->make_workspace(max_gates));
  }
  return work;
}

template <class T>
Index RunTracker<T>::footprint() const {
  Index total = 0;
  for (const Regime& regime : regimes_) total += regime.estimator.footprint();
  return total;
}

template <class T>
bool RunTracker<T>::estimate(const GateRun& run, Workspace& work) const {
  bool converged = true;
  for (std::size_t i = 0; i < regimes_.size(); ++i) {
    converged = regimes_[i].estimator.estimate(run, work.parts[i].estimate) && converged;
  }
  const auto& calm = work.parts[0].estimate;
  std::copy_n(calm.frequency.data(), run.gates, work.frequency.data());
  if (gives_ != Gives::track) std::copy_n(calm.log_odds.data(), run.gates, work.log_odds.data());
  if (regimes_.size() == 1) return converged;

  weigh_regimes(calm.predicted.data(), work.parts[1].estimate.predicted.data(), run.gates,
                work.lively_odds.data(), work.scratch.data());
  const auto& lively = work.parts[1].estimate;
  // The lively regime can follow any step, so it carries the fold from one calm stretch to the
  // next.
  double lively_shift = 0;
  for (Index t = 0; t < run.gates;) {
    const Index begin = t;
    while (t < run.gates && regime_at(work, t) == 0) ++t;
    if (t > begin) {
      const Index count = std::min(kSpliceGates, t - begin);
      const auto folds_apart = [&](Index first) {
        return median_fold(&lively.frequency[first], &calm.frequency[first], count);
      };
      const double calm_shift = lively_shift + folds_apart(begin);
      for (Index i = begin; i < t; ++i) work.frequency[i] += calm_shift;
      lively_shift = calm_shift - folds_apart(t - count);
    }
    for (; t < run.gates && regime_at(work, t) == 1; ++t) {
      work.frequency[t] = lively.frequency[t] + lively_shift;
      work.log_odds[t] = lively.log_odds[t];
    }
  }
  return converged;
}

template <class T>
void RunTracker<T>::find_echoes(const GateRun& run, Workspace& work) const {
  for (std::size_t i = 0; i < regimes_.size(); ++i) {
    const auto& finder = regimes_[i].finder;
    auto& found = work.parts[i].found;
    if (!finder || !found) continue;
    finder->find(run, *found);
    for (Index t = 0; t < run.gates; ++t) {
      if (regime_at(work, t) == static_cast<Index>(i)) work.echo_odds[t] = found->odds[t];
    }
  }
}

template <class T>
void RunTracker<T>::find_errors(Workspace& work) const {
  const Index gates = work.statistics().gates;
  for (std::size_t i = 0; i < regimes_.size(); ++i) {
    const auto& errors = regimes_[i].errors;
    Part& part = work.parts[i];
    if (!errors || !part.found || !part.error_work) continue;
    errors->find_errors(part.estimate.frequency.data(), part.estimate.refiner, *part.found,
                        *part.error_work);
    const double* slips = part.error_work->slip_variance.data();
    for (Index t = 0; t < gates; ++t) {
      if (regime_at(work, t) != static_cast<Index>(i)) continue;
      work.variance[t] =
          std::min(regimes_[i].caution * part.error_work->variance[t] + regimes_[i].unseen_variance,
                   std::max(part.error_work->variance[t], kUniformVariance));
      work.slip_variance[t] = slips[t] - (t > 0 ? slips[t - 1] : 0);
    }
  }
  for (Index t = 1; t < gates; ++t) {
    work.slip_variance[t] = std::max(work.slip_variance[t - 1] + work.slip_variance[t], 0.0);
  }
}

template class RunTracker<float>;
template class RunTracker<double>;

}  // namespace freqtrack::detail
