// An elastic band: a path pulled toward the least duration and pushed off obstacles, by one small QP at a time.
//
// Its waypoints are taken to be evenly spaced in time, so first differences are velocities and second differences are
// accelerations. The QP only proposes a move; the band takes as much of it as leaves every edge free.
#pragma once

#include <array>

#include "space.hpp"

namespace armtd::paths {

// Calls `use(order, first, weights)` for each velocity (order 0) and acceleration (1) of a run from rest to rest in
// unit time. Each is a weighted sum of three waypoints from `first` on, scaled so that the squares add up to a mean
// square.
template <class Use>
void for_each_rate(int edges, Use&& use) {
  const double speed = std::sqrt(double(edges)), push = speed * edges;
  for (int i = 0; i <= edges; ++i) {
    const double before = i > 0 ? push : 0, after = i < edges ? push : 0;
    if (i < edges) use(0, i - 1, std::array{0.0, -speed, speed});
    use(1, i - 1, std::array{before, -before - after, after});
  }
}

inline double rate_of(const Path& path, int j, int first, const std::array<double, 3>& weights) {
  double rate = 0;
  for (int k = 0; k < 3; ++k) rate += weights[k] ? weights[k] * path[first + k][j] : 0.0;
  return rate;
}

// For each joint, the durations at which its velocity and its acceleration come near their limits.
inline std::vector<std::array<double, 2>> durations_of(const Space& space, const Path& path) {
  std::vector<std::array<double, 2>> durations(space.size, {1e-12, 1e-12});
  for_each_rate(int(path.size()) - 1, [&](int order, int first, const std::array<double, 3>& weights) {
    for (int j = 0; j < space.size; ++j) durations[j][order] += std::pow(rate_of(path, j, first, weights), 2);
  });
  // Root mean squares understate the peaks by about these factors.
  for (int j = 0; j < space.size; ++j)
    durations[j] = {1.25 * std::sqrt(durations[j][0]) / space.velocity[j],
                    std::sqrt(1.15 * std::sqrt(durations[j][1]) / space.acceleration[j])};
  return durations;
}

// About how many seconds the path takes.
inline double estimate(const Space& space, const Path& path) {
  double seconds = 0;
  for (const auto& [speed, push] : durations_of(space, path)) seconds = std::max({seconds, speed, push});
  return seconds;
}

class Band {
 public:
  Band(Space& space, Path waypoints) : path(std::move(waypoints)), space_(space), gaps_(path.size() - 1, kRoom) {}

  Path path;

  // Whether the path moved. A gentle pull is for clearance: it is short and finely measured, so that its distances
  // come out as predicted.
  bool pull(bool gently) {
    if (gently) trust_ = std::min(trust_, kGentleTrust), piece_ = kGentlePiece, spring_ = kGentleSpring;
    const std::optional<Numbers> move = path.size() > 2 && path.size() <= kMostWaypoints ? propose() : std::nullopt;
    if (!move) return false;
    Numbers shares(path.size(), 1.0);
    Path moved = path;
    for (int first = 0, tries = 0; tries < kTries; ++tries) {
      for (size_t i = first + 1; i + 1 < path.size(); ++i) {
        moved[i] = space_.swept(path[i], move->data() + (i - 1) * space_.size, shares[i]);
        if (space_.project) moved[i] = space_.project(moved[i]).value_or(path[i]);
      }
      if (const int edge = space_.seems_blocked(moved, first); edge >= 0) {
        first = hold_back(shares, edge);
        continue;
      }
      const double least = *std::min_element(shares.begin(), shares.end());
      path = std::move(moved), trust_ = std::min(trust_ * std::max(1.3 * least, 0.7), kTrust);
      return true;
    }
    trust_ *= 0.2;
    space_.allow_narrower_gaps();
    return false;
  }

 private:
  // Metres within which an obstacle pushes. ARMTD cuts corners, and has to slow down where there is no room for that.
  static constexpr double kRoom = 0.09;
  // The same for the robot's own links.
  static constexpr double kOwnRoom = 0.04;
  // The weight of that push against the duration, and the share of it that stiffens the QP.
  static constexpr double kPush = 0.25, kStiffness = 0.5;
  // A pair is held at this many times its preferred clearance, by a spring of this stiffness per square metre.
  static constexpr double kNearest = 1.5, kSpring = 300, kGentleSpring = 3000;
  // The share of a gap that one move may use up.
  static constexpr double kClosing = 0.9;
  // Metres of sweep: the most that a joint moves in one pull, and the piece of an edge that gets its own contacts.
  static constexpr double kTrust = 0.5, kGentleTrust = 0.06, kPiece = 0.8, kGentlePiece = 0.3;
  // The weight of a joint with time to spare, against the slowest joint's 1.
  static constexpr double kSpare = 0.08;
  static constexpr size_t kMostWaypoints = 61;
  static constexpr int kTries = 5;

