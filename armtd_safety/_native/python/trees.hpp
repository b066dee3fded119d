// CoverTree, for Python.
#pragma once

#include <algorithm>

#include "../host/cover_tree.hpp"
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
  nb::gil_scoped_release unlocked;
  return cover_mesh(points, faces);
}

inline CoverTree cloud_tree(const Table& centres, const Row& sizes, bool cubes) {
  require(sizes.size() == centres.shape(0), "each point needs a size");
  std::vector<double> checked(sizes.size());
  std::transform(sizes.data(), sizes.data() + sizes.size(), checked.begin(), length_of);
  const std::vector<Point> points = points_of(centres);
  nb::gil_scoped_release unlocked;
  return cover_cloud(points, checked, cubes);
}

inline void bind_trees(nb::module_& m) {
  nb::class_<CoverTree>(m, "CoverTree")
      .def_static("box", [](double x, double y,
                            double z) { return cover_box({length_of(x) / 2, length_of(y) / 2, length_of(z) / 2}); })
      .def_static("round", [](double radius, double length,
                              bool cone) { return cover_round(length_of(radius), length_of(length), cone); })
      .def_static("plane", cover_plane)
      .def_static("mesh", mesh_tree)
      .def_static("cloud", cloud_tree)
      .def_prop_ro("shell_count", [](const CoverTree& tree) { return tree.shells.size(); });
}

}  // namespace armtd::python
