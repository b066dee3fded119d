// NumPy arrays in and out. Everything that enters the kernel is checked here for its shape and for being finite.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cmath>
#include <optional>
#include <stdexcept>
#include <vector>

#include "../proof/core/model.hpp"
#include "unlocked.hpp"

namespace armtd::python {

namespace nb = nanobind;

template <class T, int kAxes>
using In = nb::ndarray<const T, nb::ndim<kAxes>, nb::c_contig, nb::device::cpu>;
using Row = In<double, 1>;
using Table = In<double, 2>;
using Maybe = std::optional<Table>;
using Out = nb::ndarray<nb::numpy, double>;

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

// Squares and sums of numbers up to `limit` cannot overflow, so no NaN arises in the kernel.
template <class Array>
const double* finite(const Array& array, double limit = 1e13) {
  const double* data = array.data();
  size_t fine = 0;
  for (size_t i = 0, size = array.size(); i < size; ++i) fine += std::abs(data[i]) <= limit;
  require(fine == array.size(), "numbers must be finite and of a sensible size");
  return array.data();
}

inline double length_of(double value) {
  require(value >= 0 && value <= 1e6, "a length must be between 0 and 1e6");
  return value;
}

inline Point point_at(const double* at) { return {at[0], at[1], at[2]}; }

// From the first three rows of a 4 x 4 matrix.
inline Pose<double> pose_at(const double* m) {
  return {{m[0], m[4], m[8]}, {m[1], m[5], m[9]}, {m[2], m[6], m[10]}, {m[3], m[7], m[11]}};
}

inline std::vector<Point> points_of(const Table& table) {
  require(table.shape(1) == 3, "points need three columns");
  const double* data = finite(table, 1e6);
  std::vector<Point> points(table.shape(0));
  for (size_t i = 0; i < points.size(); ++i) points[i] = point_at(data + 3 * i);
  return points;
}

inline Curve curve_of(const Row& times, const Table& positions, const std::optional<Table>& velocities,
                      const std::optional<Table>& accelerations) {
  const size_t count = positions.shape(0), columns = positions.shape(1);
  require(count >= 1 && count < 1u << 24 && times.size() == count, "a curve needs one time for each point");
  require(columns >= 1 && columns <= kMaxJoints, "a curve needs between 1 and 64 columns");
  require(velocities || !accelerations, "accelerations need velocities");
  const auto rates = [&](const std::optional<Table>& table) -> const double* {
    require(!table || (table->shape(0) == count && table->shape(1) == columns),
            "rates need the shape of the positions");
    return table ? finite(*table) : nullptr;
  };
  const Curve curve{finite(times, 2e6),   finite(positions), rates(velocities),
                    rates(accelerations), int(count),        int(columns)};
  for (size_t i = 1; i < count; ++i) require(curve.times[i] - curve.times[i - 1] > 6e-10, "times must rise");
  return curve;
}

inline Out to_numpy(std::vector<double>&& values, size_t columns) {
  auto* held = new std::vector<double>(std::move(values));
  held->reserve(1);
  nb::capsule owner(held, [](void* p) noexcept { delete static_cast<std::vector<double>*>(p); });
  return Out(held->data(), {held->size() / columns, columns}, owner);
}

}  // namespace armtd::python
