// A model as named numbers: the form in which it is saved, and passed to and from Python.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "freqtrack/model.hpp"

namespace freqtrack::detail {

struct RecordPart {
  std::string role;  ///< echo, prior, across, calm, lively or background.
  std::string kind;
  std::vector<std::pair<std::string, double>> values;  ///< A flag is 1, or is left out.
};

using Record = std::vector<RecordPart>;

Record to_record(const Model& model);

/// These refuse a kind or a name that they do not know, but do not check values.
Model model_of(const Record& record);
std::optional<Echo> echo_of(const Record& record);
std::optional<Prior> prior_of(const Record& record, const std::string& role = "prior");

}  // namespace freqtrack::detail
