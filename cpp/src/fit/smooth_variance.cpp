#include "fit/smooth_variance.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

#include "chain/echo_odds.hpp"
#include "chain/marginals.hpp"
#include "detect/stretches.hpp"
#include "model/penalty.hpp"
#include "refine/line_refiner.hpp"
#include "unwrap/line_unwrap.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongGap = 32;
constexpr double kFaintEcho = 0.02;  // Nats a gate.
constexpr double kRatio = 4;         // Between the variances that are tried.
constexpr double kMostVariance = 0.1;
constexpr double kSharperPeak = 1.5;  // Of a spectrum of a few lines, over the law's typical one.
constexpr double kPlateau = 0.5;      // Nats; a stiffer prior must gain more than this.

/// The sample's statistics and starting track, kept from one variance to the next.
template <class T>
class LaplaceEvidence {
  using Laplace = typename LineRefiner<T>::Laplace;

 public:
  LaplaceEvidence(const Sample& sample, const Model& guide, const LawSettings& settings,
                  double scatter, Team& team)
      : pulses_(sample.pulses),
        gates_(static_cast<double>(sample.valid_gates())),
        scatter_(scatter),
        team_(team),
        law_(make_echo_law<T>(guide.echo, settings)) {
    const auto chain = make_chain<T>(guide.prior, settings.grid);
    const Index longest = sample.longest();
    for (int i = 0; i < team.size(); ++i) {
      workers_.push_back({Marginals<T>(settings.grid, *chain, longest), Unwrapper(longest),
                          LineRefiner<T>(longest), Buffer<double>(longest),
                          Buffer<float>(longest)});
    }
    std::vector<std::vector<Piece>> pieces(sample.segments.size());
    std::vector<double> noise(pieces.size());
    team.for_each(static_cast<Index>(pieces.size()), [&](Index index, int worker) {
      const GateRun run = sample.run(sample.segments[index]);
      Piece whole = follow(run, guide.prior, *chain, workers_[worker]);
      noise[index] = law_->noise_log_density(whole.statistics);
      pieces[index] = cut_at_gaps(std::move(whole), run, guide.echo, workers_[worker]);
    });
    noise_log_density_ = std::accumulate(noise.begin(), noise.end(), 0.0);
    for (auto& own : pieces) std::move(own.begin(), own.end(), std::back_inserter(pieces_));
    if (scatter > 0) least_criterion_ = sum_over_pieces(kMostVariance).criterion;
  }

  /// Scatter flattens each gate's peak by a factor. That is the same track as under a prior so much
  /// stiffer, which `variance` already is, and the likeliest factor has a closed form.
  double neg_log(double variance) {
    const auto [criterion, rest] = sum_over_pieces(variance);
    const double misfit = criterion - least_criterion_;
    if (scatter_ == 0 || !(2 * misfit > gates_)) return criterion + rest;
    const double factor = std::max(gates_ / (2 * misfit), 1 / (1 + kSharperPeak * scatter_));
    return criterion + rest - (1 - factor) * misfit - gates_ / 2 * std::log(factor);
  }

 private:
  struct Piece {
    GateStatistics<T> statistics;
    Buffer<double> start;
  };

  struct alignas(kCacheBlock) Worker {
    Marginals<T> marginals;
    Unwrapper unwrapper;
    LineRefiner<T> refiner;
    Buffer<double> frequency;
    Buffer<float> log_odds;
  };

  /// It leaves each gate's predicted log ratio in the worker's `log_odds`.
  Piece follow(const GateRun& run, const Prior& prior, const Chain<T>& chain,
               Worker& worker) const {
    Marginals<T>& marginals = worker.marginals;
    Piece piece{law_->make_statistics(run.gates), Buffer<double>(run.gates)};
    law_->measure(run, piece.statistics);
    marginals.infer(*law_, piece.statistics, chain);
    marginals.summarize(chain, run.gates, piece.start.data(), worker.log_odds.data());
    worker.unwrapper.unwrap(prior, marginals.concentration.data(), run.gates, piece.start.data());
    return piece;
  }

