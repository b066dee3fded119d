// One pair of bodies during one interval, in the mover's own frame, and the distance between two of their nodes.
#pragma once

#include "reach.hpp"
#include "simplex.hpp"
#include "support.hpp"

namespace armtd::ARMTD_BUILD {

struct Encounter {
  const Tree *mover, *anchor;
  Pose<double> mover_pose;   // in the planning frame
  Pose<double> anchor_pose;  // in the mover's
  double slack, floor;       // see Reach
  double tube_turn;          // bounds the angle by which tracking error turns the mover
  bool may_overlap;
  int twist_count;
  Twist<double> twists[1 + kMaxJoints];
};

template <class T>
ARMTD_FN void set_up(Encounter& out, const Model& model, const Pair& pair, const Frame<T>* frames,
                     const Reach<T>& reach, const Clock<double>& clock, int lane, bool with_tube) {
  const Body &mover = model.bodies[pair.mover], &anchor = model.bodies[pair.anchor];
  out.mover = &mover.tree, out.anchor = &anchor.tree;
  out.mover_pose = compose(pick(frames[mover.frame].pose, lane), mover.pose);
  out.anchor_pose =
      relative(out.mover_pose, anchor.frame < 0 ? place_body<double>(anchor, anchor.pose, nullptr, clock)
                                                : compose(pick(frames[anchor.frame].pose, lane), anchor.pose));
  out.slack = pick(reach.slack, lane), out.floor = pick(reach.floor, lane), out.tube_turn = 0;
  out.twists[0] = relative(out.mover_pose, pick(reach.sweep, lane));
  out.twist_count = 1, out.may_overlap = pair.required < 0;
  for (int i = 0; with_tube && !pair.as_commanded && i < pair.route.count; ++i) {
    const int index = model.hops[pair.route.first + i].joint;
    const double tube = model.joints[index].tube;
    const Twist<double> unit = relative(out.mover_pose, pick(frames[index].unit, lane));
    out.twists[out.twist_count++] = {unit.turn * tube, unit.shift * tube};
    if (!model.joints[index].prismatic) out.tube_turn += tube;
  }
}

// Two nodes, and the direction from the anchor's to the mover's that last told them apart.
struct NodePair {
  int mover, anchor;
  Point direction;
};

// The root nodes, with a first guess at the direction.
ARMTD_FN NodePair roots_of(const Encounter& e) {
  const Pose<double> box = compose(e.anchor_pose, e.anchor->box);
  const Point away = away_from<double>(box, e.anchor->half, e.mover->box.at);
  return {0, 0, dot(away, away) > 0 ? away : e.mover->box.at - box.at};
}

// A direction serves again in another interval if it has turned with the larger node, whose faces it has to follow.
ARMTD_HOT bool follows_anchor(const Encounter& e, const NodePair& nodes) {
  return e.anchor->nodes[nodes.anchor].reach > e.mover->nodes[nodes.mover].reach;
}
ARMTD_HOT NodePair for_later(const Encounter& e, NodePair nodes) {
  if (follows_anchor(e, nodes)) nodes.direction = unrotate(e.anchor_pose, nodes.direction);
  return nodes;
}
ARMTD_HOT NodePair from_earlier(const Encounter& e, NodePair nodes) {
  if (follows_anchor(e, nodes)) nodes.direction = rotate(e.anchor_pose, nodes.direction);
  return nodes;
}

// How far the two covers reach beyond their cores. A pad is a ball, so it moves with its core and needs no twist.
ARMTD_HOT double pads_of(const Encounter& e, const NodePair& nodes) {
  const Node& mover = e.mover->nodes[nodes.mover];
  return mover.pad + e.anchor->nodes[nodes.anchor].pad +
         (e.tube_turn > 0 ? e.tube_turn * rim_of(*e.mover, mover) : 0.0);
}

// Where on the mover, and when, the cores were nearest.
struct Witness {
  Point point;
  double phase;
};

// Bounds the distance between the anchor's core and the mover's, as the encounter's twists move it.
template <bool kWitness, class Settled>
ARMTD_HOT Bounds core_distance(const Encounter& e, const NodePair& nodes, Settled&& settled,
                               Witness* witness = nullptr) {
  const Node &mover = e.mover->nodes[nodes.mover], &anchor = e.anchor->nodes[nodes.anchor];
  const Twists twists{e.twists, e.twist_count};
  if (anchor.core == Core::kPlane) {  // only the normal can separate, and the mover's centre tells its side
    const Point normal = e.anchor_pose.z * (dot(e.anchor_pose.z, mover.centre - e.anchor_pose.at) < 0 ? -1.0 : 1.0);
    const Extreme lowest = extreme<true>(*e.mover, mover, -normal, twists);
    const double height = dot(normal, lowest.moved - e.anchor_pose.at);
    if (kWitness) *witness = {lowest.origin, lowest.phase};
    return {height, greater_of(height, 0.0), normal};
  }
  Simplex simplex;
  Witness each[4] = {};
  const auto lowest = [&](const Point& direction, int slot) {
    const Extreme own = extreme<true>(*e.mover, mover, -direction, twists);
    const Extreme other = extreme<false>(*e.anchor, anchor, unrotate(e.anchor_pose, direction), twists);
    if (kWitness) each[slot] = {own.origin, own.phase};
    return own.moved - place(e.anchor_pose, other.moved);
  };
  const Bounds bounds = search(simplex, nodes.direction, lowest, settled);
  if (kWitness) {
    *witness = {};
    for (int i = 0; i < 4; ++i)
      *witness = {witness->point + each[i].point * simplex.weight[i],
                  witness->phase + each[i].phase * simplex.weight[i]};
  }
  return bounds;
}

constexpr int kMaxOpenPairs = 2 * kMaxTreeDepth + 2;

// The size of the node that `push_children` would open, or 0 for two leaves.
ARMTD_HOT double size_to_open(const Encounter& e, const NodePair& nodes) {
  const Node &mover = e.mover->nodes[nodes.mover], &anchor = e.anchor->nodes[nodes.anchor];
  return greater_of(mover.child ? mover.reach + 1e-12 : 0.0, anchor.child ? anchor.reach + 1e-12 : 0.0);
}

// Opens the larger node. The child that lies more toward the other body goes on top of the stack.
ARMTD_HOT void push_children(const Encounter& e, NodePair nodes, NodePair* stack, int& top) {
  const Node &mover = e.mover->nodes[nodes.mover], &anchor = e.anchor->nodes[nodes.anchor];
  if (mover.child && (!anchor.child || mover.reach >= anchor.reach)) {
    const Node* child = e.mover->nodes + mover.child;
    const Point toward = anchor.child ? place(e.anchor_pose, anchor.centre) - mover.centre : -nodes.direction;
    const int near = dot(child[1].centre - child[0].centre, toward) > 0;
    stack[top++] = {mover.child + 1 - near, nodes.anchor, nodes.direction};
    stack[top++] = {mover.child + near, nodes.anchor, nodes.direction};
  } else {
    const Node* child = e.anchor->nodes + anchor.child;
    const int near = dot(child[1].centre - child[0].centre, unplace(e.anchor_pose, mover.centre) - anchor.centre) > 0;
    stack[top++] = {nodes.mover, anchor.child + 1 - near, nodes.direction};
    stack[top++] = {nodes.mover, anchor.child + near, nodes.direction};
  }
}

// Of face i of the twelve that two boxes have.
ARMTD_FN Point face_normal(const Pose<double> (&boxes)[2], int i) {
  const Pose<double>& box = boxes[i / 6];
  return (i % 3 == 0 ? box.x : i % 3 == 1 ? box.y : box.z) * (i % 6 < 3 ? 1.0 : -1.0);
}

}  // namespace armtd::ARMTD_BUILD
