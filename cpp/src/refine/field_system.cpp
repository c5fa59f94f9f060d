#include "refine/field_system.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "model/penalty.hpp"
#include "support/array_map.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kMostIterations = 200;
constexpr double kSmallShare = 1e-2;  // Of the gain so far; Newton's next step does the rest.
constexpr Index kLinesAtOnce = 8;
constexpr Index kGatesAtOnce = 64;

/// The coefficients of the first or the second difference.
double tap(int order, Index offset) {
  if (order == 1) return offset == 0 ? -1 : 1;
  return offset == 1 ? -2 : 1;
}

}  // namespace

FieldSystem::FieldSystem(const FrameShape& shape, const FieldModel& model, Team& team)
    : stiffness{std::vector<double>(shape.size()), std::vector<double>(shape.size())},
      curvature(shape.size()),
      shape_(shape),
      orders_{order_of(model.priors[0]), order_of(model.priors[1])},
      typical_stiffness_{1 / penalty_variance(model.priors[0]),
                         1 / penalty_variance(model.priors[1])},
      team_(team),
      filters_{BandedSystem(shape.gates), BandedSystem(shape.lines)},
      scale_(shape.size()),
      direction_(shape.size()),
      work_(shape.size()),
      shares_(shape.lines),
      forces_(team.size(), std::vector<double>(shape.gates)) {}

template <class Term>
double FieldSystem::sum_over_lines(const Term& term) {
  team_.for_each(shape_.lines, [&](Index line, int worker) {
    const auto row = [&](auto& values) {
      return array(&values[line * shape_.gates], shape_.gates);
    };
    shares_[line] = term(row, line, worker);
  });
  return std::accumulate(shares_.begin(), shares_.end(), 0.0);
}

void FieldSystem::apply_penalty(const double* x, Index line, double* out, int worker) {
  const Index gates = shape_.gates;
  const Index first = line * gates;
  // Adds one tap's share of stiffness * difference, for differences between these three rows.
  const auto force = [&](int order, const double* w, std::array<const double*, 3> rows,
                         Index count) {
    auto result = array(forces_[worker].data(), count);
    if (order == 1) {
      result = array(w, count) * (array(rows[1], count) - array(rows[0], count));
    } else {
      result = array(w, count) *
               (array(rows[2], count) - 2 * array(rows[1], count) + array(rows[0], count));
    }
    return result;
  };
  array(out, gates).setZero();
  if (const Index count = gates - orders_[0]; count > 0) {
    const double* own = x + first;
    const auto along =
        force(orders_[0], &stiffness[0][first], {own, own + 1, own + orders_[0]}, count);
    for (Index k = 0; k <= orders_[0]; ++k) array(out + k, count) += tap(orders_[0], k) * along;
  }
  for (Index k = 0; k <= orders_[1]; ++k) {
    const Index start = shape_.across(first, -k);
    const Index end = start < 0 ? -1 : shape_.across(start, orders_[1]);
    if (end < 0) continue;
    array(out, gates) +=
        tap(orders_[1], k) * force(orders_[1], &stiffness[1][start],
                                   {x + start, x + shape_.across(start, 1), x + end}, gates);
  }
}

// With a and b the two penalties' eigenvalues, (s + a)(s + b) / s stands in for h + a + b. It is a
// banded solve in each direction, and s balances its errors at the two ends of the spectrum.
void FieldSystem::prepare_preconditioner() {
  double sum = 0;
  double count = 0;
  for (const double value : curvature) {
    sum += std::sqrt(value);
    count += static_cast<double>(value > 0);
  }
  const double typical = std::max(square(sum / std::max(count, 1.0)), 1.0);
  const auto top = [&](int d) { return typical_stiffness_[d] * (orders_[d] == 1 ? 4 : 16); };
  const double coupled = 1 / (1 / top(0) + 1 / top(1));
  const double shift = std::sqrt(typical * (typical + 0.25 * coupled));
  for (int d = 0; d < 2; ++d) {
    const Index size = d == 0 ? shape_.gates : shape_.lines;
    const Scratch<double> ones(size, 1);
    const Scratch<double> relative(size, typical_stiffness_[d] / shift);
    filters_[d].solve(orders_[d], ones.data(), relative.data(), size, work_.data());
  }
  // Gates whose data outweigh even the penalty's diagonal are scaled as Jacobi would.
  const double diagonal = shift + (top(0) + top(1)) / 8;
  sum_over_lines([&](const auto& row, Index /*line*/, int /*worker*/) {
    row(scale_) = (shift * (row(curvature) + diagonal) / (typical + diagonal)).rsqrt();
    return 0.0;
  });
}

/// Leaves the preconditioned residual in `work_`, and returns its product with the residual.
double FieldSystem::precondition(const std::vector<double>& residual) {
  const Index gates = shape_.gates;
  team_.for_each(
      (shape_.lines + kLinesAtOnce - 1) / kLinesAtOnce, [&](Index block, int /*worker*/) {
        const Index first = block * kLinesAtOnce * gates;
        const Index lines = std::min(kLinesAtOnce, shape_.lines - block * kLinesAtOnce);
        array(&work_[first], lines * gates) =
            array(&residual[first], lines * gates) * array(&scale_[first], lines * gates);
        filters_[0].solve_many(&work_[first], 1, lines, gates);
      });
  team_.for_each((gates + kGatesAtOnce - 1) / kGatesAtOnce, [&](Index block, int /*worker*/) {
    const Index first = block * kGatesAtOnce;
    filters_[1].solve_many(&work_[first], gates, std::min(kGatesAtOnce, gates - first), 1);
  });
  return sum_over_lines([&](const auto& row, Index /*line*/, int /*worker*/) {
    row(work_) *= row(scale_);
    return (row(work_) * row(residual)).sum();
  });
}

double FieldSystem::solve(std::vector<double>& b, std::vector<double>& x) {
  prepare_preconditioner();
  std::fill(x.begin(), x.end(), 0.0);
  double gain = 0;
  double norm = 1;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const double last_norm = std::exchange(norm, precondition(b));
    if (!(norm > 0)) break;
    const double memory = iteration == 0 ? 0 : norm / last_norm;
    sum_over_lines([&](const auto& row, Index /*line*/, int /*worker*/) {
      row(direction_) = row(work_) + memory * row(direction_);
      return 0.0;
    });
    const double bend = sum_over_lines([&](const auto& row, Index line, int worker) {
      apply_penalty(direction_.data(), line, row(work_).data(), worker);
      row(work_) += (row(curvature) + 1e-2) * row(direction_);
      return (row(work_) * row(direction_)).sum();
    });
    const double length = norm / bend;
    sum_over_lines([&](const auto& row, Index /*line*/, int /*worker*/) {
      row(x) += length * row(direction_);
      row(b) -= length * row(work_);
      return 0.0;
    });
    gain += length * norm;
    // Nash's rule: stop once an iteration adds little to the gain, for its number.
    if (length * norm * (iteration + 1) < kSmallShare * gain) break;
  }
  return gain;
}

}  // namespace freqtrack::detail
