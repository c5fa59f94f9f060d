#include "fit/descent.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "fit/quasi_newton.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

// In nats. The paper's three parameters are reported for their own sake; the others only steer
// a track, which a fraction of a nat does not move.
constexpr double kPaperTolerance = 0.002;
constexpr double kWalkTolerance = 0.3;
constexpr double kLatticeTolerance = 1;
// Nor does a loss that is this small both for each gate, and beside the evidence for the echo. It
// counts only while the echo descends, which is what costs.
constexpr double kIdleLossAGate = 5e-3;
constexpr double kIdleShare = 2e-3;
constexpr double kMostWork = 0x1p26;  // Multiply-adds in one pass over the sample.
constexpr Index kShortestSample = 256;
// Nats. With less, bold steps would follow chance to a narrow echo, which tracks far worse.
constexpr double kScoringEvidence = 100;
constexpr Index kSegmentsForPilot = 16;
constexpr double kPilotTolerance = 9;  // Nats; chance alone sets a part's best model that far off.
constexpr double kTrustedEvidence = 500;  // Nats; with less, a part may lead to "all is noise".

struct Variable {
  double* value;
  const double* log_likelihood_slope;
  double low;
  double high;
  double information;  ///< A guess, for each gate, about the logarithm.
  Usual usual = {};
};

template <class T>
std::vector<Variable> echo_parameters(Echo& echo, const Evidence& evidence, const Sample& sample) {
  const PowerScale power{static_cast<double>(sample.dimension), sample.mean_power(),
                         sample.power_quantile(0.5), sample.power_quantile(0.01),
                         std::numeric_limits<T>::epsilon()};
  const auto ranges =
      std::visit([&](const auto& law) { return describe(law).fit_ranges(power); }, echo);
  std::vector<Variable> variables;
  for (const FittedValue& fitted : fitted_values(echo)) {
    const std::size_t i = variables.size();
    variables.push_back({fitted.value, &evidence.by_echo.sum[i], ranges[i].low, ranges[i].high,
                         ranges[i].information, ranges[i].usual});
  }
  return variables;
}

std::vector<Variable> prior_parameters(Prior& prior, const Evidence& evidence,
                                       const StateGrid& grid) {
  const double* slope = evidence.by_prior.data();
  auto* walk = std::get_if<Walk>(&prior);
  if (walk == nullptr) return {{&variance_of(prior), slope, 1e-7, 0.02, 0.03}};
  // A grid cannot tell steps much shorter than its spacing from none. Steps over 0.3 in
  // deviation are as good as uniform: a false minimum, where all is noise.
  const double least = std::min(square(0.15 * grid.spacing), 1e-3);
  std::vector<Variable> parameters{{&walk->variance, slope, least, 0.1, 0.15}};
  if (walk->tail > 0) parameters.push_back({&walk->tail, slope + 1, 0.02, 1, 0.02});
  return parameters;
}

/// Fisher's information in a gate about a walk's log variance and log tail. It is Student's, times
/// the share that shows through the gates' errors in a Gaussian walk. The tail has a share in the
/// steps' variance, and what it says beyond that shows less still.
Eigen::Matrix2d walk_information(const Model& model, Index pulses) {
  constexpr double kLeast = 1e-3;
  const double tail = tail_of(model.prior);
  const double ratio = std::fmin(step_to_error_ratio(model.echo, model.prior, pulses), 1e6);
  const double shown = std::sqrt(ratio / (ratio + 4)) * (ratio + 2) / (ratio + 4);
  const Eigen::Vector2d by_variance(1, 2 * tail / (1 + tail));
  Eigen::Matrix2d information = shown / 2 * by_variance * by_variance.transpose();
  information(1, 1) += 1.5 * square(tail * shown);
  return information / (1 + 3 * tail) + kLeast * Eigen::Matrix2d::Identity();
}

/// The cost of the parameters' priors. It adds their slopes to the gradient.
double unusualness(const std::vector<Variable>& parameters, Eigen::VectorXd& gradient) {
  double cost = 0;
  for (Index i = 0; i < gradient.size(); ++i) {
    const Usual& usual = parameters[i].usual;
    const double distance = std::log(*parameters[i].value / usual.value);
    const double firmness = distance < 0 ? usual.below : usual.above;
    cost += firmness * std::log1p(square(distance));
    gradient[i] += firmness * 2 * distance / (1 + square(distance));
  }
  return cost;
}

/// The scatter of the gates' gradients about their mean; empty if the law does not give it.
Eigen::MatrixXd information_of(const EchoGradient& gradient, Index count, double gates) {
  constexpr double kLeast = 0.25;  // No step in a flat direction need be longer than it is anyway.
  if (count == 0 || !(gradient.products[0][0] + gradient.products[1][1] > 0)) return {};
  return Eigen::MatrixXd::NullaryExpr(count, count, [&](Index i, Index j) {
    return gradient.products[i][j] - gradient.sum[i] * gradient.sum[j] / gates +
           (i == j ? kLeast : 0);
  });
}

}  // namespace

template <class T>
LawSettings Descent<T>::settings_for(const Model& model) const {
  LawSettings settings{
      sample_.pulses, options_.clutter,
      choose_grid(options_.grid, model.echo, model.prior, sample_.pulses, GridUse::integral)};
  settings.tables = &tables_;
  return settings;
}

