// Draw a sample of independent gates, start from its moments, and descend under the walk. Then see
// whether the smooth prior is likelier, and whether two regimes predict the gates better than one.
#include "fit/axis_fit.hpp"

#include <algorithm>
#include <cmath>

#include "echo/scatter.hpp"
#include "fit/descent.hpp"
#include "fit/echo_search.hpp"
#include "fit/lag_moments.hpp"
#include "fit/off_grid.hpp"
#include "fit/regimes.hpp"
#include "fit/smooth_trial.hpp"
#include "fit/start.hpp"
#include "fit/walk_scatter.hpp"
#include "model/penalty.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kCisoidGates = 8192;
constexpr Index kSpreadGates = 4096;
constexpr Index kFewestGates = 512;
constexpr Index kSampleProducts = Index{1} << 22U;  // Gates times pulses squared.
constexpr double kIndependent = 1.5;                // Gates to one sample.
constexpr double kLightTail = 0.12;
// In nats over the whole sample.
constexpr double kSignalEvidence = 8;
constexpr double kAmpleEvidence = 1000;
// Gates that were picked for their flow show this much by chance alone: each one, and in all.
constexpr double kSelectedEvidence = 0.6;
constexpr double kChanceEvidence = 15;

template <class T>
class AxisFit {
  using Result = typename Descent<T>::Result;

 public:
  AxisFit(const Source& source, Axis axis, const FitRequest& request, const Options& options,
          Team& team)
      : source_(source),
        iq_(source.iq),
        axis_(axis),
        request_(request),
        options_(options),
        team_(team) {}

  Fit run() {
    const bool cisoid = request_.echo ? std::holds_alternative<Cisoid>(*request_.echo)
                                      : request_.echo_kind == EchoKind::cisoid;
    const Index budget = std::clamp(kSampleProducts / (iq_.pulses * iq_.pulses), kFewestGates,
                                    cisoid ? kCisoidGates : kSpreadGates);
    Sample sample = draw(1, budget, cisoid);
    if (sample.segments.empty()) return fit_to_nothing();
    const bool given = axis_ == Axis::gates && request_.echo;
    if (!cisoid)
      oversampling_ = given ? oversampling_of(*request_.echo) : measure_oversampling(sample);
    // Gates one correlation length apart are independent, as the chain supposes.
    const Index length = axis_ == Axis::gates ? iq_.gates : iq_.lines;
    const Index step = std::min(static_cast<Index>(oversampling_ + 0.3), 1 + length / 8);
    if (step > 1) {
      Sample sparse = draw(step, budget, cisoid);
      if (!sparse.segments.empty()) sample = std::move(sparse);
    }
    const Index used_step = sample.step;
    const bool complete = sample.complete;
    Fit fit = fit_sample(std::move(sample));
    if (!complete && signal_evidence_ < kAmpleEvidence) {
      fit = fit_sample(draw(used_step, 6 * budget, cisoid));
    }
    return fit;
  }

  [[nodiscard]] double oversampling() const { return oversampling_; }
  [[nodiscard]] Index gates() const { return gates_; }

 private:
  [[nodiscard]] Sample draw(Index step, Index budget, bool cisoid) const {
    Sample sample = draw_sample(source_, axis_, step, budget);
    if (cisoid && !has_covariance(source_.echo)) sample.drop_spikes();
    return sample;
  }

  [[nodiscard]] Fit fit_to_nothing() const {
    const Echo echo = default_echo(request_.echo_kind);
    const Prior prior = request_.prior_kind == PriorKind::smooth ? Prior{Smooth{}} : Prior{Walk{}};
    Fit fit;
    fit.model = {request_.echo.value_or(echo), request_.prior.value_or(prior)};
    return fit;
  }

  Fit fit_sample(Sample sample) {
    const auto step = static_cast<double>(sample.step);
    Descent<T> descent(std::move(sample), options_, team_);
    Model first = choose_start(source_, request_, descent);
    if (!request_.echo && !descends_by_echo())
      search_echo(descent, source_.background_measured, first);
    Result result = fit_from(descent, first, true);
    const Sample& used = descent.sample();
    signal_evidence_ = evidence_of_signal(used, result);
    gates_ = used.valid_gates();
    const Model common = result.model;
    if (is_walk(common.prior) && scatter_of(common.echo) > 0)
      result.path.back().model.prior = without_scatter<T>(used, common, options_, team_);
    if (has_covariance(source_.echo)) {
      signal_evidence_ -=
          kSelectedEvidence * static_cast<double>(used.valid_gates()) + kChanceEvidence;
    }

    Fit fit;
    fit.neg_log_likelihood = result.evidence.neg_log();
    fit.converged = result.converged;
    fit.signal_found =
        signal_evidence_ > std::min(kSignalEvidence, 0.3 * static_cast<double>(used.valid_gates()));
    fit.function_calls = descent.function_calls();
    fit.gradient_calls = descent.gradient_calls();
    fit.path = std::move(result.path);
    for (auto& [model, value] : fit.path) {
      model.prior = request_.prior.value_or(stretched(model.prior, 1 / step));
      auto* spread = std::get_if<Spread>(&model.echo);
      if (spread != nullptr && !request_.echo) spread->oversampling = oversampling_;
      restore_receiver(model.echo);
    }
    fit.model = fit.path.back().model;
    if (fit.signal_found && may_have_regimes()) add_regimes(used, common, fit.model);
    return fit;
  }

