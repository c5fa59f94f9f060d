// One long recording, such as a radio's or a CW radar's. Frequencies are in cycles per sample.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "freqtrack/track.hpp"

namespace freqtrack {

inline constexpr Index kMaxBlock = Index{1} << 20;

/// The last three are real samples, whose track lies between 0 and 0.5.
enum class SignalType : std::uint8_t { complex64, complex128, int16_pair, float32, float64, int16 };

/// Samples that stay in the caller's memory, which may be a mapped file.
struct SignalView {
  const void* data = nullptr;
  SignalType type = SignalType::complex64;
  Index samples = 0;
  Index stride = 0;                     ///< In bytes, of any sign; 0 if they are contiguous.
  const std::uint8_t* valid = nullptr;  ///< Optional, (samples): nonzero where one is to be used.
};

struct Band {
  double low = 0;
  double high = 0;
};

struct SignalRequest {
  Index block = 0;  ///< Samples a block; 0 chooses, and takes 8 unless that is plainly too short.
  Index hop = 0;    ///< Samples from one block to the next; 0 for a block.
  std::optional<Band> band = std::nullopt;  ///< The track stays within it.
  int components = 1;
  std::optional<Model> model = std::nullopt;  ///< From an earlier result; unset fits one.
};

/// A line that could have been meant as well as the one that was followed.
struct OtherLine {
  double first = 0;  ///< Its frequency where it begins. As an anchor, this picks it.
  double last = 0;
  double relative_power = 0;  ///< Over that of the line that was followed.
};

struct SignalTrack {
  Index block = 0;
  Index hop = 0;
  Index blocks = 0;  ///< The middle of block k is at sample k hop + (block - 1) / 2.
  Track track;       ///< Each array is (components, blocks), with the strongest line first.
  std::vector<Model> models;  ///< One for each component.
  std::vector<OtherLine> other_lines;
  bool signal_found = false;  ///< False if noise alone explains the data, or any component.
};

/// Finds a line, and follows it through fades and gaps. An anchor's frequency also says which line,
/// if one begins near it. An anchor's reference is (components, blocks), and needs a given block.
FREQTRACK_API SignalTrack track_signal(const SignalView& signal, const SignalRequest& request = {},
                                       const Options& options = {});

}  // namespace freqtrack
