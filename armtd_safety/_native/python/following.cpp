// ARMTD's steps along waypoints, for Python; _kernel.pyi documents it.
#include <nanobind/stl/function.h>
#include <nanobind/stl/pair.h>

#include "../planning/following/cruise.hpp"
#include "limits.hpp"
#include "proofs.hpp"
#include "rows.hpp"

namespace armtd::python {
namespace {

using namespace following;
using Flags = In<bool, 1>;
// The margin, the point of giving up and the work of a proof; then the noise in a position, and the excess of a rate.
using Tolerances = std::tuple<double, double, long long, double, double>;

auto tuple_of(const std::optional<Advance>& advance) {
  std::optional<std::tuple<Numbers, double, int, double>> out;
  if (advance) out.emplace(advance->step.acceleration, advance->step.brake_time, advance->index, advance->remaining);
  return out;
}

Numbers point_of(const WaypointPath& path, const Row& row) { return numbers_of(row, path.points[0].size()); }

int index_in(const WaypointPath& path, int index) {
  require(index >= 0 && index <= path.last(), "there is no such waypoint");
  return index;
}

void require_same_joints(const WaypointPath& path, int joints) {
  require(int(path.points[0].size()) == joints, "the waypoints have other joints");
}

StepRules rules_of(const Assembly& assembly, const Table& limits, const Margins& margins, const Tolerances& given,
                   std::optional<double> start_time = {}) {
  const auto [margin, give_up, work, noise, excess] = given;
  const Model& model = assembly.model();
  return {model,
          *chosen.load(),
          demand_of(model, margins, margin, give_up, work, start_time),
          limits_of({nullptr, nullptr, nullptr, nullptr, 0, model.columns}, limits),
          noise,
          excess};
}

bool proves_step(const Assembly& self, const Row& times, const Table& positions, const Table& velocities,
                 std::optional<double> start_time, const Table& limits, const Margins& margins,
                 const Tolerances& tolerances) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, {});
  const StepRules rules = rules_of(self, limits, margins, tolerances, start_time);
  nb::gil_scoped_release unlocked;
  return rules.allow(curve);
}

Out cruise(const Assembly& self, WaypointPath& path, const Table& state, double held_time, const Table& limits,
           const Flags& continuous, const Margins& margins, const Tolerances& tolerances, double grain,
           double edge_margin, double plan_time, double least_progress, double settled, size_t most) {
  const int size = self.model().columns;
  require_same_joints(path, size);
  const std::vector<Numbers> rows = rows_of(state, size);
  require(rows.size() == 3 && int(continuous.size()) == size && plan_time >= Envelope::kTick, "that is no state");
  StepRules rules = rules_of(self, limits, margins, tolerances);
  rules.demand.grain = length_of(grain);
  Demand of_edges = rules.demand;
  of_edges.margin = length_of(edge_margin);
  const Cruise steps{rules, of_edges, continuous.data(), length_of(plan_time), least_progress, settled};
  const Advance held{{{}, rows[2], length_of(held_time)}, path.index, path.remaining(rows[2], path.index)};
  Numbers flat;
  {
    nb::gil_scoped_release unlocked;
    for (const Stride& stride : steps.from({held, rows[0], rows[1], 0}, path, most)) {
      flat.insert(flat.end(), {stride.advance.step.brake_time, stride.advance.remaining, stride.seconds});
      for (const Numbers* row : {&stride.advance.step.acceleration, &stride.position, &stride.velocity})
        flat.insert(flat.end(), row->begin(), row->end());
    }
  }
  return to_numpy(std::move(flat), 3 + 3 * size);
}

void bind_envelope(nb::module_& m) {
  nb::class_<Envelope>(m, "Envelope")
      .def("__init__",
           [](Envelope* self, const Table& limits, const Flags& continuous, double plan_time, const Row& position,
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
             Numbers rows(2 * self.size());
             for (int j = 0; j < self.size(); ++j) {
               const Envelope::Range range = self.accelerations(j, brake_time);
               rows[j] = range.low, rows[self.size() + j] = std::max(range.low, range.high);
             }
             return to_numpy(std::move(rows), std::max(self.size(), 1));
           })
      .def("nearest", [](const Envelope& self, const Row& target) {
        Step step = self.nearest(numbers_of(target, self.size()));
        return std::make_pair(std::move(step.acceleration), step.brake_time);
      });
}

void bind_path(nb::module_& m) {
  nb::class_<WaypointPath>(m, "WaypointPath")
      .def("__init__",
           [](WaypointPath* self, const Table& waypoints) {
             require(waypoints.shape(0) > 0, "a path needs a waypoint");
             new (self) WaypointPath(rows_of(waypoints, waypoints.shape(1)));
           })
      .def_prop_rw(
          "index", [](const WaypointPath& self) { return self.index; },
          [](WaypointPath& self, int index) { self.index = index_in(self, index); })
      .def("remaining", [](const WaypointPath& self, const Row& rest,
                           int index) { return self.remaining(point_of(self, rest), index_in(self, index)); })
      .def("ahead", [](const WaypointPath& self, const Row& point,
                       double distance) { return self.ahead(point_of(self, point), distance); })
      .def("farthest", [](const WaypointPath& self, const Row& rest, const Envelope& envelope) {
        require_same_joints(self, envelope.size());
        return tuple_of(self.farthest(point_of(self, rest), envelope, kHuge));
      });
}

void bind_choice(nb::module_& m) {
  nb::class_<StepChoice>(m, "StepChoice")
      .def(
          "__init__",
          [](StepChoice* self, const WaypointPath& path, const Envelope& envelope, const Row& rest, bool path_is_free,
             std::function<bool(const Numbers&, double)> proves, decltype(Checks::sees) sees) {
            require_same_joints(path, envelope.size());
            new (self) StepChoice(
                path, envelope, point_of(path, rest), path_is_free,
                {[proves](const Step& step) { return proves(step.acceleration, step.brake_time); }, std::move(sees)});
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def_ro("remaining", &StepChoice::remaining)
      .def_ro("reach", &StepChoice::reach)
      .def_prop_ro("lands", &StepChoice::lands)
      .def_prop_ro("aim", [](const StepChoice& self) { return tuple_of(self.aim); })
      .def("fastest", [](const StepChoice& self) { return tuple_of(self.fastest()); })
      .def("shorter", [](const StepChoice& self) { return tuple_of(self.shorter()); })
      .def("rejoining", [](const StepChoice& self, const Row& rest, int last, double to_beat) {
        return self.rejoining(point_of(self.path, rest), index_in(self.path, last), to_beat);
      });
}

}  // namespace

// Adds to Assembly, which must be bound first.
void bind_following(nb::module_& m) {
  using namespace nb::literals;
  bind_envelope(m), bind_path(m), bind_choice(m);
  nb::borrow<nb::class_<Assembly>>(m.attr("Assembly"))
      .def("proves_step", proves_step, "times"_a, "positions"_a, "velocities"_a, "start_time"_a.none(), "limits"_a,
           "margins"_a.none(), "tolerances"_a)
      .def("cruise", cruise);
}

}  // namespace armtd::python
