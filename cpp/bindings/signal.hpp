// One channel of a long signal, with the lines that were found in it.
#pragma once

#include "api/signal_checks.hpp"
#include "arrays.hpp"
#include "carrier/signal_result.hpp"

namespace freqtrack::python {

class Channel {
 public:
  /// `progress` is None, or takes a block's length and the share of that pass that is done.
  Channel(const py::array& samples, const std::optional<Contiguous<bool>>& valid, Index block,
          const std::optional<std::pair<double, double>>& band, int components,
          const Options& options, py::object progress)
      : samples_(samples),
        valid_(valid),
        progress_(std::move(progress)),
        recording_(view(), reporter(progress_)) {
    SignalRequest request{block, 0, std::nullopt, components};
    if (band) request.band = {band->first, band->second};
    asked_ = detail::checked_request(view(), request, options);
    found_ = without_gil([&] { return detail::find_lines_or_gates(recording_, asked_, options); });
  }

  [[nodiscard]] const detail::Recording& recording() const { return recording_; }
  [[nodiscard]] const detail::FoundLines& found() const { return found_; }
  [[nodiscard]] Index usual_block() const { return default_block(recording_, asked_, found_); }
  [[nodiscard]] bool suits_gates() const { return found_.suits_gates; }

 private:
  [[nodiscard]] SignalView view() const {
    if (samples_.ndim() != 1 || samples_.strides(0) == 0 ||
        (valid_ && valid_->size() != samples_.size()))
      throw InvalidArgument("expected samples along one axis, and a flag for each or none");
    return {samples_.data(), signal_type(samples_), samples_.size(), samples_.strides(0),
            valid_ ? reinterpret_cast<const std::uint8_t*>(valid_->data()) : nullptr};
  }

  static detail::Progress reporter(py::handle progress) {
    if (progress.is_none()) return {};
    return [progress](Index length, double share) {
      const py::gil_scoped_acquire held;
      progress(length, share);
    };
  }

  py::array samples_;
  std::optional<Contiguous<bool>> valid_;
  py::object progress_;
  detail::Recording recording_;
  detail::LineRequest asked_;
  detail::FoundLines found_;
};

}  // namespace freqtrack::python
