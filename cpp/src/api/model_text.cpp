// A saved model is one object that holds a version and flat objects, so that is all this reads.
#include "freqtrack/model_text.hpp"

#include <algorithm>
#include <locale>
#include <set>

#include "api/checks.hpp"
#include "model/record.hpp"

namespace freqtrack {
namespace detail {
namespace {

constexpr double kNewestFormat = 2;

class ModelReader {
 public:
  explicit ModelReader(std::string_view text) {
    constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
    if (text.substr(0, 3) == kByteOrderMark) text.remove_prefix(3);
    in_.imbue(std::locale::classic());
    in_.str(std::string(text));
  }

  Record read() {
    Record record;
    double version = 0;
    for_each_member([&](const std::string& name) {
      if (name != "format_version") return record.push_back(read_part(name));
      version = read_number();
      if (version > kNewestFormat) {
        refuse("the model has format version ", version, ", and this release reads up to ",
               kNewestFormat, "; upgrade freqtrack");
      }
    });
    expect(version >= 1 && next() == std::char_traits<char>::eof());
    return record;
  }

 private:
  static void expect(bool condition) {
    require(condition,
            "the text is not a whole saved model; save it again with to_json or save_model");
  }

  int next() { return (in_ >> std::ws).peek(); }

  bool take(char mark) { return next() == mark && in_.ignore(); }

  std::string read_string() {
    std::string text;
    expect(take('"') && std::getline(in_, text, '"') && !in_.eof());
    return text;
  }

  double read_number() {
    double value = 0;
    if (const int first = next(); first == 't' || first == 'f') {
      bool flag = false;
      in_ >> std::boolalpha >> flag;
      value = flag ? 1 : 0;
    } else {
      in_ >> value;
    }
    expect(!in_.fail());
    return value;
  }

  template <class Read>
  void for_each_member(const Read& read_value) {
    expect(take('{'));
    for (bool more = true; more; more = take(',')) {
      const std::string name = read_string();
      expect(take(':'));
      read_value(name);
    }
    expect(take('}'));
  }

  RecordPart read_part(const std::string& role) {
    RecordPart part{role, "", {}};
    for_each_member([&](const std::string& name) {
      if (name == "kind") {
        part.kind = read_string();
      } else {
        part.values.emplace_back(name, read_number());
      }
    });
    return part;
  }

  std::istringstream in_;
};

/// Version 1 had only these names, so whatever is added later needs no mention here.
bool fits_first_format(const Record& record) {
  const std::set<std::string> roles{"echo", "prior", "across"};
  const std::set<std::string> names{"signal_power", "noise_power",  "snr",
                                    "width",        "oversampling", "line_oversampling",
                                    "variance",     "tail",         "jitter"};
  const auto is_old = [&](const auto& value) { return names.count(value.first) > 0; };
  return std::all_of(record.begin(), record.end(), [&](const RecordPart& part) {
    return roles.count(part.role) > 0 &&
           std::all_of(part.values.begin(), part.values.end(), is_old);
  });
}

}  // namespace
}  // namespace detail

std::string to_json(const Model& model) {
  detail::check_model(model, {}, kMaxPulses);
  const detail::Record record = detail::to_record(model);
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(17);
  out << "{\n  \"format_version\": " << (detail::fits_first_format(record) ? 1 : 2);
  for (const detail::RecordPart& part : record) {
    out << ",\n  \"" << part.role << "\": {\n    \"kind\": \"" << part.kind << '"';
    for (const auto& [name, value] : part.values) out << ",\n    \"" << name << "\": " << value;
    out << "\n  }";
  }
  out << "\n}\n";
  return out.str();
}

Model model_from_json(std::string_view text) {
  Model model = detail::model_of(detail::ModelReader(text).read());
  detail::check_model(model, {}, kMaxPulses);
  return model;
}

}  // namespace freqtrack
