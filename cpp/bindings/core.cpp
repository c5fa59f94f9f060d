// freqtrack._core: converts arguments and releases the GIL. The package checks shapes first.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "freqtrack/error.hpp"
#include "freqtrack/fit.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"

namespace py = pybind11;
using namespace freqtrack;

namespace {

template <class T>
using Contiguous = py::array_t<T, py::array::c_style>;

/// A view of an array shaped (..., lines, gates, pulses), which it keeps alive.
class Samples {
 public:
  Samples(const py::array& iq, const std::optional<Contiguous<bool>>& valid)
      : iq_(iq), valid_(valid) {
    const bool single = iq.dtype().equal(py::dtype::of<std::complex<float>>());
    const Index lines = iq.ndim() - 3;
    if (lines < 0 || !(single || iq.dtype().equal(py::dtype::of<std::complex<double>>()))) {
      throw InvalidArgument("expected native complex samples with three axes or more");
    }
    view_ = {iq.data(), single ? SampleType::complex64 : SampleType::complex128};
    view_.lines = iq.shape(lines);
    view_.gates = iq.shape(lines + 1);
    view_.pulses = iq.shape(lines + 2);
    view_.line_stride = iq.strides(lines);
    view_.gate_stride = iq.strides(lines + 1);
    view_.pulse_stride = iq.strides(lines + 2);
    for (Index axis = 0; axis < lines; ++axis) {
      std::vector<Index> finer;
      for (const Index offset : offsets_) {
        for (Index i = 0; i < iq.shape(axis); ++i) finer.push_back(offset + i * iq.strides(axis));
      }
      offsets_ = std::move(finer);
    }
    view_.frames = static_cast<Index>(offsets_.size());
    if (valid) view_.valid = reinterpret_cast<const std::uint8_t*>(per_gate(*valid));
  }

  [[nodiscard]] IqView view() const {
    IqView result = view_;
    result.frame_offsets = offsets_.data();
    return result;
  }

  [[nodiscard]] Index gates() const { return view_.frames * view_.lines * view_.gates; }

  template <class T>
  [[nodiscard]] const T* per_gate(const Contiguous<T>& array) const {
    if (array.size() != gates()) throw InvalidArgument("expected one value for each gate");
    return array.data();
  }

