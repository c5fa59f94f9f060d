#include "fit/block_choice.hpp"

#include <array>
#include <unsupported/Eigen/FFT>

#include "samples/gate_run.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr std::array<Index, 11> kBlocks{4, 6, 8, 12, 16, 32, 64, 128, 256, 512, 1024};
constexpr Index kExcerpt = 3072;  // Each block divides it.
constexpr Index kExcerpts = 8;
constexpr Index kProbes = 256;
constexpr Index kFewestBlocks = 24;
constexpr double kClearEvidence = 30;

using Excerpt = std::vector<Complex>;

/// Half are spread evenly, and half are the strongest, since an event may be short.
std::vector<Excerpt> draw_excerpts(const IqView& signal) {
  const Index length = std::min(kExcerpt, signal.gates);
  const Index pieces = signal.gates / length;
  const Index candidates = line_count(signal) * pieces;
  const Index stride = golden_stride(candidates);
  std::vector<std::pair<double, Excerpt>> drawn;
  for (Index i = 0, place = candidates / 2; i < std::min(candidates, kProbes);
       ++i, place = (place + stride) % candidates) {
    const GateRun run = line_of(signal, place / pieces).slice(place % pieces * length, length);
    Excerpt samples(length);
    for (Index t = 0; t < length; ++t) {
      copy_gate(run, t, &samples[t]);
      if (!(squared_modulus(samples[t]) < 1e290)) samples[t] = 0;
    }
    const double still = std::norm(std::accumulate(samples.begin(), samples.end(), Complex{})) /
                         static_cast<double>(length);
    drawn.emplace_back(still - energy_of(samples.data(), length), std::move(samples));
  }
  const auto count = std::min<Index>(kExcerpts, static_cast<Index>(drawn.size()));
  std::stable_sort(drawn.begin() + count / 2, drawn.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<Excerpt> excerpts;
  excerpts.reserve(count);
  for (Index i = 0; i < count; ++i) excerpts.push_back(std::move(drawn[i].second));
  return excerpts;
}

/// Each block's SNR is a mixture over a few values, and a block may hold no tone.
double evidence_for(Index block, const std::vector<Excerpt>& excerpts) {
  constexpr std::array<double, 4> kSummedSnr{5, 40, 320, 2560};
  const Index bins = block * (block < 32 ? 8 : 4);
  const auto size = static_cast<double>(block);
  Eigen::FFT<double> fft;
  Eigen::VectorXcd padded = Eigen::VectorXcd::Zero(bins);
  Eigen::VectorXcd spectrum(bins);
  double total = 0;
  for (const Excerpt& excerpt : excerpts) {
    for (Index first = 0; first + block <= static_cast<Index>(excerpt.size()); first += block) {
      const double energy = energy_of(&excerpt[first], block);
      if (energy == 0) continue;
      std::copy_n(&excerpt[first], block, padded.data());
      fft.fwd(spectrum, padded);
      const Eigen::ArrayXd share = spectrum.cwiseAbs2() / (size * energy);
      const double peak = share.maxCoeff();
      Eigen::Array<double, kSummedSnr.size() + 1, 1> logs;
      logs[kSummedSnr.size()] = 0;
      for (std::size_t i = 0; i < kSummedSnr.size(); ++i) {
        const double c = kSummedSnr[i] / (1 + kSummedSnr[i]);
        double sum = 0;
        for (const double own : share)
          sum += own > peak / 2 ? std::pow((1 - c * peak) / (1 - c * own), size) : 0;
        logs[static_cast<Index>(i)] =
            std::log(sum / static_cast<double>(bins) / (1 + kSummedSnr[i])) -
            size * std::log1p(-c * peak);
      }
      total += logs.maxCoeff() + std::log((logs - logs.maxCoeff()).exp().mean());
    }
  }
  return total;
}

std::pair<double, Index> best_block(const std::vector<Excerpt>& excerpts, Index samples) {
  std::pair best{-kInfinity, std::min(kBlocks[0], samples)};
  for (const Index block : kBlocks) {
    if (block * kFewestBlocks <= samples)
      best = std::max(best, {evidence_for(block, excerpts), block});
  }
  return best;
}

}  // namespace

std::optional<Index> clear_block(const IqView& signal) {
  const std::vector<Excerpt> excerpts = draw_excerpts(signal);
  // An offset is the steadiest tone of all, and counts only if there is nothing else.
  std::vector<Excerpt> moving = excerpts;
  for (Excerpt& excerpt : moving) {
    const Complex mean = std::accumulate(excerpt.begin(), excerpt.end(), Complex{}) /
                         static_cast<double>(excerpt.size());
    for (Complex& sample : excerpt) sample -= sample != 0.0 ? mean : 0.0;
  }
  for (const auto& tried : {moving, excerpts}) {
    const auto [evidence, block] = best_block(tried, signal.gates);
    if (evidence > kClearEvidence) return block;
  }
  return std::nullopt;
}

Index likeliest_block(const IqView& signal) {
  if (gate_count(signal) == 0) return kUsualSignalBlock;
  return clear_block(signal).value_or(
      std::clamp<Index>(signal.gates / kFewestBlocks, 2, kUsualSignalBlock));
}

}  // namespace freqtrack::detail
