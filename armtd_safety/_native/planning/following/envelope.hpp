// The ARMTD steps that the joint limits allow from one state. Nothing here is trusted: each step is proven afterwards.
//
// With braking time b, the velocity w at the end of the held acceleration ranges over a box. The resting point is
// coast + w · (t_plan + b) / 2, so it ranges over a box too.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "../../proof/core/model.hpp"
#include "../numbers.hpp"

namespace armtd::following {

struct Step {
  Numbers acceleration, rest;
  double brake_time;
};

class Envelope {
 public:
  // Braking times are whole ticks, so that a message holds them exactly.
  static constexpr double kTick = 1e-3;

  struct Range {
    double low, high;
  };

  // `limits` has the rows lower, upper, velocity and acceleration. The arm's present braking takes `held_time`.
  Envelope(int size, const double* limits, const bool* continuous, double plan_time, const double* position,
           const double* velocity, double held_time)
      : plan_time_(plan_time) {
    axes_.reserve(size);
    double shortest = 0, longest = held_time - plan_time;
    for (int j = 0; j < size; ++j) {
      const double q = position[j], v = velocity[j], speed = limits[2 * size + j], acceleration = limits[3 * size + j];
      const double change = acceleration * plan_time, lower = std::min(limits[j], q),
                   upper = std::max(limits[size + j], q);
      Axis axis{v, q + v * plan_time / 2, lower, upper, speed, acceleration, {v - change, v + change}, continuous[j]};
      // A joint that would coast past a limit must turn back within the room d that is left: |k| >= v² / 2d.
      const auto turned = [&](double room) { return v - v * std::abs(v) * plan_time / (2 * std::max(room, 1e-12)); };
      if (axis.coast > upper) axis.next.high = std::min(axis.next.high, turned(upper - q));
      if (axis.coast < lower) axis.next.low = std::max(axis.next.low, turned(q - lower));
      axes_.push_back(axis);
      shortest = std::max(shortest, std::abs(v) / acceleration - plan_time);
      longest = std::max(longest, std::min(std::abs(v) + change, speed) / acceleration);
    }
    shortest_ = shortest, longest_ = longest;
  }

  int size() const { return int(axes_.size()); }

  // Of joint j's k: within the acceleration and velocity limits, able to stop in time, and stopping within its range.
  Range accelerations(int j, double brake_time) const {
    const Range next = next_velocities(axes_[j], brake_time);
    return {(next.low - axes_[j].velocity) / plan_time_, (next.high - axes_[j].velocity) / plan_time_};
  }

  // The last share, up to `most`, of the way from `start` to `end` at which the arm can rest, or -1; and the shortest
  // braking time that gets there.
  std::pair<double, double> farthest(const Numbers& start, const Numbers& end, double most) const {
    return best_brake_time([&](double time) { return last_share(start, end, most, time); });
  }

  // With no regard for any path: the step whose resting point is nearest to `target`. It is the unconstrained best k.
  Step nearest(const Numbers& target) const {
    Numbers rest(size());
    const auto nearness = [&](double time) {
      double square = 0;
      for (int j = 0; j < size(); ++j) {
        const Range next = next_velocities(axes_[j], time);
        rest[j] = std::max(axes_[j].coast + next.low * lever(time),
                           std::min(axes_[j].coast + next.high * lever(time), target[j]));
        square += next.low > next.high + 1e-12 ? kHuge : (rest[j] - target[j]) * (rest[j] - target[j]);
      }
      return -square;
    };
    const double brake_time = best_brake_time(nearness).second;
    nearness(brake_time);
    return resting_at(std::move(rest), brake_time);
  }

  Step resting_at(Numbers rest, double brake_time) const {
    Numbers acceleration(size());
    for (int j = 0; j < size(); ++j)
      acceleration[j] = ((rest[j] - axes_[j].coast) / lever(brake_time) - axes_[j].velocity) / plan_time_;
    return {std::move(acceleration), std::move(rest), brake_time};
  }

  // The most by which one joint's resting places differ.
  double width() const {
    double widest = 0;
    for (const Axis& axis : axes_) widest = std::max(widest, axis.next.high - axis.next.low);
    return widest * lever(whole_ticks(longest_));
  }

  // How far the arm coasts in a step.
  double stride() const {
    double square = 0;
    for (const Axis& axis : axes_) square += axis.velocity * axis.velocity;
    return std::sqrt(square) * plan_time_;
  }

  double stopping_time() const {
    double seconds = 0;
    for (const Axis& axis : axes_) seconds = std::max(seconds, std::abs(axis.velocity) / axis.acceleration);
    return seconds;
  }

 private:
  static constexpr int kChoices = 17;
  // rad. Between two points a continuous joint must turn by less than π.
  static constexpr double kLongestTurn = 3.0;

  struct Axis {
    double velocity, coast, lower, upper, speed, acceleration;
    Range next;
    bool continuous;
  };

  static double whole_ticks(double seconds) { return std::max(std::ceil(seconds / kTick - 1e-9), 1.0) * kTick; }

  // The greatest merit, and the shortest braking time that has it: from a grid, and then by ever smaller moves.
  template <class Merit>
  std::pair<double, double> best_brake_time(Merit&& merit_of) const {
    std::pair best{-HUGE_VAL, 0.0};
    const auto consider = [&](double seconds) {
      const double time = whole_ticks(std::min(std::max(seconds, shortest_), longest_)), merit = merit_of(time);
      if (merit > best.first || (merit == best.first && time < best.second)) best = {merit, time};
    };
    const double spacing = (longest_ - shortest_) / (kChoices - 1);
    for (int i = 0; i < kChoices; ++i) consider(shortest_ + i * spacing);
    for (double move = spacing / 2; move > kTick; move /= 2) consider(best.second - move), consider(best.second + move);
    return best;
  }

  double lever(double brake_time) const { return (plan_time_ + brake_time) / 2; }

  Range next_velocities(const Axis& axis, double brake_time) const {
    double speed = std::min(axis.speed, axis.acceleration * brake_time);
    if (axis.continuous) speed = std::min(speed, kLongestTurn / std::max(plan_time_, brake_time / 2));
    return {std::max({axis.next.low, -speed, (axis.lower - axis.coast) / lever(brake_time)}),
            std::min({axis.next.high, speed, (axis.upper - axis.coast) / lever(brake_time)})};
  }

  double last_share(const Numbers& start, const Numbers& end, double most, double brake_time) const {
    constexpr double kRounding = 1e-12;
    double enter = 0, leave = most;
    for (int j = 0; j < size() && enter <= leave; ++j) {
      const Range next = next_velocities(axes_[j], brake_time);
      const double edge = end[j] - start[j], offset = axes_[j].coast - start[j];
      const double low = offset + next.low * lever(brake_time) - kRounding,
                   high = offset + next.high * lever(brake_time) + kRounding;
      if (low > high || (edge == 0 && (low > 0 || high < 0))) return -1;
      if (edge != 0)
        enter = std::max(enter, (edge > 0 ? low : high) / edge),
        leave = std::min(leave, (edge > 0 ? high : low) / edge);
    }
    return enter <= leave ? leave : -1;
  }

  double plan_time_;
  std::vector<Axis> axes_;
  double shortest_, longest_;  // of the braking times
};

}  // namespace armtd::following
