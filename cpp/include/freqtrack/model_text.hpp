// A model as the JSON that Python's save_model and load_model and `freqtrack fit` use.
#pragma once

#include <string>
#include <string_view>

#include "freqtrack/export.h"
#include "freqtrack/model.hpp"

namespace freqtrack {

/// Every number is kept exactly, whatever the program's locale.
FREQTRACK_API std::string to_json(const Model& model);

/// Reads the text of this release or an earlier one. Of several components it gives the strongest.
FREQTRACK_API Model model_from_json(std::string_view text);

}  // namespace freqtrack
