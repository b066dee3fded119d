// The waypoints that ARMTD's resting point follows, and how far along them it is.
#pragma once

#include <optional>

#include "envelope.hpp"

namespace armtd::following {

inline double distance_between(const Numbers& a, const Numbers& b) {
  double square = 0;
  for (size_t j = 0; j < a.size(); ++j) square += (b[j] - a[j]) * (b[j] - a[j]);
  return std::sqrt(square);
}

// A step, the waypoint that comes next after its resting point, and the path's length from that point on.
struct Advance {
  Step step;
  int index;
  double remaining;
};

// The line from the resting point to waypoint `index`, then on through the later waypoints.
class WaypointPath {
 public:
  explicit WaypointPath(std::vector<Numbers> waypoints) : points(std::move(waypoints)), beyond_(points.size()) {
    for (int at = last(); at > 0; --at) beyond_[at - 1] = remaining(points[at - 1], at);
  }

  const std::vector<Numbers> points;
  int index = 0;

  int last() const { return int(points.size()) - 1; }

  // The length from `rest` on, by way of waypoint `next`.
  double remaining(const Numbers& rest, int next) const { return beyond_[next] + distance_between(rest, points[next]); }

  // Whether `point` lies on the line from the last waypoint to the next.
  bool on_edge(const Numbers& point) const {
    return index && distance_between(point, points[index - 1]) + remaining(point, index) < beyond_[index - 1] + 1e-9;
  }

  // The path's point that far beyond `point`, and the waypoint at the end of its edge.
  std::pair<Numbers, int> ahead(Numbers point, double distance) const {
    for (int at = index; at <= last(); point = points[at++]) {
      const double length = distance_between(point, points[at]);
      if (length > distance) return {between(point, points[at], distance / length), at};
      distance -= length;
    }
    return {point, last()};
  }

  // The step that takes the resting point farthest along, up to `distance`, and brakes soonest. It passes only
  // waypoints that are within a step's reach, so it never skips a part of the path.
  std::optional<Advance> farthest(const Numbers& rest, const Envelope& envelope, double distance) const {
    std::optional<Advance> best;
    const Numbers* start = &rest;
    for (int at = index; at <= last() && distance >= 0; start = &points[at++]) {
      const double length = distance_between(*start, points[at]);
      const auto [share, brake_time] =
          envelope.farthest(*start, points[at], length <= distance ? 1 : distance / length);
      if (share >= 0)
        best = {envelope.resting_at(share == 1 ? points[at] : between(*start, points[at], share), brake_time), at,
                (1 - share) * length + beyond_[at]};
      // A fast arm's resting point cannot stay as near as the first few waypoints of a dense path.
      const bool must_pass = share < 0 && !best && length < envelope.width();
      if (share < 1 && !must_pass) break;
      distance -= length;
    }
    return best;
  }

 private:
  Numbers beyond_;
};

}  // namespace armtd::following
