// Several echoes, parted by space-alternating EM (Fessler and Hero, 1994). Each is found by the
// ordinary tracker, in the samples less the Wiener estimates of the others.
#pragma once

#include <complex>
#include <vector>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack::detail {

/// As the public `separate`, but it writes only the first `kept` of the copies.
template <class T>
void separate_echoes(const IqView& iq, int count, int kept, const Options& options,
                     std::complex<T>* parts);

/// The samples less the weaker of two echoes.
class StrongestEcho {
 public:
  StrongestEcho(const IqView& iq, const Options& options);

  [[nodiscard]] const IqView& view() const { return view_; }

 private:
  std::vector<std::complex<float>> singles_;
  std::vector<std::complex<double>> doubles_;
  IqView view_;
};

}  // namespace freqtrack::detail
