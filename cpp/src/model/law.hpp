// What an echo law states about itself, once. The checks, the grid, the fit, the bindings, the C
// interface and saved models all read it from here.
#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <variant>
#include <vector>

#include "freqtrack/fit.hpp"
#include "freqtrack/freqtrack.h"
#include "support/cycles.hpp"

namespace freqtrack::detail {

inline constexpr double kPositive = std::numeric_limits<double>::min();  ///< As a lower bound.

enum class Use : std::uint8_t {
  fitted,              ///< By its logarithm.
  fitted_unless_zero,  ///< Zero switches its part of the law off.
  measured,            ///< It has no gradient.
  flag,
};

/// `Part` is an echo law or a prior.
template <class Part>
struct Parameter {
  const char* name;
  std::variant<double Part::*, bool Part::*> member;
  std::size_t c_offset;  ///< In `freqtrack_model`.
  Use use;
  double low = kPositive;
  double high = kInfinity;

  [[nodiscard]] double get(const Part& part) const {
    return std::visit([&](auto own) { return static_cast<double>(part.*own); }, member);
  }
  void set(Part& part, double value) const {
    if (use == Use::flag) {
      part.*std::get<bool Part::*>(member) = value != 0;
    } else {
      part.*std::get<double Part::*>(member) = value;
    }
  }
};

/// The first three members of a `Parameter`.
#define FREQTRACK_PARAMETER(Part, field) #field, &Part::field, offsetof(freqtrack_model, field)

/// A sample's power a pulse, over its gates.
struct PowerScale {
  double dimension;  ///< Of a gate, once any polynomial is removed.
  double mean;
  double median;
  double lowest;    ///< The first percentile.
  double rounding;  ///< Relative, in the precision of the fit.
};

/// What a sample shows at lag one.
struct LagMoments {
  Index pulses;
  double mean_power;
  double lowest_power;  ///< The first percentile.
  double low_power;     ///< The tenth.
  double coherent_power;
  double incoherent_power;
  double median_incoherent_power;
  double coherence;
  std::optional<double> tone_snr;  ///< From periodograms, where lag one is mostly noise.
};

/// A prior on a parameter, with tails so heavy that only a sample of a few nats feels it. At a
/// distance d in the logarithm it costs `below` or `above` times log(1 + d^2) nats.
struct Usual {
  double value = 1;
  double below = 0;
  double above = 0;
};

struct FitRange {
  double low;
  double high;
  double information;  ///< A guess at what one gate tells of the logarithm.
  Usual usual = {};
};

/// A prior gives only the first two.
template <class Part>
struct Description {
  const char* name;
  std::vector<Parameter<Part>> parameters;  ///< The fitted ones are in the gradient's order.
  EchoKind kind = {};
  /// The nearest spread echo, and back. Clutter and the moments are judged through it.
  Spread (*as_spread)(const Part&) = nullptr;
  Part (*from_spread)(const Spread&) = nullptr;
  /// Of one typical gate's estimate, from its Fisher information. It sizes the grid.
  double (*peak_variance)(const Part&, double pulses) = nullptr;
  std::vector<Part> (*starts)(const LagMoments&) = nullptr;  ///< The fit takes the likeliest.
  std::vector<FitRange> (*fit_ranges)(const PowerScale&) = nullptr;
  void (*check)(const Part&) = nullptr;  ///< Optional: what the bounds cannot say.
};

/// Each law's file specializes this, and model/priors.cpp does for the priors.
template <class Part>
const Description<Part>& describe();

template <class Part>
const Description<Part>& describe(const Part& /*part*/) {
  return describe<Part>();
}

/// The Cramer-Rao bound for a tone of Gaussian amplitude.
inline double tone_variance(double snr, double pulses) {
  return 6 * (1 + 1 / (pulses * snr)) / (square(2 * kPi) * snr * pulses * (pulses * pulses - 1));
}

/// Calls `visit(part)` with a default of each kind in `Echo` or `Prior`.
template <class Variant, std::size_t I = 0, class Visit>
void for_each_kind(const Visit& visit) {
  if constexpr (I < std::variant_size_v<Variant>) {
    visit(std::variant_alternative_t<I, Variant>{});
    for_each_kind<Variant, I + 1>(visit);
  }
}

inline EchoKind kind_of(const Echo& echo) {
  return std::visit([](const auto& law) { return describe(law).kind; }, echo);
}

inline Echo default_echo(EchoKind kind) {
  Echo echo;
  for_each_kind<Echo>([&](const auto& law) {
    if (describe(law).kind == kind) echo = law;
  });
  return echo;
}

inline Spread as_spread(const Echo& echo) {
  return std::visit([](const auto& law) { return describe(law).as_spread(law); }, echo);
}

/// An echo of the kind of `like`.
inline Echo from_spread(const Spread& spread, const Echo& like) {
  return std::visit([&](const auto& law) { return Echo{describe(law).from_spread(spread)}; }, like);
}

struct FittedValue {
  double* value;
  Use use;
  bool is_power;  ///< Or a ratio of powers: it has no upper bound.
};

/// The parameters that have a place in the gradient, in its order.
template <class Variant>
std::vector<FittedValue> fitted_values(Variant& part) {
  std::vector<FittedValue> values;
  std::visit(
      [&](auto& own) {
        for (const auto& parameter : describe(own).parameters) {
          if (parameter.use > Use::fitted_unless_zero) continue;
          values.push_back(
              {&(own.*std::get<0>(parameter.member)), parameter.use, parameter.high == kInfinity});
        }
      },
      part);
  return values;
}

}  // namespace freqtrack::detail
