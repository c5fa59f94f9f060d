#pragma once

#include <stdexcept>

#include "freqtrack/export.h"

namespace freqtrack {

/// An argument that cannot be used. The message names the cause and the remedy.
class FREQTRACK_API InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// `Options::interrupted` asked for the call to stop. Its outputs are unspecified.
class FREQTRACK_API Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

}  // namespace freqtrack