  /// A regime, unlike the common model, keeps its noise power.
  Result fit_from(Descent<T>& descent, const Model& start, bool is_common) const {
    const typename Descent<T>::Free free{descends_by_echo(), !request_.prior, is_common,
                                         is_common && is_adaptive()};
    Result result = descent.run(start, free);
    // True detail looks like scatter too, so the spectra must show its cause, and the steps no
    // heavy tail.
    const double most = scatter_of(result.model.echo);
    const bool scatters = most > 0 && tail_of(result.model.prior) < kLightTail &&
                          has_few_scatterers(descent.sample(), as_spread(result.model.echo).width);
    const double scatter = scatters ? most : 0;
    const bool on_circle = options_.grid.low == options_.grid.high;
    if (!request_.prior && request_.prior_kind != PriorKind::walk && on_circle) {
      consider_smooth(descent, free, request_.prior_kind == PriorKind::smooth, scatter, result);
    }
    // Clutter does not turn with the echo.
    if (free.echo && options_.grid.states == 0 && options_.clutter == kNoClutter) {
      refit_off_grid(descent, free, scatter, result.model);
      result.path.back().model = result.model;
    }
    return result;
  }

  [[nodiscard]] bool is_adaptive() const { return detail::is_adaptive(request_); }

  [[nodiscard]] double scatter_of(const Echo& echo) const {
    return is_adaptive() ? relative_scatter(echo, iq_.pulses) : 0;
  }

  /// Oversampled neighbours predict a gate's noise too, so the livelier regime would always win.
  [[nodiscard]] bool may_have_regimes() const {
    return is_adaptive() && oversampling_ < kIndependent;
  }

  void add_regimes(const Sample& sample, const Model& common, Model& model) const {
    const auto fit_part = [&](Sample part, Model start) {
      Descent<T> descent(std::move(part), options_, team_);
      if (!is_walk(start.prior))
        start.prior = Walk{std::min(16 * variance_of(start.prior) + 1e-5, 0.03), kStartTail};
      if (!descends_by_echo()) search_spread(descent, start);
      return fit_from(descent, start, false).model;
    };
    const std::vector<Model> found = fit_regimes<T>(sample, common, options_, fit_part, team_);
    if (found.empty()) return;
    auto& regimes = model.regimes.emplace();
    for (int i = 0; i < 2; ++i) {
      const auto echo = as_spread(found[i].echo);
      regimes[i] = {echo.snr, echo.width, found[i].prior};
    }
  }

  [[nodiscard]] bool descends_by_echo() const {
    return !request_.echo && !has_covariance(source_.echo);
  }

  void restore_receiver(Echo& echo) const {
    auto& background = background_of(echo);
    const std::optional<Background> fitted = std::exchange(background, background_of(source_.echo));
    if (!background || !fitted) return;
    background->clutter_width = fitted->clutter_width;
    background->clutter_skirt = fitted->clutter_skirt;
  }

  /// Against noise alone, at the power that suits noise best.
  [[nodiscard]] double evidence_of_signal(const Sample& sample, const Result& result) const {
    if (!descends_by_echo() || request_.echo_kind != EchoKind::cisoid)
      return result.evidence.log_ratio;
    const auto dimensions = static_cast<double>(sample.valid_gates() * sample.dimension);
    return dimensions * (1 + std::log(kPi * sample.mean_power())) - result.evidence.neg_log();
  }

  const Source& source_;
  const IqView& iq_;
  Axis axis_;
  const FitRequest& request_;
  const Options& options_;
  Team& team_;
  double oversampling_ = 1;
  Index gates_ = 0;
  double signal_evidence_ = 0;
};

}  // namespace

template <class T>
AxisResult fit_axis(const Source& source, Axis axis, const FitRequest& request,
                    const Options& options, Team& team) {
  AxisFit<T> fitter(source, axis, request, options, team);
  return {fitter.run(), fitter.oversampling(), fitter.gates()};
}

template AxisResult fit_axis<float>(const Source&, Axis, const FitRequest&, const Options&, Team&);
template AxisResult fit_axis<double>(const Source&, Axis, const FitRequest&, const Options&, Team&);

}  // namespace freqtrack::detail
