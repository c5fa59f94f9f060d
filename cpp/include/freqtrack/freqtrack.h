/* The C interface. Frequencies are in cycles per pulse.
 *
 * Every function that can fail returns a status, and no exception escapes. A handle serves one
 * thread at a time; separate handles are independent.
 *
 * Structs begin with their own size, which the FREQTRACK_*_INIT macros set. Later releases add
 * fields only at the end, so a program keeps working without being rebuilt.
 */
#ifndef FREQTRACK_FREQTRACK_H
#define FREQTRACK_FREQTRACK_H

/* NOLINTBEGIN(modernize-*,performance-enum-size): this is C. */
#include <stddef.h>
#include <stdint.h>

#include "freqtrack/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* These numbers never change. */
typedef int32_t freqtrack_status;
enum {
  FREQTRACK_OK = 0,
  /* Positive: the outputs are written, but call for care. */
  FREQTRACK_NOT_CONVERGED = 1,
  FREQTRACK_NO_SIGNAL = 2,
  /* Negative: the call failed, and freqtrack_last_error() says why. */
  FREQTRACK_INVALID_ARGUMENT = -1,
  FREQTRACK_OUT_OF_MEMORY = -2,
  FREQTRACK_INTERNAL_ERROR = -3
};

enum { FREQTRACK_COMPLEX64 = 0, FREQTRACK_COMPLEX128 = 1, FREQTRACK_INT16_PAIR = 2 };
enum { FREQTRACK_FLOAT32 = 3, FREQTRACK_FLOAT64 = 4, FREQTRACK_INT16 = 5 }; /* Signals and RF. */
enum { FREQTRACK_SPREAD = 0, FREQTRACK_CISOID = 1 };
enum { FREQTRACK_AUTO = 0, FREQTRACK_WALK = 1, FREQTRACK_SMOOTH = 2 };
enum { FREQTRACK_NEWTON = 0, FREQTRACK_GRADIENT = 1, FREQTRACK_NO_REFINEMENT = 2 };
enum {
  FREQTRACK_ANCHOR_DEFAULT = 0,
  FREQTRACK_ANCHOR_FIRST = 1,
  FREQTRACK_ANCHOR_CENTER = 2,
  FREQTRACK_ANCHOR_EDGE = 3,
  FREQTRACK_ANCHOR_REFERENCE = 4,
  FREQTRACK_ANCHOR_AUTO = 5,    /* From all the evidence; the default, but for the cisoid. */
  FREQTRACK_ANCHOR_PREVIOUS = 6 /* That, and the last frame, if it is given as the reference. */
};
/* For `clutter`, in place of a degree. The default is AUTO, but NONE for the cisoid. */
enum {
  FREQTRACK_CLUTTER_NONE = -1,
  FREQTRACK_CLUTTER_AUTO = -2,
  FREQTRACK_CLUTTER_DEFAULT = -3,
  FREQTRACK_CLUTTER_TISSUE = -4 /* AUTO, and only what moves against the tissue is flow. */
};
enum {
  FREQTRACK_MISFIT_NONE = 0,
  FREQTRACK_MISFIT_SECOND_ECHO = 1,
  FREQTRACK_MISFIT_ALTERNATING_PULSES = 2,
  FREQTRACK_MISFIT_MIRROR_IMAGE = 3,
  FREQTRACK_MISFIT_BURSTS = 4
};
enum { FREQTRACK_MAX_COLOUR_ORDER = 8, FREQTRACK_MAX_GAIN_KNOTS = 16 };

/* Samples shaped (lines, gates, pulses), read in place. */
typedef struct freqtrack_iq {
  size_t size;
  const void* data;
  int64_t type;
  int64_t lines;
  int64_t gates;
  int64_t pulses;
  /* In bytes. A stride of 0 is that of a contiguous array. */
  int64_t line_stride;
  int64_t gate_stride;
  int64_t pulse_stride;
  const uint8_t* valid;    /* Optional, (lines, gates): nonzero where a gate is to be used. */
  const double* reference; /* (lines, gates), for the anchors that take one; NaN if unknown. */
  /* Optional, (pulses), or (lines, pulses) with times_by_line: as in iq_view.hpp. */
  const int64_t* pulse_times;
  int64_t times_by_line;
} freqtrack_iq;
#define FREQTRACK_IQ_INIT \
  {sizeof(freqtrack_iq), NULL, FREQTRACK_COMPLEX64, 1, 0, 0, 0, 0, 0, NULL, NULL, NULL, 0}