  /// After `follow`. The guide's track wanders through noise, which would pass for roughness. So a
  /// long gap without an echo is left out, and counts as the noise that it is.
  std::vector<Piece> cut_at_gaps(Piece whole, const GateRun& run, const Echo& echo,
                                 Worker& worker) const {
    std::vector<Piece> pieces;
    // Only a law of directions, in white noise, is indifferent to a gate without an echo.
    if (is_tone(echo) || has_covariance(echo) || is_weak(echo, pulses_)) {
      pieces.push_back(std::move(whole));
      return pieces;
    }
    float* log_odds = worker.log_odds.data();
    EchoOdds(echo, 1).weigh(log_odds, 1, whole.statistics.relative_power.data(), run.gates,
                            log_odds);
    Index kept_from = 0;
    const auto keep_until = [&](Index end) {
      if (end == kept_from) return;
      Piece& piece = pieces.emplace_back(
          Piece{law_->make_statistics(end - kept_from), Buffer<double>(end - kept_from)});
      law_->measure(run.slice(kept_from, end - kept_from), piece.statistics);
      std::copy(&whole.start[kept_from], &whole.start[end], piece.start.data());
    };
    Index gap = 0;
    const auto close_gap = [&](Index end, Index next_gap) {
      const Index begin = std::exchange(gap, next_gap);
      const double evidence = total_evidence(log_odds, begin, end);
      if (end - begin < kLongGap || evidence > kFaintEcho * static_cast<double>(end - begin))
        return;
      keep_until(begin);
      kept_from = end;
    };
    for_each_stretch(log_odds, run.gates, close_gap);
    close_gap(run.gates, run.gates);
    if (kept_from > 0) {
      keep_until(run.gates);
    } else {
      pieces.push_back(std::move(whole));
    }
    return pieces;
  }

  Laplace sum_over_pieces(double variance) {
    const Prior prior = Smooth{variance};
    std::vector<Laplace> shares(pieces_.size());
    team_.for_each(static_cast<Index>(pieces_.size()), [&](Index index, int worker) {
      Piece& piece = pieces_[index];
      double* frequency = workers_[worker].frequency.data();
      std::copy_n(piece.start.data(), piece.statistics.gates, frequency);
      shares[index] =
          workers_[worker].refiner.laplace({*law_, piece.statistics, prior, pulses_}, frequency);
    });
    Laplace sum{0, -noise_log_density_};
    for (const Laplace& share : shares)
      sum = {sum.criterion + share.criterion, sum.rest + share.rest};
    return sum;
  }

  Index pulses_;
  double gates_;
  double scatter_;
  double least_criterion_ = 0;  ///< With each gate on its own peak.
  Team& team_;
  std::unique_ptr<EchoLaw<T>> law_;
  double noise_log_density_ = 0;
  std::vector<Piece> pieces_;
  std::vector<Worker> workers_;
};

}  // namespace

template <class T>
SmoothChoice choose_smooth_variance(const Sample& sample, const Model& guide,
                                    const LawSettings& settings, double guess, bool may_loosen,
                                    double scatter, Team& team) {
  LaplaceEvidence<T> evidence(sample, guide, settings, scatter, team);
  double variance = std::clamp(guess, kLeastVariance * kRatio, kMostVariance / kRatio);
  double here = evidence.neg_log(variance);
  double stiffer = evidence.neg_log(variance / kRatio);
  std::optional<double> looser;
  while (stiffer < here - kPlateau) {
    variance /= kRatio;
    looser = std::exchange(here, stiffer);
    if (variance < kLeastVariance * kRatio) return {variance, here};
    stiffer = evidence.neg_log(variance / kRatio);
  }
  if (!looser && !may_loosen) return {variance, here};
  if (!looser) looser = evidence.neg_log(variance * kRatio);
  while (*looser < here) {
    variance *= kRatio;
    stiffer = std::exchange(here, *looser);
    if (variance > kMostVariance / kRatio) return {variance, here};
    looser = evidence.neg_log(variance * kRatio);
  }
  // The vertex of the parabola through the three, in the log variance.
  const double bend = stiffer - 2 * here + *looser;
  const double slope = (*looser - stiffer) / 2;
  const double offset = bend > 0 && std::isfinite(bend) ? std::clamp(-slope / bend, -1.0, 1.0) : 0;
  return {variance * std::pow(kRatio, offset), here + offset * (slope + offset * bend / 2)};
}

template SmoothChoice choose_smooth_variance<float>(const Sample&, const Model&, const LawSettings&,
                                                    double, bool, double, Team&);
template SmoothChoice choose_smooth_variance<double>(const Sample&, const Model&,
                                                     const LawSettings&, double, bool, double,
                                                     Team&);

}  // namespace freqtrack::detail
