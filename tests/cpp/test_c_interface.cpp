#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "freqtrack/freqtrack.h"
#include "testing.hpp"

// Programs built against the first release rely on these.
static_assert(FREQTRACK_OK == 0 && FREQTRACK_NOT_CONVERGED == 1 && FREQTRACK_NO_SIGNAL == 2);
static_assert(FREQTRACK_INVALID_ARGUMENT == -1 && FREQTRACK_OUT_OF_MEMORY == -2);
static_assert(sizeof(void*) != 8 || (offsetof(freqtrack_options, threads) == 40 &&
                                     offsetof(freqtrack_iq, reference) == 80 &&
                                     offsetof(freqtrack_model, across_jitter) == 112));

namespace {

using testing::close;
using testing::Index;
using testing::Scene;

freqtrack_iq samples_of(const Scene& scene) {
  freqtrack_iq iq = FREQTRACK_IQ_INIT;
  iq.data = scene.pairs.data();
  iq.type = FREQTRACK_INT16_PAIR;
  iq.lines = scene.lines;
  iq.gates = scene.gates;
  iq.pulses = Scene::kPulses;
  return iq;
}

bool refused(freqtrack_status status, const char* words) {
  return status == FREQTRACK_INVALID_ARGUMENT &&
         std::strstr(freqtrack_last_error(), words) != nullptr;
}

void demodulates_strided_rf() {
  std::vector<std::int16_t> samples(400);  // Two pulses, one after the other, a quarter turn apart.
  for (std::size_t i = 0; i < samples.size(); ++i)
    samples[i] = std::array<std::int16_t, 4>{900, 0, -900, 0}[(i + i / 200) % 4];
  freqtrack_rf rf = {sizeof rf, samples.data(), FREQTRACK_INT16, 1, 200, 2, 20e6, 5e6, 0, 2, 400};
  std::int64_t gates = 0;
  double per_wavelength = 0;
  CHECK(freqtrack_demodulate(&rf, nullptr, nullptr, &gates, &per_wavelength) == FREQTRACK_OK);
  CHECK(gates == 50 && per_wavelength == 2);
  std::vector<float> iq(gates * 4);
  CHECK(freqtrack_demodulate(&rf, nullptr, iq.data(), &gates, &per_wavelength) == FREQTRACK_OK);
  CHECK(std::abs(iq[100] - 900) + std::abs(iq[101]) + std::abs(iq[102]) + std::abs(iq[103] - 900) <
        1);
  rf.type = FREQTRACK_COMPLEX64;
  CHECK(refused(freqtrack_demodulate(&rf, nullptr, iq.data(), &gates, &per_wavelength), "real"));
}

void fits_and_tracks_lines_fields_and_streams() {
  const Scene scene(4, 90);
  freqtrack_iq iq = samples_of(scene);
  iq.reference = scene.truth.data();
  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.anchor = FREQTRACK_ANCHOR_REFERENCE;
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  CHECK(freqtrack_fit_field(&iq, nullptr, &model) == FREQTRACK_OK);
  CHECK(model.prior == FREQTRACK_SMOOTH && model.across_prior != FREQTRACK_AUTO);

  std::vector<double> frequency(360);
  freqtrack_output output = FREQTRACK_OUTPUT_INIT;
  output.frequency = frequency.data();
  CHECK(freqtrack_track_field(&iq, &model, &options, &output) == FREQTRACK_OK);
  CHECK(close(frequency, scene.truth, 0.05));

  freqtrack_plan* plan = nullptr;
  frequency.assign(360, 9);
  CHECK(freqtrack_plan_create(&model, iq.type, 90, iq.pulses, &options, &plan) == FREQTRACK_OK);
  CHECK(freqtrack_plan_track(plan, &iq, &output) == FREQTRACK_OK);
  CHECK(close(frequency, scene.truth, 0.05));
  freqtrack_plan_destroy(plan);

  freqtrack_tracker* tracker = nullptr;
  std::int64_t count = 0;
  iq.lines = 1;
  frequency.assign(90, 9);
  CHECK(freqtrack_tracker_create(&model, iq.type, iq.pulses, 10, nullptr, &tracker) ==
        FREQTRACK_OK);
  CHECK(freqtrack_tracker_push(tracker, &iq, frequency.data(), &count) == FREQTRACK_OK &&
        count == 80);
  CHECK(freqtrack_tracker_flush(tracker, &frequency[80], &count) == FREQTRACK_OK && count == 10);
  CHECK(close(frequency, {scene.truth.begin(), scene.truth.begin() + 90}, 0.05));
  CHECK(freqtrack_tracker_reset(tracker) == FREQTRACK_OK);
  freqtrack_tracker_destroy(tracker);
}

void a_shorter_struct_keeps_the_later_defaults() {
  const Scene scene(1, 60);
  const freqtrack_iq iq = samples_of(scene);
  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.size = offsetof(freqtrack_options, threads);
  options.threads = -5;
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  model.size = offsetof(freqtrack_model, across_prior);
  model.across_prior = 77;
  CHECK(freqtrack_fit(&iq, &options, &model) == FREQTRACK_OK && model.across_prior == 77);
  options.size = sizeof options;
  CHECK(refused(freqtrack_fit(&iq, &options, &model), "threads"));
}

void silly_input_gives_a_status() {
  const Scene scene(1, 60);
  freqtrack_iq iq = samples_of(scene);
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  freqtrack_plan* plan = nullptr;
  const freqtrack_options unset{};
  std::int64_t count = 0;
  CHECK(refused(freqtrack_fit(nullptr, nullptr, &model), "null"));
  CHECK(refused(freqtrack_fit(&iq, nullptr, nullptr), "null"));
  CHECK(refused(freqtrack_fit(&iq, &unset, &model), "size"));
  CHECK(refused(freqtrack_plan_create(&model, 0, 8, 4, nullptr, &plan), "fit the model first"));
  CHECK(freqtrack_fit(&iq, nullptr, &model) == FREQTRACK_OK);
  CHECK(refused(freqtrack_plan_create(&model, 256, 8, 4, nullptr, &plan), "sample type"));
  CHECK(refused(freqtrack_plan_create(&model, 0, 0, 4, nullptr, &plan), "at least one gate"));
  CHECK(refused(freqtrack_plan_create(&model, 0, INT64_MAX, 4, nullptr, &plan), "gates"));
  CHECK(refused(freqtrack_plan_create(&model, 0, 8, 4, nullptr, nullptr), "null"));
  CHECK(refused(freqtrack_plan_track(nullptr, &iq, nullptr), "null"));
  CHECK(refused(freqtrack_track_field(&iq, &model, nullptr, nullptr), "null"));
  CHECK(refused(freqtrack_tracker_push(nullptr, &iq, nullptr, &count), "null"));
  CHECK(refused(freqtrack_tracker_flush(nullptr, nullptr, nullptr), "null"));
  CHECK(refused(freqtrack_tracker_reset(nullptr), "null"));
  model.snr = std::nan("");
  CHECK(refused(freqtrack_plan_create(&model, 0, 8, 4, nullptr, &plan), "snr") && plan == nullptr);
  freqtrack_plan_destroy(nullptr);
  freqtrack_tracker_destroy(nullptr);
  for (const std::int64_t size : {INT64_MIN, std::int64_t{-1}, INT64_MAX}) {
    iq.lines = iq.gates = size;
    CHECK(refused(freqtrack_fit(&iq, nullptr, &model), "gates"));
  }
  iq.lines = iq.gates = 0;
  CHECK(freqtrack_fit(&iq, nullptr, &model) == FREQTRACK_NO_SIGNAL);
  CHECK(std::strcmp(freqtrack_status_message(99), "unknown status") == 0);
}

void learns_a_background_unless_the_struct_is_too_old_to_hold_one() {
  Scene scene(8, 90);
  for (std::size_t i = 0; i < scene.pairs.size(); i += 2) scene.pairs[i] += 3000;
  const freqtrack_iq iq = samples_of(scene);
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  CHECK(freqtrack_fit_field(&iq, nullptr, &model) == FREQTRACK_OK);
  CHECK(std::abs(model.background.offset[0] - 3000) < 100);

  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.anchor = FREQTRACK_ANCHOR_FIRST;
  options.moments = 1;
  std::vector<double> frequency(720);
  std::vector<double> moments(3 * frequency.size());
  freqtrack_output output = FREQTRACK_OUTPUT_INIT;
  output.frequency = frequency.data();
  CHECK(refused(freqtrack_track_field(&iq, &model, &options, &output), "moments"));
  output.power = moments.data();
  output.snr = output.power + frequency.size();
  output.width = output.snr + frequency.size();
  CHECK(freqtrack_track_field(&iq, &model, &options, &output) == FREQTRACK_OK);
  CHECK(close(frequency, scene.truth, 0.05));
  CHECK(std::abs(output.power[40] / 64e4 - 1) < 0.5);
  model.background.gain_knots = 99;
  CHECK(refused(freqtrack_track_field(&iq, &model, &options, &output), "background"));

  freqtrack_model old = FREQTRACK_MODEL_INIT;
  old.size = offsetof(freqtrack_model, background);
  CHECK(freqtrack_fit(&iq, nullptr, &old) >= 0 && old.background.offset[0] == 0);
}

void a_scan_is_dealiased_in_place() {
  constexpr Index kRays = 90;
  constexpr Index kGates = 40;
  std::vector<double> truth;
  std::vector<double> azimuth;
  for (Index ray = 0; ray < kRays; ++ray) {
    azimuth.push_back(4 * static_cast<double>(ray));
    truth.insert(truth.end(), kGates, 25 * std::cos(azimuth.back() / 57.3));
  }
  std::vector<double> velocity = truth;
  for (double& value : velocity) value = std::remainder(value, 16.0);
  std::vector<double> nyquist(kRays, 8);
  std::vector<double> doubt(truth.size());
  freqtrack_scan scan = FREQTRACK_SCAN_INIT;
  scan.velocity = velocity.data();
  scan.rays = kRays;
  scan.gates = kGates;
  scan.azimuth = azimuth.data();
  freqtrack_dealiased out = FREQTRACK_DEALIASED_INIT;
  out.velocity = velocity.data();
  out.wrong_fold_probability = doubt.data();
  CHECK(freqtrack_dealias(&scan, nullptr, &out) == FREQTRACK_INVALID_ARGUMENT);
  scan.nyquist = nyquist.data();
  CHECK(freqtrack_dealias(&scan, nullptr, &out) == FREQTRACK_OK);
  CHECK(testing::close(velocity, truth, 1e-9));
  // Noise with gaps, at two PRFs, takes every branch under the sanitizers.
  for (std::size_t i = 0; i < velocity.size(); ++i) {
    velocity[i] = i % 7 == 0 ? std::nan("") : 6 * std::sin(static_cast<double>(i * i));
    nyquist[i / kGates] = i / kGates % 2 == 0 ? 6 : 8;
  }
  scan.snr = scan.reference = truth.data();
  CHECK(freqtrack_dealias(&scan, nullptr, &out) == FREQTRACK_OK);
  CHECK(std::isnan(velocity[0]) && doubt[1] > 0.1);
}

void a_saved_model_runs_a_field_plan_and_a_stream() {
  const Scene scene(6, 90);
  freqtrack_iq iq = samples_of(scene);
  freqtrack_model fitted = FREQTRACK_MODEL_INIT;
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  CHECK(freqtrack_fit_field(&iq, nullptr, &fitted) == FREQTRACK_OK);
  std::vector<char> text(FREQTRACK_MAX_MODEL_TEXT);
  CHECK(refused(freqtrack_model_to_json(&fitted, text.data(), 9), "does not fit"));
  CHECK(freqtrack_model_to_json(&fitted, text.data(), text.size()) == FREQTRACK_OK);
  CHECK(freqtrack_model_from_json(text.data(), &model) == FREQTRACK_OK);
  CHECK(model.variance == fitted.variance && model.snr == fitted.snr && model.adaptive != 0);
  for (std::size_t end = std::strlen(text.data()) - 2; end > 7; end -= 7) {
    text[end] = 0;
    CHECK(refused(freqtrack_model_from_json(text.data(), &fitted), "not a whole"));
  }

  // The natural loop gives the last output as the reference.
  std::vector<double> frequency = scene.truth;
  freqtrack_output output = FREQTRACK_OUTPUT_INIT;
  iq.reference = output.frequency = frequency.data();
  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.anchor = FREQTRACK_ANCHOR_REFERENCE;
  freqtrack_field_plan* plan = nullptr;
  CHECK(freqtrack_field_plan_create(&model, iq.type, 6, 90, iq.pulses, &options, &plan) == 0);
  for (int frame = 0; frame < 2; ++frame) {
    CHECK(freqtrack_field_plan_track(plan, &iq, &output) == FREQTRACK_OK);
    CHECK(close(frequency, scene.truth, 0.05));
    CHECK(freqtrack_field_plan_refresh(plan, &iq) == FREQTRACK_OK);
  }
  CHECK(freqtrack_field_plan_reset(plan) == FREQTRACK_OK);
  iq.lines = 1;
  CHECK(refused(freqtrack_field_plan_track(plan, &iq, &output), "6 lines"));
  freqtrack_field_plan_destroy(plan);

  options.anchor = FREQTRACK_ANCHOR_DEFAULT;
  options.uncertainty = 1;
  freqtrack_tracker* tracker = nullptr;
  std::int64_t count = 0;
  CHECK(freqtrack_tracker_create(&model, iq.type, iq.pulses, 8, &options, &tracker) == 0);
  CHECK(refused(freqtrack_tracker_push(tracker, &iq, frequency.data(), &count), "push_into"));
  output.std = &frequency[100];
  output.signal_probability = &frequency[200];
  CHECK(freqtrack_tracker_push_into(tracker, &iq, &output, &count) >= 0 && count == 82);
  CHECK(output.std[40] > 0 && output.std[40] < 0.02 && output.signal_probability[40] > 0.9);
  CHECK(freqtrack_tracker_flush_into(tracker, &output, &count) >= 0 && count == 8);
  freqtrack_tracker_destroy(tracker);
}

void separates_echoes_and_takes_pulse_times() {
  const Scene scene(3, 70);
  freqtrack_iq iq = samples_of(scene);
  std::vector<float> parts(2 * scene.pairs.size());
  CHECK(refused(freqtrack_separate(&iq, 4, nullptr, parts.data()), "8 pulses"));
  CHECK(freqtrack_separate(&iq, 2, nullptr, parts.data()) == FREQTRACK_OK);
  std::array<double, 2> energy{};
  for (std::size_t i = 0; i < parts.size(); ++i)
    energy[i / scene.pairs.size()] += parts[i] * parts[i];
  CHECK(energy[0] > 5 * energy[1]);

  // The last pulse is said to be late, so the times are uneven.
  const std::array<std::int64_t, Scene::kPulses> times{0, 1, 2, 3, 4, 6};
  iq.pulse_times = times.data();
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  CHECK(freqtrack_fit(&iq, nullptr, &model) >= 0);

  freqtrack_iq signal = samples_of(scene);
  signal.gates *= std::exchange(signal.pulses, 1);
  std::int64_t block = 0;
  CHECK(freqtrack_choose_block(&signal, &block) == FREQTRACK_OK && block <= 12);
}

void follows_a_long_signal() {
  constexpr std::int64_t kSamples = 30'000;
  const auto truth = [](double n) { return 0.1 + 2e-6 * n; };
  std::vector<std::int16_t> audio;
  std::vector<std::complex<float>> iq;
  for (std::int64_t i = 0; i < kSamples; ++i) {
    const auto n = static_cast<double>(i);
    const double phase = 6.283185307179586 * (truth(0) + truth(n)) / 2 * n;
    audio.push_back(static_cast<std::int16_t>(100 * std::cos(phase) + 300 * std::cos(2.5 * n)));
    iq.emplace_back(std::polar(1.0, phase));
  }
  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.uncertainty = 1;
  freqtrack_signal signal = FREQTRACK_SIGNAL_INIT;
  signal.samples = kSamples;
  const auto follows = [&](double tolerance, std::int64_t other_lines) {
    freqtrack_signal_track* track = nullptr;
    if (freqtrack_track_signal(&signal, &options, &track) < 0) return false;
    bool within = track->blocks > 9 && track->other_lines == other_lines && track->power == nullptr;
    for (std::int64_t k = 0; k < track->blocks; ++k) {
      const double middle = static_cast<double>(2 * k * track->hop + track->block - 1) / 2;
      within = within && std::abs(track->frequency[k] - truth(middle)) < tolerance;
    }
    within = within && track->std[0] > 0 && track->model->variance > 0;
    freqtrack_signal_track_destroy(track);
    return within;
  };
  signal.data = audio.data();
  signal.type = FREQTRACK_INT16;
  CHECK(follows(1e-5, 1));
  signal.band_high = 0.3;
  CHECK(follows(1e-5, 0));
  signal.band_low = 0.4;
  freqtrack_signal_track* none = nullptr;
  CHECK(refused(freqtrack_track_signal(&signal, nullptr, &none), "lower edge") && none == nullptr);

  signal = FREQTRACK_SIGNAL_INIT;
  signal.data = iq.data();
  signal.samples = 2000;
  signal.block = 16;  // As gates.
  CHECK(follows(1e-5, 0));
}

void finds_flow_among_tissue() {
  const testing::VesselScene scene(8);
  freqtrack_iq iq = FREQTRACK_IQ_INIT;
  iq.data = scene.samples.data();
  iq.type = FREQTRACK_COMPLEX64;
  iq.lines = testing::VesselScene::kLines;
  iq.gates = testing::VesselScene::kGates;
  iq.pulses = scene.pulses;
  freqtrack_options options = FREQTRACK_OPTIONS_INIT;
  options.clutter = FREQTRACK_CLUTTER_TISSUE;
  freqtrack_model model = FREQTRACK_MODEL_INIT;
  CHECK(freqtrack_fit_field(&iq, &options, &model) == FREQTRACK_OK);
  std::vector<double> frequency(scene.truth.size());
  freqtrack_output output = FREQTRACK_OUTPUT_INIT;
  output.frequency = frequency.data();
  CHECK(freqtrack_track_field(&iq, &model, nullptr, &output) == FREQTRACK_OK);
  CHECK(close(frequency, scene.truth, 0.2));

  options.outline = 1;
  CHECK(refused(freqtrack_track_field(&iq, &model, &options, &output), "signal_probability"));
  std::vector<double> flows(frequency.size());
  output.signal_probability = flows.data();
  CHECK(freqtrack_track_field(&iq, &model, &options, &output) == FREQTRACK_OK);
  for (std::size_t gate = 0; gate < flows.size(); ++gate) {
    if (scene.truth[gate] > 0.3) CHECK(flows[gate] > 0.5);
  }
  CHECK(flows.front() < 0.5);
  freqtrack_plan* plan = nullptr;
  CHECK(refused(freqtrack_plan_create(&model, iq.type, iq.gates, iq.pulses, &options, &plan),
                "for fields"));
}

}  // namespace

int main() {
  return testing::run({a_saved_model_runs_a_field_plan_and_a_stream,
                       separates_echoes_and_takes_pulse_times, a_scan_is_dealiased_in_place,
                       follows_a_long_signal, demodulates_strided_rf, finds_flow_among_tissue,
                       fits_and_tracks_lines_fields_and_streams,
                       a_shorter_struct_keeps_the_later_defaults, silly_input_gives_a_status,
                       learns_a_background_unless_the_struct_is_too_old_to_hold_one});
}
