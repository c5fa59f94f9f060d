#include "echo/echo_law.hpp"

#include "model/law.hpp"

namespace freqtrack::detail {

template <class T>
std::unique_ptr<EchoLaw<T>> make_echo_law(const Echo& echo, const LawSettings& settings) {
  if (has_covariance(echo))
    return FREQTRACK_KERNEL(make_background_law<T>(as_spread(echo), settings));
  const auto make = [&](const auto& law) { return FREQTRACK_KERNEL(make_law<T>(law, settings)); };
  if (const auto* spread = std::get_if<Spread>(&echo); spread != nullptr && spread->tone) {
    return make(describe<Cisoid>().from_spread(*spread));
  }
  return std::visit(make, echo);
}

template std::unique_ptr<EchoLaw<float>> make_echo_law(const Echo&, const LawSettings&);
template std::unique_ptr<EchoLaw<double>> make_echo_law(const Echo&, const LawSettings&);

}  // namespace freqtrack::detail
