#include "cover_tree.hpp"

#include <limits>
#include <stdexcept>

#include "topology.hpp"

namespace armtd {
namespace {

using namespace scalar;

// A hull costs far more to fit than a box. So it need only be within this share of its size, and a patch of mesh within
// this many metres gets a box, which is then at most a few millimetres too large.
constexpr double kHullError = 0.01, kSmallPatch = 0.025;

int next_number(const CoverTree& tree) {
  if (tree.numbers.size() > size_t(std::numeric_limits<int>::max() - 1000))
    throw std::invalid_argument("the shape is too large");
  return int(tree.numbers.size());
}

// A node whose core is the hull of `points`. It widens the tree's reach to hold that core.
Node polytope(CoverTree& tree, Core core, const std::vector<Point>& points, double pad) {
  Point low = points[0], high = points[0];
  for (const Point& p : points) low = lower_corner(low, p), high = upper_corner(high, p);
  Node node{(low + high) * 0.5, 0, pad, next_number(tree), 0, -1, core, 0, true};
  double own = 0, whole = 0;
  for (const Point& p : points)
    own = std::max(own, dot(p - node.centre, p - node.centre)),
    whole = std::max(whole, dot(p - tree.box.at, p - tree.box.at));
  node.reach = root(own), tree.reach = std::max(tree.reach, root(whole));
  if (core == Core::kHull) node.blocks = (unsigned char)append_hull(points, tree.numbers);
  else
    for (const Point& p : points) tree.numbers.insert(tree.numbers.end(), {p.x, p.y, p.z});
  return node;
}

struct Item {
  Point centre;
  int index;
};

// Fills node `index` for `count` items. `cover(items, count, axis)` makes a node and says along which axis to cut it.
// No cut is more uneven than 1 to 3, so 2^28 items stay within kMaxTreeDepth.
template <class Cover>
void grow(CoverTree& tree, int index, Item* items, int count, Cover& cover) {
  Point axis{};
  Node node = cover(items, count, axis);
  if (count > 1) {
    const auto before = [&](const Item& a, const Item& b) { return dot(a.centre, axis) < dot(b.centre, axis); };
    int cut =
        int(std::partition(items, items + count, [&](const Item& a) { return before(a, {node.centre, 0}); }) - items);
    if (4 * std::min(cut, count - cut) < count)
      std::nth_element(items, items + (cut = count / 2), items + count, before);
    node.child = int(tree.nodes.size());
    tree.nodes.resize(tree.nodes.size() + 2);
    grow(tree, node.child, items, cut, cover);
    grow(tree, node.child + 1, items + cut, count - cut, cover);
    node.seeded = tree.nodes[node.child].seeded || tree.nodes[node.child + 1].seeded;
  }
  tree.nodes[index] = node;
}

template <class Cover>
void grow_all(CoverTree& tree, std::vector<Item>& items, Cover&& cover) {
  if (items.empty() || items.size() > 1u << 28)
    throw std::invalid_argument("a shape needs between 1 and 2^28 elements");
  tree.nodes.reserve(2 * items.size());
  tree.nodes.resize(1);
  grow(tree, 0, items.data(), int(items.size()), cover);
}

}  // namespace

CoverTree cover_box(const Point& half) {
  CoverTree tree;
  tree.half = half;
  tree.nodes = {polytope(tree, Core::kHull, corners_of({kIdentity, half}), 0)};
  return tree;
}

CoverTree cover_round(double radius, double length, bool cone) {
  CoverTree tree;
  tree.half = {radius, radius, length / 2};
  tree.reach = std::hypot(radius, length / 2);
  tree.numbers = {radius, length / 2};
  tree.nodes = {{{}, tree.reach, 0, 0, 0, -1, cone ? Core::kCone : Core::kCylinder, 0, true}};
  return tree;
}

CoverTree cover_plane() {
  constexpr double kBeyondAnyRobot = 1e9;
  CoverTree tree;
  tree.half = {kBeyondAnyRobot, kBeyondAnyRobot, 0};
  tree.nodes = {{{}, 0, 0, 0, 0, -1, Core::kPlane, 0, false}};
  return tree;
}

CoverTree cover_mesh(const std::vector<Point>& vertices, const std::vector<Triangle>& triangles) {
  const Topology mesh(vertices, triangles);
  CoverTree tree;
  tree.shells = mesh.shells;
  std::vector<Item> all;
  for (const Triangle& t : mesh.triangles)
    all.push_back({(mesh.vertices[t[0]] + mesh.vertices[t[1]] + mesh.vertices[t[2]]) * (1.0 / 3), int(all.size())});
  std::vector<int> seen_in(mesh.vertices.size(), -1);
  std::vector<Point> points;
  int visit = 0;
  grow_all(tree, all, [&](const Item* items, int count, Point& axis) {
    points.clear();
    for (int i = 0; i < count; ++i)
      for (const int vertex : mesh.triangles[items[i].index])
        if (std::exchange(seen_in[vertex], visit) != visit || count == 1) points.push_back(mesh.vertices[vertex]);
    const auto at = [&](int i) { return points[i]; };
    if (visit++ == 0) {
      const FittedBox box =
          fit_box(principal_axes(int(points.size()), at), int(points.size()), at, [&](int) { return mesh.snap; });
      tree.box = box.pose, tree.half = box.half;
    }
    if (count == 1) {
      Node leaf = polytope(tree, Core::kTriangle, points, mesh.snap);
      leaf.shell = mesh.shell_of[items->index], leaf.seeded = mesh.seeded[items->index];
      return leaf;
    }
    const Pose<double> axes = principal_axes(count, [&](int i) { return items[i].centre; });
    axis = axes.x;
    if (points.size() <= kMaxHullPoints) return polytope(tree, Core::kHull, points, mesh.snap);
    const FittedBox box = fit_box(axes, int(points.size()), at, [](int) { return 0.0; });
    if (length(box.half) < kSmallPatch) return polytope(tree, Core::kHull, corners_of(box), mesh.snap);
    const double pad = thin_to_hull(points, axes, kHullError * length(box.half));
    return polytope(tree, Core::kHull, points, pad + mesh.snap);
  });
  tree.reach += mesh.snap;
  return tree;
}

CoverTree cover_cloud(const std::vector<Point>& centres, const std::vector<double>& sizes, bool cubes) {
  CoverTree tree;
  std::vector<Item> all;
  for (const Point& centre : centres) all.push_back({centre, int(all.size())});
  tree.numbers.reserve(centres.size() * (3 * kLanes + 1));
  bool first = true;
  grow_all(tree, all, [&](const Item* items, int count, Point& axis) {
    const auto at = [&](int i) { return items[i].centre; };
    const auto size = [&](int i) { return sizes[items[i].index]; };
    if (std::exchange(first, false)) {
      const FittedBox box = fit_box(principal_axes(count, at), count, at, size);
      tree.box = box.pose, tree.half = box.half;
    }
    if (count == 1) {
      const double reach = cubes ? size(0) * root(3.0) : 0.0, pad = cubes ? 0.0 : size(0);
      const Node leaf{at(0), reach, pad, next_number(tree), 0, -1, cubes ? Core::kCube : Core::kPoint, 0, true};
      if (cubes) tree.numbers.push_back(size(0));
      tree.reach = std::max(tree.reach, length(at(0) - tree.box.at) + reach + pad);
      return leaf;
    }
    const Pose<double> axes = principal_axes(count, at);
    axis = axes.x;
    double pad = 0;  // balls are their centres' box, grown by the largest radius
    for (int i = 0; i < count && !cubes; ++i) pad = std::max(pad, size(i));
    return polytope(tree, Core::kHull,
                    corners_of(fit_box(axes, count, at, [&](int i) { return cubes ? size(i) : 0.0; })), pad);
  });
  return tree;
}

}  // namespace armtd
