#include "model/record.hpp"

#include <array>

#include "model/parts.hpp"
#include "support/require.hpp"

namespace freqtrack::detail {
namespace {

constexpr std::array<const char*, 2> kRegimeRoles{"calm", "lively"};

constexpr std::array<std::pair<const char*, double Background::*>, 6> kBackgroundNumbers{{
    {"clutter_power", &Background::clutter_power},
    {"clutter_frequency", &Background::clutter_frequency},
    {"clutter_motion", &Background::clutter_motion},
    {"clutter_width", &Background::clutter_width},
    {"clutter_skirt", &Background::clutter_skirt},
    {"last_gate", &Background::last_gate},
}};

template <class Variant>
RecordPart write_part(const char* role, const Variant& part) {
  return std::visit(
      [&](const auto& own) {
        RecordPart written{role, describe(own).name, {}};
        for (const auto& parameter : describe(own).parameters) {
          const double value = parameter.get(own);
          if (parameter.use != Use::flag || value != 0)
            written.values.emplace_back(parameter.name, value);
        }
        return written;
      },
      part);
}

RecordPart write_background(const Background& background) {
  RecordPart part{"background", "background", {}};
  const auto add_complex = [&](const std::string& name, std::complex<double> value) {
    part.values.emplace_back(name + "_real", value.real());
    part.values.emplace_back(name + "_imag", value.imag());
  };
  if (background.wall_filter >= 0) part.values.emplace_back("wall_filter", background.wall_filter);
  for (const auto& [name, member] : kBackgroundNumbers)
    part.values.emplace_back(name, background.*member);
  add_complex("offset", background.offset);
  for (std::size_t i = 0; i < background.noise_colour.size(); ++i) {
    add_complex("noise_colour_" + std::to_string(i), background.noise_colour[i]);
  }
  for (std::size_t i = 0; i < background.noise_gain.size(); ++i) {
    part.values.emplace_back("noise_gain_" + std::to_string(i), background.noise_gain[i]);
  }
  return part;
}

std::optional<RecordPart> find_part(const Record& record, const std::string& role) {
  for (const RecordPart& part : record) {
    if (part.role == role) return part;
  }
  return std::nullopt;
}

/// Removes the value from the part, so that what is left at the end is unknown.
std::optional<double> take(RecordPart& part, const std::string& name) {
  for (auto entry = part.values.begin(); entry != part.values.end(); ++entry) {
    if (entry->first != name) continue;
    const double value = entry->second;
    part.values.erase(entry);
    return value;
  }
  return std::nullopt;
}

double take_required(RecordPart& part, const std::string& name) {
  if (const auto value = take(part, name)) return *value;
  refuse("the model's ", part.role, " has no ", name, "; fit and save it again");
}

void refuse_rest(const RecordPart& part) {
  if (part.values.empty()) return;
  refuse("the model's ", part.role, " has an unknown ", part.values[0].first,
         "; fit and save it again");
}

template <class Variant>
Variant read_part(RecordPart part) {
  std::optional<Variant> result;
  for_each_kind<Variant>([&](auto own) {
    if (part.kind != describe(own).name) return;
    for (const auto& parameter : describe(own).parameters) {
      parameter.set(own, parameter.use == Use::fitted
                             ? take_required(part, parameter.name)
                             : take(part, parameter.name).value_or(parameter.get(own)));
    }
    result = own;
  });
  if (!result)
    refuse("the model's ", part.role, " is of the unknown kind ", part.kind,
           "; fit and save it again");
  refuse_rest(part);
  return *result;
}

Background read_background(RecordPart part) {
  Background background;
  const double degree = take(part, "wall_filter").value_or(-1);
  check_range("wall_filter", degree, -1, kMaxClutterDegree);
  background.wall_filter = static_cast<int>(degree);
  for (const auto& [name, member] : kBackgroundNumbers)
    background.*member = take(part, name).value_or(0);
  background.offset = {take_required(part, "offset_real"), take_required(part, "offset_imag")};
  const auto next = [](const char* prefix, const auto& list) {
    return prefix + std::to_string(list.size());
  };
  auto& colour = background.noise_colour;
  while (const auto real = take(part, next("noise_colour_", colour) + "_real")) {
    colour.emplace_back(*real, take_required(part, next("noise_colour_", colour) + "_imag"));
  }
  while (const auto gain = take(part, next("noise_gain_", background.noise_gain))) {
    background.noise_gain.push_back(*gain);
  }
  refuse_rest(part);
  return background;
}

}  // namespace

Record to_record(const Model& model) {
  Record record{write_part("echo", model.echo), write_part("prior", model.prior)};
  if (model.adaptive) record[1].values.emplace_back("adaptive", 1);
  if (model.across) record.push_back(write_part("across", *model.across));
  for (std::size_t i = 0; model.regimes && i < kRegimeRoles.size(); ++i) {
    const Regime& regime = (*model.regimes)[i];
    auto& values = record.emplace_back(write_part(kRegimeRoles[i], regime.prior)).values;
    values.insert(values.end(), {{"snr", regime.snr}, {"width", regime.width}});
  }
  if (const auto& background = background_of(model.echo))
    record.push_back(write_background(*background));
  return record;
}

std::optional<Echo> echo_of(const Record& record) {
  const auto part = find_part(record, "echo");
  if (!part) return std::nullopt;
  auto echo = read_part<Echo>(*part);
  if (const auto background = find_part(record, "background"))
    background_of(echo) = read_background(*background);
  return echo;
}

std::optional<Prior> prior_of(const Record& record, const std::string& role) {
  auto part = find_part(record, role);
  if (!part) return std::nullopt;
  take(*part, "adaptive");
  return read_part<Prior>(*part);
}

Model model_of(const Record& record) {
  const auto echo = echo_of(record);
  auto prior = find_part(record, "prior");
  if (!echo || !prior) refuse("the model lacks its echo or its prior; fit and save it again");
  const bool adaptive = take(*prior, "adaptive").value_or(0) != 0;
  Model model{*echo, read_part<Prior>(*prior), prior_of(record, "across"), std::nullopt, adaptive};
  std::vector<Regime> regimes;
  for (const char* role : kRegimeRoles) {
    auto part = find_part(record, role);
    if (!part) continue;
    regimes.push_back(
        {take_required(*part, "snr"), take_required(*part, "width"), read_part<Prior>(*part)});
  }
  require(regimes.size() != 1, "the model has one regime of two; fit and save it again");
  if (!regimes.empty()) model.regimes = {regimes[0], regimes[1]};
  return model;
}

}  // namespace freqtrack::detail
