// Makes a free path quick to run and gives it clearance.
#pragma once

#include "band.hpp"

namespace armtd::paths {

// Leaves out the waypoints that a free line passes by.
inline Path skip(const Space& space, const Path& path) {
  constexpr size_t kFirstTry = 6;
  Path kept{path[0]};
  for (size_t at = 0; at + 1 < path.size();) {
    // How many waypoints ahead a line is known to be free, and blocked: doubled, and then bisected roughly.
    const size_t left = path.size() - 1 - at;
    size_t free = 1, blocked = left + 1;
    for (size_t ahead = std::min(left, kFirstTry); free < left && blocked - free > std::max<size_t>(1, free / 3);) {
      (space.seems_free(path[at], path[at + ahead]) ? free : blocked) = ahead;
      ahead = blocked > left ? std::min(left, 2 * free) : (free + blocked) / 2;
    }
    kept.push_back(path[at += free]);
  }
  return kept;
}

// The same polyline, cut into edges of about equal duration: shorter ones near the ends, where the arm is slow.
inline Path spaced(const Space& space, const Path& path) {
  constexpr double kEdges = 7;
  Numbers along{0};
  for (size_t i = 1; i < path.size(); ++i) {
    double square = 0;
    for (int j = 0; j < space.size; ++j)
      square += std::pow((path[i][j] - path[i - 1][j]) / space.travel(j, space.least_time), 2);
    along.push_back(along.back() + std::sqrt(square) + 1e-12);
  }
  // Between the share of the way, and the share of the time at which 3t² - 2t³ gets that far.
  const auto clock = [&](size_t i) {
    const double share = along[i] / along.back();
    return (share + 0.5 - std::sin(std::asin(1 - 2 * share) / 3)) / 2;
  };
  Path cut;
  for (size_t i = 0; i + 1 < path.size(); ++i)
    for (double k = 0, count = std::max(std::rint((clock(i + 1) - clock(i)) * kEdges), 1.0); k < count; ++k)
      cut.push_back(between(path[i], path[i + 1], k / count));
  cut.push_back(path.back());
  return cut;
}

// Empty if the result fails the full check.
inline std::optional<Path> try_to_shorten(Space& space, Path path) {
  // A path is done once it has clearance and its estimated duration is within this factor of the straight line's.
  constexpr double kGoodEnough = 1.05;
  // Rounds of skipping waypoints and then pulling the band, the pulls in each, and the share that a round must gain.
  constexpr int kRounds = 3, kPulls = 3;
  constexpr double kWorthwhile = 0.05;

  const double good_enough = kGoodEnough * estimate(space, spaced(space, {path.front(), path.back()}));
  path = skip(space, path);
  std::optional<Band> band(std::in_place, space, spaced(space, path));
  double seconds = estimate(space, band->path);
  if (seconds <= good_enough && space.first_blocked(path, true) < 0) return path;
  for (int round = 1;; ++round) {
    const double before = seconds;
    for (int pull = 0; pull < kPulls && !space.is_late(); ++pull)
      if (band->pull(false) && (seconds = estimate(space, path = band->path)) <= good_enough && pull > 0) break;
    if (round == kRounds || seconds <= good_enough || seconds > before * (1 - kWorthwhile)) break;
    band.emplace(space, spaced(space, skip(space, path)));
  }
  for (int pull = 0; pull < kPulls && !space.is_late(); ++pull) {
    if (space.first_blocked(path, true) < 0) return path;
    if (!band->pull(true)) break;
    path = band->path;
  }
  if (space.first_blocked(path, false) < 0) return path;
  return {};
}

inline Path shorten(Space& space, const Path& path) {
  for (int heeded = -1; heeded < space.heeded_late;) {
    heeded = space.heeded_late;
    if (std::optional<Path> shorter = try_to_shorten(space, path)) return *shorter;
  }
  return path;
}

}  // namespace armtd::paths
