#include "uncertainty/line_errors.hpp"

#include <algorithm>

#include "fold/slips.hpp"
#include "model/penalty.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kCycles = 5;
// Folds are counted from a pinned gate, over at most this many gates and with context either side.
constexpr Index kStretch = 256;
constexpr Index kContext = 32;
// Near 1 - 1 / kCycles the unrolled circle saturates, so the count starts anew before that.
constexpr double kSaturation = 0.7;
// The lattice is looser than a smooth prior; beyond this variance it has lost the track.
constexpr double kLostVariance = 0.01;

}  // namespace

template <class T>
LineErrors<T>::LineErrors(const EchoFinder<T>& finder, const Prior& prior, Index pulses)
    : prior_(prior),
      pulses_(pulses),
      law_(finder.law()),
      grid_(finder.grid()),
      unrolled_grid_{kCycles * grid_.states, grid_.origin, grid_.spacing, kCycles},
      unrolled_chain_(make_chain<T>(prior_, unrolled_grid_)) {}

template <class T>
typename LineErrors<T>::Workspace LineErrors<T>::make_workspace(Index max_gates) const {
  return {
      Marginals<T>(unrolled_grid_, *unrolled_chain_, std::min(max_gates, kStretch + 2 * kContext)),
      Buffer<double>(max_gates), Buffer<double>(max_gates)};
}

template <class T>
void LineErrors<T>::find_errors(const double* frequency, LineRefiner<T>& refiner, Found& found,
                                Workspace& work) const {
  refiner.variance({law_, found.statistics, prior_, pulses_}, frequency, work.variance.data());
  for (Index t = 0; t < found.statistics.gates; ++t) {
    const double folded = wrapped(frequency[t]);
    double total = 0;
    double on_grid = 0;
    for (Index p = 0; p < grid_.states; ++p) {
      const Index i = t * grid_.stride() + p;
      const double marginal = found.marginals.weights[i] * found.marginals.cavity[i];
      total += marginal;
      on_grid += marginal * square(short_step(grid_.frequency(p) - folded));
    }
    on_grid /= total;
    double& variance = work.variance[t];
    if (order_of(prior_) == 1 ? grid_resolves(grid_, on_grid) : on_grid > kLostVariance) {
      variance = on_grid;
    }
    variance = std::fmin(variance, std::fmax(on_grid, kUniformVariance));
  }
  find_slips(frequency, found, work);
}

template <class T>
Index LineErrors<T>::first_state_of_fold(double frequency) const {
  const double lowest = frequency - 0.5 - grid_.origin;
  const double on_circle = lowest - kCycles * std::floor(lowest / kCycles);
  return static_cast<Index>(on_circle / grid_.spacing) + 1;
}

/// Forward-backward on the unrolled circle, given that the fold at `pin` is right.
template <class T>
void LineErrors<T>::unroll(const double* frequency, Index begin, Index pin, Index end,
                           const Found& found, Workspace& work) const {
  const Index states = grid_.states;
  const Index stride = unrolled_grid_.stride();
  T* weights = work.unrolled.weights.data();
  std::fill_n(weights, (end - begin) * stride, T{0});
  for (Index t = begin; t < end; ++t) {
    for (Index cycle = 0; cycle < kCycles; ++cycle) {
      std::copy_n(&found.marginals.weights[t * grid_.stride()], states,
                  weights + (t - begin) * stride + cycle * states);
    }
  }
  const Index right = first_state_of_fold(frequency[pin]);
  for (Index p = right + states; p < right + kCycles * states; ++p) {
    weights[(pin - begin) * stride + p % (kCycles * states)] = 0;
  }
  unrolled_chain_->smooth(weights, end - begin, work.unrolled.cavity.data(),
                          work.unrolled.scratch.data(), nullptr);
}

template <class T>
void LineErrors<T>::find_slips(const double* frequency, const Found& found, Workspace& work) const {
  const Index gates = found.statistics.gates;
  const Index all_states = unrolled_grid_.states;
  const std::uint8_t* valid = found.statistics.valid.data();
  std::fill_n(work.slip_variance.data(), gates, 0.0);
  for (Index pin = std::find(valid, valid + gates, 1) - valid; pin + 1 < gates;) {
    const Index begin = std::max<Index>(pin - kContext, 0);
    const Index end = std::min(pin + kStretch + kContext, gates);
    unroll(frequency, begin, pin, end, found, work);
    const Index last = end == gates ? gates - 1 : pin + kStretch;
    Index t = pin;
    for (double wrong = 0; t < last && (wrong < kSaturation || t < pin + kContext);) {
      ++t;
      const Index row = (t - begin) * unrolled_grid_.stride();
      const Index right = first_state_of_fold(frequency[t]);
      double mass[2] = {};
      for (Index i = 0; i < all_states; ++i) {
        const Index p = row + right + i - (right + i >= all_states ? all_states : 0);
        mass[i < grid_.states ? 0 : 1] += work.unrolled.weights[p] * work.unrolled.cavity[p];
      }
      wrong = std::min(mass[1] / (mass[0] + mass[1]), 0.99);
      work.slip_variance[t] = work.slip_variance[pin] + slip_variance_of(wrong);
    }
    if (t + 1 == gates) break;
    // The surest gate near the end makes the best next pin.
    const double* variance = work.variance.data();
    pin = std::min_element(variance + t - kContext / 2, variance + t + 1) - variance;
  }
}

template class LineErrors<float>;
template class LineErrors<double>;

}  // namespace freqtrack::detail
