// Unwrapping along a line: each step goes the shorter way round (Itoh, 1982), unless the prior
// makes the longer way likelier.
#pragma once

#include <cstdint>

#include "freqtrack/model.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Turns the circular means along a line into one continuous track.
class Unwrapper {
 public:
  explicit Unwrapper(Index max_gates);

  /// Gates whose marginal is nearly flat have no mean to speak of, and are interpolated.
  template <class T>
  void unwrap(const Prior& prior, const T* concentration, Index gates, double* frequency);

 private:
  void choose_steps(const Prior& prior, const double* frequency, Index count);
  void reconsider_long_steps(double coupling, Index begin, Index end, Index count);

  Buffer<Index> kept_;
  Buffer<Index> suspects_;  ///< The steps that may have gone the wrong way round.
  Buffer<double> steps_;
  Buffer<std::uint8_t> choices_;
};

}  // namespace freqtrack::detail
