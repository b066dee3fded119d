// Envelope, for Python.
#pragma once

#include "../host/envelope.hpp"
#include "arrays.hpp"

namespace armtd::python {

inline void bind_envelope(nb::module_& m) {
  nb::class_<Envelope>(m, "Envelope")
      .def("__init__",
           [](Envelope* self, const Table& limits, const In<bool, 1>& continuous, double plan_time, const Row& position,
              const Row& velocity, double held_time) {
             const size_t size = position.size();
             require(limits.shape(0) >= 4 && limits.shape(1) == size && continuous.size() == size &&
                         velocity.size() == size,
                     "give limits, a position and a velocity for each joint");
             new (self) Envelope(int(size), limits.data(), continuous.data(), length_of(plan_time), finite(position),
                                 finite(velocity), held_time);
           })
      .def("accelerations",
           [](const Envelope& self, double brake_time) {
             std::vector<double> rows(2 * self.size());
             for (int j = 0; j < self.size(); ++j) {
               const Envelope::Range range = self.accelerations(j, brake_time);
               rows[j] = range.low, rows[self.size() + j] = std::max(range.low, range.high);
             }
             return to_numpy(std::move(rows), std::max(self.size(), 1));
           })
      .def("nearest",
           [](const Envelope& self, const Row& target) {
             require(int(target.size()) == self.size(), "give one position for each joint");
             Envelope::Aim aim = self.nearest(target.data());
             return std::make_tuple(std::move(aim.acceleration), aim.brake_time);
           })
      .def("farthest", [](const Envelope& self, const Table& waypoints, int first, const Row& rest, double distance) {
        require(int(waypoints.shape(1)) == self.size() && int(rest.size()) == self.size() && first >= 0,
                "give one position for each joint");
        std::optional<std::tuple<std::vector<double>, double, int, double>> out;
        if (auto aim = self.farthest(waypoints.data(), int(waypoints.shape(0)), first, rest.data(), distance))
          out.emplace(std::move(aim->acceleration), aim->brake_time, aim->index, aim->left);
        return out;
      });
}

}  // namespace armtd::python
