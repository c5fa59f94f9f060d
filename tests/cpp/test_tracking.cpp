// The C++ interface, on good input and on silly input.
#include <limits>

#include "freqtrack/freqtrack.hpp"
#include "testing.hpp"

namespace {

using namespace freqtrack;
using testing::close;
using testing::Scene;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr Index kHuge = std::numeric_limits<Index>::max();
const Model kPaper{Cisoid{6e5, 2e4}, Walk{2e-3}};
const Model kSmooth{Spread{30, 0.01, 2e4}, Smooth{1e-5}};

void every_model_fits_and_tracks() {
  const Scene scene(6, 101);
  Options options;
  options.uncertainty = true;
  options.anchor.kind = Anchor::Kind::first;
  for (const EchoKind echo : {EchoKind::spread, EchoKind::cisoid}) {
    for (const PriorKind prior : {PriorKind::automatic, PriorKind::walk}) {
      for (const IqView& iq : {scene.view(scene.singles), scene.view(scene.doubles)}) {
        const Fit found = fit_field(iq, {echo, prior});
        CHECK(found.converged && found.signal_found && found.model.across.has_value());
        const Track lines = track(iq, found.model, options);
        const Track field = track_field(iq, found.model, options);
        CHECK(close(lines.frequency, scene.truth, 0.05) &&
              close(field.frequency, scene.truth, 0.05));
        CHECK(close(lines.signal_probability, field.signal_probability, 0.01));
      }
    }
  }
}

void clutter_odd_grids_and_anchors_work() {
  const Scene scene(3, 77);
  for (const int states : {0, 29, 70}) {
    for (const Anchor::Kind kind : {Anchor::Kind::first, Anchor::Kind::reference}) {
      Options options{1, {states}, Refine::newton, {kind, 0, scene.truth.data()}, true, true};
      for (const Model& model : {kPaper, kSmooth}) {
        CHECK(close(track(scene.view(scene.pairs), model, options).frequency, scene.truth, 0.2));
        CHECK(close(track_field(scene.view(scene.pairs), model, options).frequency, scene.truth,
                    0.2));
      }
    }
  }
}

void all_layouts_give_one_result() {
  const Scene scene(2, 50);
  const Track expected = track(scene.view(scene.singles), kSmooth);
  CHECK(track(scene.view(scene.pairs), kSmooth).frequency == expected.frequency);
  CHECK(close(track(scene.view(scene.doubles), kSmooth).frequency, expected.frequency, 1e-4));

  using Rows = Eigen::Matrix<std::complex<float>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Eigen::Map<const Rows> rows(scene.singles.data(), 100, Scene::kPulses);
  Eigen::MatrixXcf padded = Eigen::MatrixXcf::Zero(103, 9);
  padded.block(3, 1, 100, Scene::kPulses) = rows;
  CHECK(track(view(rows, 2), kSmooth).frequency == expected.frequency);
  CHECK(track(view(padded.block(3, 1, 100, Scene::kPulses), 2), kSmooth).frequency ==
        expected.frequency);
  CHECK_REFUSED(view(rows, 3), "line count");

  Plan plan(kSmooth, SampleType::int16_pair, 64, Scene::kPulses);
  std::vector<double> frequency(100);
  CHECK(plan.track(scene.view(scene.pairs), {frequency.data()}) && frequency == expected.frequency);
}

void long_lines_and_streams_agree() {
  const Scene scene(1, 9000);
  Options options;
  options.uncertainty = true;
  const Track whole = track(scene.view(scene.singles), kPaper, options);
  CHECK(close(whole.frequency, scene.truth, 0.06));
  Tracker tracker(kPaper, SampleType::int16_pair, Scene::kPulses, 20);
  std::vector<double> streamed(9000);
  Index count = tracker.push(scene.view(scene.pairs), streamed.data());
  CHECK(count == 8980);
  count += tracker.flush(&streamed[count]);
  CHECK(count == 9000 && close(streamed, whole.frequency, 1e-3));
}

void likelihood_and_posterior_agree_with_the_track() {
  const Scene scene(1, 20);
  const IqView iq = scene.view(scene.doubles);
  Options options;
  options.grid = {61, -1.5, 1.5};
  const Model stiff{Cisoid{6e5, 20}, Walk{1e-7}};
  CHECK(likelihood(iq, kPaper, options).neg_log < likelihood(iq, stiff, options).neg_log);
  CHECK(likelihood(iq, kSmooth).gradient.size() == 4);
  const Posterior marginals = posterior(iq, kPaper, options);
  double last_mean = 0;
  for (Index p = 0; p < 61; ++p)
    last_mean += marginals.grid[p] * marginals.probability[Index{19} * 61 + p];
  CHECK(std::abs(last_mean - scene.truth.back()) < 0.05);
  CHECK(std::abs(periodogram_peak(iq)[5] - scene.truth[5]) < 0.05);
}

void nothing_in_gives_nothing_out() {
  for (const IqView& iq : {view(nullptr, SampleType::complex64, 0, 5, 4),
                           view(nullptr, SampleType::complex128, 5, 0, 4)}) {
    CHECK(track(iq, kPaper).frequency.empty() && track_field(iq, kSmooth).region.empty());
    CHECK(!fit_field(iq).signal_found && likelihood(iq, kPaper).neg_log == 0);
    CHECK(periodogram_peak(iq).empty() && posterior(iq, kPaper).probability.empty());
  }
  const std::vector<std::complex<float>> spoilt(48, {std::nanf(""), 1});
  Options options;
  options.uncertainty = true;
  options.anchor.kind = Anchor::Kind::edge;
  for (const Index lines : {1, 3, 12}) {
    const IqView iq = view(spoilt.data(), lines, 12 / lines, 4);
    CHECK(std::isnan(track(iq, kSmooth, options).std[0]));
    CHECK(track_field(iq, fit_field(iq).model, options).region[0] == -1);
  }
}

void silly_input_is_refused() {
  const Scene scene(1, 8);
  const void* data = scene.singles.data();
  const IqView iq = scene.view(scene.singles);
  const SampleType type = SampleType::complex64;
  CHECK_REFUSED(track(view(nullptr, type, 1, 8, 4), kPaper), "null");
  CHECK_REFUSED(track(view(data, type, 1, 8, 1), kPaper), "at least 2 pulses");
  CHECK_REFUSED(track(view(data, type, -1, 8, 4), kPaper), "lines");
  CHECK_REFUSED(track(view(data, type, kHuge, kHuge, 4), kPaper), "gates");
  CHECK_REFUSED(fit(view(data, type, Index{1} << 32U, Index{1} << 32U, 4)), "total");
  CHECK_REFUSED(fit(view(data, type, 1, 1, kHuge)), "limit");
  IqView strided = iq;
  strided.gate_stride = kHuge;
  CHECK_REFUSED(track_field(strided, kPaper), "strides");
  for (const Model& model : {Model{Cisoid{kNaN, 1}}, Model{Cisoid{1, 0}}, Model{Spread{1, kNaN}},
                             Model{Spread{}, Walk{-1}}, Model{Spread{}, Walk{1, kNaN}},
                             Model{Spread{}, Walk{}, Smooth{kNaN}}}) {
    CHECK_REFUSED(track(iq, model), "give a");
    CHECK_REFUSED(Tracker(model, type, 4, 4), "give a");
  }
  CHECK_REFUSED(track(iq, kPaper, {4}), "at least 7 pulses");
  CHECK_REFUSED(track(iq, kPaper, {kNoClutter, {8, kNaN, 1}}), "low < high");
  CHECK_REFUSED(track(iq, kPaper, {kNoClutter, {}, Refine::none, {Anchor::Kind::reference}}),
                "null");
  CHECK_REFUSED(track(iq, kPaper, {}, {}), "null");
  CHECK_REFUSED(Plan(kPaper, type, kHuge, 4), "gates");
  CHECK_REFUSED(Plan(kPaper, type, 4, 6).track(iq, {}), "max_gates");
  CHECK_REFUSED(Plan(kPaper, type, 8, 4).track(iq, {}), "not the plan's");
  CHECK_REFUSED(Tracker(kPaper, type, 6, kHuge), "lag");
  CHECK_REFUSED(Tracker(kPaper, type, 6, 2).push(iq, nullptr), "null");
}

}  // namespace

int main() {
  return testing::run({every_model_fits_and_tracks, clutter_odd_grids_and_anchors_work,
                       all_layouts_give_one_result, long_lines_and_streams_agree,
                       likelihood_and_posterior_agree_with_the_track, nothing_in_gives_nothing_out,
                       silly_input_is_refused});
}
