// Configurations and paths, from and to NumPy.
#pragma once

#include "../planning/numbers.hpp"
#include "arrays.hpp"

namespace armtd::python {

inline Numbers numbers_of(const Row& row, size_t columns) {
  require(row.size() == columns, "give one number for each joint");
  return Numbers(finite(row, kHuge), row.data() + columns);
}

inline std::vector<Numbers> rows_of(const Table& table, size_t columns) {
  require(table.shape(1) == columns && columns, "give one column for each joint");
  std::vector<Numbers> rows;
  for (const double *row = finite(table, kHuge), *end = row + table.size(); row != end; row += columns)
    rows.emplace_back(row, row + columns);
  return rows;
}

}  // namespace armtd::python
