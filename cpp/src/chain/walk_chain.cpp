// Normalized forward-backward for a walk on any grid. With O the weights and N the normalizers,
//   predicted(t) = K (predicted(t - 1) O(t - 1)) / N(t - 1)
//   backward(t - 1) = K^T (backward(t) O(t)) / N(t)
// The gradient puts K's derivative in the second line, so pair marginals are never stored.
#include "chain/convolution.hpp"
#include "chain/grid_chain.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T>
class WalkChain final : public GridChain<T> {
  using V = Vec<T>;
  using Kernel = Convolution<T, SumProduct>;
  static constexpr Index kW = kLanes<T>;

 public:
  WalkChain(const Walk& walk, const StateGrid& grid)
      : GridChain<T>(grid),
        stride_(grid.stride()),
        parameters_(walk.tail > 0 ? 2 : 1),
        start_(stride_),
        inverse_total_(stride_),
        log_total_gradient_(2 * stride_) {
    const WalkSteps steps(walk, grid);
    std::vector<double> kernels[3];
    double starts = 0;
    for (Index d = 0; d < grid.states; ++d) {
      const double weight = steps.weight_above(kStepFloor<T>, d);
      if (weight > 0 && (!grid.circular() || 2 * d <= grid.states)) band_ = d;
      kernels[0].push_back(weight);
      for (int i = 0; i < 2; ++i)
        kernels[i + 1].push_back(weight * steps.log_weight_gradient[d][i]);
      starts += grid.may_start_at(d) ? 1 : 0;
    }
    for (int i = 0; i <= parameters_; ++i) kernels_.emplace_back(kernels[i], grid);
    for (Index q = 0; q < grid.states; ++q) {
      start_[q] = static_cast<T>(grid.may_start_at(q) ? 1 / starts : 0);
      inverse_total_[q] = static_cast<T>(1 / steps.total[q]);
      for (int i = 0; i < 2; ++i) {
        log_total_gradient_[i * stride_ + q] = static_cast<T>(steps.log_total_gradient[q][i]);
      }
    }
  }

  [[nodiscard]] Index scratch_size(Index gates) const override { return 3 * stride_ + gates; }

  ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                   PriorGradient* gradient) const override {
    const FlushDenormals flush;
    const double log_evidence = filter(weights, gates, cavity, scratch);
    return {log_evidence, backward(weights, gates, cavity, scratch, gradient)};
  }

  /// Leaves the predictions in `predicted` and the inverse normalizers at the end of the scratch.
  double filter(const T* weights, Index gates, T* predicted, T* scratch) const override {
    const FlushDenormals flush;
    const Index stride = kernels_[0].stride();
    const T* inverse_total = inverse_total_.data();
    T* leaving = scratch;
    T* inverse_normalizers = scratch + 3 * stride;
    LogProduct evidence;
    std::copy_n(start_.data(), stride, predicted);
    for (Index t = 0; t < gates; ++t, weights += stride) {
      if (stride > 256) checkpoint();
      V total{};
      for (Index p = 0; p < stride; p += kW) {
        const V filtered = load(predicted + p) * load(weights + p);
        total += filtered;
        store(leaving + p, filtered * load(inverse_total + p));
      }
      total = max(across_lanes<Add>(total), splat(kWeightFloor<T>));
      const V scale = 1 / total;
      inverse_normalizers[t] = scale[0];
      if (t + 1 < gates) {
        predicted += stride;
        kernels_[0].apply(leaving, band_, [&](Index p, V arriving) {
          store(predicted + p, arriving * scale + kStepFloor<T>);
        });
      }
      evidence.multiply(total[0]);
    }
    return evidence.value();
  }

 private:
  /// Turns the predictions into cavities, and returns the mass on the floors.
  double backward(const T* weights, Index gates, T* cavity, T* scratch,
                  PriorGradient* gradient) const {
    const Index stride = kernels_[0].stride();
    const T* inverse_total = inverse_total_.data();
    T* arriving = scratch;
    T* future = scratch + stride;
    T* through_kernel = scratch + 2 * stride;
    const T* inverse_normalizers = scratch + 3 * stride;
    V floor_mass{};
    std::fill_n(future, stride, T(1));
    for (Index t = gates - 1; t >= 0; --t) {
      if (stride > 256) checkpoint();
      T* row = cavity + t * stride;
      V total{};
      for (Index p = 0; p < stride; p += kW) {
        const V weight = load(weights + t * stride + p);
        const V scaled = weight > 0 ? load(future + p) * inverse_normalizers[t] : V{};
        const V others = min(load(row + p) * scaled, splat(1 / kWeightFloor<T>));
        store(row + p, others);
        store(arriving + p, scaled * weight);
        total += scaled * weight;
        floor_mass += others * kWeightFloor<T>;
      }
      if (t == 0) break;
      const V floored = across_lanes<Add>(total) * kStepFloor<T>;
      floor_mass += floored;
      kernels_[0].apply(arriving, band_, [&](Index q, V sum) {
        store(through_kernel + q, sum);
        store(future + q, sum * load(inverse_total + q) + floored);
      });
      if (gradient == nullptr) continue;
      for (int i = 0; i < parameters_; ++i) {
        (*gradient)[i] += inverse_normalizers[t - 1] *
                          step_gradient(i, row - stride, weights + (t - 1) * stride, scratch);
      }
    }
    return across_lanes<Add>(floor_mass)[0];
  }

  /// One step's share of the gradient, less the earlier gate's normalizer.
  T step_gradient(int parameter, const T* predicted, const T* weights, const T* scratch) const {
    const T* through_kernel = scratch + 2 * stride_;
    const T* log_total_gradient = log_total_gradient_.data() + parameter * stride_;
    V total{};
    kernels_[1 + parameter].apply(scratch, band_, [&](Index q, V sum) {
      const V leaving = load(predicted + q) * load(weights + q) * load(inverse_total_.data() + q);
      total += leaving * (sum - load(log_total_gradient + q) * load(through_kernel + q));
    });
    return across_lanes<Add>(total)[0];
  }

  Index stride_;
  int parameters_;
  Index band_ = 0;
  std::vector<Kernel> kernels_;  ///< The kernel, then its derivative by each parameter.
  std::vector<T> start_;
  std::vector<T> inverse_total_;
  std::vector<T> log_total_gradient_;
};

}  // namespace

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Walk& walk, const StateGrid& grid) {
  return std::make_unique<WalkChain<T>>(walk, grid);
}

template std::unique_ptr<Chain<float>> make_chain(const Walk&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