 private:
  py::array iq_;
  std::optional<Contiguous<bool>> valid_;
  std::vector<Index> offsets_{0};
  IqView view_;
};

bool signal_raised() {
  const py::gil_scoped_acquire gil;
  return PyErr_CheckSignals() != 0;
}

template <class Call>
auto without_gil(const Call& call) {
  try {
    const py::gil_scoped_release release;
    return call();
  } catch (const Interrupted&) {
    throw py::error_already_set();
  }
}

template <class T>
py::array_t<T> to_array(std::vector<T> values) {
  auto owner = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule capsule(owner.get(),
                            [](void* held) { delete static_cast<std::vector<T>*>(held); });
  const std::vector<T>* held = owner.release();
  return py::array_t<T>(static_cast<py::ssize_t>(held->size()), held->data(), capsule);
}

Options make_options(int clutter, const std::tuple<int, double, double>& grid, int refine,
                     int anchor, double anchor_frequency, bool uncertainty, bool wrap_lines,
                     int threads, bool moments, std::optional<double> gates_per_wavelength) {
  const auto [states, low, high] = grid;
  return {clutter,
          {states, low, high},
          static_cast<Refine>(refine),
          {static_cast<Anchor::Kind>(anchor), anchor_frequency},
          uncertainty,
          wrap_lines,
          threads,
          signal_raised,
          moments,
          gates_per_wavelength};
}

py::tuple track_arrays(const Samples& samples, const Model& model, Options options, bool field,
                       const std::optional<Contiguous<double>>& reference) {
  py::dict arrays;
  const auto add = [&](const char* name, auto*& pointer) {
    py::array_t<std::decay_t<decltype(*pointer)>> array(samples.gates());
    pointer = array.mutable_data();
    arrays[name] = array;
  };
  TrackBuffers out;
  add("frequency", out.frequency);
  if (options.uncertainty) {
    add("std", out.std);
    add("wrong_fold_probability", out.wrong_fold_probability);
    add("signal_probability", out.signal_probability);
  }
  if (options.moments) {
    add("power", out.power);
    add("snr", out.snr);
    add("width", out.width);
  }
  bool reversed = false;
  out.reversed = &reversed;
  if (field) add("region", out.region);
  if (reference) options.anchor.reference = samples.per_gate(*reference);
  const bool converged = without_gil([&] {
    return field ? track_field(samples.view(), model, options, out)
                 : track(samples.view(), model, options, out);
  });
  return py::make_tuple(arrays, converged, reversed);
}

Fit fit_model(const Samples& samples, const Options& options, bool field, int echo_kind,
              int prior_kind, const std::optional<Echo>& echo, const std::optional<Prior>& prior,
              const std::optional<Model>& start) {
  const FitRequest request{static_cast<EchoKind>(echo_kind), static_cast<PriorKind>(prior_kind),
                           echo, prior, start};
  return without_gil([&] { return (field ? fit_field : fit)(samples.view(), request, options); });
}

void bind_model(py::module_& module) {
  using Complex = std::complex<double>;
  py::class_<Background>(module, "Background")
      .def(py::init<Complex, int, double, double, double, double, double, std::vector<Complex>,
                    std::vector<double>, double>())
      .def("values", [](const Background& b) {
        return py::make_tuple(b.offset, b.wall_filter, b.clutter_power, b.clutter_frequency,
                              b.clutter_motion, b.clutter_width, b.clutter_skirt, b.noise_colour,
                              b.noise_gain, b.last_gate);
      });
  py::class_<Cisoid>(module, "Cisoid")
      .def(py::init<double, double, std::optional<Background>>())
      .def_readonly("background", &Cisoid::background)
      .def("values", [](const Cisoid& e) { return py::make_tuple(e.signal_power, e.noise_power); });
  py::class_<Spread>(module, "Spread")
      .def(
          py::init<double, double, double, double, double, std::optional<Background>, bool, bool>())
      .def_readonly("tone", &Spread::tone)
      .def_readonly("local_width", &Spread::local_width)
      .def_readonly("background", &Spread::background)
      .def("values", [](const Spread& e) {
        return py::make_tuple(e.snr, e.width, e.noise_power, e.oversampling, e.line_oversampling);
      });
  py::class_<Walk>(module, "Walk").def(py::init<double, double>()).def("values", [](const Walk& p) {
    return py::make_tuple(p.variance, p.tail);
  });
  py::class_<Smooth>(module, "Smooth")
      .def(py::init<double, double>())
      .def("values", [](const Smooth& p) { return py::make_tuple(p.variance, p.jitter); });
  py::class_<Regime>(module, "Regime")
      .def(py::init<double, double, Prior>())
      .def_readonly("snr", &Regime::snr)
      .def_readonly("width", &Regime::width)
      .def_readonly("prior", &Regime::prior);
  py::class_<Model>(module, "Model")
      .def(
          py::init<Echo, Prior, std::optional<Prior>, std::optional<std::array<Regime, 2>>, bool>())
      .def_readonly("regimes", &Model::regimes)
      .def_readonly("adaptive", &Model::adaptive)
      .def_readonly("echo", &Model::echo)
      .def_readonly("prior", &Model::prior)
      .def_readonly("across", &Model::across);
}

void bind_fit(py::module_& module) {
  py::class_<FitStep>(module, "FitStep")
      .def_readonly("model", &FitStep::model)
      .def_readonly("neg_log_likelihood", &FitStep::neg_log_likelihood);
  py::class_<Fit>(module, "Fit")
      .def_readonly("model", &Fit::model)
      .def_readonly("neg_log_likelihood", &Fit::neg_log_likelihood)
      .def_readonly("converged", &Fit::converged)
      .def_readonly("signal_found", &Fit::signal_found)
      .def_readonly("function_calls", &Fit::function_calls)
      .def_readonly("gradient_calls", &Fit::gradient_calls)
      .def_readonly("likelier_pulse_axis", &Fit::likelier_pulse_axis)
      .def_property_readonly("misfit", [](const Fit& fit) { return static_cast<int>(fit.misfit); })
      .def_readonly("path", &Fit::path);
  module.def("fit", fit_model);
  module.def("likelihood", [](const Samples& samples, const Model& model, const Options& options,
                              bool with_gradient) {
    Likelihood result =
        without_gil([&] { return likelihood(samples.view(), model, options, with_gradient); });
    return py::make_tuple(result.neg_log, to_array(std::move(result.gradient)));
  });
  module.def("posterior", [](const Samples& samples, const Model& model, const Options& options) {
    Posterior result = without_gil([&] { return posterior(samples.view(), model, options); });
    return py::make_tuple(to_array(std::move(result.grid)),
                          to_array(std::move(result.probability)));
  });
}

void bind_stream(py::module_& module) {
  py::class_<Tracker>(module, "Tracker")
      .def(py::init(
          [](const Model& model, bool single, Index pulses, Index lag, const Options& options) {
            return Tracker(model, single ? SampleType::complex64 : SampleType::complex128, pulses,
                           lag, options);
          }))
      .def("push",
           [](Tracker& tracker, const Samples& gates) {
             std::vector<double> frequency(gates.gates());
             frequency.resize(
                 without_gil([&] { return tracker.push(gates.view(), frequency.data()); }));
             return to_array(std::move(frequency));
           })
      .def("flush",
           [](Tracker& tracker, Index lag) {
             std::vector<double> frequency(lag + 1);
             frequency.resize(without_gil([&] { return tracker.flush(frequency.data()); }));
             return to_array(std::move(frequency));
           })
      .def("converged", &Tracker::converged);
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("MAX_PULSES") = kMaxPulses;
  module.attr("MAX_STATES") = kMaxStates;
  module.attr("MAX_CLUTTER_DEGREE") = kMaxClutterDegree;
  module.attr("NO_CLUTTER") = kNoClutter;
  module.attr("AUTO_CLUTTER") = kAutoClutter;
  module.attr("DEFAULT_CLUTTER") = kDefaultClutter;
  module.attr("ANCHORS") =
      std::map<std::string, int>{{"default", static_cast<int>(Anchor::Kind::automatic)},
                                 {"auto", static_cast<int>(Anchor::Kind::evidence)},
                                 {"previous", static_cast<int>(Anchor::Kind::previous)},
                                 {"first", static_cast<int>(Anchor::Kind::first)},
                                 {"center", static_cast<int>(Anchor::Kind::center)},
                                 {"edge", static_cast<int>(Anchor::Kind::edge)},
                                 {"reference", static_cast<int>(Anchor::Kind::reference)}};
  module.attr("MAX_LAG") = kMaxLag;
  module.def("version", version);
  module.def("instruction_set", instruction_set);
  py::class_<Samples>(module, "Samples")
      .def(py::init<py::array, std::optional<Contiguous<bool>>>());
  py::class_<Options>(module, "Options").def(py::init(&make_options));
  bind_model(module);
  bind_fit(module);
  bind_stream(module);
  module.def("track", track_arrays);
  module.def("periodogram_peak", [](const Samples& samples, const Options& options) {
    return to_array(without_gil([&] { return periodogram_peak(samples.view(), options); }));
  });
}
