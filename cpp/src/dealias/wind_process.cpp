#include "dealias/wind_process.hpp"

#include "support/cycles.hpp"
#include "support/tally.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

// Round figures for the troposphere, in m/s and metres.
constexpr double kUsualWindDeviation = 12;
constexpr double kGaleDeviation = 20;
constexpr double kDownpourScale = 1.4;     // Of the fall speed's deviation.
constexpr double kReferenceExtent = 50e3;  // Of a reference's errors.
constexpr double kUsualLocalDeviation = 4;
constexpr double kFinestShare = 0.05;  // Of the local variance, which no two cells share.

/// Rain falls at up to 9 m/s, and the ice above it at about 1.
double rain_share(const Place& place) {
  constexpr double kMeltingHeight = 3500;
  return 1 / (1 + square(square(place.position.z() / kMeltingHeight)));
}
double fall_speed(const Place& place) { return 0.8 + 0.7 * rain_share(place); }
double fall_deviation(const Place& place) { return 0.7 + 2.3 * rain_share(place); }

double expected_at(const Place& place) { return -fall_speed(place) * place.direction.z(); }

Site site_of(const Place& place) {
  const Vector& at = place.position;
  const Vector& to = place.direction;
  return {at.x(), at.y(), at.z(), to.x(), to.y(), to.z(), fall_deviation(place)};
}

double unfolded(const WindSample& sample, const Eigen::VectorXd& folds) {
  return sample.velocity + (sample.patch >= 0 ? folds[sample.patch] * sample.period : 0);
}

}  // namespace

WindProcess::WindProcess(std::vector<WindSample> samples, Index patches, double strength)
    : samples_(std::move(samples)),
      patches_(patches),
      sites_(count()),
      rounded_sites_(count()),
      local_variance_(square(strength * kUsualLocalDeviation)),
      wind_deviation_(strength * kUsualWindDeviation),
      strength_(strength) {
  for (Index i = 0; i < count(); ++i) {
    sites_.set(i, site_of(samples_[i].place));
    rounded_sites_.set(i, site_of(samples_[i].place));
  }
  if (patches > 0) factorize();
}

void WindProcess::refit(const Eigen::VectorXd& folds) {
  constexpr double kFewSamples = 10;
  const double ratio =
      (misfit_ + kFewSamples) / (static_cast<double>(count() - patches_) + kFewSamples);
  local_variance_ *= std::clamp(ratio, 0.1, 20.0);
  double squares = 0;
  double level = 1e-9;
  for (const WindSample& sample : samples_) {
    const double own = sample.place.direction.head<2>().squaredNorm();
    squares += own * square(unfolded(sample, folds));
    level += own * own;
  }
  // The usual wind keeps a share, since those folds may be wrong, and the wind aloft stronger.
  constexpr double kUsualShare = 0.25;
  wind_deviation_ = std::sqrt(kUsualShare * square(strength_ * kUsualWindDeviation) +
                              (1 - kUsualShare) * std::min(squares / level, 2500.0));
  factorize();
}

WindVariances WindProcess::variances() const {
  return {square(wind_deviation_), local_variance_, square(fall_scale_)};
}

void WindProcess::factorize() {
  checkpoint();
  const Index count = this->count();
  Eigen::RowVectorXd row(padded(count));
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(count, count);
  Eigen::MatrixXd columns = Eigen::MatrixXd::Zero(count, patches_ + 1);  // By fold; the misfit.
  for (Index i = 0; i < count; ++i) {
    const WindSample& sample = samples_[i];
    FREQTRACK_KERNEL(
        wind_covariances(sites_, i + 1, site_of(sample.place), variances(), row.data()));
    covariance.row(i).head(i + 1) = row.head(i + 1);
    covariance(i, i) += sample.variance + kFinestShare * local_variance_;
    if (sample.patch >= 0) columns(i, sample.patch) = sample.period;
    for (Index j = 0; j <= i && sample.patch < 0; ++j) {
      const Place& other = samples_[j].place;
      const double shared =
          sample.place.direction.dot(other.direction) /
          (1 + (sample.place.position - other.position).norm() / kReferenceExtent);
      if (samples_[j].patch < 0) covariance(i, j) += kReferenceVariance * shared;
    }
    columns(i, patches_) = expected_at(sample.place) - sample.velocity;
  }
  factor_.compute(covariance);
  factor_.matrixL().solveInPlace(columns);
  const Eigen::MatrixXd products = columns.transpose() * columns;
  precision_ = products.topLeftCorner(patches_, patches_);
  information_ = products.col(patches_).head(patches_);
  misfit_ = products(patches_, patches_) - information_.dot(precision_.llt().solve(information_));
}

