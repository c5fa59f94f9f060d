#include "detect/echo_finder.hpp"

namespace freqtrack::detail {

template <class T>
EchoFinder<T>::EchoFinder(const Model& model, Index pulses, int clutter, const Grid& grid,
                          double detectable_snr)
    : odds_(model.echo, oversampling_of(model.echo)),
      grid_(choose_grid(grid.low < grid.high ? Grid{} : grid, model.echo, model.prior, pulses,
                        GridUse::basin)),
      law_(make_echo_law<T>(model.echo, {pulses, clutter, grid_, 1 / oversampling_of(model.echo)})),
      probe_(make_echo_law<T>(
          as_probe(model.echo),
          {pulses, clutter, grid_, 1, detectable_snr / static_cast<double>(pulses)})),
      chain_(make_chain<T>(model.prior, grid_)) {}

template <class T>
typename EchoFinder<T>::Workspace EchoFinder<T>::make_workspace(Index max_gates) const {
  return {law_->make_statistics(max_gates),
          probe_->make_statistics(max_gates),
          Marginals<T>(grid_, *chain_, max_gates),
          Buffer<T>(max_gates * grid_.stride()),
          Buffer<float>(max_gates),
          Buffer<float>(max_gates)};
}

template <class T>
void EchoFinder<T>::find(const GateRun& run, Workspace& work) const {
  law_->measure(run, work.statistics);
  work.marginals.infer(*law_, work.statistics, *chain_);
  T* log_scale = work.marginals.log_scale.data();
  probe_->measure(run, work.probe_statistics);
  probe_->weigh(work.probe_statistics, work.probe_weights.data(), log_scale);
  chain_->predict(work.probe_weights.data(), work.marginals.cavity.data(), nullptr, run.gates,
                  {log_scale, work.odds.data()});
  odds_.to_odds(work.statistics.relative_power.data(), work.statistics.valid.data(), run.gates,
                work.odds.data());
  smooth_odds(work.odds.data(), work.odds_scratch.data(), run.gates, kPresenceChange);
}

template class EchoFinder<float>;
template class EchoFinder<double>;

}  // namespace freqtrack::detail
