// Slowing a trajectory down, for Python; _kernel.pyi documents it.
#include "../planning/slowing/slowing.hpp"

#include <nanobind/stl/array.h>

#include "limits.hpp"

namespace armtd::python {
namespace {

using slowing::State;

std::optional<std::tuple<Out, Out>> slow_down(const Row& times, const Table& positions, const Table& velocities,
                                              const Maybe& accelerations, const Table& limits,
                                              const RigidBodies* bodies, bool moving, std::array<bool, 2> stops,
                                              const Table& asked, double within, double path_error, double longest) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  require(curve.count > 1 && (!bodies || bodies->columns == curve.columns), "the curve does not fit");
  require(asked.shape(0) == 2 && path_error > 0, "give a row of times and a row of factors, and a path error");
  const double *table = limits_of(curve, limits), *factors = finite(asked) + asked.shape(1);
  slowing::Task task{{},
                     bool(accelerations),
                     moving,
                     stops,
                     Numbers(asked.data(), factors),
                     Numbers(factors, factors + asked.shape(1)),
                     within,
                     path_error,
                     longest};
  for (size_t i = 0, size = curve.columns; i < times.size(); ++i) {
    State& point = task.points.emplace_back(State{curve.times[i], {}});
    for (const double* rows : {curve.positions, curve.velocities, curve.accelerations})
      if (rows) point.values.insert(point.values.end(), rows + i * size, rows + (i + 1) * size);
    point.values.resize(3 * size);
  }
  slowing::Limits measured(table, curve.columns, bodies);
  const auto slowed = (nb::gil_scoped_release(), slowing::Slowing(std::move(task), measured).run());
  if (!slowed) return {};
  Numbers points, map = slowed->before;
  for (const State& point : slowed->points)
    points.push_back(point.time), points.insert(points.end(), point.values.begin(), point.values.end());
  map.insert(map.end(), slowed->after.begin(), slowed->after.end());
  return std::make_tuple(to_numpy(std::move(points), 1 + 3 * curve.columns),
                         to_numpy(std::move(map), slowed->after.size()));
}

Out greatest_squares(const Row& caps, const Table& first, const Table& second) {
  require(caps.size() == first.shape(0) + 1 && second.shape(0) == first.shape(0) && second.size() == first.size(),
          "give a row of couplings for each two caps");
  Numbers x(caps.data(), caps.data() + caps.size());
  std::vector<slowing::Coupling> couplings;
  for (size_t i = 0; i < first.size(); ++i) couplings.push_back({first.data()[i], second.data()[i]});
  slowing::lower_to_meet(x, couplings, first.shape(1));
  return to_numpy(std::move(x), caps.size());
}

}  // namespace

void bind_slowing(nb::module_& m) {
  using namespace nb::literals;
  m.def("slow_down", slow_down, "times"_a, "positions"_a, "velocities"_a, "accelerations"_a.none(), "limits"_a,
        "bodies"_a.none(), "moving"_a, "stops"_a, "asked"_a, "within"_a, "path_error"_a, "longest"_a);
  m.def("greatest_squares", greatest_squares);
}

}  // namespace armtd::python
