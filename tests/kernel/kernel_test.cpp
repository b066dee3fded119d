// The kernel's parts against answers worked out without it, under ASan and UBSan: `make test-kernel`.
#include <cmath>
#include <cstdio>
#include <memory>
#include <random>

#include "planning/descent.hpp"
#include "proof/constraints/path_proof.hpp"
#include "proof/core/inside.hpp"
#include "proof/host/assembly.hpp"
#include "proof/host/engines.hpp"
#include "proof/host/fit.hpp"
#include "proof/host/peaks.hpp"

namespace {

using namespace armtd;
using namespace armtd::scalar;

int failures = 0;
#define CHECK(condition) \
  if (!(condition) && ++failures <= 20) std::printf("%s:%d: %s\n", __FILE__, __LINE__, #condition)

std::mt19937_64 generator(1);
double uniform(double low, double high) { return low + (high - low) * double(generator() >> 11) * 0x1p-53; }
Point in_cube(double half) { return {uniform(-half, half), uniform(-half, half), uniform(-half, half)}; }
Point unit(const Point& p) { return p * (1 / length(p)); }

Pose<double> some_pose(double reach) {
  const Point x = unit(in_cube(1)), y = unit(cross(x, in_cube(1)));
  return {x, y, cross(x, y), in_cube(reach)};
}

struct Mesh {
  std::vector<Point> vertices;
  std::vector<Triangle> triangles;
};

// A closed ring about z, whose tube has radius 0.3 and lies 1 from the axis.
Mesh torus(int sides) {
  Mesh mesh;
  const auto index = [&](int i, int j) { return i % sides * sides + j % sides; };
  for (int i = 0; i < sides; ++i)
    for (int j = 0; j < sides; ++j) {
      const double around = 2 * kPi * i / sides, across = 2 * kPi * j / sides, out = 1 + 0.3 * std::cos(across);
      mesh.vertices.push_back({out * std::cos(around), out * std::sin(around), 0.3 * std::sin(across)});
      mesh.triangles.push_back({index(i, j), index(i + 1, j), index(i + 1, j + 1)});
      mesh.triangles.push_back({index(i, j), index(i + 1, j + 1), index(i, j + 1)});
    }
  return mesh;
}

// Some points are alike, and with an `outlier` all the others share a cell of the first grid.
CoverTree some_cloud(int count, bool cubes, double outlier = 0) {
  std::vector<SizedPoint> points{{{outlier, 0, 0}, 0}};
  for (int i = 1; i < count; ++i) points.push_back({i % 7 ? in_cube(0.5) : Point{}, uniform(0, 0.05)});
  return cover_cloud(points, cubes);
}

void sines_match_the_library() {
  for (int i = 0; i < 100000; ++i) {
    const double angle = uniform(-1, 1) * std::pow(10.0, uniform(-3, 6)), allowed = 2e-15 + 2e-16 * std::abs(angle);
    double sine, cosine;
    sine_cosine(angle, sine, cosine);
    CHECK(std::abs(sine - std::sin(angle)) <= allowed && std::abs(cosine - std::cos(angle)) <= allowed);
  }
}

// Returns how far the leaves below a node reach along `direction`, and checks that its cover reaches as far.
double check_cover(const Tree& tree, int index, const Point& direction, int depth) {
  const Node& node = tree.nodes[index];
  const Point farthest = extreme<false>(tree, node, direction, {}).moved;
  const double own = dot(farthest, direction) + node.pad;
  CHECK(depth < kMaxTreeDepth);
  CHECK(length(farthest - node.centre) <= node.reach + 1e-12);
  CHECK(length(farthest - tree.box.at) <= tree.reach + 1e-12);
  if (!node.child) {
    CHECK(own <= dot(tree.box.at, direction) + dot(magnitudes(unrotate(tree.box, direction)), tree.half) + 1e-12);
    return own;
  }
  const double leaves = std::max(check_cover(tree, node.child, direction, depth + 1),
                                 check_cover(tree, node.child + 1, direction, depth + 1));
  CHECK(leaves <= own + 1e-12);
  return leaves;
}

void covers_hold_their_geometry() {
  Mesh lumpy = torus(24), flat = torus(8);
  for (Point& p : lumpy.vertices) p = p + in_cube(0.05);
  for (Point& p : flat.vertices) p.z = 0;
  for (const Mesh& mesh : {lumpy, flat, Mesh{{{1, 2, 3}}, {{0, 0, 0}}}}) {
    const CoverTree tree = cover_mesh(mesh.vertices, mesh.triangles);
    for (int i = 0; i < 100; ++i) {
      const Point direction = unit(in_cube(1));
      double most = -kHuge;
      for (const Point& p : mesh.vertices) most = std::max(most, dot(p, direction));
      const double covered = check_cover(tree.view(), 0, direction, 0);
      CHECK(covered >= most - 1e-12 && covered < most + 1e-5);
    }
  }
  for (const CoverTree& tree : {some_cloud(500, false), some_cloud(1500, true), some_cloud(1500, false, 900),
                                cover_box({1, 0, 2}), cover_round(1, 3, true)})
    for (int i = 0; i < 100; ++i) check_cover(tree.view(), 0, unit(in_cube(1)), 0);
}

void a_cloud_keeps_each_point_once() {
  for (const int count : {1, 2, 129, 3000}) {
    std::vector<SizedPoint> points;  // ever closer to the origin, which makes the deepest tree
    for (int i = 0; i < count; ++i) points.push_back({in_cube(std::pow(0.97, i)), double(i)});
    std::vector<int> seen(count);
    const CoverTree tree = cover_cloud(points, false);
    for (const Node& node : tree.nodes)
      if (!node.child) seen[int(node.pad)] += length(node.centre - points[int(node.pad)].centre) == 0;
    CHECK(int(tree.nodes.size()) == 2 * count - 1 && std::count(seen.begin(), seen.end(), 1) == count);
    check_cover(tree.view(), 0, unit(in_cube(1)), 0);
  }
}

void the_search_brackets_the_distance_to_a_box() {
  for (int i = 0; i < 20000; ++i) {
    const Point half = magnitudes(Point{uniform(0, 1), uniform(0, 100), i % 5 ? uniform(0, 1) : 0.0});
    const Pose<double> box = some_pose(i % 2 ? 0.5 : 5);
    const auto lowest = [&](const Point& direction, int) {
      const Point d = unrotate(box, direction);
      return place(box, Point{d.x > 0 ? -half.x : half.x, d.y > 0 ? -half.y : half.y, d.z > 0 ? -half.z : half.z});
    };
    Simplex simplex;
    const Bounds bounds = search(simplex, in_cube(1), lowest, [](double, double) { return false; });
    const double distance = length(away_from<double>(box, half, Point{}));
    CHECK(bounds.lower <= distance + 1e-12 && distance <= bounds.upper + 1e-12);
    CHECK(distance == 0 || bounds.lower > distance - 1e-7);
  }
}

void a_ring_holds_what_is_in_its_tube() {
  Mesh evenly = torus(40), unevenly = evenly;
  for (size_t i = 0; i < unevenly.triangles.size(); i += 3)
    std::swap(unevenly.triangles[i][0], unevenly.triangles[i][1]);
  for (const Mesh& mesh : {evenly, unevenly}) {
    const CoverTree tree = cover_mesh(mesh.vertices, mesh.triangles);
    CHECK(tree.shells.size() == 1);
    for (int i = 0; i < 3000; ++i) {
      const Point p{uniform(-1.4, 1.4), i % 4 ? uniform(-1.4, 1.4) : 0.0, i % 3 ? uniform(-0.4, 0.4) : 0.0};
      const double depth = 0.3 - std::hypot(std::hypot(p.x, p.y) - 1, p.z);
      CHECK(std::abs(depth) < 0.01 || shell_holds(tree.view(), 0, p) == (depth > 0));
    }
  }
}

// Two points of `columns` joints, with velocities and accelerations.
struct Quintic {
  std::vector<double> times{0, 1}, numbers;
  int columns;
  explicit Quintic(int count) : numbers(6 * count), columns(count) {
    for (double& number : numbers) number = uniform(-1, 1);
  }
  Curve curve() const { return {times.data(), &numbers[0], &numbers[2 * columns], &numbers[4 * columns], 2, columns}; }
};

double value_at(const double* terms, double s) {
  double sum = 0;
  for (int i = kMaxTerms; i-- > 0;) sum = sum * s + terms[i];
  return sum;
}

void a_spread_and_a_peak_hold_the_polynomial() {
  for (int i = 0; i < 1000; ++i) {
    const Quintic quintic(1);
    Coefficients terms{};
    hermite_terms(quintic.curve(), 0, 1, 0, terms.data());
    CHECK(std::abs(value_at(terms.data(), 1) - quintic.numbers[1]) < 1e-13);
    Coefficients shifted = terms;
    const double middle = uniform(0, 1), half = uniform(0, 0.5);
    const Spread<double> spread = spread_of(shifted.data(), 5, middle, half);
    Peak peak;
    raise_to_cover(peak, to_bernstein<5>(terms), 5, 0, 1);
    double most = -kHuge;
    for (int k = 0; k <= 200; ++k) {
      const double phase = k / 100.0 - 1;
      CHECK(std::abs(value_at(terms.data(), middle + phase * half) - spread.middle - spread.sweep * phase) <=
            spread.stray + 1e-12);
      most = std::max(most, value_at(terms.data(), k / 200.0));
    }
    CHECK(most <= peak.value + 1e-12 && peak.value < most + 1e-3);
  }
}

void every_build_gives_the_same_verdict() {
  Mesh ring = torus(10);
  for (Point& p : ring.vertices) p = p * 0.1;
  std::vector<std::shared_ptr<const CoverTree>> trees;
  for (const CoverTree& tree :
       {cover_mesh(ring.vertices, ring.triangles), cover_box({0.1, 0.02, 0.05}), cover_round(0.05, 0.2, false),
        some_cloud(20, true), some_cloud(20, false), cover_round(0.05, 0.2, true), cover_plane()})
    trees.push_back(std::make_shared<CoverTree>(tree));
  int clear = 0, refused = 0;
  for (int i = 0; i < 150; ++i) {
    const int count = i ? 3 : kMaxJoints;
    std::vector<JointSpec> joints;
    std::vector<BodySpec> bodies;
    std::vector<PairSpec> pairs;
    for (int j = 0; j < count; ++j)
      joints.push_back({j - 1, j, j % 4 == 2, some_pose(0.5), unit(in_cube(1)), 1, 0, i % 2 ? 0.0 : 0.001});
    for (const int frame : {count - 1, 0})
      bodies.push_back({trees[generator() % 6], frame, some_pose(0.5), false, {}, 0, 0});
    for (int k = 0; k < 2; ++k)
      bodies.push_back({trees[generator() % 7], -1, some_pose(1.5), i % 3 == 0, in_cube(0.3), 0.01, 0});
    for (int anchor = 1; anchor < 4; ++anchor) pairs.push_back({0, anchor, 0.001 * anchor});
    if (bodies[0].tree->nodes.size() == 1 && bodies[2].tree->nodes.size() == 1) pairs[1] = {0, 2, -0.05, true};
    const Assembly assembly(count, joints, bodies, pairs);
    const Quintic quintic(count);
    Demand demand;
    demand.give_up = 1e-5, demand.work_per_segment = 100000, demand.seek = i % 5 == 4;
    const Verdict first = engines().front()->prove(assembly.model(), quintic.curve(), demand);
    ++(first.finding == Finding::kClear ? clear : refused);
    for (const Engine* engine : engines()) {
      const Verdict other = engine->prove(assembly.model(), quintic.curve(), demand);
      CHECK(other.finding == first.finding && other.clearance == first.clearance && other.pair == first.pair &&
            other.time == first.time);
      CHECK(engine->distance(assembly.model(), quintic.curve(), 2, 9) ==
            engines().front()->distance(assembly.model(), quintic.curve(), 2, 9));
    }
  }
  CHECK(clear > 15 && refused > 15);
}

void a_descent_ends_where_the_constraint_is_proven() {
  for (int i = 0; i < 60; ++i) {
    const int count = i ? 7 : kMaxJoints;
    Linkage linkage{{}, some_pose(0.3), count, 1};
    for (int j = 0; j < count; ++j) linkage.stages.push_back({some_pose(0.3), unit(in_cube(1)), 1, j, j == 3});
    std::vector<double> q(count), lower(count, -9), upper(count, 9);
    const Pose<double> wanted = Placed(linkage, q.data()).pose;
    Region ball{wanted, {}, 3, 1e-3};  // with its bounding box, as the package gives it
    for (const Point& axis : kUnits) ball.faces.insert(ball.faces.end(), {{axis, 1e-3}, {-axis, 1e-3}});
    const auto constraint = std::make_shared<PoseConstraint>(PoseConstraint{linkage, InRegions{{ball}}});
    if (i % 3 == 1) constraint->kind = EulerAngles{wanted, {1e-3, 1e-3, 4}};
    if (i % 3 == 2) constraint->kind = RotationVector{wanted, {1e-3, 4, 1e-3}};
    const PathProof proof{{}, {constraint}, std::vector<double>(count, 1e-7)};
    for (double& position : q) position = uniform(-0.2, 0.2);
    std::vector<double> line = q;
    descend({{constraint.get(), 0.5, 1}}, q.data(), lower.data(), upper.data(), count, 50);
    CHECK(!proof.failure(q.data(), 1, 1));
    line.insert(line.begin(), q.begin(), q.end());
    CHECK(proof.failure(line.data(), 1, 2));
  }
}

}  // namespace

int main() {
  sines_match_the_library();
  covers_hold_their_geometry();
  a_cloud_keeps_each_point_once();
  the_search_brackets_the_distance_to_a_box();
  a_ring_holds_what_is_in_its_tube();
  a_spread_and_a_peak_hold_the_polynomial();
  every_build_gives_the_same_verdict();
  a_descent_ends_where_the_constraint_is_proven();
  std::printf("%d checks failed, on %zu builds\n", failures, engines().size());
  return failures != 0;
}
