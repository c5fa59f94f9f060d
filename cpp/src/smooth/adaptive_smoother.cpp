#include "smooth/adaptive_smoother.hpp"

#include <algorithm>
#include <cmath>

#include "model/state_grid.hpp"
#include "smooth/deblur.hpp"
#include "smooth/readings.hpp"
#include "smooth/window_choice.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr int kMostRounds = 6;
constexpr double kSettled = 0.15;  // The mean squared change in a round, over the variance.
// A rough field's start is near each gate's own peak. Clear readings then hold for longer.
constexpr double kSettledIfClear = 1.5;
// The start errs otherwise than any window does, so a share of it lowers the error of both.
constexpr double kStartShare = 0.5;
constexpr double kSamplesToTrustStart = 250;
// These make 95 % intervals hold where the truth has kinks and specks.
constexpr double kVarianceMargin = 1.5;
constexpr double kUnseenDetail = 0.02;  // Of one reading's variance.
constexpr double kDisplacement = 0.12;  // Of a long pulse: how far off its place a gate reads.

template <class T>
class AdaptiveSmoother final : public FrameSmoother {
  using V = Vec<T>;

 public:
  AdaptiveSmoother(SheetLaws<T> laws, const Model& model, const FrameShape& shape, Index pulses,
                   Team& team)
      : displacement_(kDisplacement * (oversampling_of(model.echo) - 1)),
        rough_(is_rough(model, pulses)),
        first_window_{{rough_ ? 1 : 3, 2}, {shape.lines > 1 ? 2 : Reach::kNone, 1}},
        team_(team),
        cells_(shape, model.echo, team),
        reader_(std::move(laws), model.echo, shape, pulses, cells_, team),
        readings_(sheet_capacity(shape)),
        smoother_(model.echo, shape, team),
        deblur_(oversampling_of(model.echo), shape.gates, team.size()),
        change_(sheet_capacity(shape)),
        variance_(sheet_capacity(shape)),
        moved_(sheet_capacity(shape)) {}

  void begin(const Frame& frame, const SmoothingStart& start) override {
    start_ = start;
    reader_.begin(frame, readings_);
  }

  void read_line(const Frame& frame, double* folded, Index line, int worker) override {
    reader_.evaluate_first(frame, readings_.shape, start_.rounding, folded, line, worker);
  }

  void smooth(Frame& frame) override {
    Scratch<Member> members{{first_window_}};
    bool chosen = false;
    for (int round = 0; round < kMostRounds; ++round) {
      reader_.read(frame, round == 0, readings_);
      if (readings_.count == 0) return;
      if (round == 0) std::fill_n(moved_.data(), readings_.shape.size(), T{0});
      smoother_.start(readings_);
      // At its own peak every gate seems sure, which must not win it a window of its own.
      const bool at_peaks = round == 0 && start_.rounding > 0;
      if (!chosen) {
        WindowChoice<T> choice(readings_, cells_, smoother_);
        const Window best = choice.find_best(members[0].window);
        members = at_peaks ? Scratch<Member>{{best, Scratch<float>(cells_.count(), 1)}}
                           : choice.members_around(best);
      }
      const double change = blend(members);
      for_each_row(frame, [&](Index gate, Index place) { apply_change(frame, gate, place); });
      const bool holds = rough_ && readings_.typical_weight * kClearVariance > 1;
      if (!at_peaks && change < (holds ? kSettledIfClear : kSettled)) break;
      // Readings that were taken far from the result misjudged the risks, too.
      chosen = change < 1 && !at_peaks;
    }
    add_lost_detail();
    const double samples = readings_.count * cells_.independent_share();
    const double share =
        start_.is_good ? kStartShare / (1 + square(kSamplesToTrustStart / samples)) : 0;
    for_each_row(frame, [&](Index gate, Index place) {
      return_to_start(static_cast<T>(share), place);
      apply_change(frame, gate, place);
      write_variance(&frame.variance[gate], place);
    });
    if (deblur_.is_idle()) return;
    team_.for_each(frame.shape.lines, [&](Index line, int worker) {
      const Index first = line * frame.shape.gates + readings_.shape.begin;
      deblur_.apply(frame.frequency + first, &frame.role[first], readings_.shape.gates, worker);
    });
  }

 private:
  /// Calls `visit(gate in the frame, place on the sheet)` for the first of each row.
  template <class Visit>
  void for_each_row(const Frame& frame, const Visit& visit) {
    const SheetShape& sheet = readings_.shape;
    team_.for_each(sheet.lines, [&](Index line, int /*worker*/) {
      visit(line * frame.shape.gates + sheet.begin, line * sheet.stride());
    });
  }

  void apply_change(Frame& frame, Index gate, Index row) const {
    double* frequency = frame.frequency + gate;
    const T* change = &change_[row];
    for (Index t = 0; t < readings_.shape.gates; ++t) frequency[t] += change[t];
  }

