#include "carrier/phase_smoother.hpp"

#include <Eigen/Cholesky>

namespace freqtrack::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kUnknownState = 4;  // A variance: a step is half a block, so this is four bins.
constexpr double kKnownState = 1e-40;

/// The state's law, with the six entries of its covariance written out: the fit runs through this
/// some hundred times.
struct Belief {
  double phase, frequency, slope;
  double pp, pf, ps, ff, fs, ss;

  [[nodiscard]] Vector3d mean() const { return {phase, frequency, slope}; }
  [[nodiscard]] Matrix3d covariance() const {
    return (Matrix3d() << pp, pf, ps, pf, ff, fs, ps, fs, ss).finished();
  }
};

Belief first_belief(const CarrierReadings& readings, const Dynamics& dynamics) {
  const double slope_variance = dynamics.sloped ? kUnknownState : kKnownState;
  return {0, readings.first_frequency, 0, 0, 0, 0, kUnknownState, 0, slope_variance};
}

/// x' = F x + w, with F = (1 1 1/2; 0 1 1; 0 0 1), and w the three walks integrated over a step.
Belief predicted(const Belief& b, const CarrierReading& next, const Dynamics& d) {
  const double ps = b.ps + b.fs + b.ss / 2;
  const double pf = b.pf + b.ff + b.fs / 2;
  Belief p{
      b.phase + b.frequency + b.slope / 2,
      b.frequency + b.slope,
      b.slope,
      b.pp + b.pf + b.ps / 2 + pf + ps / 2 + d.width + d.walk / 3 + d.bend / 20 + next.leeway[0],
      pf + ps + d.walk / 2 + d.bend / 8,
      ps + d.bend / 6,
      b.ff + 2 * b.fs + b.ss + d.walk + d.bend / 3 + next.leeway[1],
      b.fs + b.ss + d.bend / 2,
      b.ss + d.bend + next.leeway[2]};
  if (!next.joined) {
    p.phase = next.value;
    p.pp = kUnknownState;
    p.pf = p.ps = 0;
  }
  return p;
}

double variance_of(const CarrierReading& reading, const Dynamics& dynamics) {
  return reading.variance + reading.scatter * dynamics.width + reading.leeway[3];
}

/// Takes a reading in, and returns the surprise with its variance.
std::pair<double, double> update(Belief& b, bool of_phase, double value, double variance) {
  const double p = of_phase ? b.pp : b.pf;
  const double f = of_phase ? b.pf : b.ff;
  const double s = of_phase ? b.ps : b.fs;
  const double surprise = value - (of_phase ? b.phase : b.frequency);
  const double total = (of_phase ? p : f) + variance;
  const double weight = 1 / total;
  const double pull = surprise * weight;
  b = {b.phase + p * pull,    b.frequency + f * pull, b.slope + s * pull,
       b.pp - p * p * weight, b.pf - p * f * weight,  b.ps - p * s * weight,
       b.ff - f * f * weight, b.fs - f * s * weight,  b.ss - s * s * weight};
  // What was read is now known to about `variance`, which the difference above may have lost.
  const double kept = variance * weight;
  (of_phase ? b.pp : b.pf) = p * kept;
  (of_phase ? b.pf : b.ff) = f * kept;
  (of_phase ? b.ps : b.fs) = s * kept;
  return {surprise, total};
}

}  // namespace

double negative_log_likelihood(const CarrierReadings& readings, const Dynamics& dynamics) {
  Belief belief = first_belief(readings, dynamics);
  double sum = 0;
  double product = 1;  // Of variances, to spare most of the logarithms.
  for (const CarrierReading& reading : readings.steps) {
    belief = predicted(belief, reading, dynamics);
    if (!std::isfinite(reading.variance)) continue;
    const auto [surprise, variance] =
        update(belief, readings.of_phase, reading.value, variance_of(reading, dynamics));
    if (!(variance > 0)) return kInfinity;
    sum += square(surprise) / variance;
    product *= variance;
    if (product < 1e-200 || product > 1e200) sum += std::log(std::exchange(product, 1));
  }
  return (sum + std::log(product)) / 2;
}

std::vector<CarrierState> smooth_carrier(const CarrierReadings& readings,
                                         const Dynamics& dynamics) {
  const auto count = static_cast<Index>(readings.steps.size());
  std::vector<CarrierState> states(count);
  std::vector<Belief> filtered;
  filtered.reserve(count);
  Belief belief = first_belief(readings, dynamics);
  for (Index t = 0; t < count; ++t) {
    const CarrierReading& reading = readings.steps[t];
    belief = predicted(belief, reading, dynamics);
    if (std::isfinite(reading.variance)) {
      std::tie(states[t].surprise, states[t].surprise_variance) =
          update(belief, readings.of_phase, reading.value, variance_of(reading, dynamics));
    }
    filtered.push_back(belief);
  }

  // Rauch, Tung and Striebel's pass, in the form that is a sum of covariances.
  Vector3d mean = belief.mean();
  Matrix3d covariance = belief.covariance();
  for (Index t = count - 1; t >= 0; --t) {
    const CarrierReading& reading = readings.steps[t];
    CarrierState& state = states[t];
    state.mean = mean;
    state.frequency_variance = std::abs(covariance(1, 1));
    state.slope_variance = std::abs(covariance(2, 2));
    if (const double noise = variance_of(reading, dynamics); std::isfinite(noise)) {
      const int read = readings.of_phase ? 0 : 1;
      state.pull[3] = (reading.value - mean[read]) / noise;
      state.stiffness[3] = (1 - covariance(read, read) / noise) / noise;
    }
    if (t == 0) break;
    const Belief prior = predicted(filtered[t - 1], reading, dynamics);
    const Eigen::LDLT<Matrix3d> factors(prior.covariance());
    const Matrix3d precision = factors.solve(Matrix3d::Identity());
    const Vector3d pull = factors.solve(mean - prior.mean());
    const Matrix3d stiffness = precision - precision * covariance * precision;
    for (int i = reading.joined ? 0 : 1; i < (dynamics.sloped ? 3 : 2); ++i) {
      state.pull[i] = pull[i];
      state.stiffness[i] = stiffness(i, i);
    }
    Matrix3d motion = (Matrix3d() << 1, 1, 0.5, 0, 1, 1, 0, 0, 1).finished();
    if (!reading.joined) motion.row(0).setZero();
    const Matrix3d before = filtered[t - 1].covariance();
    const Matrix3d gain = factors.solve(motion * before).transpose();
    const Matrix3d kept = Matrix3d::Identity() - gain * motion;
    const Matrix3d walks = predicted({}, reading, dynamics).covariance();
    mean = filtered[t - 1].mean() + gain * (mean - prior.mean());
    covariance = kept * before * kept.transpose() + gain * (walks + covariance) * gain.transpose();
  }
  return states;
}

}  // namespace freqtrack::detail