template <class T>
EvidenceMeter<T> Descent<T>::make_meter(const LawSettings& settings, bool by_prior) {
  const auto run = [this](Index index) { return sample_.run(sample_.segments[index]); };
  return {{static_cast<Index>(sample_.segments.size()), sample_.longest(), run, settings, by_prior,
           false, by_prior && !settings.differentiable},
          team_};
}

template <class T>
typename Descent<T>::Result Descent<T>::evaluate(const Model& model) {
  ++function_calls_;
  const Evidence evidence = make_meter(settings_for(model), false).measure(model.echo, model.prior);
  return {model, evidence, true, {{model, evidence.neg_log()}}, evidence.neg_log()};
}

template <class T>
typename Descent<T>::Result Descent<T>::run(const Model& start, Free free) {
  if (!free.echo && !free.prior) return evaluate(start);
  Result result{start, {}, true, {}};
  for (Index states = 0;;) {
    LawSettings settings = settings_for(result.model);
    if (2 * settings.grid.states <= 3 * states) return result;
    states = settings.grid.states;
    if (is_papers_model(start.echo, start.prior)) {
      const auto size = static_cast<double>(states);
      const double work =
          size * (2 * static_cast<double>(sample_.pulses) + size * step_reach(result.model.prior));
      sample_.truncate(std::max(kShortestSample, static_cast<Index>(kMostWork / work)));
    }
    settings.differentiable = free.echo;
    descend(settings, free, result);
  }
}

template <class T>
void Descent<T>::descend(const LawSettings& settings, Free free, Result& result) {
  Model model = result.model;
  Evidence evidence;
  std::vector<Variable> parameters;
  if (free.echo) parameters = echo_parameters<T>(model.echo, evidence, sample_);
  if (free.echo && !free.noise) parameters.pop_back();
  const auto echo_count = static_cast<Index>(parameters.size());
  if (free.prior) {
    const auto more = prior_parameters(model.prior, evidence, settings.grid);
    parameters.insert(parameters.end(), more.begin(), more.end());
  }
  const auto gates = static_cast<double>(sample_.valid_gates());
  const auto each = [&](const auto& of) {
    Eigen::VectorXd values(parameters.size());
    std::transform(parameters.begin(), parameters.end(), values.data(), of);
    return values;
  };
  EvidenceMeter<T> meter = make_meter(settings, free.prior);
  BoxProblem problem;
  problem.low = each([](const Variable& p) { return std::log(p.low); });
  problem.high = each([](const Variable& p) { return std::log(p.high); });
  problem.curvature = each([&](const Variable& p) { return p.information * gates; }).asDiagonal();
  const bool paper = is_papers_model(model.echo, model.prior);
  if (free.prior && is_walk(model.prior) && !paper) {
    const Index count = problem.low.size() - echo_count;
    problem.curvature.bottomRightCorner(count, count) =
        gates * walk_information(model, sample_.pulses).topLeftCorner(count, count);
  }
  problem.tolerance = is_walk(model.prior) ? kWalkTolerance : kLatticeTolerance;
  if (paper) problem.tolerance = kPaperTolerance;
  problem.evaluate = [&](const Eigen::VectorXd& x) -> Evaluation {
    for (Index i = 0; i < x.size(); ++i) *parameters[i].value = std::exp(x[i]);
    ++function_calls_;
    ++gradient_calls_;
    evidence = meter.measure(model.echo, model.prior);
    const double rounding = std::numeric_limits<T>::epsilon() * std::abs(evidence.log_ratio);
    const double idle =
        paper || !free.echo ? 0 : std::min(kIdleLossAGate * gates, kIdleShare * evidence.log_ratio);
    Eigen::VectorXd gradient = each([](const Variable& p) { return -*p.log_likelihood_slope; });
    const double cost = free.prefers_usual ? unusualness(parameters, gradient) : 0;
    return {evidence.neg_log() + cost, std::max(rounding, idle), gradient,
            evidence.log_ratio > kScoringEvidence
                ? information_of(evidence.by_echo, echo_count, gates)
                : Eigen::MatrixXd()};
  };
  Eigen::VectorXd x = each([](const Variable& p) { return std::log(std::max(*p.value, p.low)); });
  Eigen::MatrixXd hessian = problem.curvature;

  // A quarter of the sample finds the neighbourhood and the Hessian at a quarter of the cost.
  const auto segments = static_cast<Index>(sample_.segments.size());
  if (segments >= kSegmentsForPilot && result.path.empty() && free.echo && !paper &&
      is_walk(model.prior)) {
    BoxProblem pilot = problem;
    pilot.curvature /= 4;
    pilot.tolerance = kPilotTolerance;
    double log_ratio = 0;
    pilot.accept = [&](double /*value*/) { log_ratio = evidence.log_ratio; };
    Eigen::VectorXd near = x;
    Eigen::MatrixXd learnt = hessian / 4;
    meter.set_runs(segments / 4);
    minimize(pilot, near, learnt);
    meter.set_runs(segments);
    if (log_ratio > kTrustedEvidence) {
      x = near;
      hessian = 4 * learnt;
    }
  }
  problem.accept = [&](double value) {
    result.model = model;
    result.evidence = evidence;
    result.objective = value;
    result.path.push_back({model, evidence.neg_log()});
  };
  result.converged = minimize(problem, x, hessian);
}

template class Descent<float>;
template class Descent<double>;

}  // namespace freqtrack::detail
