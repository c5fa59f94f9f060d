// Between NumPy's arrays and the library's views, and calls without the GIL.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <memory>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "freqtrack/error.hpp"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/signal.hpp"

namespace freqtrack::python {

namespace py = pybind11;

template <class T>
using Contiguous = py::array_t<T, py::array::c_style>;

inline SignalType signal_type(const py::array& samples) {
  for (const auto& [dtype, type] :
       {std::pair(py::dtype::of<std::complex<float>>(), SignalType::complex64),
        std::pair(py::dtype::of<std::complex<double>>(), SignalType::complex128),
        std::pair(py::dtype::of<float>(), SignalType::float32),
        std::pair(py::dtype::of<double>(), SignalType::float64),
        std::pair(py::dtype::of<std::int16_t>(), SignalType::int16)}) {
    if (samples.dtype().equal(dtype)) return type;
  }
  throw InvalidArgument("expected native samples: complex, floats or int16");
}

/// A view of an array shaped (..., lines, gates, pulses), which it keeps alive.
class Samples {
 public:
  Samples(const py::array& iq, const std::optional<Contiguous<bool>>& valid,
          const std::optional<Contiguous<std::int64_t>>& times)
      : iq_(iq), valid_(valid), times_(times) {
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
    if (!times) return;
    view_.pulse_times = times->data();
    view_.times_by_line = times->ndim() > 1;
    if (times->size() != view_.pulses * (view_.times_by_line ? view_.frames * view_.lines : 1)) {
      throw InvalidArgument("expected one time for each pulse");
    }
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
  std::optional<Contiguous<std::int64_t>> times_;
  std::vector<Index> offsets_{0};
  IqView view_;
};

/// While Python shuts down, a thread that asks for the GIL is ended by unwinding its stack. That
/// would abort in C++ frames, so the thread sleeps instead until the process is gone.
inline void take_gil(PyThreadState* state) {
  struct Sleeper {
    ~Sleeper() {
      while (armed) std::this_thread::sleep_for(std::chrono::hours(1));
    }
    bool armed = true;
  } sleeper;
  PyEval_RestoreThread(state);
  sleeper.armed = false;
}

inline thread_local PyThreadState* released_state = nullptr;

/// Only from within `without_gil`.
inline bool signal_raised() {
  PyThreadState* state = released_state;
  take_gil(state);
  const bool raised = PyErr_CheckSignals() != 0;
  released_state = PyEval_SaveThread();
  return raised;
}

template <class Call>
auto without_gil(const Call& call) {
  struct Released {
    ~Released() { take_gil(state); }
    PyThreadState* state = released_state = PyEval_SaveThread();
  };
  try {
    const Released released;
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

template <class T>
void add_output(const py::dict& arrays, const char* name, Index size, T*& pointer) {
  py::array_t<T> array(size);
  pointer = array.mutable_data();
  arrays[name] = array;
}

}  // namespace freqtrack::python
