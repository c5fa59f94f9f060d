// Between the C interface's structs and those of C++.
#pragma once

#include <cstring>

#include "freqtrack/fit.hpp"
#include "freqtrack/freqtrack.h"
#include "support/require.hpp"

namespace freqtrack::detail {

template <class Pointer>
Pointer* not_null(Pointer* pointer) {
  require(pointer != nullptr, "a required pointer is null; only the options may be");
  return pointer;
}

/// The caller's struct over the defaults, so fields that it does not know keep theirs.
template <class Struct>
Struct read_struct(const Struct* given, Struct defaults) {
  const std::size_t size = not_null(given)->size;
  require(size >= 2 * sizeof(std::size_t) && size <= sizeof(Struct),
          "a struct's size is unset, or is from a later release; start from FREQTRACK_*_INIT");
  std::memcpy(&defaults, given, size);
  return defaults;
}

template <class Enum>
Enum enumerator(std::int64_t value, Enum last, const char* message) {
  require(value >= 0 && value <= static_cast<std::int64_t>(last), message);
  return static_cast<Enum>(value);
}

struct Input {
  IqView iq;
  const double* reference;
};

SampleType sample_type(std::int64_t type);
PriorKind prior_kind(std::int64_t kind);
EchoKind echo_kind(std::int64_t kind);
Input to_input(const freqtrack_iq* given);
Options to_options(const freqtrack_options* given);
Model to_model(const freqtrack_model* given);
freqtrack_model from_model(const Model& model);

}  // namespace freqtrack::detail
