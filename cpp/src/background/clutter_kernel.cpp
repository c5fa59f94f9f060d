// The passes along a line that local_clutter.hpp describes.
#include "background/block_reader.hpp"
#include "background/local_clutter.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using F = Vec<float>;

// A gate's weight falls by these factors from gate to gate. The first follows tissue closely, and
// the second, which has a small share, reaches across a vessel.
constexpr std::array<float, 2> kDecay{0.7F, 0.97F};
constexpr std::array<float, 2> kShare{1, 1e-3F};
// The loss of coherence, 1 - |R1| / R0, of a spectrum 0.02 wide. No clutter is wider.
constexpr float kMostLoss = 0.008F;
constexpr float kLeastLoss = 1e-4F;  // So that no single gate outweighs all its neighbours.
constexpr float kMostPower = 1e18F;  // Over the noise; a weight must still be finite.

/// Under a triangular window, which fills the nulls of the clutter's speckle.
FREQTRACK_INLINE F around(const float* own) {
  return 3 * load(own) + 2 * (load(own - 1) + load(own + 1)) + (load(own - 2) + load(own + 2));
}

/// Powers are in units of the noise. Each array has zeros beyond both ends of the run.
template <class T>
class ClutterPass {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

 public:
  ClutterPass(const ClutterMeter& meter, const GateRun& run, float* scratch)
      : meter_(meter),
        run_(run),
        reader_(meter.receiver()),
        length_(padded(run.gates) + 2 * kPadding),
        scratch_(scratch),
        samples_(reinterpret_cast<T*>(scratch + kArrays * length_)) {
    std::fill_n(scratch, kArrays * length_, 0.0F);
  }

  void measure(LocalClutter* out) {
    if (meter_.background().clutter_motion > 0) {
      correlate();
      weigh_phases();
      average_phases(out);
    }
    find_powers(out);
  }

 private:
  enum Array : std::uint8_t {
    power,
    real,
    imaginary,
    weight,
    weighted,
    weight_sum,
    weighted_sum,
    kArrays
  };

  float* array(Array which) { return scratch_ + which * length_ + kPadding; }

  /// Returns the factor that takes the squares of the samples to units of the noise.
  FREQTRACK_INLINE V read(Index first) {
    const V amplitude =
        reader_.read(run_, first, samples_).peak * inverse_root<T>(meter_.noise_power());
    return min(amplitude * amplitude, splat(T(kMostPower)));
  }

  void correlate() {
    const Index last = run_.pulses - 1;
    const Complex back = slow_phasor(-meter_.background().clutter_frequency);
    const auto cosine = static_cast<T>(back.real());
    const auto sine = static_cast<T>(back.imag());
    for (Index first = 0; first < run_.gates; first += kW) {
      const V unit = read(first) / static_cast<T>(last);
      V sums[3] = {};
      for (const T* y = samples_; y < samples_ + 2 * last * kW; y += 2 * kW) {
        const V now[2] = {load(y), load(y + kW)};
        const V next[2] = {load(y + 2 * kW), load(y + 3 * kW)};
        sums[0] += (now[0] * now[0] + now[1] * now[1]) + (next[0] * next[0] + next[1] * next[1]);
        sums[1] += now[0] * next[0] + now[1] * next[1];
        sums[2] += now[0] * next[1] - now[1] * next[0];
      }
      store_converted(array(power) + first, unit * sums[0] / 2);
      store_converted(array(real) + first, unit * (sums[1] * cosine - sums[2] * sine));
      store_converted(array(imaginary) + first, unit * (sums[1] * sine + sums[2] * cosine));
    }
  }

  void weigh_phases() {
    const auto motion = static_cast<float>(meter_.background().clutter_motion);
    for (Index t = 0; t < run_.gates; t += kLanes<float>) {
      const F total = around(array(power) + t) + 1e-30F;
      const F x = around(array(real) + t) / total;
      const F y = around(array(imaginary) + t) / total;
      const F loss = max(1 - sqrt(x * x + y * y), F{}) + kLeastLoss;
      const F frequency = angle(x, y);
      const F excess = loss * loss / (kMostLoss * kMostLoss);
      const auto near = (x > 0) & (abs(frequency) < motion);
      const F own = near ? total / ((1 + excess * excess) * loss * loss) : F{};
      store(array(weight) + t, own);
      store(array(weighted) + t, own * frequency);
    }
  }

