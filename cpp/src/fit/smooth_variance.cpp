#include "fit/smooth_variance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "chain/marginals.hpp"
#include "model/penalty.hpp"
#include "refine/line_refiner.hpp"
#include "unwrap/line_unwrap.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kRatio = 4;  // Between the variances that are tried.
constexpr double kMostVariance = 0.1;
constexpr double kSharperPeak = 1.5;  // Of a spectrum of a few lines, over the law's typical one.
constexpr double kPlateau = 0.5;      // Nats; a stiffer prior must gain more than this.

/// Each segment's statistics and starting track, kept from one variance to the next.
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
        law_(make_echo_law<T>(guide.echo, settings)),
        segments_(sample.segments.size()) {
    const auto chain = make_chain<T>(guide.prior, settings.grid);
    const Index longest = sample.longest();
    for (int i = 0; i < team.size(); ++i) {
      workers_.push_back({Marginals<T>(settings.grid, *chain, longest), Unwrapper(longest),
                          LineRefiner<T>(longest), Buffer<double>(longest)});
    }
    team.for_each(count(), [&](Index index, int worker) {
      const GateRun run = sample.run(sample.segments[index]);
      Marginals<T>& marginals = workers_[worker].marginals;
      Segment& segment = segments_[index];
      segment = {law_->make_statistics(run.gates), Buffer<double>(run.gates)};
      law_->measure(run, segment.statistics);
      segment.noise_neg_log = -law_->noise_log_density(segment.statistics);
      marginals.infer(*law_, segment.statistics, *chain);
      chain->summarize(marginals.weights.data(), marginals.cavity.data(), run.gates,
                       segment.start.data(), marginals.concentration.data());
      workers_[worker].unwrapper.unwrap(guide.prior, marginals.concentration.data(), run.gates,
                                        segment.start.data());
    });
    if (scatter > 0) least_criterion_ = sum_over_segments(kMostVariance).criterion;
  }

  /// Scatter flattens each gate's peak by a factor. That is the same track as under a prior so much
  /// stiffer, which `variance` already is, and the likeliest factor has a closed form.
  double neg_log(double variance) {
    const auto [criterion, rest] = sum_over_segments(variance);
    const double misfit = criterion - least_criterion_;
    if (scatter_ == 0 || !(2 * misfit > gates_)) return criterion + rest;
    const double factor = std::max(gates_ / (2 * misfit), 1 / (1 + kSharperPeak * scatter_));
    return criterion + rest - (1 - factor) * misfit - gates_ / 2 * std::log(factor);
  }

 private:
  struct Segment {
    GateStatistics<T> statistics;
    Buffer<double> start;
    double noise_neg_log = 0;
  };

  struct alignas(kCacheBlock) Worker {
    Marginals<T> marginals;
    Unwrapper unwrapper;
    LineRefiner<T> refiner;
    Buffer<double> frequency;
  };

  [[nodiscard]] Index count() const { return static_cast<Index>(segments_.size()); }

  Laplace sum_over_segments(double variance) {
    const Prior prior = Smooth{variance};
    std::vector<Laplace> shares(count());
    team_.for_each(count(), [&](Index index, int worker) {
      Segment& segment = segments_[index];
      double* frequency = workers_[worker].frequency.data();
      std::copy_n(segment.start.data(), segment.statistics.gates, frequency);
      shares[index] =
          workers_[worker].refiner.laplace({*law_, segment.statistics, prior, pulses_}, frequency);
      shares[index].rest += segment.noise_neg_log;
    });
    Laplace sum{};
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
  std::vector<Segment> segments_;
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
