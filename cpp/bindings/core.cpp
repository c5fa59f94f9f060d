// freqtrack._core: converts arguments and releases the GIL. The package checks shapes first.
#include "api/checks.hpp"
#include "api/dealias_parts.hpp"
#include "arrays.hpp"
#include "freqtrack/components.hpp"
#include "freqtrack/field_plan.hpp"
#include "freqtrack/fit.hpp"
#include "freqtrack/model_text.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"
#include "models.hpp"
#include "scan.hpp"
#include "signal.hpp"

using namespace freqtrack;
using namespace freqtrack::python;

namespace {

Options make_options(int clutter, const std::tuple<int, double, double>& grid, Refine refine,
                     Anchor::Kind anchor, double anchor_frequency, bool uncertainty,
                     bool wrap_lines, int threads, bool moments,
                     std::optional<double> gates_per_wavelength, bool outline) {
  const auto [states, low, high] = grid;
  return {clutter,     {states, low, high},  refine,  {anchor, anchor_frequency},
          uncertainty, wrap_lines,           threads, signal_raised,
          moments,     gates_per_wavelength, outline};
}

/// Makes the arrays, and calls `track(buffers)` without the GIL.
template <class Call>
py::tuple tracked(Index size, const Options& options, bool field, const Call& track) {
  py::dict arrays;
  const auto add = [&](const char* name, auto*& pointer) {
    add_output(arrays, name, size, pointer);
  };
  TrackBuffers out;
  add("frequency", out.frequency);
  if (options.uncertainty) {
    add("std", out.std);
    add("wrong_fold_probability", out.wrong_fold_probability);
  }
  if (options.uncertainty || options.outline) add("signal_probability", out.signal_probability);
  if (options.moments) {
    add("power", out.power);
    add("snr", out.snr);
    add("width", out.width);
  }
  bool reversed = false;
  out.reversed = &reversed;
  if (field) add("region", out.region);
  const bool converged = without_gil([&] { return track(out); });
  return py::make_tuple(arrays, converged, reversed);
}

py::tuple track_arrays(const Samples& samples, const Model& model, Options options, bool field,
                       const std::optional<Contiguous<double>>& reference) {
  if (reference) options.anchor.reference = samples.per_gate(*reference);
  return tracked(samples.gates(), options, field, [&](const TrackBuffers& out) {
    return field ? track_field(samples.view(), model, options, out)
                 : track(samples.view(), model, options, out);
  });
}

/// Calls `release(buffers)`, which returns how many of the `room` gates it wrote.
template <class Call>
py::tuple released(Index room, bool uncertainty, const Call& release) {
  py::dict arrays;
  TrackBuffers out;
  add_output(arrays, "frequency", room + 1, out.frequency);
  if (uncertainty) {
    add_output(arrays, "std", room + 1, out.std);
    add_output(arrays, "signal_probability", room + 1, out.signal_probability);
  }
  const Index count = without_gil([&] { return release(out); });
  return py::make_tuple(arrays, count);
}

FitRequest fit_request(EchoKind echo_kind, PriorKind prior_kind, const py::dict& fixed) {
  const detail::Record record = to_record(fixed);
  return {echo_kind, prior_kind, detail::echo_of(record), detail::prior_of(record)};
}

Fit fit_model(const Samples& samples, const Options& options, bool field, EchoKind echo_kind,
              PriorKind prior_kind, const py::dict& fixed, const std::optional<Model>& start) {
  FitRequest request = fit_request(echo_kind, prior_kind, fixed);
  request.start = start;
  return without_gil([&] { return (field ? fit_field : fit)(samples.view(), request, options); });
}

/// The arrays, the model, and whether the line is there.
py::tuple track_line(const Channel& channel, std::size_t component, Index block, Index hop,
                     Options options, const std::optional<Contiguous<double>>& reference,
                     EchoKind echo_kind, PriorKind prior_kind, const py::dict& fixed) {
  const FitRequest request = fit_request(echo_kind, prior_kind, fixed);
  const detail::SignalBlocks blocks{block, hop};
  const Index count = blocks.count(channel.recording().size());
  detail::require(!reference || reference->size() == count, "expected one value for each block");
  if (reference) options.anchor.reference = reference->data();
  std::pair<Model, bool> line;
  const py::tuple outcome = tracked(count, options, false, [&](const TrackBuffers& out) {
    line =
        write_line(channel.recording(), channel.found(), component, request, blocks, options, out);
    return true;
  });
  return py::make_tuple(outcome[0], line.first, line.second);
}

/// The package has checked the arrays' shapes and types.
/// The given arrays are contiguous, and of the scan's types. The result's go into `arrays`.
detail::ScanPart scan_part(const py::dict& given, bool uncertainty, py::dict& arrays) {
  const auto velocity = given["velocity"].cast<py::array>();
  Scan scan{static_cast<const double*>(velocity.data()), velocity.shape(0), velocity.shape(1)};
  const auto read = [&](const char* name, auto*& pointer) {
    if (!given.contains(name)) return;
    pointer = static_cast<std::decay_t<decltype(pointer)>>(given[name].cast<py::array>().data());
  };
  read("nyquist", scan.nyquist);
  read("azimuth", scan.azimuth);
  read("elevation", scan.elevation);
  read("range", scan.range);
  read("sweep_start", scan.sweep_start);
  read("valid", scan.valid);
  read("reference", scan.reference);
  read("snr", scan.snr);
  read("sqi", scan.sqi);
  read("width", scan.width);
  if (given.contains("sweep_start"))
    scan.sweeps = static_cast<Index>(py::len(given["sweep_start"]));
  DealiasBuffers out;
  add_output(arrays, "velocity", velocity.size(), out.velocity);
  add_output(arrays, "folds", velocity.size(), out.folds);
  add_output(arrays, "noise", velocity.size(), out.noise);
  add_output(arrays, "nyquist", scan.rays, out.nyquist);
  if (uncertainty)
    add_output(arrays, "wrong_fold_probability", velocity.size(), out.wrong_fold_probability);
  return {scan, out};
}

std::vector<py::dict> dealias_arrays(const std::vector<py::dict>& given, bool uncertainty,
                                     int threads) {
  std::vector<py::dict> results(given.size());
  std::vector<detail::ScanPart> parts;
  parts.reserve(given.size());
  for (const py::dict& own : given)
    parts.push_back(scan_part(own, uncertainty, results[parts.size()]));
  without_gil([&] { detail::dealias_together(parts, {threads, signal_raised}); });
  return results;
}

/// The names are those that Python's arguments take.
void bind_enumerations(py::module_& module) {
  py::enum_<EchoKind> echoes(module, "EchoKind");
  detail::for_each_kind<Echo>([&](const auto& law) {
    echoes.value(detail::describe(law).name, detail::describe(law).kind);
  });
  py::enum_<PriorKind>(module, "PriorKind")
      .value("auto", PriorKind::automatic)
      .value("walk", PriorKind::walk)
      .value("smooth", PriorKind::smooth);
  py::enum_<Refine>(module, "Refine")
      .value("newton", Refine::newton)
      .value("gradient", Refine::gradient)
      .value("none", Refine::none);
  py::enum_<Anchor::Kind>(module, "Anchor")
      .value("default", Anchor::Kind::automatic)
      .value("auto", Anchor::Kind::evidence)
      .value("previous", Anchor::Kind::previous)
      .value("first", Anchor::Kind::first)
      .value("center", Anchor::Kind::center)
      .value("edge", Anchor::Kind::edge)
      .value("reference", Anchor::Kind::reference);
  py::enum_<Misfit>(module, "Misfit")
      .value("none", Misfit::none)
      .value("second_echo", Misfit::second_echo)
      .value("alternating_pulses", Misfit::alternating_pulses)
      .value("mirror_image", Misfit::mirror_image)
      .value("bursts", Misfit::bursts);
  py::enum_<detail::Use>(module, "Use")
      .value("fitted", detail::Use::fitted)
      .value("fitted_unless_zero", detail::Use::fitted_unless_zero)
      .value("measured", detail::Use::measured)
      .value("flag", detail::Use::flag);
}

void bind_model(py::module_& module) {
  module.attr("PARAMETERS") = parameter_tables();
  py::class_<Model>(module, "Model")
      .def(py::init([](const py::dict& parts) { return detail::model_of(to_record(parts)); }))
      .def("record", to_dict)
      .def("to_json", to_json)
      .def_static("from_json", model_from_json)
      .def("stretched", [](Model model, double factor) {
        model.prior = detail::stretched(model.prior, factor);
        for (int i = 0; model.regimes && i < 2; ++i) {
          (*model.regimes)[i].prior = detail::stretched((*model.regimes)[i].prior, factor);
        }
        return model;
      });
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
      .def_readonly("misfit", &Fit::misfit)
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
  module.def("check_stream",
             [](const Model& model, Index pulses, Index lag, const Options& options) {
               detail::check_stream(model, SampleType::complex128, pulses, lag, options);
             });
  py::class_<Tracker>(module, "Tracker")
      .def(py::init(
          [](const Model& model, bool single, Index pulses, Index lag, const Options& options) {
            return Tracker(model, single ? SampleType::complex64 : SampleType::complex128, pulses,
                           lag, options);
          }))
      .def("push",
           [](Tracker& tracker, const Samples& gates, bool uncertainty) {
             return released(gates.gates(), uncertainty, [&](const TrackBuffers& out) {
               return tracker.push_into(gates.view(), out);
             });
           })
      .def("flush",
           [](Tracker& tracker, Index lag, bool uncertainty) {
             return released(lag, uncertainty,
                             [&](const TrackBuffers& out) { return tracker.flush_into(out); });
           })
      .def("converged", &Tracker::converged);
}

void bind_signal(py::module_& module) {
  module.attr("MAX_BLOCK") = kMaxBlock;
  module.attr("USUAL_BLOCK") = detail::kUsualSignalBlock;
  py::class_<Channel>(module, "Channel")
      .def(py::init<py::array, std::optional<Contiguous<bool>>, Index,
                    std::optional<std::pair<double, double>>, int, Options, py::object>())
      .def("suits_gates", &Channel::suits_gates)
      .def("usual_block", &Channel::usual_block)
      .def("likeliest_block", [](const Channel& channel) { return channel.found().length(); })
      .def("snr", [](const Channel& channel) { return channel.found().snr(); })
      .def("other_lines",
           [](const Channel& channel) {
             py::list lines;
             for (const OtherLine& line : channel.found().rivals) {
               lines.append(py::make_tuple(line.first, line.last, line.relative_power));
             }
             return lines;
           })
      .def("track", track_line);
}

void bind_field_plan(py::module_& module) {
  py::class_<FieldPlan>(module, "FieldPlan")
      .def(py::init([](const Model& model, const Samples& frame, const Options& options) {
        const IqView iq = frame.view();
        return FieldPlan(model, iq.type, iq.lines, iq.gates, iq.pulses, options);
      }))
      .def("track",
           [](FieldPlan& plan, const Samples& frames, const Options& options) {
             return tracked(frames.gates(), options, true, [&](const TrackBuffers& out) {
               return plan.track(frames.view(), out);
             });
           })
      .def("refresh",
           [](FieldPlan& plan, const Samples& frame) {
             return without_gil([&] { return plan.refresh(frame.view()); });
           })
      .def("reset", &FieldPlan::reset)
      .def("model", [](const FieldPlan& plan) { return plan.model(); });
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("MAX_PULSES") = kMaxPulses;
  module.attr("MAX_STATES") = kMaxStates;
  module.attr("MAX_CLUTTER_DEGREE") = kMaxClutterDegree;
  module.attr("NO_CLUTTER") = kNoClutter;
  module.attr("AUTO_CLUTTER") = kAutoClutter;
  module.attr("TISSUE_CLUTTER") = kTissueClutter;
  module.attr("DEFAULT_CLUTTER") = kDefaultClutter;
  module.attr("MAX_LAG") = kMaxLag;
  module.def("version", version);
  module.def("instruction_set", instruction_set);
  py::class_<Samples>(module, "Samples")
      .def(py::init<py::array, std::optional<Contiguous<bool>>,
                    std::optional<Contiguous<std::int64_t>>>());
  py::class_<Options>(module, "Options").def(py::init(&make_options));
  bind_enumerations(module);
  bind_model(module);
  bind_fit(module);
  bind_stream(module);
  bind_signal(module);
  bind_scan(module);
  bind_field_plan(module);
  module.def("track", track_arrays);
  module.attr("MAX_COMPONENTS") = kMaxComponents;
  module.def("separate", [](const Samples& samples, int count, const Options& options) {
    const IqView iq = samples.view();
    const auto into = [&](auto zero) -> py::array {
      py::array_t<decltype(zero)> parts(count * samples.gates() * iq.pulses);
      without_gil([&, out = parts.mutable_data()] { separate(iq, count, options, out); });
      return parts;
    };
    return iq.type == SampleType::complex64 ? into(std::complex<float>{})
                                            : into(std::complex<double>{});
  });
  module.def("choose_block", [](const Samples& signal) {
    return without_gil([&] { return choose_block(signal.view()); });
  });
  module.def("dealias", dealias_arrays);
  module.def("periodogram_peak", [](const Samples& samples, const Options& options) {
    return to_array(without_gil([&] { return periodogram_peak(samples.view(), options); }));
  });
}
