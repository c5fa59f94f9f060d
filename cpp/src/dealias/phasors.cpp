#include "dealias/phasors.hpp"

#include "simd/waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

// Of the steps between echoes, as a wrapped Cauchy law. Gates that agree by over a third are echo.
constexpr float kEchoAgreement = 0.55F;
constexpr float kLongStep = 0.31F;  // As a cosine.

FREQTRACK_INLINE Reals cosine(Waves a, Waves b) { return a.real * b.real + a.imag * b.imag; }

/// One where the gate is measured, and else zero.
FREQTRACK_INLINE Reals presence(Waves a) { return norm(a) > 0.5F ? splat(1.0F) : Reals{}; }

/// The gates so many steps on from a vector of gates.
FREQTRACK_INLINE Waves neighbours(const Phasors& phasors, Index line, Index t, bool across,
                                  Index steps) {
  return across ? waves_at(phasors.rows, phasors.beside[line][steps + 1], t)[0]
                : waves_at(phasors.rows, line, t + steps)[0];
}

/// Calls `add(line, t, sums)` for each vector of gates in a row of cells.
template <std::size_t Count, class Add>
FREQTRACK_INLINE void sum_by_cell(const Phasors& phasors, Index row, CellSums<Count>& out,
                                  const Add& add) {
  constexpr Index kSide = CellGrid::kSide;
  const auto [first, end] = phasors.cells.lines_of(row);
  const Index reach = phasors.reach[first];
  for (Index t = 0; t < reach; t += kReals) {
    Reals sums[Count] = {};
    for (Index line = first; line < end; ++line) add(line, t, sums);
    for (std::size_t i = 0; i < Count; ++i) {
      float* cell = &out[i][phasors.cells.of(first, t)];
      for (Index lane = 0; lane < std::min(kReals, reach - t); lane += kSide)
        *cell++ = sums[i][lane] + sums[i][lane + 1] + sums[i][lane + 2] + sums[i][lane + 3];
    }
  }
}

}  // namespace

void place_on_circle(Index row, Phasors& phasors) {
  const auto [first, end] = phasors.cells.lines_of(row);
  for (Index line = first; line < end; ++line) {
    const float* cycles = phasors.rows.row(line, Phasors::cycles);
    const float* measured = phasors.rows.row(line, Phasors::real);
    for (Index t = 0; t < phasors.reach[line]; t += kReals) {
      const Phasor<Reals> own = phasor(load(cycles + t));
      waves_at(phasors.rows, line, t).set(0, Waves{own.cosine, own.sine} * load(measured + t));
    }
  }
}

void compare_neighbours(Index row, Phasors& phasors, CellSums<StepSums::kCount>& sums) {
  constexpr float kSquare = kEchoAgreement * kEchoAgreement;
  sum_by_cell(phasors, row, sums, [&](Index line, Index t, Reals* cell) {
    const Waves own = waves_at(phasors.rows, line, t)[0];
    Reals agreement{};
    Reals count{};
    Reals rarity = splat(1.0F);  // Of the steps among echoes, against noise.
    for (const bool across : {false, true}) {
      for (const Index steps : {-1, 1}) {
        const Waves other = neighbours(phasors, line, t, across, steps);
        const Reals both = presence(own) * presence(other);
        const Reals step = cosine(own, other);
        rarity *= 1 + both * (2 * (kSquare - kEchoAgreement * step) * (1 / (1 - kSquare)));
        agreement += step;
        count += both;
        cell[StepSums::long_steps] += step < kLongStep ? both : Reals{};
      }
    }
    const Reals log_odds = log(rarity) * -0.5F;  // A step belongs to both of its gates.
    store(phasors.rows.row(line, Phasors::log_odds) + t, log_odds);
    store(phasors.rows.row(line, Phasors::agreement) + t, agreement / count);
    cell[StepSums::real] += own.real;
    cell[StepSums::imaginary] += own.imag;
    cell[StepSums::measured] += presence(own);
    cell[StepSums::log_odds] += log_odds;
  });
}

void weigh_echoes(Index row, const std::vector<float>& around, Phasors& phasors) {
  const auto [first, end] = phasors.cells.lines_of(row);
  for (Index line = first; line < end; ++line) {
    const Index reach = phasors.reach[line];
    float* echo = phasors.rows.row(line, Phasors::echo);
    for (Index t = 0; t < reach; t += CellGrid::kSide) {
      const auto own = phasors.cells.interpolate(around, line, t / CellGrid::kSide);
      std::copy(own.begin(), own.end(), echo + t);
    }
    for (Index t = 0; t < reach; t += kReals) {
      const Reals log_odds = load(echo + t) + load(phasors.rows.row(line, Phasors::log_odds) + t) +
                             load(phasors.rows.row(line, Phasors::quality) + t);
      store(echo + t,
            presence(waves_at(phasors.rows, line, t)[0]) / (1 + exp(min(-log_odds, splat(60.0F)))));
    }
  }
}

std::array<LagSums, 2> compare_echoes(Index row, const Phasors& phasors,
                                      CellSums<EchoSums::kCount>& sums) {
  const bool is_short = phasors.shape.gates < 3;
  Reals lags[2][3] = {};
  sum_by_cell(phasors, row, sums, [&](Index line, Index t, Reals* cell) {
    const Reals echo = load(phasors.rows.row(line, Phasors::echo) + t);
    const Waves own = waves_at(phasors.rows, line, t)[0] * (echo > 0.5F ? splat(1.0F) : Reals{});
    const Waves before = neighbours(phasors, line, t, is_short, -1);
    const Waves around = before * neighbours(phasors, line, t, is_short, 1);
    cell[EchoSums::first] += cosine(own, before);
    cell[EchoSums::first + 1] += presence(own) * presence(before);
    cell[EchoSums::second] += cosine(own * own, around);
    cell[EchoSums::second + 1] += presence(own) * presence(around);
    for (std::size_t d = 0; d < 2; ++d) {
      const Waves near = neighbours(phasors, line, t, d == 1, 1);
      const Waves far = neighbours(phasors, line, t, d == 1, 2);
      const Reals all = presence(own) * presence(near) * presence(far);
      lags[d][0] += all * cosine(own, near);
      lags[d][1] += all * cosine(own, far);
      lags[d][2] += all;
    }
  });
  std::array<LagSums, 2> totals{};
  for (std::size_t i = 0; i < 6; ++i) totals[i / 3][i % 3] = sum_of_lanes(lags[i / 3][i % 3]);
  return totals;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
