#include "spectrogram/spectrogram.hpp"

#include "spectrogram/lane_fft.hpp"
#include "support/flush_denormals.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kPageCells = Index{1} << 22;
constexpr Index kFewestPageRows = 16;
constexpr Index kJobSamples = Index{1} << 14;
// Below this share of a block's peak a float's FFT holds only rounding, which is no line.
constexpr float kRounding = 1e-11F;

Index page_rows(Index length) { return std::max(kPageCells / length, kFewestPageRows); }

}  // namespace

struct Spectrogram::Workspace {
  LaneFft fft;
  std::vector<std::complex<float>> samples;
  std::vector<FourSamples> tapered;
  std::vector<FourSamples> spectrum;

  /// The periodograms of up to four blocks, which begin at these samples.
  void transform(const Recording& recording, const std::vector<float>& window, const Index* starts,
                 Index count, float* out) {
    const auto length = static_cast<Index>(window.size());
    samples.resize(FourFloats::kLanes * length);
    tapered.resize(length);
    spectrum.resize(length);
    FourFloats::Vector present{};
    for (Index lane = 0; lane < count; ++lane) {
      present[lane] = 4 * recording.read(starts[lane], length, &samples[lane * length]) > length;
    }
    for (Index i = 0; i < length; ++i) {
      const auto of = [&](Index lane) { return samples[lane * length + i]; };
      const FourFloats::Vector re{of(0).real(), of(1).real(), of(2).real(), of(3).real()};
      const FourFloats::Vector im{of(0).imag(), of(1).imag(), of(2).imag(), of(3).imag()};
      tapered[i] = {re * window[i], im * window[i]};
    }
    fft.fwd(spectrum.data(), tapered.data(), static_cast<int>(length));
    FourFloats::Vector peak{};
    for (FourSamples& bin : spectrum) {
      const FourFloats::Vector power = (bin.real() * bin.real() + bin.imag() * bin.imag()).lanes;
      peak = peak > power ? peak : power;
      bin = FourFloats(power);
    }
    for (Index i = 0; i < length; ++i) {
      const FourFloats::Vector power = present * (spectrum[i].real().lanes + kRounding * peak);
      for (Index lane = 0; lane < count; ++lane) out[lane * length + i] = power[lane];
    }
  }
};

Spectrogram::Spectrogram(const Recording& recording, Team& team)
    : recording_(recording), team_(team), workspaces_(team.size()) {}

Spectrogram::~Spectrogram() = default;

void Spectrogram::set_length(Index length) {
  if (length == length_) return;
  length_ = length;
  held_ = -1;
  window_.resize(length);
  const auto size = static_cast<double>(length);
  for (Index i = 0; i < length; ++i) {
    const double taper = square(std::sin(kPi * (static_cast<double>(i) + 0.5) / size));
    window_[i] = static_cast<float>(2 * taper / std::sqrt(kNoiseBins * size));
  }
  for (Workspace& own : workspaces_) own.fft.clear();
}

Index Spectrogram::pages() const { return ceil_divide(blocks(), page_rows(length_)); }

void Spectrogram::compute(Index count, const std::function<Index(Index)>& block_of) {
  constexpr Index kLanes = FourFloats::kLanes;
  if (static_cast<Index>(power_.size()) < count * length_) power_.resize(count * length_);
  const Index job_rows = std::max(kJobSamples / length_, kLanes);
  team_.for_each(ceil_divide(count, job_rows), [&](Index job, int worker) {
    const FlushDenormals flush;
    const Index end = std::min(count, (job + 1) * job_rows);
    for (Index row = job * job_rows; row < end; row += kLanes) {
      const Index lanes = std::min(kLanes, end - row);
      std::array<Index, kLanes> starts{};
      for (Index lane = 0; lane < lanes; ++lane) starts[lane] = block_of(row + lane) * length_;
      workspaces_[worker].transform(recording_, window_, starts.data(), lanes,
                                    &power_[row * length_]);
    }
  });
}

Page Spectrogram::page(Index number) {
  // Pages are of one size, so that the last is not too short to show a line.
  const Index first = number * blocks() / pages();
  const Index rows = (number + 1) * blocks() / pages() - first;
  if (held_ != number) {
    recording_.report(length_, static_cast<double>(number) / static_cast<double>(pages()));
    compute(rows, [&](Index row) { return first + row; });
  }
  held_ = number;
  return {first, rows, length_, power_.data()};
}

void Spectrogram::for_blocks(const std::vector<Index>& blocks,
                             const std::function<void(std::size_t, const float*)>& take) {
  const auto count = static_cast<Index>(blocks.size());
  if (pages() == 1) {
    const Page whole = page(0);
    for (Index i = 0; i < count; ++i) take(i, whole.row(blocks[i]));
    return;
  }
  held_ = -1;
  for (Index first = 0; first < count; first += page_rows(length_)) {
    const Index rows = std::min(page_rows(length_), count - first);
    compute(rows, [&](Index row) { return blocks[first + row]; });
    for (Index row = 0; row < rows; ++row) take(first + row, &power_[row * length_]);
  }
}

}  // namespace freqtrack::detail
