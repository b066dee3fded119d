// The farthest point of a node's core in a direction, while twists move it.
#pragma once

#include "algebra.hpp"

namespace armtd::ARMTD_BUILD {

// Each twist may act either way, up to once. The first is the sweep; the rest are the tracking tube's.
struct Twists {
  const Twist<double>* each;
  int count;
};

struct Extreme {
  Point moved, origin;  // where it gets to, and the core's point that gets there
  double phase;         // which way the first twist acts
};

template <bool kMoves>
ARMTD_HOT Extreme pushed(const Point& point, const Point& direction, Twists twists) {
  Extreme out{point, point, 0};
  for (int i = 0; kMoves && i < twists.count; ++i) {
    const Point velocity = velocity_at(twists.each[i], point);
    const double sign = sign_of(dot(direction, velocity));
    out.moved = out.moved + velocity * sign;
    if (i == 0) out.phase = sign;
  }
  return out;
}

// How far points get along `direction`: d·p + Σ |d·twist(p)|. This is convex in p, so on a hull a vertex has the most.
template <bool kMoves, class T>
ARMTD_HOT T advance(const Vec<T>& points, const Point& direction, Twists twists) {
  T value = dot(points, direction);
  for (int i = 0; kMoves && i < twists.count; ++i)
    value =
        value + magnitude(dot(points, cross(direction, twists.each[i].turn)) + dot(direction, twists.each[i].shift));
  return value;
}

template <bool kMoves>
ARMTD_HOT Point hull_vertex(const double* numbers, int blocks, const Point& direction, Twists twists) {
  Lanes best = -kHuge;
  for (int block = 0; block < blocks; ++block) {
    const double* at = numbers + 3 * kLanes * block;
    const Vec<Lanes> points{load(at), load(at + kLanes), load(at + 2 * kLanes)};
    // The tiny term keeps a tagged zero out of the slow subnormal range.
    best = greater_of(best, tagged(advance<kMoves>(points, direction, twists) + 1e-200, block * kLanes));
  }
  const int index = tag_of(greatest(best));
  const double* at = numbers + 3 * kLanes * (index / kLanes) + index % kLanes;
  return {at[0], at[kLanes], at[2 * kLanes]};
}

template <bool kMoves>
ARMTD_HOT Point listed_vertex(const double* numbers, int count, const Point& direction, Twists twists) {
  Point best{numbers[0], numbers[1], numbers[2]};
  double most = -kHuge;
  for (int i = 0; i < 3 * count; i += 3) {
    const Point vertex{numbers[i], numbers[i + 1], numbers[i + 2]};
    const double value = advance<kMoves>(vertex, direction, twists);
    if (value > most) most = value, best = vertex;
  }
  return best;
}

template <bool kMoves>
ARMTD_HOT Point box_corner(const Point& centre, const double* n, const Point& direction, Twists twists) {
  const Point a{n[0], n[1], n[2]}, b{n[3], n[4], n[5]}, c{n[6], n[7], n[8]};
  if (!kMoves)
    return centre + a * sign_of(dot(direction, a)) + b * sign_of(dot(direction, b)) + c * sign_of(dot(direction, c));
  const double signs[3][kLanes] = {
      {-1, 1, -1, 1, -1, 1, -1, 1}, {-1, -1, 1, 1, -1, -1, 1, 1}, {-1, -1, -1, -1, 1, 1, 1, 1}};
  const Vec<Lanes> corners = centre + a * load(signs[0]) + b * load(signs[1]) + c * load(signs[2]);
  return pick(corners, tag_of(greatest(tagged(advance<kMoves>(corners, direction, twists) + 1e-200, 0))));
}

// A disc in the plane z = `height`: its centre under every twist, plus its rim under the sweep's turn. The tube's turn
// of the rim is left to `rim_of`.
template <bool kMoves>
ARMTD_FN Extreme disc_extreme(double radius, double height, const Point& direction, Twists twists) {
  Extreme out = pushed<kMoves>({0, 0, height}, direction, twists);
  const Point turn = kMoves && twists.count ? twists.each[0].turn : Point{};
  const Point bend = cross(direction, turn);
  const double sign = direction.x * bend.x + direction.y * bend.y < 0 ? -1.0 : 1.0;
  const Point flat{direction.x + sign * bend.x, direction.y + sign * bend.y, 0};
  const Point rim = flat * (radius / (length(flat) + 1e-100));
  out.moved = out.moved + rim + cross(turn, rim) * sign;
  out.origin = out.origin + rim;
  return out;
}

ARMTD_HOT double rim_of(const Tree& tree, const Node& node) {
  return node.core == Core::kCylinder || node.core == Core::kCone ? tree.numbers[node.numbers] : 0.0;
}

// Not for planes, which have no farthest point.
template <bool kMoves>
ARMTD_FN Extreme extreme(const Tree& tree, const Node& node, const Point& direction, Twists twists) {
  const double* numbers = tree.numbers + node.numbers;
  Point vertex = node.centre;
  if (node.core == Core::kHull) {
    vertex = hull_vertex<kMoves>(numbers, node.blocks, direction, twists);
  } else if (node.core == Core::kTriangle) {
    vertex = listed_vertex<kMoves>(numbers, 3, direction, twists);
  } else if (node.core == Core::kVertices) {
    vertex = listed_vertex<kMoves>(numbers + 1, int(numbers[0]), direction, twists);
  } else if (node.core == Core::kBox) {
    vertex = box_corner<kMoves>(node.centre, numbers, direction, twists);
  } else if (node.core != Core::kPoint) {
    const Extreme bottom = disc_extreme<kMoves>(numbers[0], -numbers[1], direction, twists);
    const Extreme top =
        disc_extreme<kMoves>(node.core == Core::kCone ? 0.0 : numbers[0], numbers[1], direction, twists);
    return dot(direction, top.moved) > dot(direction, bottom.moved) ? top : bottom;
  }
  return pushed<kMoves>(vertex, direction, twists);
}

}  // namespace armtd::ARMTD_BUILD