typedef struct freqtrack_options {
  size_t size;
  int32_t clutter; /* Degree of the clutter polynomial, or a FREQTRACK_CLUTTER_ value. */
  int32_t states;  /* On the circle; 0 chooses. */
  int32_t refine;
  int32_t anchor;
  double anchor_frequency; /* For FREQTRACK_ANCHOR_FIRST, and the default anchor of lines. */
  int32_t uncertainty;
  int32_t wrap_lines;
  int64_t threads; /* 0 uses every core. */
  int64_t moments;
  double gates_per_wavelength; /* Negative if the gates run toward the probe; 0 if unknown. */
  int64_t outline; /* Fields only: give `signal_probability` without the rest of the uncertainty. */
} freqtrack_options;
#define FREQTRACK_OPTIONS_INIT \
  {sizeof(freqtrack_options),  \
   FREQTRACK_CLUTTER_DEFAULT,  \
   0,                          \
   FREQTRACK_NEWTON,           \
   FREQTRACK_ANCHOR_DEFAULT,   \
   0,                          \
   0,                          \
   0,                          \
   0,                          \
   0,                          \
   0,                          \
   0}

/* The Background of model.hpp. All zeros is none. */
typedef struct freqtrack_background {
  double offset[2];         /* I, then Q. */
  int64_t wall_filter_rank; /* The degree plus one. */
  double clutter_power;
  double clutter_frequency;
  double clutter_motion;
  double clutter_width;
  double clutter_skirt;
  int64_t colour_order;
  double noise_colour[2 * FREQTRACK_MAX_COLOUR_ORDER];
  int64_t gain_knots;
  double noise_gain[FREQTRACK_MAX_GAIN_KNOTS];
  double last_gate;
} freqtrack_background;

typedef struct freqtrack_regime {
  int64_t prior; /* FREQTRACK_AUTO if the model has no regimes. */
  double snr;
  double width;
  double variance;
  double tail;
  double jitter;
} freqtrack_regime;

/* clang-format off */
#define FREQTRACK_NO_BACKGROUND {{0, 0}, 0, 0, 0, 0, 0, 0, 0, {0}, 0, {0}, 0}
#define FREQTRACK_NO_REGIMES {{0, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0, 0}}
/* clang-format on */

/* The fields of model.hpp, flattened. A fit reads only `echo` and `prior`, and writes all. */
typedef struct freqtrack_model {
  size_t size;
  int32_t echo;
  int32_t prior;
  double signal_power; /* Cisoid. */
  double noise_power;  /* Both laws. */
  double snr;          /* Spread, as are the next three. */
  double width;
  double oversampling;
  double line_oversampling;
  double variance;
  double tail;          /* Walk. */
  double jitter;        /* Smooth. */
  int64_t across_prior; /* FREQTRACK_AUTO: across lines as along gates. */
  double across_variance;
  double across_tail;
  double across_jitter;
  freqtrack_background background;
  /* From a fit: an axis that looks far more like pulses, 1 for gates and 2 for lines; else 0. */
  int64_t likelier_pulse_axis;
  int64_t misfit; /* From a fit: one of the FREQTRACK_MISFIT_ values. */
  int64_t local_width;
  int64_t tone;
  int64_t second_echo;
  int64_t adaptive;
  freqtrack_regime regimes[2];
} freqtrack_model;
#define FREQTRACK_MODEL_INIT \
  {sizeof(freqtrack_model),  \
   FREQTRACK_SPREAD,         \
   FREQTRACK_AUTO,           \
   0,                        \
   0,                        \
   0,                        \
   0,                        \
   1,                        \
   1,                        \
   0,                        \
   0,                        \
   0,                        \
   FREQTRACK_AUTO,           \
   0,                        \
   0,                        \
   0,                        \
   FREQTRACK_NO_BACKGROUND,  \
   0,                        \
   0,                        \
   0,                        \
   0,                        \
   0,                        \
   0,                        \
   FREQTRACK_NO_REGIMES}

/* The caller's arrays, each (lines, gates). Invalid gates get NaN. */
typedef struct freqtrack_output {
  size_t size;
  double* frequency;
  double* std; /* With uncertainty, this and the next two are needed. */
  double* wrong_fold_probability;
  double* signal_probability;
  int32_t* region; /* Optional, fields only. */
  double* power;   /* With moments, this and the next two are needed. */
  double* snr;
  double* width;
  int32_t* reversed; /* Optional, one value: 1 if the envelope moves against the phase, else 0. */
} freqtrack_output;
#define FREQTRACK_OUTPUT_INIT \
  {sizeof(freqtrack_output), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL}

