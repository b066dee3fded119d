// The Python face of the path constraints; _kernel.pyi documents it.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "../proof/constraints/path_proof.hpp"
#include "arrays.hpp"

namespace armtd::python {
namespace {

using namespace scalar;

int column_of(double value, int columns) {
  require(value >= 0 && value < columns, "a column is out of range");
  return int(value);
}

Pose<double> pose_of(const Table& matrix) {
  require(matrix.shape(0) == 4 && matrix.shape(1) == 4, "a pose is 4 x 4");
  return pose_at(finite(matrix, 1e6));
}

Linkage linkage_of(int columns, const Table& stages, const Table& end, double extent) {
  require(columns > 0 && columns <= kMaxJoints && stages.shape(0) <= kMaxJoints,
          "between 1 and 64 joints can move at once");
  require(stages.shape(1) == 18, "a stage has 18 numbers");
  Linkage linkage{{}, pose_of(end), columns, length_of(extent)};
  for (const double *row = finite(stages, 1e6), *last = row + stages.size(); row != last; row += 18)
    linkage.stages.push_back({pose_at(row), point_at(row + 12), row[15], column_of(row[16], columns), row[17] != 0});
  return linkage;
}

PoseConstraint in_regions(const Linkage& linkage, const std::vector<std::tuple<Table, Table, int, double>>& regions) {
  require(!regions.empty(), "a position constraint needs a region");
  InRegions kind;
  for (const auto& [pose, faces, round_axes, radius] : regions) {
    require(faces.shape(1) == 4 && (round_axes == 0 || round_axes == 2 || round_axes == 3),
            "a region has the wrong shape");
    Region& region = kind.regions.emplace_back(Region{pose_of(pose), {}, round_axes, length_of(radius)});
    for (const double *row = finite(faces, 1e6), *last = row + faces.size(); row != last; row += 4)
      region.faces.push_back({point_at(row), row[3]});
  }
  return {linkage, kind};
}

PoseConstraint oriented(const Linkage& linkage, const Table& desired, const Row& tolerances, bool rotation_vector) {
  require(tolerances.size() == 3, "an orientation has three tolerances");
  const double x = length_of(tolerances.data()[0]), y = length_of(tolerances.data()[1]),
               z = length_of(tolerances.data()[2]);
  if (rotation_vector) return {linkage, RotationVector{pose_of(desired), {x, y, z}}};
  return {linkage, EulerAngles{pose_of(desired), {x, y, z}}};
}

void make_proof(PathProof* self, const Table& ranges, const std::vector<std::shared_ptr<PoseConstraint>>& poses,
                const Row& error) {
  const int columns = int(error.size());
  require(columns > 0 && columns <= kMaxJoints && ranges.shape(1) == 6, "a table has the wrong shape");
  PathProof proof{{}, {poses.begin(), poses.end()}, {}};
  for (int j = 0; j < columns; ++j) proof.error.push_back(length_of(error.data()[j]));
  for (const auto& pose : poses) require(pose && pose->linkage.columns == columns, "a constraint has other joints");
  for (const double *row = finite(ranges, 1e6), *last = row + ranges.size(); row != last; row += 6)
    proof.ranges.push_back({column_of(row[0], columns), row[1], row[2], row[3], row[4], row[5] != 0});
  new (self) PathProof(std::move(proof));
}

std::optional<std::tuple<int, double, int, std::vector<double>>> failure(const PathProof& self,
                                                                         const In<double, 3>& control) {
  require(control.shape(0) >= 1 && control.shape(0) < 1u << 24 && control.shape(1) >= 1 &&
              control.shape(1) <= kMaxTerms && control.shape(2) == self.error.size(),
          "control points have the wrong shape");
  const double* points = finite(control, PathProof::kRange);
  Unlocked unlocked;
  const auto found = self.failure(points, int(control.shape(0)), int(control.shape(1)));
  if (!found) return {};
  return std::make_tuple(found->constraint, found->place, int(found->doubt), found->configuration);
}

bool holds_between(const PathProof& self, const Row& from, const Row& to) {
  const size_t columns = self.error.size();
  require(from.size() == columns && to.size() == columns, "give one position for each joint");
  double ends[2 * kMaxJoints];
  for (size_t i = 0; i < 2 * columns; ++i)
    if (!(magnitude(ends[i] = (i < columns ? from : to).data()[i % columns]) <= PathProof::kRange)) return false;
  return !self.failure(ends, 1, 2);
}

}  // namespace

void bind_constraints(nb::module_& m) {
  nb::class_<Linkage>(m, "Linkage")
      .def("__init__", [](Linkage* self, int columns, const Table& stages, const Table& end, double extent) {
        new (self) Linkage(linkage_of(columns, stages, end, extent));
      });
  nb::class_<PoseConstraint>(m, "PoseConstraint")
      .def_static("position", in_regions)
      .def_static("orientation", oriented);
  nb::class_<PathProof>(m, "PathProof")
      .def("__init__", make_proof)
      .def("failure", failure)
      .def("holds_between", holds_between);
}

}  // namespace armtd::python
