// Where a body can be during an interval: the reach set that the whole proof rests on (docs/proof.md).
#pragma once

#include "curve.hpp"

namespace armtd::ARMTD_BUILD {

// A joint at the middle of an interval, in the planning frame, and how far it moves about there.
template <class T>
struct Frame {
  Pose<T> pose;
  Twist<T> unit;  // the velocity of the points that it carries, per unit of its own speed
  T sweep, stray;
};

template <class T>
ARMTD_FN void place_joint(const Joint& joint, const Spread<T>& column, const Frame<T>* frames, Frame<T>& out) {
  const T position = column.middle * joint.multiplier + joint.offset;
  Pose<T> local = widen<T>(joint.fixed);
  if (joint.prismatic) {
    local.at = local.at + rotate(joint.fixed, joint.axis) * position;
  } else {
    T sine, cosine;
    sine_cosine(position, sine, cosine);
    local.x = local.x + joint.sine.x * sine + joint.cosine.x * cosine;
    local.y = local.y + joint.sine.y * sine + joint.cosine.y * cosine;
    local.z = local.z + joint.sine.z * sine + joint.cosine.z * cosine;
  }
  out.pose = joint.parent < 0 ? local : compose(frames[joint.parent].pose, local);
  const Vec<T> axis = rotate(out.pose, joint.axis);
  out.unit = joint.prismatic ? Twist<T>{widen<T>(Point{}), axis} : Twist<T>{axis, cross(out.pose.at, axis)};
  out.sweep = column.sweep * joint.multiplier;
  out.stray = column.stray * magnitude(joint.multiplier);
}

// When an interval is, on the scene's clock.
template <class T>
struct Clock {
  T middle, half;
};

// `pose` is the body's own or its box's.
template <class T>
ARMTD_FN Pose<T> place_body(const Body& body, const Pose<double>& pose, const Frame<T>* frames, const Clock<T>& clock) {
  if (body.frame >= 0) return compose(frames[body.frame].pose, pose);
  Pose<T> placed = widen<T>(pose);
  if (body.drifts) placed.at = placed.at + body.velocity * (clock.middle - body.observed);
  return placed;
}

// During the interval, as the anchor sees it, the mover's point p is within `slack` of
//   p + τ · sweep(p) + Σ e_j · unit_j(p),   τ in [-1, 1], |e_j| <= joint j's tracking bound.
template <class T>
struct Reach {
  Twist<T> sweep;
  T slack;
  T floor;  // the part of `slack` that no shorter interval removes
  T tube;   // bounds the length of the last sum
};

// For all points within `radius` of `centre`, carried by the joints of `route`.
//
// Let δ_j bound joint j's deviation from the middle, and D_j the speed of p per unit speed of j. D_j is 1 for a
// prismatic joint; for a revolute one it is p's distance from the axis, which only the later joints change, by at most
// Σ_{l>j} δ_l D_l. The second derivative of p by joints j <= l is axis_j × unit_l(p) if j is revolute, and else 0. So
// Taylor's remainder is at most the sum, over revolute j, of δ_j (½ δ_j D_j + Σ_{l>j} δ_l D_l). The joints' own
// curvature adds Σ stray_j D_j.
template <class T>
ARMTD_FN Reach<T> reach_along(const Model& model, Route route, const Frame<T>* frames, const Vec<T>& centre,
                              double radius, bool with_tube) {
  Reach<T> reach{{widen<T>(Point{}), widen<T>(Point{})}, T(0.0), T(0.0), T(0.0)};
  T later = T(0.0);
  for (int i = route.count - 1; i >= 0; --i) {
    const Hop hop = model.hops[route.first + i];
    const Joint& joint = model.joints[hop.joint];
    const Frame<T>& frame = frames[hop.joint];
    const double tube = with_tube ? joint.tube : 0.0;
    const T sweep = frame.sweep * double(hop.sign), deviation = magnitude(sweep) + frame.stray + tube;
    reach.sweep = {reach.sweep.turn + frame.unit.turn * sweep, reach.sweep.shift + frame.unit.shift * sweep};
    if (joint.prismatic) {
      reach.slack = reach.slack + frame.stray;
      reach.tube = reach.tube + tube;
      later = later + deviation;
      continue;
    }
    const T lever = length(velocity_at(frame.unit, centre)) + radius, moved = deviation * (lever + later);
    reach.slack = reach.slack + frame.stray * lever + deviation * (0.5 * moved + later);
    later = later + moved;
    if (with_tube) {  // the same sums with δ_j = the tracking bound alone
      const T strayed = tube * (lever + reach.tube);
      reach.floor = reach.floor + tube * (0.5 * strayed + reach.tube);
      reach.tube = reach.tube + strayed;
    }
  }
  return reach;
}

template <class T>
ARMTD_FN Reach<T> reach_of_pair(const Model& model, const Pair& pair, const Frame<T>* frames, const Vec<T>& centre,
                                const Clock<T>& clock, bool with_tube) {
  const Body& anchor = model.bodies[pair.anchor];
  Reach<T> reach = reach_along(model, pair.route, frames, centre, model.bodies[pair.mover].tree.reach,
                               with_tube && !pair.as_commanded);
  if (anchor.drifts) {  // its velocity shares the interval's τ; its speed bound grows with the observation's age
    const T grown = magnitude(clock.middle - anchor.observed) * anchor.speed;
    reach.sweep.shift = reach.sweep.shift - anchor.velocity * clock.half;
    reach.slack = reach.slack + grown + clock.half * anchor.speed;
    reach.floor = reach.floor + grown;
  }
  return reach;
}

// Half the sides of a box, along `box`'s own axes, that holds the mover's box throughout the interval.
template <class T>
ARMTD_HOT Vec<T> swept_half(const Pose<T>& box, const Point& half, const Reach<T>& reach) {
  const Vec<T> turn = magnitudes(unrotate(box, reach.sweep.turn));
  const Vec<T> turned = {turn.y * half.z + turn.z * half.y, turn.z * half.x + turn.x * half.z,
                         turn.x * half.y + turn.y * half.x};
  const T grown = reach.slack + reach.tube;
  return half + turned + magnitudes(unrotate(box, velocity_at(reach.sweep, box.at))) + Vec<T>{grown, grown, grown};
}

// A lower bound on the distance between the mover's box, over the interval, and the anchor's: the gap between their
// shadows on `direction`, which points at the mover. Any direction gives a true bound.
template <class T, class A>
ARMTD_FN T box_gap(const Pose<T>& mover, const Point& mover_half, const Reach<T>& reach, const Pose<A>& anchor,
                   const Point& anchor_half, const Vec<T>& direction) {
  const T shadows =
      dot(magnitudes(unrotate(anchor, direction)), anchor_half) +
      dot(magnitudes(unrotate(mover, direction)) + magnitudes(unrotate(mover, cross(direction, reach.sweep.turn))),
          mover_half) +
      magnitude(dot(direction, velocity_at(reach.sweep, mover.at)));
  // The tiny terms make a zero direction give a gap of -1e10, which proves nothing even of a pair that may overlap.
  return (dot(direction, mover.at - anchor.at) - shadows - 1e-90) / (length(direction) + 1e-100) - reach.slack -
         reach.tube;
}

// From the box's nearest point to `point`; zero inside.
template <class T, class A, class B>
ARMTD_FN Vec<T> away_from(const Pose<A>& box, const Point& half, const Vec<B>& point) {
  const Vec<T> local = unplace(box, point);
  return rotate(box, local - clamped(local, half));
}

}  // namespace armtd::ARMTD_BUILD