/* The Scan and the DealiasBuffers of dealias.hpp, which gives each array's shape and units. */
typedef struct freqtrack_scan {
  size_t size;
  const double* velocity;
  int64_t rays;
  int64_t gates;
  const double* nyquist;
  const double* azimuth; /* This and all that follows is optional. */
  const double* elevation;
  const double* range;
  const int64_t* sweep_start;
  int64_t sweeps;
  const uint8_t* valid;
  const double* reference;
  const double* snr;
  const double* sqi;
  const double* width;
} freqtrack_scan;
#define FREQTRACK_SCAN_INIT \
  {sizeof(freqtrack_scan),  \
   NULL,                    \
   0,                       \
   0,                       \
   NULL,                    \
   NULL,                    \
   NULL,                    \
   NULL,                    \
   NULL,                    \
   0,                       \
   NULL,                    \
   NULL,                    \
   NULL,                    \
   NULL,                    \
   NULL}

typedef struct freqtrack_dealiased {
  size_t size;
  double* velocity;
  int32_t* folds; /* This and all that follows is optional. */
  double* wrong_fold_probability;
  uint8_t* noise;
  double* nyquist;
} freqtrack_dealiased;
#define FREQTRACK_DEALIASED_INIT {sizeof(freqtrack_dealiased), NULL, NULL, NULL, NULL, NULL}

/* The SignalView and SignalRequest of signal.hpp. Frequencies are in cycles per sample. */
typedef struct freqtrack_signal {
  size_t size;
  const void* data;
  int64_t type;
  int64_t samples;
  int64_t stride;       /* In bytes; 0 if the samples are contiguous. */
  const uint8_t* valid; /* Optional, (samples). */
  int64_t block;        /* 0 chooses. */
  int64_t hop;          /* 0 for a block. */
  double band_low;      /* Both 0 for none. */
  double band_high;
  int64_t components;
  const freqtrack_model* model; /* From an earlier result; NULL fits one. */
} freqtrack_signal;
#define FREQTRACK_SIGNAL_INIT \
  {sizeof(freqtrack_signal), NULL, FREQTRACK_COMPLEX64, 0, 0, NULL, 0, 0, 0, 0, 1, NULL}

/* The SignalTrack of signal.hpp. The library makes it and owns its arrays, which are (components,
 * blocks), or NULL if the options did not ask for them. */
typedef struct freqtrack_signal_track {
  int64_t block;
  int64_t hop;
  int64_t blocks;
  const double* frequency;
  const double* std;
  const double* wrong_fold_probability;
  const double* signal_probability;
  const double* power;
  const double* snr;
  const double* width;
  const freqtrack_model* model; /* Of the first component. */
  int64_t other_lines;
  const double* other_line_frequency; /* (other_lines), where each begins. */
} freqtrack_signal_track;

/* The RfView of demodulate.hpp: real samples shaped (lines, samples, pulses). */
typedef struct freqtrack_rf {
  size_t size;
  const void* data;
  int64_t type;
  int64_t lines;
  int64_t samples;
  int64_t pulses;
  double sample_rate;
  double center_frequency;
  /* In bytes. A stride of 0 is that of a contiguous array. */
  int64_t line_stride;
  int64_t sample_stride;
  int64_t pulse_stride;
} freqtrack_rf;
#define FREQTRACK_RF_INIT {sizeof(freqtrack_rf), NULL, FREQTRACK_FLOAT32, 1, 0, 0, 0, 0, 0, 0, 0}

typedef struct freqtrack_plan freqtrack_plan;
typedef struct freqtrack_field_plan freqtrack_field_plan;
typedef struct freqtrack_tracker freqtrack_tracker;

FREQTRACK_API const char* freqtrack_version(void);
FREQTRACK_API const char* freqtrack_status_message(freqtrack_status status);
/* The cause and the remedy of this thread's last failure. */
FREQTRACK_API const char* freqtrack_last_error(void);

/* Wherever options are taken, NULL means the defaults. */
FREQTRACK_API freqtrack_status freqtrack_fit(const freqtrack_iq* iq,
                                             const freqtrack_options* options,
                                             freqtrack_model* model);
FREQTRACK_API freqtrack_status freqtrack_fit_field(const freqtrack_iq* iq,
                                                   const freqtrack_options* options,
                                                   freqtrack_model* model);
FREQTRACK_API freqtrack_status freqtrack_track_field(const freqtrack_iq* iq,
                                                     const freqtrack_model* model,
                                                     const freqtrack_options* options,
                                                     const freqtrack_output* output);

/* `iq` gets (lines, gates, pulses) complex64 samples. If it is NULL, only the two numbers are set.
 */
