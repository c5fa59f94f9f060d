#include "track/estimator.hpp"

#include <algorithm>
#include <numeric>

#include "detect/stretches.hpp"
#include "echo/scatter.hpp"
#include "model/penalty.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

// Full tempering is best where the truth is a walk. But a walk that is fitted to a vessel's profile
// is too stiff at the walls, and full tempering then errs a tenth more, simulated or measured.
constexpr double kLeastWalkWeight = 0.6;
// Deviations of a marginal, in states.
constexpr double kOnOneState = 0.3;
constexpr double kOnTwoStates = 0.55;

/// The power to which tracking raises each gate's likelihood.
double tracking_weight(double oversampling, const Prior& prior) {
  return std::max(1 / oversampling, order_of(prior) == 1 ? kLeastWalkWeight : 0);
}

}  // namespace

template <class T>
Estimator<T>::Estimator(const Model& model, Index pulses, const Options& options, Gives gives)
    : prior_(model.prior),
      pulses_(pulses),
      refine_(options.refine),
      weighs_echo_(gives != Gives::track || order_of(prior_) == 2),
      may_skip_chain_(gives != Gives::predictions && order_of(prior_) == 2 &&
                      refine_ == Refine::newton && options.grid.states == 0 &&
                      oversampling_of(model.echo) == 1),
      weight_(tracking_weight(oversampling_of(model.echo), prior_)),
      scatter_(model.adaptive ? weight_ * relative_scatter(model.echo, pulses) : 0),
      odds_(model.echo, oversampling_of(model.echo)) {
  const bool paper = is_papers_model(model.echo, prior_);
  const bool narrow = !grid_resolves(circle_grid(kMostStatesBeforeRefinement),
                                     square(peak_width(model.echo, pulses)));
  const bool always_refined = refine_ != Refine::none && (paper || order_of(prior_) == 2 || narrow);
  const GridUse use = always_refined ? GridUse::basin : GridUse::integral;
  grid_ = choose_grid(options.grid, model.echo, prior_, pulses, use);
  law_ = make_echo_law<T>(model.echo, {pulses, options.clutter, grid_, weight_});
  if (paper || (is_walk(prior_) && refine_ == Refine::none)) {
    path_finder_ = make_path_finder<T>(std::get<Walk>(prior_), grid_);
  }
  if (!path_finder_ || weighs_echo_) chain_ = make_chain<T>(prior_, grid_);
}

template <class T>
typename Estimator<T>::Workspace Estimator<T>::make_workspace(Index max_gates) const {
  Workspace work{law_->make_statistics(max_gates),
                 {},
                 {},
                 Unwrapper(max_gates),
                 LineRefiner<T>(max_gates),
                 Buffer<double>(max_gates),
                 Buffer<double>(max_gates),
                 Buffer<float>(max_gates),
                 Buffer<float>(max_gates)};
  if (chain_) work.marginals = Marginals<T>(grid_, *chain_, max_gates);
  if (path_finder_) work.log_table = Buffer<T>(max_gates * grid_.stride());
  return work;
}

template <class T>
Index Estimator<T>::footprint() const {
  return law_->footprint() + 2 * grid_.stride() +
         (chain_ ? chain_->scratch_size(2) - chain_->scratch_size(1) : 0);
}

template <class T>
bool Estimator<T>::estimate(const GateRun& run, Workspace& work) const {
  law_->measure(run, work.statistics);
  if (may_skip_chain_ && follow_clear_echo(work)) return true;
  Rounded rounded = Rounded::most;
  if (path_finder_) {
    law_->tabulate(work.statistics, work.log_table.data());
    path_finder_->best_path(work.log_table.data(), run.gates, work.frequency.data());
    if (weighs_echo_) {
      work.marginals.infer(*law_, work.statistics, *chain_);
      work.marginals.predict(*chain_, run.gates, work.predicted.data());
    }
  } else {
    posterior_mean(work);
    if (order_of(prior_) == 1) rounded = count_rounded(work);
  }
  if (weighs_echo_) weigh_echo(work);
  const typename LineRefiner<T>::Problem problem{*law_,   work.statistics,      prior_,
                                                 pulses_, work.log_odds.data(), scatter_};
  if (rounded != Rounded::some)
    return work.refiner.refine(problem, rounded == Rounded::few ? Refine::none : refine_,
                               work.frequency.data());
  refine_rounded(problem, work);
  return true;
}

