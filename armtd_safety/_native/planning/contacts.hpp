// The planner's constraints: where a reach set comes near an obstacle, and how the joints change that distance.
// They only steer the search. Whatever it picks is proven afterwards.
#pragma once

#include "../proof/core/encounter.hpp"
#include "contact.hpp"

namespace armtd::ARMTD_BUILD {

// A link in a corner needs one contact for each wall.
constexpr int kMaxContacts = 3;
// The share of a cover's distance by which it may come out too low.
constexpr double kCoverError = 0.02;

// Triangles have no depth, so take the shortest push along a box axis that parts the two whole bodies.
ARMTD_FN Contact estimate_overlap(const Encounter& e) {
  const Pose<double> boxes[2] = {compose(e.anchor_pose, e.anchor->box), e.mover->box};
  Contact best{-kHuge, 0, {}, {1, 0, 0}};
  for (int i = 0; i < 12; ++i) {
    const NodePair roots{0, 0, face_normal(boxes, i)};
    Witness witness;
    const Bounds bounds = core_distance<true>(e, roots, [](double, double) { return true; }, &witness);
    const double distance = lesser_of(bounds.lower - pads_of(e, roots), 0.0);
    if (distance > best.distance) best = {distance, witness.phase, witness.point, bounds.direction};
  }
  return best;
}

// Finds up to kMaxContacts places, with clearly different normals, where the bodies come within `within` of what is
// `required`. A cover that is more than `rough` away stands for all that it holds. Returns how many, in the planning
// frame.
ARMTD_FN int find_contacts(const Encounter& e, const NodePair& roots, double required, double within, double rough,
                           Contact* found, double error = kCoverError) {
  constexpr double kSameNormal = 0.8;
  NodePair stack[kMaxOpenPairs];
  int top = 0, count = 0;
  stack[top++] = roots;
  while (top) {
    NodePair nodes = stack[--top];
    const double pads = pads_of(e, nodes), taken = pads + e.slack + required;
    const bool leaves = size_to_open(e, nodes) == 0;
    Witness witness;
    const Bounds bounds = core_distance<true>(
        e, nodes,
        [&](double lower, double upper) {
          return lower - taken > within || upper - lower < (leaves ? 1e-6 : error) * upper;
        },
        &witness);
    const double distance = bounds.lower - taken;
    if (distance > within) continue;
    int twin = -1;
    for (int i = 0; i < count; ++i)
      if (dot(found[i].normal, bounds.direction) > kSameNormal) twin = i;
    if (twin < 0 && count == kMaxContacts) {
      twin = 0;
      for (int i = 1; i < count; ++i)
        if (found[i].distance > found[twin].distance) twin = i;
    }
    const bool apart = bounds.lower > 0;
    if (apart && twin >= 0 && distance > found[twin].distance - 0.15 * magnitude(found[twin].distance) - 2e-5) continue;
    nodes.direction = bounds.direction;
    if (!leaves && !(apart && distance > rough)) {
      push_children(e, nodes, stack, top);
    } else if (apart) {
      found[twin < 0 ? count++ : twin] = {distance, witness.phase, witness.point, bounds.direction};
    } else {
      found[0] = estimate_overlap(e);
      found[0].distance -= e.slack + required;
      count = 1;
      break;
    }
  }
  for (int i = 0; i < count; ++i)
    found[i].point = place(e.mover_pose, found[i].point), found[i].normal = rotate(e.mover_pose, found[i].normal);
  return count;
}

// The derivative of the contact's distance by each column of the curve: the normal's share of the point's velocity.
template <class T>
ARMTD_HOT void contact_gradient(const Model& model, const Pair& pair, const Frame<T>* frames, int lane,
                                const Contact& contact, double* gradient) {
  for (int i = 0; i < model.columns; ++i) gradient[i] = 0;
  for (int i = 0; i < pair.route.count; ++i) {
    const Hop hop = model.hops[pair.route.first + i];
    const Joint& joint = model.joints[hop.joint];
    const Point velocity = velocity_at(pick(frames[hop.joint].unit, lane), contact.point);
    gradient[joint.column] += hop.sign * joint.multiplier * dot(contact.normal, velocity);
  }
}

}  // namespace armtd::ARMTD_BUILD
