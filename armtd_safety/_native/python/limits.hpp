// The proof of the joint limits, for Python.
#pragma once

#include "../proof/host/peaks.hpp"
#include "arrays.hpp"

namespace armtd::python {

using namespace scalar;

inline const double* limits_of(const Curve& curve, const Table& limits) {
  require(limits.shape(0) == 5 && int(limits.shape(1)) == curve.columns,
          "limits need five rows, and a column for each joint");
  for (int i = 0; i < 5 * curve.columns; ++i) {
    const double limit = limits.data()[i];
    require(i < curve.columns ? limit < kHuge : limit > (i < 2 * curve.columns ? -kHuge : 1e-30), "a limit is NaN or not positive");
  }
  return limits.data();
}

inline auto peaks_of(const Curve& curve, const double* limits) {
  std::vector<std::tuple<double, double, int, double>> out;
  for (const Peak& peak : cover_curve(curve, limits)) out.emplace_back(peak.value, peak.time, peak.column, peak.sign);
  return out;
}

inline auto peaks(const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations,
                  const Table& limits) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  return peaks_of(curve, limits_of(curve, limits));
}

// The most that one of the chosen columns changes from one point to the next.
inline double longest_step(const Table& positions, const In<bool, 1>& chosen_columns) {
  const size_t columns = positions.shape(1);
  require(chosen_columns.size() == columns, "choose for each column");
  const double* q = finite(positions);
  double longest = 0;
  for (size_t column = 0; column < columns; ++column)
    for (size_t i = column + columns; chosen_columns.data()[column] && i < positions.size(); i += columns)
      longest = std::max(longest, std::abs(q[i] - q[i - columns]));
  return longest;
}

inline void bind_limits(nb::module_& m) {
  using namespace nb::literals;
  const auto velocities = "velocities"_a.none(), accelerations = "accelerations"_a.none();
  m.def("peaks", peaks, "times"_a, "positions"_a, velocities, accelerations, "limits"_a);
  m.def("longest_step", longest_step);
}

}  // namespace armtd::python
