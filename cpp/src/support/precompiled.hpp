// The headers that nearly every file of the library takes, parsed once for each instruction set.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstring>
#include <functional>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <sstream>
#include <thread>
#include <variant>
#include <vector>

#if defined(FREQTRACK_TARGET_AVX2) || defined(FREQTRACK_TARGET_AVX512)
#include <immintrin.h>
#else
#include <Eigen/Core>
#endif
