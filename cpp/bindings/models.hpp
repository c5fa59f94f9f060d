// A model crosses to Python as its record: a dictionary of parts, as in a saved file.
#pragma once

#include "arrays.hpp"
#include "model/law.hpp"
#include "model/record.hpp"

namespace freqtrack::python {

inline detail::Record to_record(const py::dict& parts) {
  detail::Record record;
  for (const auto& [role, values] : parts) {
    detail::RecordPart& part = record.emplace_back();
    part.role = role.cast<std::string>();
    for (const auto& [key, value] : values.cast<py::dict>()) {
      auto name = key.cast<std::string>();
      if (name == "kind") {
        part.kind = value.cast<std::string>();
      } else {
        part.values.emplace_back(std::move(name), value.cast<double>());
      }
    }
  }
  return record;
}

inline py::dict to_dict(const Model& model) {
  py::dict parts;
  for (const detail::RecordPart& part : detail::to_record(model)) {
    py::dict values(py::arg("kind") = part.kind);
    for (const auto& [name, value] : part.values) values[name.c_str()] = value;
    parts[part.role.c_str()] = values;
  }
  return parts;
}

/// For each kind of part, its parameters as (name, use, low, high).
inline py::dict parameter_tables() {
  py::dict tables;
  const auto add = [&](const auto& part) {
    py::list table;
    for (const auto& p : detail::describe(part).parameters)
      table.append(py::make_tuple(p.name, p.use, p.low, p.high));
    tables[detail::describe(part).name] = table;
  };
  detail::for_each_kind<Echo>(add);
  detail::for_each_kind<Prior>(add);
  return tables;
}

}  // namespace freqtrack::python
