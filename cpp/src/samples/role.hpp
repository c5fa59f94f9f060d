// What the stages have found out about a gate.
#pragma once

#include <cstdint>

namespace freqtrack::detail {

/// Each role implies the ones before it, invalid aside.
enum class Role : std::uint8_t { invalid, valid, echo, edge };

}  // namespace freqtrack::detail