FREQTRACK_API freqtrack_status freqtrack_demodulate(const freqtrack_rf* rf,
                                                    const freqtrack_options* options, float* iq,
                                                    int64_t* gates, double* gates_per_wavelength);

/* As in components.hpp. `parts` gets (count, lines, gates, pulses) complex64 samples. */
FREQTRACK_API freqtrack_status freqtrack_separate(const freqtrack_iq* iq, int64_t count,
                                                  const freqtrack_options* options, float* parts);
FREQTRACK_API freqtrack_status freqtrack_choose_block(const freqtrack_iq* signal, int64_t* block);

/* Unless it fails, `*track` is set, and must be destroyed. */
FREQTRACK_API freqtrack_status freqtrack_track_signal(const freqtrack_signal* signal,
                                                      const freqtrack_options* options,
                                                      freqtrack_signal_track** track);
FREQTRACK_API void freqtrack_signal_track_destroy(freqtrack_signal_track* track);

/* Of the options it uses only `threads`. */
FREQTRACK_API freqtrack_status freqtrack_dealias(const freqtrack_scan* scan,
                                                 const freqtrack_options* options,
                                                 const freqtrack_dealiased* output);

/* A plan tracks lines without allocating. */
FREQTRACK_API freqtrack_status freqtrack_plan_create(const freqtrack_model* model, int64_t type,
                                                     int64_t max_gates, int64_t pulses,
                                                     const freqtrack_options* options,
                                                     freqtrack_plan** plan);
FREQTRACK_API freqtrack_status freqtrack_plan_track(freqtrack_plan* plan, const freqtrack_iq* iq,
                                                    const freqtrack_output* output);
FREQTRACK_API void freqtrack_plan_destroy(freqtrack_plan* plan);

/* The FieldPlan of field_plan.hpp. A refresh on a frame with no echo gives FREQTRACK_NO_SIGNAL. */
FREQTRACK_API freqtrack_status freqtrack_field_plan_create(const freqtrack_model* model,
                                                           int64_t type, int64_t lines,
                                                           int64_t gates, int64_t pulses,
                                                           const freqtrack_options* options,
                                                           freqtrack_field_plan** plan);
FREQTRACK_API freqtrack_status freqtrack_field_plan_track(freqtrack_field_plan* plan,
                                                          const freqtrack_iq* iq,
                                                          const freqtrack_output* output);
FREQTRACK_API freqtrack_status freqtrack_field_plan_refresh(freqtrack_field_plan* plan,
                                                            const freqtrack_iq* iq);
FREQTRACK_API freqtrack_status freqtrack_field_plan_reset(freqtrack_field_plan* plan);
FREQTRACK_API void freqtrack_field_plan_destroy(freqtrack_field_plan* plan);

/* A model as the JSON that Python saves and loads. The text ends in a zero byte. */
enum { FREQTRACK_MAX_MODEL_TEXT = 8192 };
FREQTRACK_API freqtrack_status freqtrack_model_to_json(const freqtrack_model* model, char* text,
                                                       size_t capacity);
FREQTRACK_API freqtrack_status freqtrack_model_from_json(const char* text, freqtrack_model* model);

/* A tracker follows one endless line. `frequency` needs room for the gates pushed, or for `lag`
 * values in a flush; `count` gets the number of gates that became final. */
FREQTRACK_API freqtrack_status freqtrack_tracker_create(const freqtrack_model* model, int64_t type,
                                                        int64_t pulses, int64_t lag,
                                                        const freqtrack_options* options,
                                                        freqtrack_tracker** tracker);
FREQTRACK_API freqtrack_status freqtrack_tracker_push(freqtrack_tracker* tracker,
                                                      const freqtrack_iq* gates, double* frequency,
                                                      int64_t* count);
FREQTRACK_API freqtrack_status freqtrack_tracker_flush(freqtrack_tracker* tracker,
                                                       double* frequency, int64_t* count);
/* As those two. With uncertainty they fill `std` and `signal_probability` too. */
FREQTRACK_API freqtrack_status freqtrack_tracker_push_into(freqtrack_tracker* tracker,
                                                           const freqtrack_iq* gates,
                                                           const freqtrack_output* output,
                                                           int64_t* count);
FREQTRACK_API freqtrack_status freqtrack_tracker_flush_into(freqtrack_tracker* tracker,
                                                            const freqtrack_output* output,
                                                            int64_t* count);
FREQTRACK_API freqtrack_status freqtrack_tracker_reset(freqtrack_tracker* tracker);
FREQTRACK_API void freqtrack_tracker_destroy(freqtrack_tracker* tracker);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,performance-enum-size) */

#endif
