// The proof of tool speeds and efforts, for Python; _kernel.pyi documents it.
#include "../proof/dynamics/peak_shares.hpp"
#include "joints.hpp"

namespace armtd::python {
namespace {

using namespace scalar;

void build(RigidBodies* self, int columns, const Table& joints, const Table& tools, const Table& inertias,
           const Table& efforts, const Row& gravity) {
  RigidBodies bodies{joint_specs_of(joints, columns), {}, {}, {}, {}, columns};
  const size_t count = bodies.joints.size();
  require(count > 0 && tools.shape(1) == 5 && inertias.shape(1) == 16 && efforts.shape(1) == count &&
              inertias.shape(0) == (efforts.shape(0) ? count : 0) && gravity.size() == 3,
          "a table has the wrong shape");
  for (const double *row = finite(tools, 1e6), *end = row + tools.size(); row != end; row += 5) {
    require(row[0] >= 0 && row[0] < double(count) && row[4] > 0, "a tool needs a joint's frame and a positive speed");
    bodies.tools.push_back({int(row[0]), point_at(row + 1), row[4]});
  }
  for (const double *row = finite(inertias), *end = row + inertias.size(); row != end; row += 16) {
    const Pose<double> m = pose_at(row);
    bodies.inertias.push_back({row[15], m.at, m, root(dot(m.x, m.x) + dot(m.y, m.y) + dot(m.z, m.z))});
  }
  bodies.efforts.assign(finite(efforts), efforts.data() + efforts.size());
  bodies.gravity = point_at(finite(gravity, 1e3));
  new (self) RigidBodies(std::move(bodies));
}

Out peaks(const RigidBodies& bodies, const Row& times, const Table& positions, const Maybe& velocities,
          const Maybe& accelerations, double floor, double precision, bool by_segment) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  require(curve.columns == bodies.columns && floor >= 0 && precision > 0, "the curve or the precision does not fit");
  std::vector<double> out;
  {
    nb::gil_scoped_release released;
    PeakShares search(bodies, floor, precision);
    for (int segment = 0, count = segment_count(curve); segment < count; ++segment) {
      search.cover(curve, segment);
      if (!by_segment && segment + 1 < count) continue;
      for (const PeakShare& peak : search.peaks) out.insert(out.end(), {peak.bound, peak.time, double(peak.limit)});
      search.peaks = {};
    }
  }
  return to_numpy(std::move(out), 6);
}

Out shares(const RigidBodies& bodies, const Table& positions, const Table& velocities, const Table& accelerations) {
  const size_t count = positions.shape(0), columns = size_t(bodies.columns);
  for (const Table* table : {&positions, &velocities, &accelerations})
    require(table->shape(0) == count && table->shape(1) == columns, "each state needs a column for each joint");
  const double *q = finite(positions), *v = finite(velocities), *a = finite(accelerations);
  NewtonEuler dynamics(bodies);
  std::vector<ColumnState> states(columns);
  std::vector<Share> found(bodies.share_count());
  std::vector<double> out;
  require(!found.empty(), "there is no limit to take a share of");
  for (size_t row = 0; row < count; ++row) {
    for (ColumnState& state : states) state = {{*q++, 0, 0}, {*v++, 0, 0}, {*a++, 0, 0}};
    dynamics.enclose(states.data(), found.data());
    for (const Share& share : found) out.push_back(share.middle);
  }
  return to_numpy(std::move(out), found.size());
}

}  // namespace

void bind_dynamics(nb::module_& m) {
  using namespace nb::literals;
  nb::class_<RigidBodies>(m, "RigidBodies")
      .def("__init__", build)
      .def("peaks", peaks, "times"_a, "positions"_a, "velocities"_a.none(), "accelerations"_a.none(), "floor"_a,
           "precision"_a, "by_segment"_a)
      .def("shares", shares);
}

}  // namespace armtd::python
