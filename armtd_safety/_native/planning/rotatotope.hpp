// The paper's reach sets and half-spaces, one term or one row at a time, for a GPU's threads.
// _motion/paper/ derives each formula in NumPy, and is the reference that these are checked against.
#pragma once

#include "../proof/core/algebra.hpp"

namespace armtd::ARMTD_BUILD::paper {

// Bit j of a term's factors is joint j's sliceable indeterminate. This bit stands for all the others.
constexpr long long kBeta = 1LL << 48;
constexpr int kJointTerms = 4, kPoseEntries = 12, kFacets = 15;

// One term of a set of poses. Term 0, the centre, is the only one whose homogeneous row is not zero.
struct Term {
  Pose<double> pose;
  long long factors;
};

struct Box {
  Point centre, directions[3], lengths;
};

// A joint's travel over an interval is middle + κ · slope ± slack.
struct Travel {
  double middle, slope, slack;
};

ARMTD_HOT Travel joint_travel(double velocity, double spread, double error, double from, double to, double plan_time,
                              double brake_time) {
  double unforced[2], forced[2];
  for (int i = 0; i < 2; ++i) {
    const double held = lesser_of(i ? to : from, plan_time), braked = (i ? to : from) - held;
    const double coasted = braked * (1 - braked / (2 * brake_time));
    unforced[i] = velocity * (held + coasted), forced[i] = spread * (held * held / 2 + plan_time * coasted);
  }
  return {(unforced[0] + unforced[1]) / 2, (forced[0] + forced[1]) / 2,
          (magnitude(unforced[1] - unforced[0]) + magnitude(forced[1] - forced[0])) / 2 + error};
}

// The joint reach set as a matrix zonotope: kJointTerms terms.
ARMTD_HOT void matrix_zonotope(const Pose<double>& origin, const Point& axis, bool prismatic, int joint,
                               double position, const Travel& travel, Term* out) {
  const auto factors = [&](int term) { return term == 0 ? 0LL : term == 1 ? 1LL << joint : kBeta; };
  if (prismatic) {
    const Point along = rotate(origin, axis);
    out[0] = {{origin.x, origin.y, origin.z, origin.at + along * (position + travel.middle)}, 0};
    for (int i = 1; i < kJointTerms; ++i)
      out[i] = {{{}, {}, {}, along * (i == 1 ? travel.slope : i == 2 ? travel.slack : 0.0)}, factors(i)};
    return;
  }
  const double widest = magnitude(travel.slope) + travel.slack;
  double sine, cosine, lowest;
  sine_cosine(lesser_of(widest, 3.141592653589793), sine, lowest);
  sine_cosine(position + travel.middle, sine, cosine);
  const double radius = greater_of((1 + lowest) / 2, 0.5);
  for (int i = 0; i < kJointTerms; ++i) {
    const double radial = i == 0 ? radius : i == 3 ? radius - lowest : 0.0;
    const double tangent = i == 1 ? travel.slope : i == 2 ? travel.slack + widest * widest * widest / 6 : 0.0;
    const double c = radial * cosine - tangent * sine, s = radial * sine + tangent * cosine;
    const auto turned = [&](const Point& unit) {
      const Point along = axis * dot(axis, unit);
      return rotate(origin, along * (i == 0 ? 1.0 : 0.0) + (unit - along) * c + cross(axis, unit) * s);
    };
    out[i] = {{turned({1, 0, 0}), turned({0, 1, 0}), turned({0, 0, 1}), i == 0 ? origin.at : Point{}}, factors(i)};
  }
}

ARMTD_HOT Term product(const Term& left, const Term& right, bool right_is_centre) {
  const Pose<double>& l = left.pose;
  return {compose(Pose<double>{l.x, l.y, l.z, right_is_centre ? l.at : Point{}}, right.pose),
          left.factors | right.factors};
}

// What `reduce` ranks by. Single precision makes equal lengths tie.
ARMTD_HOT float squared_length(const Pose<double>& p) {
  return float(dot(p.x, p.x) + dot(p.y, p.y) + dot(p.z, p.z) + dot(p.at, p.at));
}

// Entries count row by row.
ARMTD_HOT double& entry_of(Pose<double>& pose, int entry) {
  Point& column = entry % 4 == 0 ? pose.x : entry % 4 == 1 ? pose.y : entry % 4 == 2 ? pose.z : pose.at;
  return entry < 4 ? column.x : entry < 8 ? column.y : column.z;
}

// A box's reach set in one interval. It lies within `outer` of `centre` along the planning frame's axes. Along
// `directions`, V_buf reaches `buffer` and V_slc's point stays within `sway`.
struct LinkSet {
  Point centre, outer, directions[3], buffer, sway;
};

ARMTD_HOT LinkSet link_set(const Term* frame, int terms, const Box& box) {
  LinkSet out{place(frame[0].pose, box.centre), {}, {}, {}, {}};
  for (int i = 0; i < 3; ++i) out.directions[i] = rotate(frame[0].pose, box.directions[i]);
  const Point* d = out.directions;
  const double scale = 1 / dot(d[0], cross(d[1], d[2]));
  const Pose<double> inverse{cross(d[1], d[2]) * scale, cross(d[2], d[0]) * scale, cross(d[0], d[1]) * scale, {}};
  const Pose<double> axes{box.directions[0], box.directions[1], box.directions[2], {}};
  const Point sides = aligned_half(axes, box.lengths);
  for (int i = 0; i < terms; ++i) {
    const Pose<double>& pose = frame[i].pose;
    const auto size = [&](const Point& generator) { return magnitudes(unrotate(inverse, generator)); };
    out.outer = out.outer + aligned_half(pose, sides);
    out.buffer = out.buffer + size(rotate(pose, axes.x)) * box.lengths.x + size(rotate(pose, axes.y)) * box.lengths.y +
                 size(rotate(pose, axes.z)) * box.lengths.z;
    if (i == 0) continue;
    const Point moved = place(pose, box.centre);
    out.outer = out.outer + magnitudes(moved);
    if (frame[i].factors & kBeta) out.buffer = out.buffer + size(moved);
    else out.sway = out.sway + size(moved);
  }
  return out;
}

ARMTD_HOT bool outer_bounds_meet(const LinkSet& a, const LinkSet& b, double gap) {
  const Point apart = magnitudes(a.centre - b.centre) - a.outer - b.outer;
  return apart.x <= gap && apart.y <= gap && apart.z <= gap;
}

struct Facet {
  Point normal;
  double offset;  // of the two V_buf added up
  double least;   // that |normal · (a's point - b's)| can be, for any k
};

// The facet spanned by generators `first` and `second`, of a's three and then b's three.
ARMTD_HOT Facet facet_of(const LinkSet& a, const LinkSet& b, int first, int second) {
  const auto direction = [&](int i) -> const Point& { return i < 3 ? a.directions[i] : b.directions[i - 3]; };
  Point normal = cross(direction(first), direction(second));
  if (length(normal) < 1e-6) normal = cross(a.directions[0], a.directions[1]);
  normal = normal * (1 / length(normal));
  const auto shadows = [&](const LinkSet& set) {
    return magnitudes(
        Point{dot(normal, set.directions[0]), dot(normal, set.directions[1]), dot(normal, set.directions[2])});
  };
  const Point of_a = shadows(a), of_b = shadows(b);
  return {normal, dot(of_a, a.buffer) + dot(of_b, b.buffer),
          magnitude(dot(normal, a.centre - b.centre)) - dot(of_a, a.sway) - dot(of_b, b.sway)};
}

}  // namespace armtd::ARMTD_BUILD::paper
