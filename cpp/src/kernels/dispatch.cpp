// Chooses the instruction set whenever a law or a chain is made.
#include <cstdlib>
#include <string>
#include <string_view>

#include "freqtrack/error.hpp"
#include "kernels/kernels.hpp"

namespace freqtrack {
namespace detail {
namespace {

#ifdef FREQTRACK_HAS_AVX2
namespace fastest = avx2;
bool cpu_has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#else
namespace fastest = baseline;
bool cpu_has_avx2() { return false; }
#endif

bool use_avx2() {
  const char* variable = std::getenv("FREQTRACK_ISA");
  const std::string_view asked = variable != nullptr ? variable : "";
  if (asked.empty()) return cpu_has_avx2();
  if (asked == "baseline") return false;
  if (asked == "avx2" && cpu_has_avx2()) return true;
  throw InvalidArgument("FREQTRACK_ISA is '" + std::string(asked) +
                        "', which this build cannot run here; unset it, or set it to baseline" +
                        (cpu_has_avx2() ? " or avx2" : ""));
}

}  // namespace

template <class T>
std::unique_ptr<EchoLaw<T>> make_echo_law(const Echo& echo, const LawSettings& settings) {
  if (has_covariance(echo)) {
    return use_avx2() ? fastest::make_background_law<T>(as_spread(echo), settings)
                      : baseline::make_background_law<T>(as_spread(echo), settings);
  }
  const auto make = [&](const auto& law) {
    return use_avx2() ? fastest::make_law<T>(law, settings) : baseline::make_law<T>(law, settings);
  };
  if (const auto* spread = std::get_if<Spread>(&echo); spread != nullptr && spread->tone) {
    return make(Cisoid{spread->snr * spread->noise_power, spread->noise_power, spread->background});
  }
  return std::visit(make, echo);
}

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Prior& prior, const StateGrid& grid) {
  const auto make = [&](const auto& law) {
    return use_avx2() ? fastest::make_chain<T>(law, grid) : baseline::make_chain<T>(law, grid);
  };
  return std::visit(make, prior);
}

template <class T>
std::unique_ptr<PathFinder<T>> make_path_finder(const Walk& walk, const StateGrid& grid) {
  return use_avx2() ? fastest::make_path_finder<T>(walk, grid)
                    : baseline::make_path_finder<T>(walk, grid);
}

template <class T>
SplineSolver<T> spline_solver() {
  return use_avx2() ? fastest::solve_splines<T> : baseline::solve_splines<T>;
}

template SplineSolver<float> spline_solver();
template SplineSolver<double> spline_solver();
template std::unique_ptr<EchoLaw<float>> make_echo_law(const Echo&, const LawSettings&);
template std::unique_ptr<EchoLaw<double>> make_echo_law(const Echo&, const LawSettings&);
template std::unique_ptr<Chain<float>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<PathFinder<float>> make_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_path_finder(const Walk&, const StateGrid&);

}  // namespace detail

const char* instruction_set() { return detail::use_avx2() ? "avx2" : "baseline"; }

const char* version() { return FREQTRACK_VERSION; }

}  // namespace freqtrack
