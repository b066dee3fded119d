// One period of motion and the braking after it, within the limits. Nothing here is trusted: each is proven afterwards.
//
// A period's control is its acceleration. Where the acceleration must be continuous, it is the one at the period's end,
// which is reached at constant jerk. All joints brake together, in whole periods.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <valarray>
#include <vector>

namespace armtd::stepping {

using Joints = std::valarray<double>;

inline double largest(const Joints& values) { return std::abs(values).max(); }

struct State {
  Joints position, velocity, acceleration;

  bool rests() const { return largest(velocity) == 0 && largest(acceleration) == 0; }

  // Where an acceleration that runs linearly from `first` to `last` leads.
  State after(double seconds, const Joints& first, const Joints& last) const {
    return {position + (velocity + (2.0 * first + last) * (seconds / 6)) * seconds,
            velocity + (first + last) * (seconds / 2), last};
  }
};

struct Motion {
  std::vector<double> times;
  std::vector<State> states;
};

// Seconds: to reach the deceleration, to hold it, and to let it go. With jumps in acceleration it is only held.
struct Braking {
  double rise, hold, fall;

  // The time in which the held deceleration alone would take off as much speed.
  double span() const { return hold + (rise + fall) / 2; }

  // Appends the way from the motion's last state to rest, which is linear in that state.
  void finish(Motion& motion) const {
    const State start = motion.states.back();
    const Joints peak = (start.velocity + start.acceleration * (rise / 2)) / -span(), none = 0.0 * peak;
    const auto add = [&](double seconds, const Joints& first, const Joints& last) {
      if (seconds == 0) return;
      motion.times.push_back(motion.times.back() + seconds);
      motion.states.push_back(motion.states.back().after(seconds, first, last));
    };
    add(rise, start.acceleration, peak), add(hold, peak, peak), add(fall, peak, none);
    motion.states.back().velocity = motion.states.back().acceleration = none;
  }

  Joints rest(const State& state) const {
    Motion motion{{0}, {state}};
    finish(motion);
    return motion.states.back().position;
  }
};

// What tool speeds and efforts add to the joints' own limits. See armtd/rates.py.
struct Rates {
  std::function<double(const Joints& position, const Joints& velocity, const Joints& change)> least_time;
  std::function<double(const Joints& position, const Joints& velocity)> stopping_time, speed_share;
};

struct Stepper {
  // The share of a limit that is used, so that rounding cannot break it.
  static constexpr double kUsed = 0.9999;
  // The share of the acceleration with which a goal is neared. The rest makes up for the steps being discrete.
  static constexpr double kApproach = 0.9;

  Joints lower, upper, speed, acceleration, jerk;
  double period;
  // Whether the acceleration is continuous.
  bool ramps;
  std::optional<Rates> rates;

  State following(const State& state, const Joints& control) const {
    State next = state.after(period, ramps ? state.acceleration : control, control);
    if (!ramps) next.acceleration = 0.0;
    if (largest(next.velocity) < 1e-9 && largest(next.acceleration) < 1e-9)
      next.velocity = next.acceleration = 0.0 * control;
    return next;
  }

  // The motion, and then braking that is about as hard as it may be.
  Motion braked(Motion motion) const {
    if (!motion.states.back().rests()) braking(motion.states.back()).finish(motion);
    return motion;
  }

  Braking braking(const State& state) const {
    if (!ramps) return {0, whole(stopping_time(state.position, state.velocity)), 0};
    for (double rise = whole(largest(state.acceleration / jerk) / kUsed);;) {
      const Joints left = state.velocity + state.acceleration * (rise / 2);
      const double seconds = stopping_time(state.position, left) / kUsed, stiffness = largest(left / jerk) / kUsed;
      const double fall = whole(stiffness / std::max({seconds, std::sqrt(stiffness), period}));
      const Braking tried{rise, std::max(std::ceil((seconds - (rise + fall) / 2) / period), 0.0) * period, fall};
      const double needed = std::max(largest((left / tried.span() + state.acceleration) / jerk) / kUsed, fall);
      if (!(needed > rise + 1e-12)) return tried;
      rise = std::max(whole((rise + needed) / 2), whole(rise + period / 2));
    }
  }

