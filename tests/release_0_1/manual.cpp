#include <cstdio>
#include <freqtrack/freqtrack.hpp>

int main() {
  const int gates = 128, pulses = 8;
  std::vector<std::complex<float>> samples;
  for (int gate = 0; gate < gates; ++gate) {
    // NOLINTNEXTLINE(bugprone-narrowing-conversions): as that release printed it.
    for (int n = 0; n < pulses; ++n) samples.push_back(std::polar(1.0F, 0.0628319F * gate * n));
  }
  const freqtrack::IqView iq = freqtrack::view(samples.data(), 1, gates, pulses);

  const freqtrack::Model model = freqtrack::fit(iq).model;
  freqtrack::Plan plan(model, iq.type, gates, pulses);
  std::vector<double> frequency(gates);
  plan.track(iq, {frequency.data()});
  std::printf("last gate: %.2f cycles per pulse\n", frequency.back());
}
