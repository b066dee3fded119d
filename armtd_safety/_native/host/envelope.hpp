// The ARMTD steps that the joint limits allow from one state. Nothing here is trusted: each step is proven afterwards.
//
// With braking time b, the velocity w at the end of the held acceleration ranges over a box. The resting point is
// coast + w · (t_plan + b) / 2, so it ranges over a box too.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "../core/model.hpp"

namespace armtd {

class Envelope {
 public:
  // Braking times are whole ticks, so that a message holds them exactly.
  static constexpr double kTick = 1e-3;

  struct Range {
    double low, high;
  };

  // A step that rests on the guide, `left` short of waypoint `index`.
  struct Aim {
    std::vector<double> acceleration;
    double brake_time;
    int index;
    double left;
  };

  // `limits` has the rows lower, upper, velocity and acceleration. The arm's present braking takes `held_time`.
  Envelope(int size, const double* limits, const bool* continuous, double plan_time, const double* position,
           const double* velocity, double held_time)
      : plan_time_(plan_time) {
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
    for (int i = 0; i < kChoices; ++i)
      brake_times_[i] =
          std::max(std::ceil((shortest + (longest - shortest) * i / (kChoices - 1)) / kTick - 1e-9), 1.0) * kTick;
  }

  int size() const { return int(axes_.size()); }

  // Of joint j's k: within the acceleration and velocity limits, able to stop in time, and stopping within its range.
  Range accelerations(int j, double brake_time) const {
    const Range next = next_velocities(axes_[j], brake_time);
    return {(next.low - axes_[j].velocity) / plan_time_, (next.high - axes_[j].velocity) / plan_time_};
  }

  // The step that takes the resting point farthest, up to `distance`, along the line from `rest` through the waypoints
  // from `first` on, and that brakes soonest. It passes only waypoints that are within a step's reach.
  std::optional<Aim> farthest(const double* waypoints, int count, int first, const double* rest,
                              double distance) const {
    std::optional<Aim> best;
    const double* start = rest;
    for (int index = first; index < count; start = waypoints + index++ * size()) {
      const double* end = waypoints + index * size();
      double square = 0;
      for (int j = 0; j < size(); ++j) square += (end[j] - start[j]) * (end[j] - start[j]);
      const double length = std::sqrt(square), most = length <= distance ? 1.0 : distance / length;
      double share = -1, brake_time = 0;
      for (const double time : brake_times_)
        if (const double reached = last_share(start, end, most, time); reached > share)
          share = reached, brake_time = time;
      if (share >= 0) best = aim_at(start, end, share, brake_time, index, (1 - share) * length);
      // A fast arm's resting point cannot stay as near as the first few waypoints of a dense path.
      const bool must_pass = share < 0 && !best && length < width();
      if (share < 1 && !must_pass) break;
      distance -= length;
      if (distance < 0) break;
    }
    return best;
  }

  // With no regard for the guide: the step whose resting point is nearest to `target`. It is the unconstrained best k.
  Aim nearest(const double* target) const {
    Aim best{{}, brake_times_.back(), 0, kHuge};
    std::vector<double> rest(size()), chosen(target, target + size());
    for (const double time : brake_times_) {
      double square = 0;
      for (int j = 0; j < size(); ++j) {
        const Range next = next_velocities(axes_[j], time);
        rest[j] = std::max(axes_[j].coast + next.low * lever(time),
                           std::min(axes_[j].coast + next.high * lever(time), target[j]));
        square += next.low > next.high + 1e-12 ? kHuge : (rest[j] - target[j]) * (rest[j] - target[j]);
      }
      if (square < best.left) best.left = square, best.brake_time = time, chosen = rest;
    }
    return aim_at(chosen.data(), chosen.data(), 1, best.brake_time, 0, std::sqrt(best.left));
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

  double lever(double brake_time) const { return (plan_time_ + brake_time) / 2; }

  Range next_velocities(const Axis& axis, double brake_time) const {
    double speed = std::min(axis.speed, axis.acceleration * brake_time);
    if (axis.continuous) speed = std::min(speed, kLongestTurn / std::max(plan_time_, brake_time / 2));
    return {std::max({axis.next.low, -speed, (axis.lower - axis.coast) / lever(brake_time)}),
            std::min({axis.next.high, speed, (axis.upper - axis.coast) / lever(brake_time)})};
  }

  double width() const {
    double widest = 0;
    for (const Axis& axis : axes_) widest = std::max(widest, axis.next.high - axis.next.low);
    return widest * lever(brake_times_.back());
  }

  // The last share, up to `most`, of the way from `start` to `end` at which the arm can rest; or -1.
  double last_share(const double* start, const double* end, double most, double brake_time) const {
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

  Aim aim_at(const double* start, const double* end, double share, double brake_time, int index, double left) const {
    Aim aim{{}, brake_time, index, left};
    for (int j = 0; j < size(); ++j) {
      const double rest = share == 1 ? end[j] : start[j] + (end[j] - start[j]) * share;
      aim.acceleration.push_back(((rest - axes_[j].coast) / lever(brake_time) - axes_[j].velocity) / plan_time_);
    }
    return aim;
  }

  double plan_time_;
  std::vector<Axis> axes_;
  std::array<double, kChoices> brake_times_{};
};

}  // namespace armtd
