// Fits a model to one frame of a vessel, then tracks it as lines, as a field and as a stream.
#include <Eigen/Core>
#include <complex>
#include <cstdio>
#include <exception>
#include <freqtrack/freqtrack.hpp>

namespace {

namespace ft = freqtrack;

constexpr ft::Index kLines = 16;
constexpr ft::Index kGates = 128;
constexpr ft::Index kPulses = 8;

bool report(const char* name, const double* frequency, const Eigen::VectorXd& truth) {
  const Eigen::Map<const Eigen::VectorXd> found(frequency, truth.size());
  const double error = (found - truth).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
  std::printf("%-7s peak %.3f cycles per pulse, worst error %.3f\n", name, found.maxCoeff(), error);
  return error < 0.05;
}

bool run() {
  // Parabolic flow to 2.8 times Nyquist. Each row of `samples` is one gate.
  const Eigen::VectorXd profile = 1.4 * (1 - Eigen::ArrayXd::LinSpaced(kGates, -1, 1).square());
  const Eigen::VectorXd truth = profile.replicate(kLines, 1);
  const Eigen::MatrixXd cycles = truth * Eigen::RowVectorXd::LinSpaced(kPulses, 0, kPulses - 1);
  const Eigen::MatrixXcd samples = (std::complex<double>(0, 2 * EIGEN_PI) * cycles).array().exp() +
                                   0.6 * Eigen::ArrayXXcd::Random(kLines * kGates, kPulses);
  const ft::IqView frame = ft::view(samples, kLines);

  const ft::Model model = ft::fit_field(frame).model;

  // A plan is made once. After that, tracking allocates nothing.
  ft::Plan plan(model, frame.type, kGates, kPulses);
  Eigen::VectorXd frequency(kLines * kGates);
  plan.track(frame, {frequency.data()});
  const bool lines_right = report("lines", frequency.data(), truth);

  ft::Options options;
  options.anchor.kind = ft::Anchor::Kind::edge;
  const ft::Track field = ft::track_field(frame, model, options);
  const bool field_right = report("field", field.frequency.data(), truth);

  ft::Tracker tracker(model, frame.type, kPulses, 16);
  ft::Index done = 0;
  for (ft::Index first = 0; first < kGates; first += 32) {
    done += tracker.push(ft::view(samples.middleRows(first, 32)), &frequency[done]);
  }
  tracker.flush(&frequency[done]);
  return report("stream", frequency.data(), profile) && lines_right && field_right;
}

}  // namespace

int main() {
  try {
    return run() ? 0 : 1;
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 1;
  }
}
