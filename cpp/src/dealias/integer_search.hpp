// Integer least squares for many folds at once, as for a satellite receiver's carrier phases
// (Teunissen, 1995). Each fold is conditioned on those before it, and a beam of the best partial
// choices is kept, so that a later patch can still overturn an earlier one.
#pragma once

#include <Eigen/Core>

namespace freqtrack::detail {

struct IntegerChoice {
  Eigen::VectorXd folds;
  Eigen::VectorXd doubt;  ///< That each is wrong.
};

/// The whole numbers that a Gaussian of this mean and covariance makes likeliest, with heavier
/// tails. They are fixed in their order, so the best known should come first.
IntegerChoice search_integers(const Eigen::VectorXd& mean, const Eigen::MatrixXd& covariance);

}  // namespace freqtrack::detail
