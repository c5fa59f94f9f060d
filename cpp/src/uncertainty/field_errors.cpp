#include "uncertainty/field_errors.hpp"

#include <algorithm>
#include <functional>
#include <queue>

#include "fold/slips.hpp"
#include "model/penalty.hpp"
#include "support/flush_denormals.hpp"
#include "support/pool.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kNeighbourhood = 2;  // Gates either side over which curvature is averaged.
// A weak field loses its track far more often than Gaussian errors of its variance would.
constexpr double kHeavyTails = 2;

/// The integral over both wavenumbers of 1 / (curvature + the penalties' eigenvalues), tabulated
/// by the logarithm of the curvature.
class EvenFieldVariance {
 public:
  EvenFieldVariance(const FieldModel& model, const FrameShape& shape) {
    const std::array spectra{spectrum(model.priors[0], shape.gates),
                             spectrum(model.priors[1], shape.lines)};
    for (int node = 0; node < kNodes; ++node) {
      const double curvature = std::exp(node + kLeastLog);
      double sum = 0;
      for (const Mode& a : spectra[0]) {
        for (const Mode& b : spectra[1]) {
          sum += a.share * b.share / (curvature + a.eigenvalue + b.eigenvalue);
        }
      }
      log_variance_[node] = std::log(sum);
    }
  }

  double operator()(double curvature) const {
    const double position = std::clamp(std::log(curvature + 1e-9) - kLeastLog, 0.0, kNodes - 1.001);
    const auto node = static_cast<int>(position);
    return std::exp(log_variance_[node] +
                    (position - node) * (log_variance_[node + 1] - log_variance_[node]));
  }

 private:
  struct Mode {
    double share;
    double eigenvalue;
  };

  /// The cosine modes of a run, the high ones lumped into bands.
  static Scratch<Mode> spectrum(const Prior& prior, Index size) {
    Scratch<Mode> modes;
    for (Index k = 0; k < size;) {
      const Index width = std::min(1 + k / 4, size - k);
      const double middle = static_cast<double>(2 * k + width - 1) / static_cast<double>(2 * size);
      modes.push_back({static_cast<double>(width) / static_cast<double>(size),
                       std::pow(2 * std::sin(kPi * middle / 2), 2 * order_of(prior)) /
                           penalty_variance(prior)});
      k += width;
    }
    return modes;
  }

  static constexpr int kNodes = 40;
  static constexpr double kLeastLog = -8;
  std::array<double, kNodes> log_variance_{};
};

/// Sums under a window that falls by a factor e in this many gates or lines.
void sum_around(const FrameShape& shape, float reach, Scratch<float>& values) {
  const float decay = std::exp(-1 / reach);
  const Index gates = shape.gates;
  for (Index first = 0; first < shape.size(); first += gates) {
    for (Index i = first + 1; i < first + gates; ++i) values[i] += decay * values[i - 1];
    for (Index i = first + gates - 1; i > first; --i) values[i - 1] += decay * values[i];
  }
  for (Index i = gates; i < shape.size(); ++i) values[i] += decay * values[i - gates];
  for (Index i = shape.size() - 1; i >= gates; --i) values[i - gates] += decay * values[i];
}

/// A field without slips has no tears: no neighbours more than half a cycle apart. Each tear could
/// as well have run another way, and the gates between the two ways would change their fold.
void add_slips_near_tears(const Frame& frame, double* slips) {
  // Fitted to simulated fields at the edge of what can be tracked.
  constexpr float kReach = 8;
  constexpr double kGatesInDoubt = 10;  // For each edge of a tear, at the variance below.
  constexpr double kVariance = 0.007;   // Among surer gates a tear is more often true shear.
  const FrameShape& shape = frame.shape;
  Scratch<float> tears(shape.size());
  Scratch<float> echoes(shape.size());
  Scratch<float> variances(shape.size());
  bool torn = false;
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] < Role::echo) continue;
    echoes[gate] = 1;
    variances[gate] = frame.variance[gate];
    shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
      if (frame.role[other] < Role::echo ||
          std::abs(frame.frequency[other] - frame.frequency[gate]) <= 0.5)
        return;
      tears[gate] += 0.5F;
      torn = true;
    });
  }
  if (!torn) return;
  const FlushDenormals flush;
  for (auto* values : {&tears, &echoes, &variances}) sum_around(shape, kReach, *values);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    const double doubt = std::min(square(variances[gate] / (echoes[gate] + 1) / kVariance), 2.0);
    slips[gate] += kGatesInDoubt * doubt * tears[gate] / (echoes[gate] + 1);
  }
}

}  // namespace

void variance_from_curvature(Frame& frame, const FieldModel& model,
                             const std::vector<double>& curvature) {
  const FrameShape& shape = frame.shape;
  const EvenFieldVariance variance_at(model, shape);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    const Index range = gate % shape.gates;
    const Index before = std::min(range, kNeighbourhood);
    const Index after = std::min(shape.gates - 1 - range, kNeighbourhood);
    double sum = 0;
    for (Index offset = -kNeighbourhood; offset <= kNeighbourhood; ++offset) {
      const Index middle = shape.across(gate, offset);
      for (Index i = middle - before; middle >= 0 && i <= middle + after; ++i) {
        if (frame.role[i] >= Role::echo) sum += curvature[i];
      }
    }
    const double mean = sum / square(2 * kNeighbourhood + 1);
    const double variance = frame.role[gate] >= Role::echo ? variance_at(mean) : kUniformVariance;
    frame.variance[gate] = static_cast<float>(std::min(variance, kUniformVariance));
  }
}

void wrong_fold_probabilities(const Frame& frame, const FieldModel& model, const Anchor& anchor,
                              const Scratch<Index>& anchored, double* out) {
  const double* x = frame.frequency;
  double* slips = out;
  std::fill_n(slips, frame.shape.size(), kInfinity);
  using Entry = std::pair<double, Index>;
  std::priority_queue<Entry, Scratch<Entry>, std::greater<>> pending;
  for (const Index gate : anchored) {
    const double doubt =
        anchor.kind != Anchor::Kind::first
            ? 0
            : beyond_half_cycle(x[gate] - anchor.frequency, std::sqrt(frame.variance[gate]));
    slips[gate] = slip_variance_of(doubt);
    pending.emplace(slips[gate], gate);
  }
  for (Index visited = 0; !pending.empty(); ++visited) {
    if (visited % 4096 == 0) checkpoint();
    const double so_far = pending.top().first;
    const Index gate = pending.top().second;
    pending.pop();
    if (so_far > slips[gate]) continue;
    frame.shape.for_each_neighbour(gate, [&](Index other, bool across) {
      if (slips[other] <= so_far) return;
      // The odds of the step the other way round, under a Gaussian that is widened for the tails.
      const double variance = kHeavyTails * (frame.variance[gate] + frame.variance[other]) +
                              model.step_variance[Index{across}];
      const double margin = std::max(1 - 2 * std::abs(x[other] - x[gate]), 0.0);
      const double through = so_far + std::exp(-margin / (2 * variance));
      if (through >= slips[other]) return;
      slips[other] = through;
      pending.emplace(through, other);
    });
  }
  add_slips_near_tears(frame, slips);
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    out[gate] = wrong_fold_of(slips[gate] + beyond_half_cycle(0, std::sqrt(frame.variance[gate])));
  }
}

}  // namespace freqtrack::detail
