// Assembly, for Python.
#pragma once

#include "../host/image.hpp"
#include "reach_sets.hpp"

namespace armtd::python {

inline int index_of(double value) {
  require(std::abs(value) < 1e9, "an index is out of range");
  return int(value);
}

inline void assemble(Assembly* self, int columns, const Table& joints,
                     const std::vector<std::shared_ptr<CoverTree>>& trees, const Table& bodies, const In<int, 2>& pairs,
                     const Row& required) {
  require(joints.shape(1) == 21 && bodies.shape(1) == 19 && bodies.shape(0) == trees.size(),
          "a table has the wrong shape");
  require(pairs.shape(1) == 2 && pairs.shape(0) == required.size(), "each pair needs two bodies and a distance");
  std::vector<JointSpec> joint_specs;
  for (const double *row = finite(joints, 1e6), *end = row + joints.size(); row != end; row += 21)
    joint_specs.push_back({index_of(row[0]), index_of(row[1]), row[2] != 0, pose_at(row + 3), point_at(row + 15),
                           row[18], row[19], row[20]});
  std::vector<BodySpec> body_specs;
  for (const double *row = finite(bodies), *end = row + bodies.size(); row != end; row += 19)
    body_specs.push_back({trees[body_specs.size()], index_of(row[0]), pose_at(row + 1), row[13] != 0,
                          point_at(row + 14), row[17], row[18]});
  std::vector<PairSpec> pair_specs(required.size());
  for (size_t i = 0; i < pair_specs.size(); ++i)
    pair_specs[i] = {pairs.data()[2 * i], pairs.data()[2 * i + 1], length_of(required.data()[i])};
  new (self) Assembly(columns, joint_specs, body_specs, pair_specs);
}

inline void bind_assembly(nb::module_& m) {
  using namespace nb::literals;
  const auto velocities = "velocities"_a.none(), accelerations = "accelerations"_a.none();
  const auto start_time = "start_time"_a.none(), margins = "margins"_a.none();
  nb::class_<Assembly>(m, "Assembly")
      .def("__init__", assemble)
      .def("image",
           [](const Assembly& self) {
             const Image image(self);
             return std::make_tuple(nb::bytes(image.bytes.data(), image.bytes.size()), image.pointers);
           })
      .def("prove", prove, "times"_a, "positions"_a, velocities, accelerations, start_time, margins, "margin"_a,
           "give_up"_a, "work"_a, "seek"_a, "explain"_a = false)
      .def("edge_is_free", edge_is_free, "start"_a, "end"_a, "bounds"_a, margins, "margin"_a, "give_up"_a, "work"_a)
      .def("edges_are_free", edges_are_free)
      .def("curves_are_clear", curves_are_clear)
      .def("contacts", contacts, "times"_a, "positions"_a, velocities, accelerations, start_time, "parts"_a, margins,
           "within"_a, "rough"_a)
      .def("reach_boxes", reach_boxes, "times"_a, "positions"_a, velocities, accelerations, "parts"_a);
}

}  // namespace armtd::python
