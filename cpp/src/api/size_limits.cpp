#include "api/size_limits.hpp"

#include <cstdio>

#include "chain/flow_chain.hpp"
#include "model/state_grid.hpp"
#include "samples/gate_run.hpp"
#include "support/machine.hpp"
#include "support/require.hpp"
#include "tissue/cell_rows.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kGigabyte = 1e9;
constexpr double kMostFieldBytes = 64 * kGigabyte;
constexpr double kMostStreamBytes = 2 * kGigabyte;
// Multiply-adds. A large input is slow with reason, so both must be passed.
constexpr double kMostWorkAGate = 2e6;
constexpr double kMostWorkACall = 1e14;  // About an hour.

double most_field_bytes() { return std::min(kMostFieldBytes, available_bytes()); }

/// In GB, to a tenth.
double gigabytes(double bytes) { return std::round(10 * bytes / kGigabyte) / 10; }

/// Three volumes of costs, and three arrays of samples.
void check_tissue_size(const IqView& iq, const Echo& echo) {
  const FrameShape cells = CellLayout({iq.lines, iq.gates}, iq.pulses, echo).cells;
  const double bytes =
      3 * static_cast<double>(padded(cells.gates)) *
      (static_cast<double>(padded(cells.lines)) * (kFlowStates + 1) * sizeof(Cost) +
       static_cast<double>(cells.lines * iq.pulses) * 2 * sizeof(float));
  if (bytes < most_field_bytes()) return;
  refuse("a frame of ", iq.lines * iq.gates, " gates with tissue would take ", gigabytes(bytes),
         " GB, over the limit of ", gigabytes(most_field_bytes()), "; track it in parts");
}

}  // namespace

FrameTooLarge::FrameTooLarge(const IqView& iq) {
  static_cast<void>(std::snprintf(
      message_.data(), message_.size(),
      "out of memory for a frame of %td lines by %td gates by %td pulses; track it in parts",
      iq.lines, iq.gates, iq.pulses));
}

void check_work(const IqView& iq, const Options& options, double reach, double passes) {
  const double states = options.grid.states;
  const double each = states * (2 * static_cast<double>(iq.pulses) + 2 * reach * states);
  const double total = each * passes * static_cast<double>(gate_count(iq));
  if (each < kMostWorkAGate || total < kMostWorkACall) return;
  refuse("a grid of ", states, " states at ", iq.pulses, " pulses would take ", total,
         " operations here, over the limit of ", kMostWorkACall,
         "; leave the grid out, since the refinement gives the precision");
}

void check_field_size(const IqView& iq, const Model& model, const Options& options) {
  if (has_tissue(model.echo) && gate_count(iq) > 0) return check_tissue_size(iq, model.echo);
  const Index usual = 3 * significant_lags(model.echo, iq.pulses);
  const Index states = options.grid.states > 0 ? options.grid.states : usual;
  const double bytes = static_cast<double>(iq.lines * iq.gates) * static_cast<double>(states) *
                       (iq.type == SampleType::complex128 ? 16 : 8);
  if (bytes < most_field_bytes()) return;
  refuse("a frame of ", iq.lines * iq.gates, " gates on ", states, " states would take ",
         gigabytes(bytes), " GB, over the limit of ", gigabytes(most_field_bytes()),
         "; track it in parts, or give a smaller grid");
}

void check_stream_size(const Model& model, Index pulses, Index lag, const Options& options) {
  const Index states =
      choose_grid(options.grid, model.echo, model.prior, pulses, GridUse::basin).states;
  const double bytes = static_cast<double>(lag * (3 * states + 6 * pulses)) * sizeof(double);
  if (bytes < kMostStreamBytes) return;
  refuse("a lag of ", lag, " gates of ", pulses, " pulses would take ", gigabytes(bytes),
         " GB, over the limit of ", kMostStreamBytes / kGigabyte, "; give a shorter lag");
}

}  // namespace freqtrack::detail
