// Step after step along free waypoints in a still scene, for as long as none needs a solver.
#pragma once

#include <chrono>

#include "../../proof/cpu/engine.hpp"
#include "../../proof/host/peaks.hpp"
#include "choice.hpp"

namespace armtd::following {

// What a step is held to: clear, and within the limits, jerk aside.
struct StepRules {
  const Model& model;
  const Engine& engine;
  Demand demand;
  const double* limits;  // as for `cover_segment`
  double position_noise, rate_excess;

  bool allow(const Curve& curve) const {
    const scalar::Peaks peaks = scalar::cover_curve(curve, limits);
    return peaks[0].value <= position_noise && std::max(peaks[1].value, peaks[2].value) <= 1 + rate_excess &&
           engine.prove(model, curve, demand).finding == Finding::kClear;
  }
};

// The last step that was taken, and where the next takes over.
struct Stride {
  Advance advance;
  Numbers position, velocity;
  double seconds;  // of the wall clock, that it took to find
};

struct Cruise {
  StepRules rules;
  Demand of_edges;
  const bool* continuous;
  double plan_time;
  // A slow arm's step that gains less is left to the caller, who knows what to do about a stall.
  double least_progress;
  // Once the braking to the goal is within this many seconds of the hardest, no further step can be quicker.
  double settled;

  std::vector<Stride> from(Stride last, WaypointPath& path, size_t most) const {
    const int size = rules.model.columns;
    std::vector<Stride> strides;
    Numbers positions(3 * size), velocities(3 * size), ends;
    const auto proves = [&](const Step& step) {
      for (int j = 0; j < size; ++j) {
        const double before = last.velocity[j], after = before + step.acceleration[j] * plan_time;
        positions[j] = last.position[j], positions[size + j] = positions[j] + (before + after) * plan_time / 2;
        positions[2 * size + j] = step.rest[j], velocities[j] = before, velocities[size + j] = after;
      }
      const double times[3] = {0, plan_time, plan_time + step.brake_time};
      return rules.allow({times, positions.data(), velocities.data(), nullptr, 3, size});
    };
    const auto sees = [&](const Numbers& rest, int index) {
      ends = rest, ends.insert(ends.end(), path.points[index].begin(), path.points[index].end());
      const double times[2] = {0, 1};
      return rules.engine.prove(rules.model, {times, ends.data(), nullptr, nullptr, 2, size}, of_edges).finding ==
             Finding::kClear;
    };
    while (strides.size() < most) {
      const auto began = std::chrono::steady_clock::now();
      const Step& held = last.advance.step;
      const Envelope envelope(size, rules.limits, continuous, plan_time, last.position.data(), last.velocity.data(),
                              held.brake_time);
      if (last.advance.remaining < StepChoice::kOnGoal && held.brake_time - envelope.stopping_time() < settled) break;
      const StepChoice choice(path, envelope, held.rest, true, {proves, sees});
      std::optional<Advance> advance = choice.fastest();
      if (!advance) advance = choice.shorter();
      if (!advance) break;
      const bool gains = advance->remaining < std::max(choice.remaining - least_progress, StepChoice::kOnGoal);
      if (!gains && envelope.stopping_time() <= plan_time) break;
      // The step that was chosen is the one that was proven last.
      last = {std::move(*advance), Numbers(&positions[size], &positions[2 * size]),
              Numbers(&velocities[size], &velocities[2 * size]),
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count()};
      path.index = last.advance.index;
      strides.push_back(last);
    }
    return strides;
  }
};

}  // namespace armtd::following
