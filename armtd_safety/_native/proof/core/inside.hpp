// Whether one body lies inside the other's closed mesh.
//
// The trees hold only a mesh's surface. While surfaces do not meet, a connected piece stays wholly inside or wholly
// outside a shell, so it is enough to test one point of each piece, its seed, at one time.
#pragma once

#include "encounter.hpp"

namespace armtd::ARMTD_BUILD {

struct Crossings {
  int winding, count;
  bool grazed;  // it passed too near an edge, or started too near a face, for the count to be sure
};

ARMTD_FN Crossings cast_ray(const Tree& tree, int shell, const Point& from, const Point& along) {
  Crossings out{0, 0, false};
  int stack[kMaxTreeDepth + 2], top = 0;
  stack[top++] = 0;
  while (top) {
    const Node& node = tree.nodes[stack[--top]];
    const Point offset = node.centre - from, aside = offset - along * greater_of(dot(offset, along), 0.0);
    const double reach = node.reach + node.pad + 1e-6;
    if (dot(aside, aside) > reach * reach) continue;
    if (node.child) {
      stack[top++] = node.child, stack[top++] = node.child + 1;
    } else if (node.shell == shell) {
      const double* n = tree.numbers + node.numbers;
      const Point a = Point{n[0], n[1], n[2]} - from, b = Point{n[3], n[4], n[5]} - from,
                  c = Point{n[6], n[7], n[8]} - from;
      // The line meets the triangle where it passes all three edges on the same side.
      const double u = dot(along, cross(b, c)), v = dot(along, cross(c, a)), w = dot(along, cross(a, b));
      const double size = dot(a, a) + dot(b, b) + dot(c, c), doubt = 1e-14 * size;
      const double low = lesser_of(u, lesser_of(v, w)), high = greater_of(u, greater_of(v, w));
      if (low < -doubt && high > doubt) continue;
      const double volume = dot(a, cross(b, c));
      if (!(low > doubt || high < -doubt) || !(magnitude(volume) > doubt * root(size))) out.grazed = true;
      else if ((volume > 0) == (low > 0)) out.winding += low > 0 ? 1 : -1, ++out.count;
    }
  }
  return out;
}

// A ray that escapes shows that the point is outside. So does a winding number of 0, where that has a meaning.
// With neither, the point counts as inside.
ARMTD_FN bool shell_holds(const Tree& tree, int shell, const Point& point) {
  constexpr int kRays = 32;
  for (int i = 0; i < kRays; ++i) {  // a spiral over the sphere, out of order so that each ray differs from the last
    const int turn = (i * 13 + 5) % kRays;
    const double z = (2 * turn + 0.9) / kRays - 1, flat = root(1 - z * z);
    double sine, cosine;
    sine_cosine(2.399963229728653 * turn + 0.1, sine, cosine);
    const Crossings crossings = cast_ray(tree, shell, point, {flat * cosine, flat * sine, z});
    if (crossings.grazed) continue;
    if (tree.shells[shell].oriented) return crossings.winding != 0;
    if (crossings.count == 0) return false;
  }
  return true;
}

// `pose` is the guest's in the host's frame. `where` gets the seed that is inside, in the host's frame.
ARMTD_FN bool holds_a_seed(const Tree& host, const Tree& guest, const Pose<double>& pose, Point& where) {
  if (!host.shell_count) return false;
  int stack[kMaxTreeDepth + 2], top = 0;
  stack[top++] = 0;
  while (top) {
    const Node& node = guest.nodes[stack[--top]];
    if (!node.seeded) continue;
    where = place(pose, node.centre);
    if (length(away_from<double>(host.box, host.half, where)) > node.reach + node.pad + 1e-6) continue;
    if (node.child) {
      stack[top++] = node.child, stack[top++] = node.child + 1;
      continue;
    }
    if (node.core == Core::kTriangle) {
      const double* n = guest.numbers + node.numbers;
      where = place(pose, Point{n[0], n[1], n[2]});
    }
    for (int i = 0; i < host.shell_count; ++i) {
      const Point above = where - host.shells[i].low, below = host.shells[i].high - where;
      if (above.x < 0 || above.y < 0 || above.z < 0 || below.x < 0 || below.y < 0 || below.z < 0) continue;
      if (shell_holds(host, i, where)) return true;
    }
  }
  return false;
}

// `where` gets a point of both bodies, in the mover's frame.
ARMTD_FN bool one_holds_the_other(const Encounter& e, Point& where) {
  if (holds_a_seed(*e.mover, *e.anchor, e.anchor_pose, where)) return true;
  const Pose<double> identity{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
  if (!holds_a_seed(*e.anchor, *e.mover, relative(e.anchor_pose, identity), where)) return false;
  where = place(e.anchor_pose, where);
  return true;
}

}  // namespace armtd::ARMTD_BUILD
