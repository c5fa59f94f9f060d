// For libFuzzer: any text is refused, or gives a model that is saved whole and tracks to numbers.
#include "freqtrack/model_text.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "freqtrack/track.hpp"
#include "testing.hpp"

namespace {

void insist(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace freqtrack;
  static const testing::Scene scene(3, 24);
  const IqView iq = scene.view(scene.singles);
  try {
    const Model model = model_from_json({reinterpret_cast<const char*>(bytes), size});
    const std::string saved = to_json(model);
    insist(to_json(model_from_json(saved)) == saved, "a saved model opens whole");
    Options options;
    options.threads = 1;
    insist(all_finite(track(iq, model, options).frequency), "lines are finite");
    insist(all_finite(track_field(iq, model, options).frequency), "a field is finite");
  } catch (const InvalidArgument&) {
    return 0;
  }
  return 0;
}
