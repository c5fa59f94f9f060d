// The wind as a Gaussian process in three dimensions, of which each gate sees one component. It is
// the sum of a horizontal wind that changes with height, a fall speed, and local winds.
//
// A patch's velocity varies with the beam's direction whatever its fold, and that tells the wind by
// height (as in Haase and Landelius, 2004). The same covariance joins echoes across gaps and from
// sweep to sweep, so all of this evidence is one quadratic form in the folds.
#pragma once

#include <Eigen/Cholesky>
#include <vector>

#include "dealias/sheet.hpp"
#include "dealias/wind_sites.hpp"

namespace freqtrack::detail {

inline constexpr double kReferenceVariance = 16;  ///< Of the caller's reference, in (m/s)^2.

struct WindSample {
  Place place;
  double velocity;  ///< In any fold.
  double variance;
  double period;
  Index patch;  ///< Samples of one patch share its fold. It is -1 for the caller's reference.
};

class WindProcess {
 public:
  /// `strength` scales the winds that are expected.
  WindProcess(std::vector<WindSample> samples, Index patches, double strength);

  /// What it says of the folds k: the cost is k^T precision k / 2 - k^T information.
  [[nodiscard]] const Eigen::MatrixXd& precision() const { return precision_; }
  [[nodiscard]] const Eigen::VectorXd& information() const { return information_; }
  /// Of the local winds, in (m/s)^2.
  [[nodiscard]] double local_variance() const { return local_variance_; }

  /// Fits the strength of the wind to these folds, and that of the local winds to the misfit.
  void refit(const Eigen::VectorXd& folds);
  void set_folds(const Eigen::VectorXd& folds);

  /// A scan that sees one side only cannot tell a fold from a stronger wind. This moves all the
  /// folds alike if that is far likelier, and returns the probability that they are all still off.
  double shift_together(Eigen::VectorXd& folds) const;

  /// The radial velocity that is expected, once the folds are set.
  [[nodiscard]] double predict(const Place& place) const;

 private:
  [[nodiscard]] Index count() const { return static_cast<Index>(samples_.size()); }
  [[nodiscard]] WindVariances variances() const;
  void factorize();
  [[nodiscard]] Eigen::VectorXd shifted(Eigen::VectorXd folds, double periods) const;
  [[nodiscard]] double cost_of(const Eigen::VectorXd& folds) const;

  std::vector<WindSample> samples_;
  Index patches_;
  Sites<double> sites_;
  Sites<float> rounded_sites_;  ///< For predictions, of which there are many.
  double local_variance_;
  double wind_deviation_;
  double strength_;
  double fall_scale_ = 1;
  double misfit_ = 0;  ///< Squared, when each patch may take any offset.
  /// Eigen's default leaves a member unset, which a copy would read.
  Eigen::LLT<Eigen::MatrixXd> factor_{Eigen::MatrixXd()};
  Eigen::MatrixXd precision_;
  Eigen::VectorXd information_;
  std::vector<float> weights_;
};

}  // namespace freqtrack::detail