  void average_phases(LocalClutter* out) {
    const float* own[2] = {array(weight), array(weighted)};
    float* sums[2] = {array(weight_sum), array(weighted_sum)};
    float carried[2][2][2] = {};  // By way, array and decay.
    for (Index i = 0; i < run_.gates; ++i) {
      for (int way = 0; way < 2; ++way) {
        const Index t = way == 0 ? i : run_.gates - 1 - i;
        for (int a = 0; a < 2; ++a) {
          float* from = carried[way][a];
          const float value = own[a][t];
          sums[a][t] +=
              kShare[0] * from[0] + kShare[1] * from[1] + (kShare[0] + kShare[1]) / 2 * value;
          for (int k = 0; k < 2; ++k) from[k] = kDecay[k] * (from[k] + value);
        }
      }
    }
    // The model's own frequency counts as one gate at the noise floor.
    for (Index t = 0; t < run_.gates; ++t) out[t].frequency += sums[1][t] / (sums[0][t] + 1);
  }

  void find_powers(LocalClutter* out) {
    const Covariance& covariance = meter_.covariance();
    const auto unit =
        static_cast<T>(1 / (static_cast<double>(covariance.parts()) * covariance.eigenvalue(0)));
    T vector[2 * kLongestPart];
    for (Index n = 0; n < covariance.size(); ++n) {
      vector[2 * n] = static_cast<T>(covariance.analysis(0)[n].real());
      vector[2 * n + 1] = static_cast<T>(covariance.analysis(0)[n].imag());
    }
    for (Index first = 0; first < run_.gates; first += kW) {
      const V scale = read(first);
      V back{};
      for (Index lane = 0; lane < kW; ++lane)
        back[lane] = -out[std::min(first + lane, run_.gates - 1)].frequency;
      BlockReader<T>::turn(samples_, run_.pulses, back);
      V sum{};
      for (Index part = 0; part < covariance.parts(); ++part) {
        const T* y = samples_ + 2 * kW * covariance.first_pulse(part);
        Phasor<V> amount{};
        for (Index n = 0; n < covariance.size(); ++n, y += 2 * kW) {
          amount.cosine += vector[2 * n] * load(y) + vector[2 * n + 1] * load(y + kW);
          amount.sine += vector[2 * n] * load(y + kW) - vector[2 * n + 1] * load(y);
        }
        sum += amount.cosine * amount.cosine + amount.sine * amount.sine;
      }
      store_converted(array(power) + first, scale * unit * sum);
      store_converted(array(real) + first, scale > 0 ? splat(T(1)) : V{});
    }
    const auto log_noise = static_cast<float>(std::log(meter_.noise_power()));
    for (Index t = 0; t < run_.gates; t += kLanes<float>) {
      const F mean = around(array(power) + t) / max(around(array(real) + t), splat(1.0F));
      // Too much clutter costs a gate little, and too little passes the rest off as flow.
      const F log_power = log(max(mean, load(array(power) + t)) + 1e-30F) + log_noise;
      for (Index lane = 0; lane < std::min(kLanes<float>, run_.gates - t); ++lane) {
        if (array(real)[t + lane] > 0) out[t + lane].log_power = log_power[lane];
      }
    }
  }

  const ClutterMeter& meter_;
  const GateRun& run_;
  BlockReader<T> reader_;
  Index length_;
  float* scratch_;
  T* samples_;
};

}  // namespace

void measure_clutter(const ClutterMeter& meter, const GateRun& run, LocalClutter* out,
                     float* scratch) {
  const FlushDenormals flush;
  if (run.type == SampleType::complex128)
    return ClutterPass<double>(meter, run, scratch).measure(out);
  ClutterPass<float>(meter, run, scratch).measure(out);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