  /// Sets a row's change to a share of the way back, and less where that is many deviations long.
  void return_to_start(T share, Index row) {
    for (Index place = row; place < row + readings_.shape.stride(); place += kLanes<T>) {
      const V moved = load(&moved_[place]);
      const V room = 9 * load(&variance_[place]) + T(1e-30);
      store(&change_[place],
            is_number(room) ? -share * moved * (room / (room + moved * moved)) : V{});
    }
  }

  void write_variance(float* out, Index row) {
    const Index gates = readings_.shape.gates;
    T* variance = &variance_[row];
    for (Index t = 0; t < gates && displacement_ > 0; ++t)
      variance[t] += static_cast<T>(square(displacement_ * slope_at(row, t)));
    for (Index t = 0; t < gates; ++t) {
      const auto own = static_cast<float>(std::min(variance[t], T(kUniformVariance)));
      out[t] = std::isnan(own) ? out[t] : own;
    }
  }

  /// Along the gates; zero beside a cut.
  [[nodiscard]] double slope_at(Index row, Index range) const {
    const T* guide = &readings_.guide[row + range];
    const T ahead = range + 1 < readings_.shape.gates ? std::abs(guide[1] - guide[0]) : 1;
    const T behind = range > 0 ? std::abs(guide[0] - guide[-1]) : 1;
    return ahead <= T(0.5) ? ahead : behind <= T(0.5) ? behind : 0;
  }

  /// Returns the mean squared change, in the estimate's own deviations.
  double blend(const Scratch<Member>& members) {
    for (const Member& member : members) {
      smoother_.smooth(member.window);
      const bool first = &member == members.data();
      const T* estimate = smoother_.estimate();
      cells_.template spread<1>({&member.share}, [&](Index place, const V* share) {
        const V own = load(estimate + place) - load(&readings_.guide[place]);
        store(&change_[place], (first ? V{} : load(&change_[place])) + share[0] * own);
        store(&variance_[place], (first ? V{} : load(&variance_[place])) +
                                     share[0] * (own * own + smoother_.variance(place)));
      });
    }
    const auto [changes] = cells_.template sum<1>([&](Index place, V* sums) {
      const V squares = load(&variance_[place]);
      const auto known = squares * 0 == 0;
      const V change = known ? load(&change_[place]) : V{};
      const V variance = max(squares - change * change, T(1e-7) * squares + T(1e-30));
      const V step = min(max(change, splat(T(-0.5))), splat(T(0.5)));
      store(&change_[place], step);
      store(&moved_[place], load(&moved_[place]) + step);
      store(&variance_[place],
            known ? min(variance, splat(T(kUniformVariance))) : splat(static_cast<T>(kNaN)));
      sums[0] += (known & (load(&readings_.weight[place]) > 0))
                     ? min(change * change / variance, splat(T(9)))
                     : V{};
    });
    return total_of(changes) / readings_.count;
  }

  // The smoother's variance allows for bias on average. Where the readings miss the estimate by
  // more than their weights explain, the rest is detail that it has lost.
  void add_lost_detail() {
    auto around = cells_.template sum<3>([&](Index place, V* sums) {
      const V weight = load(&readings_.weight[place]);
      const V miss =
          load(&readings_.value[place]) - load(&readings_.guide[place]) - load(&change_[place]);
      const V excess = weight * (miss * miss + load(&variance_[place])) - 1;
      const auto read = (weight > 0) & is_number(excess);
      sums[0] += read ? excess : V{};
      sums[1] += read ? splat(T(1)) : V{};
      sums[2] += weight;
    });
    cells_.blur_each(around, kRiskPasses);
    cells_.template spread<3>({&around[0], &around[1], &around[2]}, [&](Index place, const V* own) {
      const V lost = (max(own[0], V{}) + T(kUnseenDetail) * own[1]) / own[2];
      const V variance = load(&variance_[place]);
      const V wider = min(splat(T(kUniformVariance)), T(kVarianceMargin) * variance + lost);
      store(&variance_[place], own[2] > 0 ? wider : variance);
    });
  }

  double displacement_;  ///< In gates.
  bool rough_;
  SmoothingStart start_;
  Window first_window_;  ///< Where the search begins.
  Team& team_;
  Cells<T> cells_;
  FrameReader<T> reader_;
  Readings<T> readings_;
  WindowSmoother<T> smoother_;
  Deblur<T> deblur_;
  Buffer<T> change_;    ///< In the last round.
  Buffer<T> variance_;  ///< NaN where a gate takes no part.
  Buffer<T> moved_;     ///< From the start.
};

}  // namespace

template <class T>
std::unique_ptr<FrameSmoother> make_adaptive_smoother(SheetLaws<T> laws, const Model& model,
                                                      const FrameShape& shape, Index pulses,
                                                      Team& team) {
  return std::make_unique<AdaptiveSmoother<T>>(std::move(laws), model, shape, pulses, team);
}

template std::unique_ptr<FrameSmoother> make_adaptive_smoother(SheetLaws<float>, const Model&,
                                                               const FrameShape&, Index, Team&);
template std::unique_ptr<FrameSmoother> make_adaptive_smoother(SheetLaws<double>, const Model&,
                                                               const FrameShape&, Index, Team&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
