#include "fit/start.hpp"

#include <algorithm>

#include "fit/lag_moments.hpp"
#include "model/parts.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kFewGatesToRank = 500;

/// The source's background as it stands in a sample, whose offset and gain are already removed.
Echo levelled(const Source& source, Echo echo) {
  auto& background = background_of(echo);
  background = has_covariance(source.echo) ? background_of(source.echo) : std::nullopt;
  if (background) {
    background->offset = 0;
    background->noise_gain.clear();
  }
  return echo;
}

/// Against a covariance the noise power is known, and the echo starts from the gates' power.
Echo start_against(double noise, const Sample& sample, const Echo& start) {
  const double snr = std::clamp(4 * sample.power_quantile(0.5) / noise, 1.0, 1e3);
  return from_spread({snr, std::clamp(as_spread(start).width, 0.01, 0.1), noise}, start);
}

}  // namespace

template <class T>
Model choose_start(const Source& source, const FitRequest& request, Descent<T>& descent) {
  const Sample& sample = descent.sample();
  const auto step = static_cast<double>(sample.step);
  Starts starts = starts_from_moments(sample, request.echo_kind);
  Walk walk{starts.step_variance, request.prior_kind == PriorKind::automatic ? kStartTail : 0};
  if (request.start) {
    starts.echoes = {request.start->echo};
    if (is_walk(request.start->prior)) walk.variance = variance_of(request.start->prior) * step;
  }
  const Prior prior = request.prior ? stretched(*request.prior, step) : walk;
  if (request.echo) return {levelled(source, *request.echo), prior};
  if (has_covariance(source.echo))
    starts.echoes = {start_against(noise_power_of(source.echo), sample, starts.echoes[0])};
  Model best{levelled(source, starts.echoes[0]), prior};
  if (starts.echoes.size() == 1) return best;
  // A few gates cannot rank the starts before the descents, which cost little on them.
  const bool descends = sample.valid_gates() < kFewGatesToRank;
  double least = kInfinity;
  for (const Echo& echo : starts.echoes) {
    const auto reached =
        descent.run({levelled(source, echo), prior}, {descends, false, true, is_adaptive(request)});
    if (reached.objective < least) best = reached.model;
    least = std::fmin(least, reached.objective);
  }
  return best;
}

template Model choose_start(const Source&, const FitRequest&, Descent<float>&);
template Model choose_start(const Source&, const FitRequest&, Descent<double>&);

}  // namespace freqtrack::detail
