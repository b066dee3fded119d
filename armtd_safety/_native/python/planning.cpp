// What the kernel offers to planners and to the viewer. No verdict rests on it; _kernel.pyi documents it.
#include "../planning/descent.hpp"
#include "../planning/image.hpp"
#include "batches.hpp"
#include "limits.hpp"
#include "reach_sets.hpp"
#include "stepper.hpp"

namespace armtd::python {
namespace {

const double* configurations_of(const Table& configurations, int columns) {
  require(int(configurations.shape(1)) == columns, "give one column for each joint");
  return finite(configurations, kCurveRange / 10);
}

Out measures(const PoseConstraint& self, const Table& configurations) {
  const int columns = self.linkage.columns;
  const double* q = configurations_of(configurations, columns);
  std::vector<double> rows;
  for (size_t i = 0; i < configurations.shape(0); ++i) {
    const Point value = Measure(self, q + i * columns).value;
    rows.insert(rows.end(), {value.x, value.y, value.z});
  }
  return to_numpy(std::move(rows), 3);
}

Out sides(const PoseConstraint& self, const Table& configurations, double keep, double inset, double within) {
  const int columns = self.linkage.columns;
  const double* q = configurations_of(configurations, columns);
  const Aim aim{&self, length_of(keep), length_of(inset)};
  std::vector<double> rows;
  for (size_t i = 0; i < configurations.shape(0); ++i) {
    const Measure measure(self, q + i * columns);
    aim.each_side(measure.value, [&](double excess, const Point& direction) {
      if (!(-excess < within)) return;
      rows.insert(rows.end(), {double(i), -excess});
      for (int j = 0; j < columns; ++j) rows.push_back(-dot(measure.slopes[j], direction));
    });
  }
  return to_numpy(std::move(rows), 2 + columns);
}

Out descended(const std::vector<std::tuple<std::shared_ptr<PoseConstraint>, double, double>>& given, const Table& seeds,
              const Row& lower, const Row& upper, int steps) {
  const int columns = int(lower.size());
  require(columns > 0 && columns <= kMaxJoints && upper.size() == lower.size(), "give both bounds for each joint");
  for (int j = 0; j < columns; ++j)
    require(lower.data()[j] < 1e6 && upper.data()[j] > -1e6, "a bound is NaN or out of range");
  std::vector<Aim> aims;
  for (const auto& [constraint, keep, inset] : given) {
    require(constraint && constraint->linkage.columns == columns, "a constraint has other joints");
    aims.push_back({constraint.get(), length_of(keep), length_of(inset)});
  }
  const double* first = configurations_of(seeds, columns);
  std::vector<double> rows(first, first + seeds.size());
  {
    nb::gil_scoped_release unlocked;
    for (size_t at = 0; at < rows.size(); at += columns)
      descend(aims, &rows[at], lower.data(), upper.data(), columns, steps);
  }
  return to_numpy(std::move(rows), columns);
}

Out loads(const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations,
          const Table& limits) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  const double* rows = limits_of(curve, limits);
  std::vector<double> out;
  for (int segment = 0; segment < segment_count(curve); ++segment) {
    Peaks found{{{kHuge}, {0}, {0}, {0}}};
    cover_segment(found, curve, segment, rows);
    out.insert(out.end(), {found[1].value, found[2].value, found[3].value});
  }
  return to_numpy(std::move(out), 3);
}

}  // namespace

// Adds to the classes of the proof, which must be bound first.
void bind_planning(nb::module_& m) {
  using namespace nb::literals;
  const auto velocities = "velocities"_a.none(), accelerations = "accelerations"_a.none();
  const auto start_time = "start_time"_a.none(), margins = "margins"_a.none();
  nb::borrow<nb::class_<Assembly>>(m.attr("Assembly"))
      .def("image",
           [](const Assembly& self) {
             const Image image(self);
             return std::make_tuple(nb::bytes(image.bytes.data(), image.bytes.size()), image.pointers);
           })
      .def("joints_between",
           [](const Assembly& self) {
             std::vector<double> counts;
             for (int i = 0; i < self.model().pair_count; ++i) counts.push_back(self.model().pairs[i].route.count);
             return to_numpy(std::move(counts), 1);
           })
      .def("edge_is_free", edge_is_free, "start"_a, "end"_a, "bounds"_a, margins, "margin"_a, "give_up"_a, "work"_a)
      .def("edges_are_free", edges_are_free)
      .def("curves_are_clear", curves_are_clear)
      .def("contacts", contacts, "times"_a, "positions"_a, velocities, accelerations, start_time, "parts"_a, margins,
           "within"_a, "rough"_a)
      .def("reach_boxes", reach_boxes, "times"_a, "positions"_a, velocities, accelerations, "parts"_a);
  nb::borrow<nb::class_<PoseConstraint>>(m.attr("PoseConstraint")).def("measures", measures).def("sides", sides);
  m.def("descend", descended);
  m.def("loads", loads, "times"_a, "positions"_a, velocities, accelerations, "limits"_a);
  bind_stepper(m);
}

}  // namespace armtd::python
