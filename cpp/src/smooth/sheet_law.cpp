#include "smooth/sheet_law.hpp"

#include "echo/echo_law.hpp"
#include "echo/robust.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kMostKeptTerms = 72;  // A gate; more would outweigh the frame's other arrays.

template <class T>
class EchoSheetLaw final : public SheetLaw<T> {
 public:
  /// If frames are most often read `once`, it keeps no statistics for reading them again.
  EchoSheetLaw(std::unique_ptr<EchoLaw<T>> law, const FrameShape& shape, bool once, Team& team)
      : law_(std::move(law)),
        keeps_(!once && law_->footprint() <= kMostKeptTerms),
        statistics_(keeps_ ? shape.lines : team.size()) {
    team.for_each(static_cast<Index>(statistics_.size()), [&](Index i, int /*worker*/) {
      statistics_[i] = law_->make_statistics(shape.gates);
    });
  }

  void measure(const Frame& frame, const SheetShape& sheet, Index line, int worker,
               bool again) override {
    if (again && keeps_) return;
    law_->measure(frame.line(line).slice(sheet.begin, sheet.gates), statistics_of(line, worker));
  }

  void evaluate(Index line, int worker, const double* frequency, T* cost, T* slope,
                T* curvature) override {
    law_->evaluate(statistics_of(line, worker), frequency, cost, slope, curvature);
  }

 private:
  GateStatistics<T>& statistics_of(Index line, int worker) {
    return statistics_[keeps_ ? line : worker];
  }

  std::unique_ptr<EchoLaw<T>> law_;
  bool keeps_;
  std::vector<GateStatistics<T>> statistics_;
};

}  // namespace

bool is_rough(const Model& model, Index pulses) {
  return is_walk(model.prior) && step_to_error_ratio(model.echo, model.prior, pulses) > 1;
}

template <class T>
SheetLaws<T> echo_laws(const Model& model, const FrameShape& shape, Index pulses, int clutter,
                       Team& team) {
  const bool once = is_rough(model, pulses) && !is_weak(model.echo, pulses);
  SheetLaws<T> laws;
  for (const Model& regime : regimes_of(model)) {
    const Echo echo = made_robust(regime.echo, oversampling_of(regime.echo));
    laws.push_back(std::make_unique<EchoSheetLaw<T>>(
        make_echo_law<T>(echo, {pulses, clutter, circle_grid(2)}), shape, once, team));
  }
  return laws;
}

template SheetLaws<float> echo_laws(const Model&, const FrameShape&, Index, int, Team&);
template SheetLaws<double> echo_laws(const Model&, const FrameShape&, Index, int, Team&);

}  // namespace freqtrack::detail
