#include "cover_tree.hpp"

#include <limits>
#include <stdexcept>

#include "cuts.hpp"
#include "topology.hpp"
#include "z_order.hpp"

namespace armtd {
namespace {

using namespace scalar;

// A hull costs far more to fit than a box. So it need only be within this share of its size, and a patch of mesh within
// this many metres gets a box, which is then at most a few millimetres too large.
constexpr double kHullError = 0.01, kSmallPatch = 0.025;
// A node chooses its axes by about this many of its points.
constexpr int kSample = 32;
// From this depth on a node's elements are halved, so that 2^28 of them stay within kMaxTreeDepth.
constexpr int kHalveFrom = kMaxTreeDepth - 28;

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
  if (core == Core::kVertices) tree.numbers.push_back(double(points.size()));
  if (core == Core::kHull) node.blocks = (unsigned char)append_hull(points, tree.numbers);
  else
    for (const Point& p : points) tree.numbers.insert(tree.numbers.end(), {p.x, p.y, p.z});
  return node;
}

// The same for a box.
Node box_node(CoverTree& tree, const FittedBox& box, double pad) {
  const Node node{box.pose.at, length(box.half), pad, next_number(tree), 0, -1, Core::kBox, 0, true};
  tree.reach = std::max(tree.reach, length(magnitudes(unplace(box.pose, tree.box.at)) + box.half));
  const Point a = box.pose.x * box.half.x, b = box.pose.y * box.half.y, c = box.pose.z * box.half.z;
  const double numbers[] = {a.x, a.y, a.z, b.x, b.y, b.z, c.x, c.y, c.z};
  tree.numbers.insert(tree.numbers.end(), numbers, numbers + 9);
  return node;
}

// Makes room for a tree of `count` leaves.
int begin_tree(CoverTree& tree, size_t count) {
  if (count == 0 || count > 1u << 28) throw std::invalid_argument("a shape needs between 1 and 2^28 elements");
  tree.nodes.reserve(2 * count);
  tree.nodes.resize(1);
  return int(count);
}

int add_children(CoverTree& tree) {
  tree.nodes.emplace_back(), tree.nodes.emplace_back();
  return int(tree.nodes.size()) - 2;
}

// From the top down. Each node's cover holds the corners of its triangles and, being convex, the triangles.
class MeshTree {
 public:
  CoverTree tree;

  explicit MeshTree(const Topology& mesh) : mesh_(mesh), seen_in_(mesh.vertices.size()) {
    const int count = begin_tree(tree, mesh.triangles.size());
    tree.numbers.reserve(size_t(count) * 48);  // about what a fine mesh takes
    std::vector<Item> items;
    for (const Triangle& t : mesh.triangles)
      items.push_back(
          {(mesh.vertices[t[0]] + mesh.vertices[t[1]] + mesh.vertices[t[2]]) * (1.0 / 3), int(items.size())});
    const FittedBox whole =
        fit_box(gather(items.data(), count), [&](int i) { return corners_[i]; }, [&](int) { return mesh.snap; });
    tree.box = whole.pose, tree.half = whole.half, tree.shells = mesh.shells;
    grow(0, 0, items.data(), count, whole.pose);
    tree.reach += mesh.snap;
  }

 private:
  struct Item {
    Point centre;
    int triangle;
  };

  void grow(int index, int depth, Item* items, int count, const Pose<double>& parent_axes) {
    const int corners = gather(items, count);
    if (count == 1) {
      Node& leaf = tree.nodes[index] = polytope(tree, Core::kTriangle, corners_, mesh_.snap);
      leaf.shell = mesh_.shell_of[items->triangle], leaf.seeded = mesh_.seeded[items->triangle];
      return;
    }
    const auto at = [&](int i) { return corners_[i]; };
    const FittedBox box =
        box_along(corners < kSample ? parent_axes : snug_axes(corners, at, kNoSize, kSample), corners, at, kNoSize);
    Node node = cover(box);
    const int near = deal(items, count, box, depth);
    node.child = add_children(tree);
    grow(node.child, depth + 1, items, near, box.pose);
    grow(node.child + 1, depth + 1, items + near, count - near, box.pose);
    node.seeded = tree.nodes[node.child].seeded || tree.nodes[node.child + 1].seeded;
    tree.nodes[index] = node;
  }

  // Puts the triangles' corners in `corners_`, and counts them.
  int gather(const Item* items, int count) {
    corners_.clear(), ++visit_;
    for (int i = 0; i < count; ++i)
      for (const int vertex : mesh_.triangles[items[i].triangle])
        if (std::exchange(seen_in_[vertex], visit_) != visit_ || count == 1) corners_.push_back(mesh_.vertices[vertex]);
    return int(corners_.size());
  }

  Node cover(const FittedBox& box) {
    if (corners_.size() > kMaxHullPoints && length(box.half) < kSmallPatch) return box_node(tree, box, mesh_.snap);
    const double pad = thin_to_hull(corners_, box.pose, kHullError * length(box.half));
    return polytope(tree, Core::kHull, corners_, pad + mesh_.snap);
  }

