/* Fits and tracks one radar ray, straight from a converter's interleaved 16-bit samples. */
#include <freqtrack/freqtrack.h>
#include <math.h>
#include <stdio.h>

enum { GATES = 300, PULSES = 8 };

static double wind(int gate) { return 1.8 * sin(gate / 60.0); }

static double noise(void) {
  static uint32_t state = 1;
  state = state * 1664525U + 1013904223U;
  return state / 2147483648.0 - 1;
}

static int failed(freqtrack_status status) {
  if (status < 0) printf("%s: %s\n", freqtrack_status_message(status), freqtrack_last_error());
  if (status > 0) printf("warning: %s\n", freqtrack_status_message(status));
  return status < 0;
}

int main(void) {
  static int16_t samples[GATES][PULSES][2];
  for (int gate = 0; gate < GATES; ++gate) {
    for (int pulse = 0; pulse < PULSES; ++pulse) {
      const double phase = 6.283185307179586 * wind(gate) * pulse;
      samples[gate][pulse][0] = (int16_t)(1000 * cos(phase) + 700 * noise());
      samples[gate][pulse][1] = (int16_t)(1000 * sin(phase) + 700 * noise());
    }
  }

  freqtrack_iq iq = FREQTRACK_IQ_INIT;
  iq.data = samples;
  iq.type = FREQTRACK_INT16_PAIR;
  iq.gates = GATES;
  iq.pulses = PULSES;
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  if (failed(freqtrack_fit(&iq, NULL, &model))) return 1;

  freqtrack_plan* plan = NULL;
  if (failed(freqtrack_plan_create(&model, iq.type, GATES, PULSES, NULL, &plan))) return 1;
  double frequency[GATES];
  freqtrack_output output = FREQTRACK_OUTPUT_INIT;
  output.frequency = frequency;
  const freqtrack_status status = freqtrack_plan_track(plan, &iq, &output);
  freqtrack_plan_destroy(plan);
  if (failed(status)) return 1;

  int wrong = 0;
  for (int gate = 0; gate < GATES; ++gate) wrong += !(fabs(frequency[gate] - wind(gate)) < 0.05);
  printf("gate 94: %.3f cycles per pulse, truly %.3f; %d gates wrong\n", frequency[94], wind(94),
         wrong);
  return wrong > 0;
}
