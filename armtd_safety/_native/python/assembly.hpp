// Assembly, for Python.
#pragma once

#include "joints.hpp"
#include "proofs.hpp"

namespace armtd::python {

inline void assemble(Assembly* self, int columns, const Table& joints,
                     const std::vector<std::shared_ptr<CoverTree>>& trees, const Table& bodies, const In<int, 2>& pairs,
                     const Row& required, const std::optional<In<bool, 1>>& as_commanded) {
  require(bodies.shape(1) == 19 && bodies.shape(0) == trees.size(), "a table has the wrong shape");
  require(pairs.shape(1) == 2 && pairs.shape(0) == required.size(), "each pair needs two bodies and a distance");
  require(!as_commanded || as_commanded->size() == required.size(), "say of each pair whether it is as commanded");
  std::vector<BodySpec> body_specs;
  for (const double *row = finite(bodies), *end = row + bodies.size(); row != end; row += 19) {
    require(std::abs(row[0]) <= kMaxJoints, "a body's frame is out of range");
    body_specs.push_back(
        {trees[body_specs.size()], int(row[0]), pose_at(row + 1), row[13] != 0, point_at(row + 14), row[17], row[18]});
  }
  const double* distances = finite(required, 1e6);
  std::vector<PairSpec> pair_specs(required.size());
  for (size_t i = 0; i < pair_specs.size(); ++i)
    pair_specs[i] = {pairs.data()[2 * i], pairs.data()[2 * i + 1], distances[i],
                     as_commanded && as_commanded->data()[i]};
  new (self) Assembly(columns, joint_specs_of(joints, columns), body_specs, pair_specs);
}

inline void bind_assembly(nb::module_& m) {
  using namespace nb::literals;
  nb::class_<Assembly>(m, "Assembly")
      .def("__init__", assemble, "columns"_a, "joints"_a, "trees"_a, "bodies"_a, "pairs"_a, "required"_a,
           "as_commanded"_a = nb::none())
      .def("prove", prove, "times"_a, "positions"_a, "velocities"_a.none(), "accelerations"_a.none(),
           "start_time"_a.none(), "margins"_a.none(), "margin"_a, "give_up"_a, "work"_a, "seek"_a, "explain"_a = false)
      .def("examine", examine, "times"_a, "positions"_a, "velocities"_a.none(), "accelerations"_a.none(),
           "start_time"_a.none(), "margin"_a, "give_up"_a, "work"_a, "limits"_a)
      .def("distance_at_ends", distance_at_ends);
}

}  // namespace armtd::python
