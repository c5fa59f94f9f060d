#include "scan/vessel_readings.hpp"

#include <algorithm>

#include "scan/vessel_labels.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

// The fastest of some tens of independent readings lies this many deviations above their level.
constexpr double kLuck = 1.5;
constexpr double kGatesPerReading = 50;  // Those that the smoother pools, and so err together.

class VesselFrame {
 public:
  VesselFrame(const FlowView& flow, Index frame, const VesselLabels::Gates& gates)
      : flow_(flow), shape_{flow.lines, flow.gates}, first_(frame * shape_.size()), gates_(gates) {}

  /// The peak is the mean of the gates that are faster than the greatest speed that some gate
  /// surely has. In plug flow that is the plateau, and in a jet its core.
  void read_peak(VesselReading& reading) const {
    const auto sure = [&](Index gate) {
      return std::abs(frequency(gate)) - kLuck * deviation(gate);
    };
    const Index top = *std::max_element(gates_.begin(), gates_.end(),
                                        [&](Index a, Index b) { return sure(a) < sure(b); });
    double sum = 0;
    double weights = 0;
    for (const Index gate : gates_) {
      if (std::copysign(1, frequency(top)) * frequency(gate) < sure(top)) continue;
      const double weight = 1 / (square(deviation(gate)) + 1e-30);
      sum += weight * frequency(gate);
      weights += weight;
    }
    reading.line = top / shape_.gates;
    reading.gate = top % shape_.gates;
    reading.peak = sum / weights;
    reading.peak_std = deviation(top);
    reading.wrong_fold_probability = flow_.wrong_fold_probability[first_ + top];
  }

  /// The wall may lie a gate further in or out, all the way round. The flow there is nearly still,
  /// so the mean is in doubt by the same share as the area.
  void read_mean_and_area(VesselReading& reading) const {
    double flux = 0;
    double variance = 0;
    for (const Index gate : gates_) {
      const double area = flow_.gate_area != nullptr ? flow_.gate_area[gate] : 1;
      bool at_wall = false;
      shape_.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
        at_wall = at_wall || !holds_flow(flow_, first_ + other);
      });
      reading.area += area;
      reading.area_std += at_wall ? area : 0;
      flux += area * frequency(gate);
      variance += area * square(deviation(gate));
    }
    const double readings = 1 + static_cast<double>(gates_.size()) / kGatesPerReading;
    reading.mean = flux / reading.area;
    reading.mean_std = std::sqrt(variance / reading.area / readings +
                                 square(reading.mean * reading.area_std / reading.area));
  }

 private:
  [[nodiscard]] double frequency(Index gate) const { return flow_.frequency[first_ + gate]; }
  [[nodiscard]] double deviation(Index gate) const { return std::abs(flow_.std[first_ + gate]); }

  const FlowView& flow_;
  FrameShape shape_;
  Index first_;
  const VesselLabels::Gates& gates_;
};

struct Vessel {
  std::vector<VesselReading> readings;
  double area = 0;  ///< Summed over the frames.
};

}  // namespace

std::vector<VesselReading> read_vessels(const FlowView& flow) {
  VesselLabels labels(flow);
  std::vector<Vessel> vessels;
  for (Index frame = 0; frame < flow.frames; ++frame) {
    const std::vector<VesselLabels::Gates> found = labels.in_frame(frame);
    vessels.resize(std::max(vessels.size(), found.size()));
    for (std::size_t v = 0; v < found.size(); ++v) {
      if (found[v].empty()) continue;
      VesselReading& reading = vessels[v].readings.emplace_back(VesselReading{frame});
      const VesselFrame gates(flow, frame, found[v]);
      gates.read_peak(reading);
      gates.read_mean_and_area(reading);
      vessels[v].area += reading.area;
    }
  }
  std::stable_sort(vessels.begin(), vessels.end(),
                   [](const Vessel& a, const Vessel& b) { return a.area > b.area; });
  std::vector<VesselReading> table;
  for (std::size_t v = 0; v < vessels.size(); ++v) {
    for (const VesselReading& reading : vessels[v].readings)
      table.emplace_back(reading).vessel = static_cast<Index>(v);
  }
  return table;
}

}  // namespace freqtrack::detail