void WindProcess::set_folds(const Eigen::VectorXd& folds) {
  Eigen::VectorXd weights(count());
  for (Index i = 0; i < count(); ++i) {
    const WindSample& sample = samples_[i];
    weights[i] = unfolded(sample, folds) - expected_at(sample.place);
  }
  if (patches_ > 0) weights = factor_.solve(weights);
  weights_.assign(weights.begin(), weights.end());
  weights_.resize(padded(count()));
}

Eigen::VectorXd WindProcess::shifted(Eigen::VectorXd folds, double periods) const {
  const Eigen::VectorXd before = folds;
  for (const WindSample& sample : samples_) {
    if (sample.patch < 0) continue;
    folds[sample.patch] =
        before[sample.patch] + std::round(periods * samples_[0].period / sample.period);
  }
  return folds;
}

double WindProcess::cost_of(const Eigen::VectorXd& folds) const {
  // Rain falls: at the zenith, air that rises throughout a scan is rare.
  constexpr double kSteep = 0.9;
  constexpr double kUsualRise = 0.5;  // m/s
  constexpr double kCostOfUpdraught = 4;
  Tally rise;
  for (const WindSample& sample : samples_) {
    if (sample.place.direction.z() > kSteep) rise.add(unfolded(sample, folds), 1);
  }
  const bool is_zenith = 2 * rise.count > static_cast<double>(samples_.size());
  const double rising = is_zenith ? square(std::max(rise.mean, 0.0) / kUsualRise) / 2 : 0;
  return folds.dot(precision_ * folds / 2 - information_) + std::min(rising, kCostOfUpdraught);
}

double WindProcess::shift_together(Eigen::VectorXd& folds) const {
  constexpr std::array<double, 5> kShifts{0, -1, 1, -2, 2};
  constexpr double kBeyondDoubt = 100;  // Nats, which no stronger wind would make up.
  constexpr double kOddsToShift = 2;
  const auto costs_under = [&](const WindProcess& process) {
    Eigen::Array<double, kShifts.size(), 1> costs;
    for (Index i = 0; i < costs.size(); ++i) costs[i] = process.cost_of(shifted(folds, kShifts[i]));
    return costs;
  };
  if (const auto costs = costs_under(*this); costs.tail<4>().minCoeff() > costs[0] + kBeyondDoubt)
    return 0;
  // The wind's strength was fitted to these folds, and so cannot speak for them.
  WindProcess stormy = *this;
  stormy.wind_deviation_ = std::max(wind_deviation_, strength_ * kGaleDeviation);
  stormy.fall_scale_ = kDownpourScale;
  stormy.factorize();
  const auto costs = costs_under(stormy);
  const auto odds = (costs.minCoeff() - costs).exp().eval();
  Index best = 0;
  if (odds.maxCoeff(&best) < kOddsToShift * odds[0]) best = 0;
  folds = shifted(folds, kShifts[best]);
  return 1 - odds[best] / odds.sum();
}

double WindProcess::predict(const Place& place) const {
  return expected_at(place) +
         FREQTRACK_KERNEL(weigh_covariances(rounded_sites_, weights_, site_of(place), variances()));
}

}  // namespace freqtrack::detail