  // The next state, if the goal's position can be met in this period: with its rates, or the nearest to them.
  std::optional<State> onto(const State& state, const State& goal) const {
    const Joints lead = (goal.position - state.position) / period - state.velocity, limit = acceleration * period;
    if (largest(lead / limit) > 0.5) return {};
    if (ramps) {  // the quintic's jerks at its two ends
      const Joints even = (60.0 * lead - 30.0 * (goal.velocity - state.velocity)) / period +
                          6.0 * (goal.acceleration - state.acceleration),
                   odd =
                       6.0 * (goal.velocity - state.velocity) / period - 3.0 * (goal.acceleration + state.acceleration);
      return largest((std::abs(even) + std::abs(odd)) / jerk) <= period ? std::optional(goal) : std::nullopt;
    }
    // The cubic's accelerations at its two ends are (6 lead - 2 change) / period and (4 change - 6 lead) / period.
    State next = goal;
    for (size_t j = 0; j < lead.size(); ++j) {
      const double low = std::max(3 * lead[j] - limit[j] / 2, 1.5 * lead[j] - limit[j] / 4),
                   high = std::min(3 * lead[j] + limit[j] / 2, 1.5 * lead[j] + limit[j] / 4);
      next.velocity[j] = std::min(std::max(goal.velocity[j], state.velocity[j] + low), state.velocity[j] + high);
    }
    return next;
  }

  // The control, however large, for the velocity from which the arm could just come to move with the goal.
  Joints wanted(const State& state, const State& goal) const {
    const Joints error = goal.position - state.position - (state.velocity + goal.velocity) * (period / 2);
    // Seconds in which an error in velocity is made good, and one in position. A small error needs only a short ramp.
    double response = period, settling = period;
    if (ramps) {
      const double needed =
          std::max({std::cbrt(largest(error / jerk)), std::sqrt(largest((goal.velocity - state.velocity) / jerk)),
                    largest((goal.acceleration - state.acceleration) / jerk)});
      response += std::min(largest(acceleration / jerk), 0.6 * needed), settling = 3 * response;
    }
    // At the velocity rate · error, braking covers the share rate² · seconds / 2 of the error.
    const double seconds = least_time(state, -error) / kApproach;
    Joints velocity = goal.velocity + error * (2 / (settling + std::sqrt(settling * settling + 2 * seconds)));
    const double tool = rates ? rates->speed_share(state.position, velocity) : 0;
    velocity /= std::max({largest(velocity / speed) / kUsed, tool, 1.0});
    if (!ramps) return (velocity - state.velocity) / period;
    Joints ahead = goal.acceleration;
    for (size_t j = 0; j < ahead.size(); ++j)  // the goal's own acceleration is no reason to pass the velocity limit
      ahead[j] =
          std::min(std::max(ahead[j], (-speed[j] - velocity[j]) / response), (speed[j] - velocity[j]) / response);
    return ahead + (velocity - state.velocity - (state.acceleration + ahead) * (period / 2)) / response;
  }

  // As much of the control as the limits allow. It keeps its direction, so the arm heads straight for a goal.
  Joints allowed(const State& state, Joints control) const {
    control /= std::max(least_time(state, control) / kUsed, 1.0);
    if (!ramps) return control;
    const Joints change = control - state.acceleration;
    return state.acceleration + change / std::max(largest(change / jerk) / (kUsed * period), 1.0);
  }

 private:
  double whole(double seconds) const { return std::max(std::ceil(seconds / period - 1e-9), 1.0) * period; }

  double least_time(const State& state, const Joints& change) const {
    return rates ? rates->least_time(state.position, state.velocity, change) : largest(change / acceleration);
  }

  double stopping_time(const Joints& position, const Joints& velocity) const {
    return rates ? rates->stopping_time(position, velocity) : largest(velocity / acceleration);
  }
};

}  // namespace armtd::stepping
