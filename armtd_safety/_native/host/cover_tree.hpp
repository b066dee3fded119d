// Builds a shape's cover tree (see Node), and owns its memory.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "../core/model.hpp"

namespace armtd {

struct CoverTree {
  std::vector<Node> nodes;
  std::vector<double> numbers;
  std::vector<Shell> shells;
  Pose<double> box{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
  Point half{};
  double reach = 0;

  Tree view() const { return {nodes.data(), numbers.data(), shells.data(), int(shells.size()), box, half, reach}; }
};

using Triangle = std::array<int, 3>;

CoverTree cover_box(const Point& half);
CoverTree cover_round(double radius, double length, bool cone);
CoverTree cover_plane();
CoverTree cover_mesh(const std::vector<Point>& vertices, const std::vector<Triangle>& triangles);
// `sizes` holds the balls' radii, or half the cubes' sides.
CoverTree cover_cloud(const std::vector<Point>& centres, const std::vector<double>& sizes, bool cubes);

}  // namespace armtd
