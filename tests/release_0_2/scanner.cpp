// A scanner's loop: pulse-major int16 frames, a saved model, and one plan for frame after frame.
// Give it a model from `freqtrack fit --mode field -o model.json`, or it fits the first frame.
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <freqtrack/field_plan.hpp>
#include <freqtrack/fit.hpp>
#include <freqtrack/model_text.hpp>
#include <fstream>
#include <iterator>
#include <random>
#include <string>
#include <vector>

namespace {

namespace ft = freqtrack;

constexpr ft::Index kLines = 16;
constexpr ft::Index kGates = 96;
constexpr ft::Index kPulses = 8;

/// Stands in for the hardware: strong, still tissue, and a vessel in the middle gates.
void acquire(double peak, std::mt19937& random, std::vector<std::int16_t>& buffer) {
  std::normal_distribution<double> normal;
  const auto draw = [&] { return std::complex<double>{normal(random), normal(random)}; };
  for (ft::Index place = 0; place < kLines * kGates; ++place) {
    const double off_centre = (static_cast<double>(place % kGates) - kGates / 2.0) / 30;
    const double flow = peak * (1 - off_centre * off_centre);
    const std::complex<double> tissue = 1500.0 * draw();
    const std::complex<double> blood = flow > 0 ? 100.0 * draw() : 0;
    for (ft::Index pulse = 0; pulse < kPulses; ++pulse) {
      const double phase = 6.283185307179586 * flow * static_cast<double>(pulse);
      const std::complex<double> sample = tissue + blood * std::polar(1.0, phase) + 15.0 * draw();
      buffer[2 * (pulse * kLines * kGates + place)] = static_cast<std::int16_t>(sample.real());
      buffer[2 * (pulse * kLines * kGates + place) + 1] = static_cast<std::int16_t>(sample.imag());
    }
  }
}

std::string read_text(const char* path) {
  std::ifstream file(path);
  return {std::istreambuf_iterator<char>(file), {}};
}

bool run(const char* model_path) {
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): the example repeats.
  std::vector<std::int16_t> buffer(2 * kPulses * kLines * kGates);
  // The buffer is (pulses, lines, gates, I and Q). Strides are in bytes.
  ft::IqView frame = ft::view(buffer.data(), kLines, kGates, kPulses);
  frame.gate_stride = 2 * sizeof(std::int16_t);
  frame.line_stride = kGates * frame.gate_stride;
  frame.pulse_stride = kLines * frame.line_stride;

  acquire(0.7, random, buffer);
  const std::string saved =
      model_path != nullptr ? read_text(model_path) : ft::to_json(ft::fit_field(frame).model);

  ft::Options options;
  options.anchor.kind = ft::Anchor::Kind::previous;
  options.gates_per_wavelength = 0;  // These echoes stay in their gates. Give 2 fs / fc.
  ft::FieldPlan plan(ft::model_from_json(saved), frame.type, kLines, kGates, kPulses, options);
  std::vector<double> frequency(kLines * kGates);
  double worst = 0;
  for (int number = 0; number < 4; ++number) {
    const double peak = 0.7 + 0.05 * number;
    acquire(peak, random, buffer);
    if (number == 2) plan.refresh(frame);  // As after a change of gain.
    plan.track(frame, {frequency.data()});
    const double centre = frequency[kLines / 2 * kGates + kGates / 2];
    std::printf("frame %d: %.3f cycles per pulse at the vessel's centre\n", number, centre);
    worst = std::max(worst, std::abs(centre - peak));
  }
  return worst < 0.05;
}

}  // namespace

int main(int count, char** arguments) {
  try {
    return run(count > 1 ? arguments[1] : nullptr) ? 0 : 1;
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 1;
  }
}