/// The smooth prior's lattice is most of a line's cost, and only finds the peak that each gate is
/// on.
template <class T>
bool Estimator<T>::follow_clear_echo(Workspace& work) const {
  double* frequency = work.frequency.data();
  if (!law_->sketch(work.statistics, frequency)) return false;
  for (Index t = work.statistics.gates - 1; t > 0; --t)
    frequency[t] = short_step(frequency[t] - frequency[t - 1]);
  std::partial_sum(frequency, frequency + work.statistics.gates, frequency);
  if (!work.refiner.refine_if_clear({*law_, work.statistics, prior_, pulses_, nullptr, scatter_},
                                    frequency, work.predicted.data()))
    return false;
  weigh_echo(work);
  return true;
}

template <class T>
void Estimator<T>::weigh_echo(Workspace& work) const {
  odds_.weigh(work.predicted.data(), static_cast<float>(1 / weight_),
              work.statistics.relative_power.data(), work.statistics.gates, work.log_odds.data());
  const std::uint8_t* valid = work.statistics.valid.data();
  float* log_odds = work.log_odds.data();
  for (Index t = 0; t < work.statistics.gates; ++t)
    log_odds[t] = valid[t] != 0 ? log_odds[t] : kInvalidLogOdds;
}

template <class T>
void Estimator<T>::posterior_mean(Workspace& work) const {
  const Index gates = work.statistics.gates;
  Marginals<T>& marginals = work.marginals;
  double* frequency = work.frequency.data();
  marginals.infer(*law_, work.statistics, *chain_);
  marginals.summarize(*chain_, gates, frequency, weighs_echo_ ? work.predicted.data() : nullptr);
  work.unwrapper.unwrap(prior_, marginals.concentration.data(), gates, frequency);
  for (Index t = 0; refine_ == Refine::none && t < gates; ++t) {
    frequency[t] = grid_.spacing * std::round(frequency[t] / grid_.spacing);
  }
}

template <class T>
typename Estimator<T>::Rounded Estimator<T>::count_rounded(const Workspace& work) const {
  const auto sharp = static_cast<T>(concentration_of(kOnOneState * grid_.spacing));
  const Index gates = work.statistics.gates;
  const std::uint8_t* is_valid = work.statistics.valid.data();
  const T* own = work.marginals.concentration.data();
  // Whole numbers, since the compiler may add those in any order.
  constexpr int kUnit = 1 << 30;
  std::int64_t sum = 0;
  int valid = 0;
  int on_one_state = 0;
  for (Index t = 0; t < gates; ++t) {
    sum += static_cast<std::int32_t>(own[t] * T(kUnit)) & -std::int32_t{is_valid[t]};
    valid += is_valid[t];
    on_one_state += is_valid[t] & int{own[t] > sharp};
  }
  const double concentration = static_cast<double>(sum) / kUnit;
  if (valid == 0) return Rounded::few;
  if (!grid_resolves(grid_, variance_of_concentration(concentration / static_cast<double>(valid))))
    return Rounded::most;
  // Stretches of noise hide, in the mean, that a clear echo between them sits on single states.
  return 8 * on_one_state > valid ? Rounded::some : Rounded::few;
}

/// The other gates keep their means, so it does not matter whether the refinement settles there.
template <class T>
void Estimator<T>::refine_rounded(const typename LineRefiner<T>::Problem& problem,
                                  Workspace& work) const {
  const auto sharp = static_cast<T>(concentration_of(kOnTwoStates * grid_.spacing));
  std::copy_n(work.frequency.data(), work.statistics.gates, work.refined.data());
  work.refiner.refine(problem, refine_, work.refined.data());
  for (Index t = 0; t < work.statistics.gates; ++t) {
    if (work.marginals.concentration[t] > sharp) work.frequency[t] = work.refined[t];
  }
}

template class Estimator<float>;
template class Estimator<double>;

}  // namespace freqtrack::detail
