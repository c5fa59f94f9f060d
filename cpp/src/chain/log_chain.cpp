#include "chain/log_chain.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "chain/steps.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kNegligible = -50;

/// Replaces the logarithms by shares that sum to one, and returns the log of their sum.
double to_shares(std::vector<double>& terms) {
  const double top = *std::max_element(terms.begin(), terms.end());
  double sum = 0;
  for (double& term : terms) {
    term = term - top > kNegligible ? std::exp(term - top) : 0;
    sum += term;
  }
  for (double& term : terms) term /= sum;
  return top + std::log(sum);
}

}  // namespace

template <class T>
double smooth_in_logs(const Walk& walk, const StateGrid& grid, const T* log_table, Index gates,
                      T* marginals, PriorGradient* gradient) {
  const WalkSteps steps(walk, grid);
  const Index states = grid.states;
  const Index stride = grid.stride();
  std::vector<double> log_total(states);
  std::vector<double> forward(gates * states);
  std::vector<double> terms(states);
  for (Index p = 0; p < states; ++p) {
    log_total[p] = std::log(steps.total[p]);
    terms[p] = grid.may_start_at(p) ? 0 : -kInfinity;
    forward[p] = terms[p] + log_table[p];
  }
  double log_evidence = -to_shares(terms);

  // Leaves P(gate t - 1 is at q | gate t is at p, data so far) in `terms`.
  const auto arrive = [&](Index t, Index p) {
    for (Index q = 0; q < states; ++q) {
      terms[q] = forward[(t - 1) * states + q] + steps.log_weight[std::abs(p - q)] - log_total[q];
    }
    return to_shares(terms);
  };
  for (Index t = 0; t < gates; ++t) {
    checkpoint();
    double* row = &forward[t * states];
    for (Index p = 0; p < states && t > 0; ++p) row[p] = arrive(t, p) + log_table[t * stride + p];
    terms.assign(row, row + states);
    const double normalizer = to_shares(terms);
    for (Index p = 0; p < states; ++p) row[p] -= normalizer;
    log_evidence += normalizer;
  }

  std::vector<double> later = terms;
  std::vector<double> earlier(states);
  for (Index t = gates - 1; t >= 0; --t) {
    checkpoint();
    std::fill_n(marginals + t * stride, stride, T{0});
    std::fill(earlier.begin(), earlier.end(), 0.0);
    for (Index p = 0; p < states; ++p) {
      marginals[t * stride + p] = static_cast<T>(later[p]);
      if (t == 0 || later[p] == 0) continue;
      arrive(t, p);
      for (Index q = 0; q < states; ++q) {
        const double pair = later[p] * terms[q];
        earlier[q] += pair;
        for (int i = 0; i < 2 && gradient != nullptr; ++i) {
          (*gradient)[i] += pair * (steps.log_weight_gradient[std::abs(p - q)][i] -
                                    steps.log_total_gradient[q][i]);
        }
      }
    }
    later.swap(earlier);
  }
  return log_evidence;
}

template double smooth_in_logs(const Walk&, const StateGrid&, const float*, Index, float*,
                               PriorGradient*);
template double smooth_in_logs(const Walk&, const StateGrid&, const double*, Index, double*,
                               PriorGradient*);

}  // namespace freqtrack::detail
