/* A caller of the DLL in MSVC's ABI, for tools/portability. It uses no C library, so that it builds
 * without Microsoft's headers. Its exit status is the number of the step that failed. */
#include <freqtrack/freqtrack.h>

enum { GATES = 200, PULSES = 8 };

int _fltused; /* NOLINT(bugprone-reserved-identifier): the linker wants it for any float. */

static double samples[GATES][PULSES][2];
static double frequency[GATES];
static freqtrack_iq iq = FREQTRACK_IQ_INIT;
static freqtrack_model model = FREQTRACK_MODEL_INIT;
static freqtrack_output output = FREQTRACK_OUTPUT_INIT;

static void turn(const double* from, const double* by, double* to) {
  const double real = from[0] * by[0] - from[1] * by[1];
  to[1] = from[0] * by[1] + from[1] * by[0];
  to[0] = real;
}

int start(void) {
  static const double hundredth_of_a_cycle[2] = {0.99802672842827, 0.06279051952931};
  double step[2] = {1, 0};
  for (int gate = 0; gate < GATES; ++gate) {
    samples[gate][0][0] = 1;
    for (int n = 1; n < PULSES; ++n) turn(samples[gate][n - 1], step, samples[gate][n]);
    turn(step, hundredth_of_a_cycle, step);
  }
  iq.data = samples;
  iq.type = FREQTRACK_COMPLEX128;
  iq.gates = GATES;
  iq.pulses = 1;
  if (freqtrack_fit(&iq, NULL, &model) != FREQTRACK_INVALID_ARGUMENT) return 1;
  if (freqtrack_last_error()[0] == 0) return 2;

  iq.pulses = PULSES;
  output.frequency = frequency;
  freqtrack_plan* plan = NULL;
  if (freqtrack_fit(&iq, NULL, &model) < 0) return 3;
  if (freqtrack_plan_create(&model, iq.type, GATES, PULSES, NULL, &plan) < 0) return 4;
  const freqtrack_status status = freqtrack_plan_track(plan, &iq, &output);
  freqtrack_plan_destroy(plan);
  const double rise = frequency[GATES - 1] - frequency[0];
  return status >= 0 && rise > 1.98 && rise < 2 ? 0 : 5;
}
