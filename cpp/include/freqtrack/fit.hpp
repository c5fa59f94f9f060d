// The likelihood of a model, and the model of greatest likelihood.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack {

enum class EchoKind : std::uint8_t { spread, cisoid };
enum class PriorKind : std::uint8_t { automatic, walk, smooth };

/// What to fit. A part that is set is held fixed, and its kind is ignored.
struct FitRequest {
  EchoKind echo_kind = EchoKind::spread;
  PriorKind prior_kind = PriorKind::automatic;
  std::optional<Echo> echo = std::nullopt;
  std::optional<Prior> prior = std::nullopt;
  std::optional<Model> start = std::nullopt;  ///< Unset starts from moments of the data.
};

/// What the data show that the model cannot explain.
enum class Misfit : std::uint8_t {
  none,
  second_echo,
  alternating_pulses,  ///< Odd and even pulses differ in gain, phase or interval.
  mirror_image,        ///< I and Q differ in gain, or are not at right angles.
  bursts,              ///< Single pulses are far stronger than the rest.
};

struct FitStep {
  Model model;
  double neg_log_likelihood = 0;
};

struct Fit {
  Model model;
  /// Of the sample that the fit used: all of a small input. For a field with tissue it is the cost
  /// of one frame's flow, less that of tissue alone.
  double neg_log_likelihood = 0;
  bool converged = true;      ///< A stopping rule was met.
  bool signal_found = false;  ///< False where noise alone explains the data as well.
  int function_calls = 0;
  int gradient_calls = 0;
  std::vector<FitStep> path;
  /// An axis that looks far more like pulses than theirs: 1 gates, 2 lines, 3 frames; else 0.
  int likelier_pulse_axis = 0;
  Misfit misfit = Misfit::none;  ///< Looked for only along with a background.
};

/// One quasi-Newton fit for all the lines, on a deterministic sample where there are many.
FREQTRACK_API Fit fit(const IqView& iq, const FitRequest& request = {},
                      const Options& options = {});

/// As `fit`, with `Model::across` fitted too.
FREQTRACK_API Fit fit_field(const IqView& iq, const FitRequest& request = {},
                            const Options& options = {});

struct Likelihood {
  double neg_log = 0;
  /// By the echo's parameters, then the prior's, in the order of their structs. It leaves out
  /// the oversampling factors, and a `noise_power`, `tail` or `jitter` of zero.
  std::vector<double> gradient;
};

/// Summed over all lines, with the gates taken as independent.
FREQTRACK_API Likelihood likelihood(const IqView& iq, const Model& model,
                                    const Options& options = {}, bool with_gradient = true);

struct Posterior {
  std::vector<double> grid;         ///< (states), cycles per pulse.
  std::vector<double> probability;  ///< (frames, lines, gates, states).
};

/// The marginal law of each gate's frequency.
FREQTRACK_API Posterior posterior(const IqView& iq, const Model& model,
                                  const Options& options = {});

}  // namespace freqtrack
