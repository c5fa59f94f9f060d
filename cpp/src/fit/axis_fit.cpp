// Draw a sample, start from its moments, descend under the walk, and then see whether
// the smooth prior does better.
#include "fit/axis_fit.hpp"

#include <algorithm>
#include <cmath>

#include "echo/scatter.hpp"
#include "fit/climb.hpp"
#include "fit/descent.hpp"
#include "fit/echo_search.hpp"
#include "fit/lag_moments.hpp"
#include "fit/off_grid.hpp"
#include "fit/regimes.hpp"
#include "fit/smooth_trial.hpp"
#include "model/penalty.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kCisoidGates = 8192;
constexpr Index kSpreadGates = 4096;
constexpr Index kFewestGates = 512;
constexpr Index kSampleProducts = Index{1} << 22U;  // Gates times pulses squared.
constexpr Index kFewGates = 500;
constexpr double kIndependent = 1.5;  // Gates to one sample.
constexpr double kCalmSteps = 5e-4;
constexpr double kLightTail = 0.12;
constexpr double kStartTail = 0.2;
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
    const Index most = std::clamp(kSampleProducts / (iq_.pulses * iq_.pulses), kFewestGates,
                                  cisoid ? kCisoidGates : kSpreadGates);
    // Half the sample serves a calm track, where a rough one would lose a few percent. Only a
    // frame's worth of data needs the saving: less is quick anyway, and more outweighs its fit.
    const bool frame =
        !cisoid && gate_count(iq_) > 4 * kSpreadGates && gate_count(iq_) < 64 * kSpreadGates;
    Index budget = frame ? std::min(most, kSpreadGates / 2) : most;
    Sample sample = draw(1, budget, cisoid);
    if (sample.segments.empty()) return fit_to_nothing();
    const bool given = axis_ == Axis::gates && request_.echo;
    if (given && !cisoid) oversampling_ = oversampling_of(*request_.echo);
    bool rough = false;
    team_.run_both([&] { rough = budget < most && step_variance_of(sample) > kCalmSteps; },
                   [&] {
                     if (!given && !cisoid) oversampling_ = measure_oversampling(sample);
                   });
    if (rough) {
      budget = most;
      extend_sample(source_, axis_, budget, sample);
      if (!given && oversampling_ > 1) oversampling_ = measure_oversampling(sample);
    }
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
      fit = fit_sample(draw(used_step, 6 * most, cisoid));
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
    Model first = start(descent);
    if (!request_.echo && !descends_by_echo())
      search_echo(descent, source_.background_measured, first);
    Result result = fit_from(descent, first, true);
    const Sample& used = descent.sample();
    signal_evidence_ = evidence_of_signal(used, result);
    gates_ = used.valid_gates();
    const Model common = result.model;
    discount_scatter(descent, result);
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
                                         is_common && may_be_local()};
    Result result = descent.run(start, free);
    if (is_common && may_be_local() && iq_.present_pulses == 0)
      consider_local_width(descent, free, result);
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

  [[nodiscard]] bool may_be_local() const {
    return !request_.echo && request_.echo_kind == EchoKind::spread &&
           request_.prior_kind == PriorKind::automatic && !request_.prior;
  }

  [[nodiscard]] double scatter_of(const Echo& echo) const {
    return may_be_local() ? relative_scatter(echo, iq_.pulses) : 0;
  }

  /// Oversampled neighbours predict a gate's noise too, so the livelier regime would always win.
  [[nodiscard]] bool may_have_regimes() const {
    return may_be_local() && oversampling_ < kIndependent;
  }

  void consider_local_width(Descent<T>& descent, typename Descent<T>::Free free,
                            Result& result) const {
    Model local = result.model;
    auto& echo = std::get<Spread>(local.echo);
    echo.local_width = true;
    if (descent.plainly_best({result.model, local}) == std::size_t{0}) return;
    const auto measure = [&] { return descent.evaluate(local).evidence.neg_log(); };
    double least = measure();
    if (!(least < result.evidence.neg_log() - kWorthwhile)) return;
    // The gradient does not see gates move from one width to the next.
    climb(echo.width, {kWidthFactors[0], echo.width / 3, std::min(2 * echo.width, 0.3)}, least,
          measure);
    result.continue_to(descent.run(local, free));
  }

  /// A walk takes scatter for steps. True steps add up from gate to gate and scatter does not, so
  /// every second gate tells them apart.
  void discount_scatter(const Descent<T>& descent, Result& result) const {
    // No less, since weather has true detail that looks the same.
    constexpr double kLeastKept = 0.4;
    auto* walk = std::get_if<Walk>(&result.model.prior);
    const Echo& echo = result.model.echo;
    if (walk == nullptr || scatter_of(echo) == 0) return;
    Descent<T> apart(descent.sample().every_second(), options_, team_);
    // Halfway through the range that can matter below.
    const Model start{result.model.echo, stretched(*walk, 1 + (1 + kLeastKept) / 2)};
    const Walk longer = std::get<Walk>(apart.run(start, {false, true}).model.prior);
    // Over two steps a heavy tail thins, and the scale takes up the rest.
    const double ratio =
        longer.variance * (1 + 2 * longer.tail) / (2 * walk->variance * (1 + 2 * walk->tail));
    const double least = std::max(kLeastKept, 1 - 2 * most_scatter(echo) / walk->variance);
    walk->variance *= std::clamp(2 * ratio - 1, least, 1.0);
    result.path.back().model = result.model;
  }

  void add_regimes(const Sample& sample, Model common, Model& model) const {
    std::get<Spread>(common.echo).local_width = false;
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
      const auto& echo = std::get<Spread>(found[i].echo);
      regimes[i] = {echo.snr, echo.width, found[i].prior};
    }
  }

  [[nodiscard]] bool descends_by_echo() const {
    return !request_.echo && !has_covariance(source_.echo);
  }

  /// The source's background as it stands in a sample, whose offset and gain are already removed.
  [[nodiscard]] Echo levelled(Echo echo) const {
    auto& background = background_of(echo);
    background = has_covariance(source_.echo) ? background_of(source_.echo) : std::nullopt;
    if (background) {
      background->offset = 0;
      background->noise_gain.clear();
    }
    return echo;
  }

  void restore_receiver(Echo& echo) const {
    auto& background = background_of(echo);
    const std::optional<Background> fitted = std::exchange(background, background_of(source_.echo));
    if (!background || !fitted) return;
    background->clutter_width = fitted->clutter_width;
    background->clutter_skirt = fitted->clutter_skirt;
  }

  /// Against a covariance the noise power is known, and the echo starts from the gates' power.
  [[nodiscard]] Echo start_against_covariance(const Sample& sample, const Echo& start) const {
    const double noise = noise_power_of(source_.echo);
    const double snr = std::clamp(4 * sample.power_quantile(0.5) / noise, 1.0, 1e3);
    return from_spread({snr, std::clamp(as_spread(start).width, 0.01, 0.1), noise}, start);
  }

  Model start(Descent<T>& descent) const {
    const auto step = static_cast<double>(descent.sample().step);
    Starts starts = starts_from_moments(descent.sample(), request_.echo_kind);
    Walk walk{starts.step_variance, request_.prior_kind == PriorKind::automatic ? kStartTail : 0};
    if (request_.start) {
      starts.echoes = {request_.start->echo};
      if (is_walk(request_.start->prior)) {
        walk.variance = variance_of(request_.start->prior) * step;
      }
    }
    const Prior prior = request_.prior ? stretched(*request_.prior, step) : walk;
    if (request_.echo) return {levelled(*request_.echo), prior};
    if (has_covariance(source_.echo)) {
      starts.echoes = {start_against_covariance(descent.sample(), starts.echoes[0])};
    }
    std::vector<Model> models;
    models.reserve(starts.echoes.size());
    for (const Echo& echo : starts.echoes) models.push_back({levelled(echo), prior});
    if (models.size() == 1) return models[0];
    if (const auto best = descent.plainly_best(models)) return models[*best];
    // A few gates cannot rank the starts before the descents, which cost little on them.
    const bool few = descent.sample().valid_gates() < kFewGates && descends_by_echo();
    std::vector<double> values;
    values.reserve(models.size());
    for (Model& model : models) {
      const Result reached = descent.run(model, {few, false, true, may_be_local()});
      model = reached.model;
      values.push_back(reached.objective);
    }
    return models[std::min_element(values.begin(), values.end()) - values.begin()];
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
