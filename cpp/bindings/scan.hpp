// RF, vessels, and the roles of a scan's axes.
#pragma once

#include "api/checks.hpp"
#include "arrays.hpp"
#include "fit/pulse_axis.hpp"
#include "freqtrack/demodulate.hpp"
#include "freqtrack/vessels.hpp"
#include "scan/depth_axis.hpp"

namespace freqtrack::python {

inline py::tuple demodulate_array(const py::array& rf, double sample_rate, double center_frequency,
                                  const Options& options) {
  if (rf.ndim() != 3 || (rf.flags() & py::array::c_style) == 0)
    throw InvalidArgument("expected contiguous RF with three axes");
  const RfView view{rf.data(),   signal_type(rf), rf.shape(0),     rf.shape(1),
                    rf.shape(2), sample_rate,     center_frequency};
  const RfGates layout = rf_gates(view);
  py::array_t<std::complex<float>> iq({view.lines, layout.gates, view.pulses});
  without_gil([&, out = iq.mutable_data()] { demodulate(view, out, options); });
  return py::make_tuple(iq, layout.gates_per_wavelength);
}

/// `arrays` are those of a `FlowView`, in its order. A row holds a `VesselReading`.
inline py::list measure_arrays(const std::array<Contiguous<double>, 4>& arrays,
                               const Contiguous<double>& area) {
  for (const auto& array : arrays) {
    if (array.ndim() != 3 || area.ndim() != 2 || array.shape(0) != arrays[0].shape(0) ||
        array.shape(1) != area.shape(0) || array.shape(2) != area.shape(1))
      throw InvalidArgument("expected arrays of one shape, (frames, lines, gates)");
  }
  const FlowView flow{arrays[0].shape(0), area.shape(0),    area.shape(1),    arrays[0].data(),
                      arrays[1].data(),   arrays[2].data(), arrays[3].data(), area.data()};
  py::list rows;
  for (const VesselReading& r : without_gil([&] { return measure_vessels(flow); })) {
    rows.append(py::make_tuple(r.frame, r.vessel, r.line, r.gate, r.peak, r.peak_std, r.mean,
                               r.mean_std, r.area, r.area_std, r.wrong_fold_probability));
  }
  return rows;
}

inline void bind_scan(py::module_& module) {
  module.def("demodulate", demodulate_array);
  module.def("measure_vessels", measure_arrays);
  module.def("likelier_pulse_axis", [](const Samples& samples) {
    detail::Team team({}, 1);
    return detail::find_likelier_pulse_axis(samples.view(), team);
  });
  module.def("motion_with_phase", [](const Samples& frame, const Contiguous<double>& flow) {
    detail::check_view(frame.view());
    if (frame.view().frames != 1) throw InvalidArgument("expected one frame");
    return detail::motion_with_phase(frame.view(), frame.per_gate(flow));
  });
}

}  // namespace freqtrack::python