  // Puts the first child's triangles first, and counts them.
  int deal(Item* items, int count, const FittedBox& box, int depth) const {
    const auto corner = [&](int i, int k) { return mesh_.vertices[mesh_.triangles[items[i].triangle][k]]; };
    const Cut cut = count > 8 && length(box.half) > kSmallPatch / 3 ? leanest_cut(box, count, corner) : middle_cut(box);
    const auto height = [&](const Item& item) { return dot(item.centre, cut.normal); };
    const auto near = std::partition(items, items + count, [&](const Item& a) { return height(a) < cut.at; }) - items;
    if (near > 0 && near < count && depth < kHalveFrom) return int(near);
    std::nth_element(items, items + count / 2, items + count,
                     [&](const Item& a, const Item& b) { return height(a) < height(b); });
    return count / 2;
  }

  const Topology& mesh_;
  std::vector<Point> corners_;
  std::vector<int> seen_in_;
  int visit_ = 0;
};

// From the bottom up. Each node's cover is a box around its cubes, or around its balls' centres and grown by their
// largest radius. Within a patch all boxes share their axes, so each is made of its children's. Above the patches a
// box is made of theirs. So each point is looked at only once.
template <bool kCubes>
class CloudTree {
 public:
  CoverTree tree;

  explicit CloudTree(std::vector<SizedPoint> points) : points_(std::move(points)), cells_(points_.size()) {
    const int count = begin_tree(tree, points_.size());
    tree.numbers.reserve(points_.size() * (kCubes ? 18 : 9));
    const FittedBox whole =
        fit_box(count, [&](int i) { return points_[i].centre; }, [&](int i) { return points_[i].size; });
    tree.box = whole.pose, tree.half = whole.half;
    for (const SizedPoint& p : points_) tree.reach = std::max(tree.reach, length(p.centre - tree.box.at) + p.size);
    sort_by_cell(points_.data(), cells_.data(), count);
    grow(0, 0, 0, count);
  }

 private:
  static constexpr int kPatch = 128;

  void grow(int index, int depth, int first, int count) {
    const Pose<double> axes = snug_axes(
        count, [&](int i) { return points_[first + i].centre; }, [&](int i) { return half_side(first + i); },
        kSample / 2);
    if (count <= kPatch) return patches_.push_back(grow_patch(index, depth, first, count, axes).box(axes));
    const int near = split(depth, first, count), child = add_children(tree);
    const size_t first_patch = patches_.size();
    grow(child, depth + 1, first, near);
    grow(child + 1, depth + 1, first + near, count - near);
    Extent extent;
    for (size_t i = first_patch; i < patches_.size(); ++i) {
      const Pose<double> patch = relative({axes.x, axes.y, axes.z, {}}, patches_[i].pose);
      const Point half = aligned_half(patch, patches_[i].half);
      extent = extent.with({patch.at - half, patch.at + half});
    }
    join(index, child, extent.box(axes));
  }

  Extent grow_patch(int index, int depth, int first, int count, const Pose<double>& axes) {
    if (count == 1) {
      tree.nodes[index] = leaf(points_[first]);
      return extent_along(axes, 1, [&](int) { return points_[first].centre; }, [&](int) { return half_side(first); });
    }
    const int near = split(depth, first, count), child = add_children(tree);
    const Extent one = grow_patch(child, depth + 1, first, near, axes);
    const Extent both = one.with(grow_patch(child + 1, depth + 1, first + near, count - near, axes));
    join(index, child, both.box(axes));
    return both;
  }

  int split(int depth, int first, int count) {
    return depth < kHalveFrom ? first_half(&points_[first], &cells_[first], count) : count / 2;
  }

  void join(int index, int child, const FittedBox& box) {
    tree.nodes[index] = box_node(tree, box, std::max(tree.nodes[child].pad, tree.nodes[child + 1].pad));
    tree.nodes[index].child = child;
  }

  double half_side(int point) const { return kCubes ? points_[point].size : 0.0; }

  Node leaf(const SizedPoint& point) {
    if (!kCubes) return {point.centre, 0, point.size, 0, 0, -1, Core::kPoint, 0, true};
    return box_node(tree, {{kIdentity.x, kIdentity.y, kIdentity.z, point.centre}, Point{1, 1, 1} * point.size}, 0);
  }

  std::vector<SizedPoint> points_;
  std::vector<uint32_t> cells_;
  std::vector<FittedBox> patches_;
};

}  // namespace

CoverTree cover_box(const Point& half) {
  CoverTree tree;
  tree.half = half;
  tree.nodes = {box_node(tree, {kIdentity, half}, 0)};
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

CoverTree cover_hull(const std::vector<Point>& vertices) {
  if (vertices.empty() || vertices.size() > 1u << 20)
    throw std::invalid_argument("a hull needs between 1 and 2^20 vertices");
  const int count = int(vertices.size());
  const FittedBox box = fit_box(count, [&](int i) { return vertices[i]; }, kNoSize);
  CoverTree tree;
  tree.box = box.pose, tree.half = box.half;
  tree.nodes = {polytope(tree, count <= kMaxHullPoints ? Core::kHull : Core::kVertices, vertices, 0)};
  tree.nodes[0].seeded = false;  // its centre need not lie in it; as a pair of solids, it needs no seed
  return tree;
}

CoverTree cover_mesh(const std::vector<Point>& vertices, const std::vector<Triangle>& triangles) {
  return MeshTree(Topology(vertices, triangles)).tree;
}

CoverTree cover_cloud(std::vector<SizedPoint> points, bool cubes) {
  return cubes ? CloudTree<true>(std::move(points)).tree : CloudTree<false>(std::move(points)).tree;
}

}  // namespace armtd
