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
struct SizedPoint {
  Point centre;
  double size;  // a ball's radius, or half a cube's side
};

CoverTree cover_box(const Point& half);
CoverTree cover_round(double radius, double length, bool cone);
CoverTree cover_plane();
// The solid convex hull, as one leaf.
CoverTree cover_hull(const std::vector<Point>& vertices);
CoverTree cover_mesh(const std::vector<Point>& vertices, const std::vector<Triangle>& triangles);
CoverTree cover_cloud(std::vector<SizedPoint> points, bool cubes);

}  // namespace armtd
