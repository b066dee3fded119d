// The `default` method's steps that need no solver.
//
// While the line from the resting point to the next waypoint is free, the arm can always stop and then run along it.
// A step is taken only if it keeps that so, which is why the arm gets along any path whose edges are free.
#pragma once

#include <functional>

#include "waypoints.hpp"

namespace armtd::following {

struct Checks {
  // Whether the step is proven, braking included.
  std::function<bool(const Step&)> proves;
  // Whether the line from a resting point to the waypoint of that index is free.
  std::function<bool(const Numbers&, int)> sees;
};

// From one state, whose braking in hand ends at `rest`.
class StepChoice {
 public:
  // rad: a guess at a step's reach, for when none can rest on the path.
  static constexpr double kUsualReach = 0.1;
  static constexpr double kOnGoal = 1e-9;

  StepChoice(const WaypointPath& along, const Envelope& envelope, const Numbers& rest, bool path_is_free, Checks checks)
      : path(along),
        aim(path.farthest(rest, envelope, kHuge)),
        remaining(path.remaining(rest, path.index)),
        reach(aim ? std::max(remaining - aim->remaining, 1e-6) : kUsualReach),
        envelope_(envelope),
        rest_(rest),
        path_is_free_(path_is_free),
        checks_(std::move(checks)) {}

  const WaypointPath& path;
  // The best step along the path that the limits allow. It is not proven.
  const std::optional<Advance> aim;
  const double remaining, reach;

  bool lands() const { return aim && aim->remaining < kOnGoal; }

  // A proven step that only the limits hold back.
  std::optional<Advance> fastest() const {
    for (const double lookahead : {1.5, 0.6})
      if (auto across = across_bend(lookahead); across && checks_.proves(across->step)) return across;
    return aim && checks_.proves(aim->step) ? aim : std::nullopt;
  }

  // A proven step that stays on the path, but goes less far along it.
  std::optional<Advance> shorter() const {
    for (const double share : {0.5, 0.05})
      if (auto advance = path.farthest(rest_, envelope_, reach * share); advance && checks_.proves(advance->step))
        return advance;
    return {};
  }

  // A step that rests off the path heads for the latest waypoint, up to `last`, that a free line leads to: its index.
  // Empty unless less than `to_beat` of the path then remains. More remains by way of an earlier waypoint.
  std::optional<int> rejoining(const Numbers& rest, int last, double to_beat) const {
    for (int index = last; index >= path.index && path.remaining(rest, index) < to_beat; --index)
      if ((index == path.index && !path_is_free_) || checks_.sees(rest, index)) return index;
    return {};
  }

 private:
  // At a bend, one joint that brakes as hard as it can would hold all back. This lets the others go ahead,
  // toward the path's point at `lookahead` times a step's own reach.
  std::optional<Advance> across_bend(double lookahead) const {
    const double stride = envelope_.stride(), gain = aim ? remaining - aim->remaining : 0;
    if (!path_is_free_ || lands() || gain >= 4 * stride) return {};
    const auto [target, last] = path.ahead(rest_, lookahead * std::max(stride, gain));
    if (aim && last == path.index && path.on_edge(rest_)) return {};
    const Step step = envelope_.nearest(target);
    const std::optional<int> index = rejoining(step.rest, last, remaining - gain - 0.03 * stride);
    return index ? std::optional(Advance{step, *index, path.remaining(step.rest, *index)}) : std::nullopt;
  }

  const Envelope& envelope_;
  const Numbers rest_;
  const bool path_is_free_;
  const Checks checks_;
};

}  // namespace armtd::following
