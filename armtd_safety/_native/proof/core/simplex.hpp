// The GJK search for the point of a convex set that is nearest to the origin.
//
// Neither bound depends on the search going well. The lower one is the set's shadow on some direction, and the upper
// one the length of an explicit convex combination of its points.
#pragma once

#include "algebra.hpp"

namespace armtd::ARMTD_BUILD {

struct Simplex {
  Point point[4];
  double weight[4];  // never negative, and summing to 1; a point with weight 0 is a free slot
};

struct Blend {
  double a, b, c;
  Point nearest;
};

ARMTD_HOT double share_toward(const Point& a, const Point& b) {
  const Point edge = b - a;
  const double along = -dot(a, edge), square = dot(edge, edge);
  return !(along > 0) ? 0.0 : along >= square ? 1.0 : along / square;
}

// The nearest point of a triangle whose newest corner is `a`. It cannot lie on the edge bc, which was searched before.
ARMTD_FN Blend nearest_on_triangle(const Point& a, const Point& b, const Point& c) {
  const Point ab = b - a, ac = c - a, normal = cross(ab, ac);
  const double square = dot(normal, normal);
  const double wb = dot(normal, cross(ac, a)), wc = dot(normal, cross(a, ab));
  if (wb > 0 && wc > 0 && wb + wc < square) {
    const double sb = wb / square, sc = wc / square;
    return {greater_of(1 - sb - sc, 0.0), sb, sc, a + ab * sb + ac * sc};
  }
  const double sb = share_toward(a, b), sc = share_toward(a, c);
  const Point on_b = a + ab * sb, on_c = a + ac * sc;
  return dot(on_b, on_b) <= dot(on_c, on_c) ? Blend{1 - sb, sb, 0, on_b} : Blend{1 - sc, 0, sc, on_c};
}

// Reweights the simplex for its new point in `slot`, and returns its nearest point.
ARMTD_FN Point reweight(Simplex& simplex, int slot) {
  int old[3] = {0, 0, 0}, count = 0;
  for (int i = 0; i < 4; ++i)
    if (simplex.weight[i] > 0) old[count++] = i;
  const Point a = simplex.point[slot];
  double* weight = simplex.weight;
  if (count == 0) return weight[slot] = 1, a;
  const Point b = simplex.point[old[0]];
  if (count == 1) {
    const double share = share_toward(a, b);
    weight[slot] = 1 - share, weight[old[0]] = share;
    return a + (b - a) * share;
  }
  Blend best{};
  int first = 0;
  if (count == 2) {
    best = nearest_on_triangle(a, b, simplex.point[old[1]]);
  } else {
    const Point edge[3] = {b - a, simplex.point[old[1]] - a, simplex.point[old[2]] - a};
    const Point face[3] = {cross(edge[1], edge[2]), cross(edge[2], edge[0]), cross(edge[0], edge[1])};
    const double scale = -1 / dot(edge[0], face[0]);
    const double share[3] = {dot(a, face[0]) * scale, dot(a, face[1]) * scale, dot(a, face[2]) * scale};
    const bool beyond = !(share[0] <= 0) && !(share[1] <= 0) && !(share[2] <= 0);
    if (beyond && share[0] + share[1] + share[2] < 1) {
      weight[slot] = 1 - (share[0] + share[1] + share[2]);
      for (int i = 0; i < 3; ++i) weight[old[i]] = share[i];
      return a + edge[0] * share[0] + edge[1] * share[1] + edge[2] * share[2];
    }
    double shortest = kHuge;
    best = {1, 0, 0, a};
    for (int i = 0; i < 3; ++i) {  // the faces that look toward the origin
      if (!beyond && share[(i + 2) % 3] > 0 && share[(i + 2) % 3] < 1e9) continue;
      const Blend blend = nearest_on_triangle(a, simplex.point[old[i]], simplex.point[old[(i + 1) % 3]]);
      const double square = dot(blend.nearest, blend.nearest);
      if (square < shortest) shortest = square, best = blend, first = i;
    }
    weight[old[(first + 2) % 3]] = 0;
  }
  weight[slot] = best.a, weight[old[first]] = best.b, weight[old[(first + 1) % 3]] = best.c;
  return best.nearest;
}

// With three points, their plane's normal is the same direction as `nearest` but far less rounded. That matters when a
// small body is close to a large face.
ARMTD_FN Point search_direction(const Simplex& simplex, const Point& nearest) {
  int used[4] = {0, 0, 0, 0}, count = 0;
  for (int i = 0; i < 4; ++i)
    if (simplex.weight[i] > 0) used[count++] = i;
  if (count != 3) return nearest;
  const Point& a = simplex.point[used[0]];
  const Point normal = cross(simplex.point[used[1]] - a, simplex.point[used[2]] - a);
  return dot(normal, nearest) < 0 ? -normal : normal;
}

struct Bounds {
  double lower, upper;  // on the set's distance from the origin
  Point direction;      // the unit vector that gave `lower`
};

constexpr int kMaxSearchSteps = 48;
// The first direction is most often nearly right, and one or two points tell little. So at first it is only eased.
constexpr int kEasedSteps = 2;

// `lowest(direction, slot)` is the set's point with the least shadow on `direction`. The search ends when
// `settled(lower, upper)`, or when it gains no more.
template <class Lowest, class Settled>
ARMTD_HOT Bounds search(Simplex& simplex, Point direction, Lowest&& lowest, Settled&& settled) {
  Bounds bounds{-kHuge, kHuge, {1, 0, 0}};
  for (int i = 0; i < 4; ++i) simplex.weight[i] = 0;
  if (!(dot(direction, direction) > 1e-100)) direction = bounds.direction;
  for (int step = 0; step < kMaxSearchSteps; ++step) {
    int slot = 0;
    while (slot < 4 && simplex.weight[slot] > 0) ++slot;
    const double size = length(direction);
    if (slot == 4 || !(size > 1e-60)) break;
    simplex.point[slot] = lowest(direction, slot);
    const double scale = 1 / size, shadow = dot(direction, simplex.point[slot]) * scale;
    if (shadow > bounds.lower) bounds.lower = shadow, bounds.direction = direction * scale;
    if (step == 0) simplex.weight[0] = 1;
    if (settled(bounds.lower, bounds.upper) || bounds.upper - bounds.lower < 1e-9) break;
    const Point nearest = step == 0 ? simplex.point[0] : reweight(simplex, slot);
    const double distance = length(nearest);
    if (!(distance < bounds.upper) && step > kEasedSteps) break;
    bounds.upper = distance;
    if (distance < 1e-12 || settled(bounds.lower, bounds.upper)) break;
    const double share = 0.2 * (step + 1);
    direction = step < kEasedSteps ? nearest * (share / distance) + bounds.direction * (1 - share)
                                   : search_direction(simplex, nearest);
  }
  return bounds;
}

}  // namespace armtd::ARMTD_BUILD
