// Tool speeds and joint efforts over an interval: the recursive Newton-Euler algorithm, run on enclosures.
#pragma once

#include <vector>

#include "../host/assembly.hpp"
#include "enclosure.hpp"

namespace armtd::scalar {

// All that one joint carries rigidly, in the joint's frame and about its origin.
struct Inertia {
  double mass;
  Point moment;         // the mass times its centre
  Pose<double> tensor;  // only the rotation's columns are used
  double gain;          // the tensor lengthens no vector by more than this
};

// A point in a joint's frame, and the speed that it may have.
struct Tool {
  int frame;
  Point offset;
  double limit;
};

// The position, velocity and acceleration of one of the curve's columns over an interval.
struct ColumnState {
  Spread<double> position, velocity, acceleration;
};

// A share of a limit. Over the interval its size is at most `bound`, and reaches bound - `slack`.
struct Share {
  double middle, bound, slack;
};

struct RigidBodies {
  std::vector<JointSpec> joints;  // each after its parent
  std::vector<Tool> tools;
  std::vector<Inertia> inertias;  // one for each joint, or none if no effort is asked for
  std::vector<double> efforts;    // a row for each limit: the share of it that a unit of each joint's effort takes
  Point gravity;
  int columns;

  size_t share_count() const { return tools.size() + efforts.size() / joints.size(); }
};

class NewtonEuler {
 public:
  explicit NewtonEuler(const RigidBodies& bodies) : bodies_(bodies), frames_(bodies.joints.size()) {
    world_.acceleration = constant(-bodies.gravity);  // the same as gravity pulling on every body
  }

  // The tools' shares, and then the efforts'.
  void enclose(const ColumnState* states, Share* shares) {
    for (size_t i = 0; i < frames_.size(); ++i) move_outward(i, states[bodies_.joints[i].column]);
    for (const Tool& tool : bodies_.tools) *shares++ = speed_share(tool);
    if (bodies_.inertias.empty()) return;
    for (size_t i = frames_.size(); i-- > 0;) load_inward(i);
    for (size_t row = 0; row < bodies_.efforts.size(); row += frames_.size())
      *shares++ = effort_share(&bodies_.efforts[row]);
  }

 private:
  // Under 100 roundings for each of at most 64 joints, and the error of sine_cosine, come to less than this.
  static constexpr double kRounding = 1e-11;

  // Every vector is in the frame's own axes, and the linear ones are of its origin.
  struct Frame {
    Pose<double> pose;  // in its parent, at the interval's middle, with no slide
    Spread<double> position;
    Enclosure spin, velocity, spin_rate, acceleration, force, torque;
  };

  static Spread<double> geared(const Spread<double>& x, double multiplier, double offset = 0) {
    return {x.middle * multiplier + offset, x.sweep * multiplier, x.stray * magnitude(multiplier)};
  }

  // A frame's motion from its parent's, and the force and torque that its own mass then needs.
  void move_outward(size_t index, const ColumnState& column) {
    const JointSpec& joint = bodies_.joints[index];
    const Frame& parent = joint.parent < 0 ? world_ : frames_[size_t(joint.parent)];
    Frame& own = frames_[index];
    own.position = geared(column.position, joint.multiplier, joint.offset);
    own.position.stray += 1e-15 * (magnitude(own.position.middle) + magnitude(joint.offset));
    own.pose = joint.prismatic ? joint.origin : compose(joint.origin, rotation_about(joint.axis, own.position.middle));
    const Pose<double> inverse = relative(own.pose, Pose<double>{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {}});
    const auto from_parent = [&](const Enclosure& a) {
      const Enclosure seen = mapped(inverse, 1, a);
      return joint.prismatic ? seen : turned(seen, joint.axis, -own.position.sweep, own.position.stray);
    };
    const Point& arm = joint.origin.at;
    const double reach = length(arm);
    const Enclosure rate = along(joint.axis, geared(column.velocity, joint.multiplier));
    const Enclosure swing = crossed(parent.spin, arm, reach), carried = from_parent(parent.spin);
    const Enclosure slide = joint.prismatic ? along(joint.axis, own.position) : Enclosure{};
    const Enclosure slide_swing = joint.prismatic ? crossed(carried, slide) : Enclosure{};
    own.spin = joint.prismatic ? carried : carried + rate;
    if (!bodies_.tools.empty()) {
      own.velocity = from_parent(parent.velocity + swing);
      if (joint.prismatic) own.velocity = own.velocity + slide_swing + rate;
    }
    if (bodies_.inertias.empty()) return;

    const Enclosure push = along(joint.axis, geared(column.acceleration, joint.multiplier));
    own.spin_rate = from_parent(parent.spin_rate);
    own.acceleration =
        from_parent(parent.acceleration + crossed(parent.spin_rate, arm, reach) + crossed(parent.spin, swing));
    if (joint.prismatic)
      own.acceleration =
          own.acceleration + crossed(own.spin_rate, slide) + crossed(carried, slide_swing + scaled(rate, 2)) + push;
    else own.spin_rate = own.spin_rate + crossed(carried, rate) + push;

    const Inertia& body = bodies_.inertias[index];
    const double moment = length(body.moment);
    own.force = scaled(own.acceleration, body.mass) + crossed(own.spin_rate, body.moment, moment) +
                crossed(own.spin, crossed(own.spin, body.moment, moment));
    own.torque = mapped(body.tensor, body.gain, own.spin_rate) +
                 crossed(own.spin, mapped(body.tensor, body.gain, own.spin)) +
                 crossed(own.acceleration, -body.moment, moment);
  }

  // The parent bears what a frame bears. The frame's children have added theirs already.
  void load_inward(size_t index) {
    const JointSpec& joint = bodies_.joints[index];
    if (joint.parent < 0) return;
    const Frame& own = frames_[index];
    Frame& parent = frames_[size_t(joint.parent)];
    const auto to_parent = [&](const Enclosure& a) {
      return mapped(own.pose, 1, joint.prismatic ? a : turned(a, joint.axis, own.position.sweep, own.position.stray));
    };
    const Enclosure force = to_parent(own.force);
    const Enclosure torque =
        joint.prismatic ? own.torque + crossed(along(joint.axis, own.position), own.force) : own.torque;
    parent.force = parent.force + force;
    parent.torque = parent.torque + to_parent(torque) + crossed(force, -joint.origin.at, length(joint.origin.at));
  }

  Share speed_share(const Tool& tool) const {
    const Frame& frame = frames_[size_t(tool.frame)];
    Enclosure velocity = scaled(frame.velocity + crossed(frame.spin, tool.offset, length(tool.offset)), 1 / tool.limit);
    velocity.stray += kRounding * velocity.scale;
    return {length(velocity.middle), bound_of(velocity), 2 * velocity.stray};
  }

  Share effort_share(const double* weights) const {
    Spread<double> sum{};
    for (size_t i = 0; i < frames_.size(); ++i) {
      if (weights[i] == 0) continue;
      const JointSpec& joint = bodies_.joints[i];
      const Enclosure effort = scaled(joint.prismatic ? frames_[i].force : frames_[i].torque, weights[i]);
      sum.middle += dot(joint.axis, effort.middle);
      sum.sweep += dot(joint.axis, effort.sweep);
      sum.stray += effort.stray + kRounding * effort.scale;
    }
    return {sum.middle, bound_of(sum), 2 * sum.stray};
  }

  const RigidBodies& bodies_;
  Frame world_{};
  std::vector<Frame> frames_;
};

}  // namespace armtd::scalar