  // Cuts the shares of the move at a blocked edge, and less and less beside it. Returns the first edge that changes.
  static int hold_back(Numbers& shares, int edge) {
    const double cut = 0.4 * std::max(shares[edge], shares[edge + 1]), least = cut < 0.1 ? 0 : cut;
    int first = edge;
    for (int i = 0; i < int(shares.size()); ++i)
      if (const double most = least + 0.1 * std::max(edge - i, i - edge - 1); most < shares[i])
        shares[i] = most, first = std::min(first, std::max(i - 1, 0));
    return first;
  }

  // The move of the inner waypoints, in metres of sweep.
  std::optional<Numbers> propose() {
    const int size = space_.size, inner_points = int(path.size()) - 2;
    QuadraticProgram program(inner_points * size, 2 * size);
    add_duration(program);
    for (int i = 0; i < inner_points; ++i) {
      const Numbers lowest = space_.sweep(path[i + 1], space_.lower), highest = space_.sweep(path[i + 1], space_.upper);
      for (int j = 0; j < size; ++j)
        program.bound(i * size + j, std::max(lowest[j], -trust_), std::min(highest[j], trust_));
    }
    const double room = std::max(kRoom, 3 * space_.preferred_clearance);
    const double own_room = std::max(kOwnRoom, 2 * space_.preferred_clearance), weight = kPush / double(path.size());
    const std::vector<Nearness> found = space_.near(path, parts(), room, own_room);
    std::fill(gaps_.begin(), gaps_.end(), kRoom);
    for (const Nearness& near : found) {
      const int edge = std::clamp(int(near.place), 0, inner_points);
      gaps_[edge] = std::min(gaps_[edge], near.distance);
      SparseRow slopes = slopes_of(near, edge);
      const double reach = space_.own[near.pair] ? own_room : room;
      const double spare = near.distance - kNearest * space_.margins[near.pair];
      double stiffness = 0, force = 0;
      if (near.distance < reach)
        stiffness = weight * kStiffness / (reach * reach),
        force = weight * (1 - std::max(near.distance, -0.02) / reach) / reach;
      if (spare < 0) stiffness += spring_, force -= spring_ * std::max(spare, -room / 3);
      program.hessian.add_square(slopes, stiffness);
      for (size_t k = 0; k < slopes.values.size(); ++k) program.gradient[slopes.first + k] -= force * slopes.values[k];
      // No row asks for more distance than there is, so not moving is always feasible.
      program.require(std::move(slopes), -std::max(std::min(spare, kClosing * near.distance), 0.0) - 1e-6);
    }
    return program.solve();
  }

  // Mean squares of the shares of each limit, reweighted so that the slowest joints count most.
  void add_duration(QuadraticProgram& program) const {
    const int size = space_.size, edges = int(path.size()) - 1;
    const double seconds = estimate(space_, path);
    auto weights = durations_of(space_, path);
    for (int j = 0; j < size; ++j) {
      const double limits[2] = {space_.velocity[j] * seconds / 1.1, space_.acceleration[j] * seconds * seconds};
      for (int order : {0, 1})
        weights[j][order] = (std::pow(weights[j][order] / seconds, 2) + kSpare) / (limits[order] * limits[order]);
    }
    for_each_rate(edges, [&](int order, int first, const std::array<double, 3>& shares) {
      for (int a = std::max(first, 1); a < std::min(first + 3, edges); ++a)
        for (int j = 0; j < size; ++j) {
          const double scale = weights[j][order] * shares[a - first] / space_.reach[j];
          program.gradient[(a - 1) * size + j] += scale * rate_of(path, j, first, shares);
          for (int b = std::max(first, 1); b <= a; ++b)
            program.hessian.at((a - 1) * size + j, (b - 1) * size + j) += scale * shares[b - first] / space_.reach[j];
        }
    });
  }

  // A piece's slack grows with the square of its length, and must stay under the gap.
  std::vector<int> parts() const {
    std::vector<int> counts;
    for (size_t edge = 0; edge < gaps_.size(); ++edge) {
      const double sweep = space_.total_sweep(path[edge], path[edge + 1]);
      const double piece = piece_ * std::sqrt(std::clamp(gaps_[edge] / 0.03, 0.4, 1.0));
      counts.push_back(int(std::clamp(std::ceil(sweep / piece), 1.0, 60.0)));
    }
    return counts;
  }

  // Of the distance, by the moves of the inner waypoints at the ends of its edge.
  SparseRow slopes_of(const Nearness& near, int edge) const {
    SparseRow row{std::max(edge - 1, 0) * space_.size, {}};
    for (int point = std::max(edge, 1); point <= std::min(edge + 1, int(path.size()) - 2); ++point)
      for (const double slope : near.gradient) row.values.push_back(slope * (1 - std::abs(near.place - point)));
    return row;
  }

  Space& space_;
  Numbers gaps_;  // the least distance on each edge when it was last measured
  double trust_ = kTrust, piece_ = kPiece, spring_ = kSpring;
};

}  // namespace armtd::paths
