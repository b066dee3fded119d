// Fits boxes and small hulls around points.
#pragma once

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>
#include <vector>

#include "../core/algebra.hpp"
#include "engines.hpp"

namespace armtd::scalar {

constexpr Pose<double> kIdentity{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
constexpr auto kNoSize = [](int) { return 0.0; };

inline Point lower_corner(const Point& a, const Point& b) {
  return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
}
inline Point upper_corner(const Point& a, const Point& b) {
  return {std::max(a.x, b.x), std::max(a.y, b.y), std::max(a.z, b.z)};
}

// The principal axes of the points `at(0)` to `at(count - 1)`, widest first, by Jacobi's rotations. Being a product of
// rotations, they are orthonormal however well they fit.
template <class At>
Pose<double> principal_axes(int count, At&& at) {
  Point mean{};
  for (int i = 0; i < count; ++i) mean = mean + at(i);
  mean = mean * (1.0 / count);
  Point spread[3] = {};
  for (int i = 0; i < count; ++i) {
    const Point p = at(i) - mean;
    spread[0] = spread[0] + p * p.x, spread[1] = spread[1] + p * p.y, spread[2] = spread[2] + p * p.z;
  }
  const auto moment = [&](const Point& a, const Point& b) {
    return dot(a, spread[0] * b.x + spread[1] * b.y + spread[2] * b.z);
  };
  Point axes[3] = {kIdentity.x, kIdentity.y, kIdentity.z};
  for (int turn = 0; turn < 9; ++turn) {
    Point &a = axes[turn % 3], &b = axes[(turn + 1) % 3];
    const double aa = moment(a, a), bb = moment(b, b), ab = moment(a, b);
    if (!(std::abs(ab) > 1e-3 * (aa + bb) + 1e-40)) continue;
    const double ratio = (aa - bb) / (2 * ab),
                 tangent = std::copysign(1.0, ratio) / (std::abs(ratio) + root(ratio * ratio + 1));
    const double cosine = 1 / root(tangent * tangent + 1), sine = tangent * cosine;
    const Point turned = a * cosine + b * sine;
    b = b * cosine - a * sine, a = turned;
  }
  for (const int i : {0, 1, 0})
    if (moment(axes[i], axes[i]) < moment(axes[i + 1], axes[i + 1])) std::swap(axes[i], axes[i + 1]);
  return {axes[0], axes[1], axes[2], mean};
}

struct FittedBox {
  Pose<double> pose;
  Point half;
};

// The least and the greatest coordinates of some cubes, along some axes.
struct Extent {
  Point low{kHuge, kHuge, kHuge}, high{-kHuge, -kHuge, -kHuge};

  Extent with(const Extent& other) const { return {lower_corner(low, other.low), upper_corner(high, other.high)}; }
  FittedBox box(const Pose<double>& axes) const {
    return {{axes.x, axes.y, axes.z, rotate(axes, (low + high) * 0.5)}, (high - low) * 0.5};
  }
};

// Of the cubes of half side `size(i)` at `at(i)`.
template <class At, class Size>
Extent extent_along(const Pose<double>& axes, int count, At&& at, Size&& size) {
  const Point ones{1, 1, 1},
      shadow{dot(magnitudes(axes.x), ones), dot(magnitudes(axes.y), ones), dot(magnitudes(axes.z), ones)};
  Extent extent;
  for (int i = 0; i < count; ++i) {
    const Point p = unrotate(axes, at(i));
    extent = extent.with(size(i) > 0 ? Extent{p - shadow * size(i), p + shadow * size(i)} : Extent{p, p});
  }
  return extent;
}

template <class At, class Size>
FittedBox box_along(const Pose<double>& axes, int count, At&& at, Size&& size) {
  return extent_along(axes, count, at, size).box(axes);
}

// The principal axes or x, y, z, whichever give the smaller box around about `sample` of the cubes.
template <class At, class Size>
Pose<double> snug_axes(int count, At&& at, Size&& size, int sample) {
  const int stride = std::max(count / sample, 1);
  const auto some = [&](int i) { return at(i * stride); };
  const auto area = [&](const Pose<double>& axes) {
    const Point h = box_along(axes, count / stride, some, [&](int i) { return size(i * stride); }).half;
    return h.x * h.y + h.y * h.z + h.z * h.x + 1e-3 * dot(h, h);
  };
  const Pose<double> turned = principal_axes(count / stride, some);
  return area(turned) < area(kIdentity) ? turned : kIdentity;
}

template <class At, class Size>
FittedBox fit_box(int count, At&& at, Size&& size) {
  return box_along(snug_axes(count, at, size, 1024), count, at, size);
}

inline std::vector<Point> corners_of(const FittedBox& box) {
  std::vector<Point> corners(8);
  for (int i = 0; i < 8; ++i)
    corners[size_t(i)] = place(box.pose, Point{i & 1 ? box.half.x : -box.half.x, i & 2 ? box.half.y : -box.half.y,
                                               i & 4 ? box.half.z : -box.half.z});
  return corners;
}

// Appends the points as a hull's blocks, filling the last block with the last point. Returns how many blocks.
inline int append_hull(const std::vector<Point>& points, std::vector<double>& numbers) {
  const size_t blocks = (points.size() + kLanes - 1) / kLanes, first = numbers.size();
  numbers.resize(first + 3 * kLanes * blocks);
  for (size_t i = 0; i < kLanes * blocks; ++i) {
    const Point& p = points[std::min(i, points.size() - 1)];
    double* at = &numbers[first + 3 * kLanes * (i / kLanes) + i % kLanes];
    at[0] = p.x, at[kLanes] = p.y, at[2 * kLanes] = p.z;
  }
  return int(blocks);
}

// Keeps at most kMaxHullPoints of the points, and returns a bound on the distance from any of the others to their hull.
//
// It adds the farthest point again and again, until all are `close_enough`. A hull only grows, so a distance measured
// earlier is still a bound.
inline double thin_to_hull(std::vector<Point>& points, const Pose<double>& axes, double close_enough) {
  if (points.size() <= kMaxHullPoints) return 0;
  std::vector<Point> kept;
  const auto keep_farthest = [&](const Point& direction) {
    Point p = points[0];
    double most = -kHuge;
    for (const Point& point : points)
      if (const double along = dot(point, direction); along > most) most = along, p = point;
    if (std::none_of(kept.begin(), kept.end(), [&](const Point& q) { return dot(p - q, p - q) == 0; }))
      kept.push_back(p);
  };
  for (const Point& direction : corners_of({{axes.x, axes.y, axes.z, {}}, {1, 1, 1}})) keep_farthest(direction);
  for (const Point& axis : {axes.x, axes.y, axes.z}) keep_farthest(axis), keep_farthest(-axis);

  std::vector<double> numbers;
  int blocks = append_hull(kept, numbers);
  const auto distance_to = engines().front()->hull_distance;
  struct Outside {
    double distance;
    size_t index, measured_with;
    bool operator<(const Outside& other) const {
      return distance != other.distance ? distance < other.distance : index < other.index;
    }
  };
  std::priority_queue<Outside> outside;
  double pad = 0;
  const auto measure = [&](size_t index, double known) {
    const double distance = std::min(known, distance_to(numbers.data(), blocks, points[index], close_enough));
    if (distance < close_enough) pad = std::max(pad, distance);
    else outside.push({distance, index, kept.size()});
  };
  for (size_t i = 0; i < points.size(); ++i) measure(i, kHuge);
  while (!outside.empty()) {
    const Outside farthest = outside.top();
    outside.pop();
    if (farthest.measured_with != kept.size()) {
      measure(farthest.index, farthest.distance);
    } else if (kept.size() == kMaxHullPoints) {
      pad = std::max(pad, farthest.distance);
      break;
    } else {
      kept.push_back(points[farthest.index]);
      numbers.clear();
      blocks = append_hull(kept, numbers);
    }
  }
  points = std::move(kept);
  return pad;
}

}  // namespace armtd::scalar
