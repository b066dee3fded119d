// CoverTree, for Python.
#pragma once

#include "../proof/host/cover_tree.hpp"
#include "arrays.hpp"

namespace armtd::python {

inline CoverTree mesh_tree(const Table& vertices, const In<int, 2>& triangles) {
  require(triangles.shape(1) == 3, "triangles need three columns");
  const std::vector<Point> points = points_of(vertices);
  std::vector<Triangle> faces(triangles.shape(0));
  for (size_t i = 0; i < triangles.size(); ++i) {
    const int vertex = faces[i / 3][i % 3] = triangles.data()[i];
    require(vertex >= 0 && size_t(vertex) < points.size(), "a triangle's vertex is out of range");
  }
  Unlocked unlocked;
  return cover_mesh(points, faces);
}

inline CoverTree cloud_tree(const Table& centres, const Row& sizes, bool cubes) {
  require(centres.shape(1) == 3 && sizes.size() == centres.shape(0), "each point needs three columns and a size");
  const double* rows = finite(centres, 1e6);
  std::vector<SizedPoint> points;
  points.reserve(sizes.size());
  for (size_t i = 0; i < sizes.size(); ++i) points.push_back({point_at(rows + 3 * i), length_of(sizes.data()[i])});
  Unlocked unlocked;
  return cover_cloud(std::move(points), cubes);
}

inline void bind_trees(nb::module_& m) {
  nb::class_<CoverTree>(m, "CoverTree")
      .def_static("box", [](double x, double y,
                            double z) { return cover_box({length_of(x) / 2, length_of(y) / 2, length_of(z) / 2}); })
      .def_static("round", [](double radius, double length,
                              bool cone) { return cover_round(length_of(radius), length_of(length), cone); })
      .def_static("plane", cover_plane)
      .def_static("hull", [](const Table& vertices) { return cover_hull(points_of(vertices)); })
      .def_static("mesh", mesh_tree)
      .def_static("cloud", cloud_tree)
      .def_prop_ro("shell_count", [](const CoverTree& tree) { return tree.shells.size(); });
}

}  // namespace armtd::python
