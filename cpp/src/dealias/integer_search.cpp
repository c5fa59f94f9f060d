#include "dealias/integer_search.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <map>
#include <vector>

#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr std::size_t kBeam = 48;
constexpr Index kNearest = 3;     // Folds tried on either side.
constexpr Index kLookAhead = 12;  // Later folds that have their say in a fold's doubt.
constexpr double kDegrees = 6;
// Heavy tails make the choice robust, but overstate its doubt on measured scans by about this
// power.
constexpr double kSharpness = 2;

struct Hypothesis {
  double cost = 0;
  Eigen::VectorXd folds;  ///< Those that are fixed, and then the conditional means of the rest.
};

struct Extension {
  double cost;
  std::size_t parent;
  double fold;
};

/// The probability of each value that the beam gives to one fold.
std::map<double, double> marginal_of(const std::vector<Hypothesis>& beam, Index i) {
  double total = 0;
  for (const Hypothesis& one : beam) total += std::exp(kSharpness * (beam[0].cost - one.cost));
  std::map<double, double> marginal;
  for (const Hypothesis& one : beam)
    marginal[one.folds[i]] += std::exp(kSharpness * (beam[0].cost - one.cost)) / total;
  return marginal;
}

}  // namespace

IntegerChoice search_integers(const Eigen::VectorXd& mean, const Eigen::MatrixXd& covariance) {
  const Index count = mean.size();
  const Eigen::MatrixXd factor = covariance.llt().matrixL();
  std::vector<Hypothesis> beam{{0, mean}};
  std::vector<std::map<double, double>> marginals(count);
  for (Index i = 0; i < count; ++i) {
    checkpoint();
    const double deviation = factor(i, i);
    std::vector<Extension> extensions;
    for (std::size_t parent = 0; parent < beam.size(); ++parent) {
      const double expected = beam[parent].folds[i];
      for (Index k = -kNearest; k <= kNearest; ++k) {
        const double fold = std::round(expected) + static_cast<double>(k);
        const double cost =
            (kDegrees + 1) / 2 * std::log1p(square((fold - expected) / deviation) / kDegrees);
        extensions.push_back({beam[parent].cost + cost, parent, fold});
      }
    }
    std::stable_sort(extensions.begin(), extensions.end(),
                     [](const auto& a, const auto& b) { return a.cost < b.cost; });
    extensions.resize(std::min(extensions.size(), kBeam));
    std::vector<Hypothesis> next;
    for (const auto& [cost, parent, fold] : extensions) {
      Eigen::VectorXd& folds = next.emplace_back(Hypothesis{cost, beam[parent].folds}).folds;
      folds.tail(count - i) += (fold - folds[i]) / deviation * factor.col(i).tail(count - i);
      folds[i] = fold;
    }
    beam = std::move(next);
    if (i >= kLookAhead) marginals[i - kLookAhead] = marginal_of(beam, i - kLookAhead);
  }
  IntegerChoice choice{beam[0].folds, Eigen::VectorXd(count)};
  for (Index i = 0; i < count; ++i) {
    if (marginals[i].empty()) marginals[i] = marginal_of(beam, i);
    choice.doubt[i] = std::clamp(1 - marginals[i][choice.folds[i]], 0.0, 0.5);
  }
  return choice;
}

}  // namespace freqtrack::detail
