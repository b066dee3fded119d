// How deep two convex bodies overlap, and how far apart any two are.
//
// A depth is the length of the shortest shift that parts them. Where the gap between their shadows on a direction is
// negative, a shift by its size along that direction does. So any direction gives a true bound, as it does of a
// distance.
#pragma once

#include "../core/encounter.hpp"

namespace armtd::ARMTD_BUILD {

// The gap between the cores' shadows on one direction, and then on better and better ones. With the mover pushed just
// clear along a direction, GJK finds another whose gap is no less. Taking the push back takes its shadow off that gap.
inline Bounds widen_gap(const Encounter& e, NodePair nodes, Witness& witness) {
  constexpr double kJustClear = 1e-4, kProgress = 1e-7;
  constexpr int kPushes = 8;
  Encounter pushed = e;
  Bounds best{-kHuge, kHuge, {1, 0, 0}};
  for (int i = 0; i <= kPushes; ++i) {
    const Point push = i ? best.direction * (kJustClear - best.lower) : Point{};
    pushed.anchor_pose.at = e.anchor_pose.at - push;
    Witness at;
    const Bounds found = core_distance<true>(
        pushed, nodes, [&](double lower, double upper) { return !i || upper - lower < kProgress; }, &at);
    const double gap = found.lower - dot(push, found.direction);
    if (!(gap > best.lower + kProgress)) break;
    best.lower = gap, best.direction = nodes.direction = found.direction, witness = at;
  }
  return best;
}

// GJK's directions are of no use once the cores overlap. This raises its `lower` bound until that is over `enough`,
// from its last direction and from each face of the two boxes.
__attribute__((noinline)) inline Bounds with_overlap(const Encounter& e, Bounds bounds, double enough,
                                                     Witness* witness = nullptr) {
  const Pose<double> boxes[2] = {compose(e.anchor_pose, e.anchor->box), e.mover->box};
  for (int i = -1; i < 12 && !(bounds.lower > enough); ++i) {
    Witness at{};
    const Bounds wider = widen_gap(e, {0, 0, i < 0 ? bounds.direction : face_normal(boxes, i)}, at);
    if (!(wider.lower > bounds.lower)) continue;
    bounds.lower = wider.lower, bounds.direction = wider.direction;
    if (witness) *witness = at;
  }
  return bounds;
}

// The bodies' surfaces are no farther apart than this, unless it is `up_to`; and at most a few micrometres nearer.
inline double least_distance(const Encounter& e, double up_to) {
  constexpr double kPrecision = 1e-6;
  NodePair stack[kMaxOpenPairs];
  int top = 0;
  for (stack[top++] = roots_of(e); top && up_to > 0;) {
    NodePair nodes = stack[--top];
    const double pads = pads_of(e, nodes), nearer = up_to + pads - kPrecision;
    const bool leaves = size_to_open(e, nodes) == 0;
    const Bounds bounds = core_distance<false>(
        e, nodes, [&](double lower, double upper) { return lower > nearer || (!leaves && upper < nearer); });
    nodes.direction = bounds.direction;
    if (bounds.lower > nearer) continue;
    if (leaves) up_to = lesser_of(up_to, bounds.upper - pads);
    else push_children(e, nodes, stack, top);
  }
  return greater_of(up_to, 0.0);
}

}  // namespace armtd::ARMTD_BUILD
