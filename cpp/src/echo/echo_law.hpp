// An echo law turns I/Q into a likelihood of each gate's frequency. It knows nothing of chains.
// Likelihoods are ratios against noise alone, and an invalid gate's is one.
#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "background/local_clutter.hpp"
#include "freqtrack/model.hpp"
#include "model/state_grid.hpp"
#include "samples/gate_run.hpp"
#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// By the logarithm of each fitted parameter.
struct EchoGradient {
  static constexpr int kSize = 4;

  std::array<double, kSize> sum{};
  /// Of each gate's own gradient with itself, which estimates Fisher's information. A law may leave
  /// it zero.
  std::array<std::array<double, kSize>, kSize> products{};
};

/// The latest tables of laws with a covariance, which cost more than a fit's sample does. Its laws
/// must have one precision, one number of pulses and one noise colour.
struct TableCache {
  using Key = std::array<double, 3>;  ///< The echo's width, and the clutter's width and skirt.
  std::vector<std::pair<Key, std::shared_ptr<const void>>> entries;
};

struct LawSettings {
  Index pulses = 0;
  int clutter = kNoClutter;
  StateGrid grid;
  double weight = 1;     ///< The likelihood is raised to this power.
  double least_snr = 0;  ///< No gate is taken to be weaker.
  bool differentiable = false;
  std::vector<Index> times = {};  ///< Of the pulses, only for a table of uneven ones.
  TableCache* tables = nullptr;
};

/// What a law keeps of a run of gates. `terms` and the scratch mean nothing to other code.
template <class T>
struct GateStatistics {
  Index gates = 0;
  Buffer<std::uint8_t> valid;
  Buffer<T> relative_power;  ///< Over the noise floor; infinite for a law that knows of none.
  Buffer<T> terms;
  Buffer<T> scratch;
  Buffer<LocalClutter> clutter = {};  ///< Only from a law that has clutter.
  Buffer<float> clutter_scratch = {};
};

/// Immutable, so threads share one, each with its own statistics.
template <class T>
class EchoLaw {
 public:
  virtual ~EchoLaw() = default;

  [[nodiscard]] virtual GateStatistics<T> make_statistics(Index max_gates) const = 0;

  /// Elements of statistics for each gate.
  [[nodiscard]] virtual Index footprint() const = 0;

  virtual void measure(const GateRun& run, GateStatistics<T>& statistics) const = 0;

  /// The log-likelihood by gate and state.
  virtual void tabulate(GateStatistics<T>& statistics, T* log_table) const = 0;

  /// The likelihood by gate and state, as weights * exp(log_scale), with weights up to one.
  /// `log_scale` is padded.
  virtual void weigh(GateStatistics<T>& statistics, T* weights, T* log_scale) const = 0;

  /// Minus the log-likelihood at one frequency a gate, and its first two derivatives.
  /// All four arrays are padded.
  virtual void evaluate(GateStatistics<T>& statistics, const double* frequency, T* cost, T* slope,
                        T* curvature) const = 0;

  /// A rough, folded track that needs no chain, in a padded array. False if the law has none to
  /// give, or the gates disagree anywhere.
  virtual bool sketch(const GateStatistics<T>& /*statistics*/, double* /*frequency*/) const {
    return false;
  }

  /// The log density of the gates under noise alone, which turns the ratios into densities.
  [[nodiscard]] virtual double noise_log_density(const GateStatistics<T>& statistics) const = 0;

  /// Adds the gradient of the log density, averaged over marginals known up to a factor a gate.
  virtual void add_gradient(GateStatistics<T>& statistics, const T* marginals,
                            EchoGradient& gradient) const = 0;
};

template <class T>
std::unique_ptr<EchoLaw<T>> make_echo_law(const Echo& echo, const LawSettings& settings);

/// Each law's file defines one of these, for both precisions.
FREQTRACK_DECLARE_KERNEL(
    template <class T> std::unique_ptr<EchoLaw<T>> make_law(const Cisoid&, const LawSettings&))
FREQTRACK_DECLARE_KERNEL(
    template <class T> std::unique_ptr<EchoLaw<T>> make_law(const Spread&, const LawSettings&))
FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<EchoLaw<T>> make_background_law(
    const Spread&, const LawSettings&))

}  // namespace freqtrack::detail
