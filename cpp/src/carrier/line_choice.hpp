// Which of a recording's lines are meant.
#pragma once

#include <optional>
#include <vector>

#include "carrier/line.hpp"
#include "spectrogram/recording.hpp"

namespace freqtrack::detail {

struct LineRequest {
  Index block = 0;  ///< 0 chooses.
  std::optional<Band> band;
  double near = 0;  ///< A rough first frequency, or 0 for none.
  int count = 1;
};

struct FoundLines {
  std::vector<SpectralLine> chosen;  ///< The strongest first. There may be fewer than were asked.
  std::vector<SpectralLine> rest;
  std::vector<OtherLine> rivals;  ///< Those of the rest that could have been meant.
  std::optional<Band> band;
  bool is_noise = false;  ///< There is no line, and gates would find nothing either.
  bool suits_gates = false;

  /// The block that suits them; 0 if there are none.
  [[nodiscard]] Index length() const;

  /// The first line's power over the noise's, a sample; 0 if there is none.
  [[nodiscard]] double snr() const;
};

FoundLines find_lines(const Recording& recording, const LineRequest& request,
                      const Options& options);

}  // namespace freqtrack::detail
