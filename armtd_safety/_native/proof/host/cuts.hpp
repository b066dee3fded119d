// Where to cut a mesh's triangles in two. Any cut gives a true cover, so only speed hangs on these.
#pragma once

#include "fit.hpp"

namespace armtd::scalar {

constexpr double Point::* kCoordinates[3] = {&Point::x, &Point::y, &Point::z};
constexpr Point Pose<double>::* kAxes[3] = {&Pose<double>::x, &Pose<double>::y, &Pose<double>::z};

// The plane normal · p = at.
struct Cut {
  Point normal;
  double at;
};

inline Cut middle_cut(const FittedBox& box) {
  const Point& half = box.half;
  const int longest = half.x >= std::max(half.y, half.z) ? 0 : half.y >= half.z ? 1 : 2;
  return {box.pose.*kAxes[longest], dot(box.pose.*kAxes[longest], box.pose.at)};
}

// The cut that leaves the least air about the most triangles, so that a hollow soon falls between two covers.
// `corner(i, k)` is a corner of triangle i.
template <class Corner>
Cut leanest_cut(const FittedBox& box, int count, Corner&& corner) {
  constexpr int kBins = 12;
  constexpr double kVisitor = 0.02;  // metres: about the size of what comes near
  struct Bin {
    Extent extent;
    int count = 0;
    Bin with(const Bin& other) const { return {extent.with(other.extent), count + other.count}; }
    double cost() const {
      const Point sides = extent.high - extent.low + Point{kVisitor, kVisitor, kVisitor};
      return count ? sides.x * sides.y * sides.z * count : kHuge;
    }
  };
  Bin bins[3][kBins];
  const Point width = box.half * (2.0 / kBins) + Point{1e-12, 1e-12, 1e-12};
  for (int i = 0; i < count; ++i) {
    const Point a = unplace(box.pose, corner(i, 0)), b = unplace(box.pose, corner(i, 1)),
                c = unplace(box.pose, corner(i, 2)), centre = (a + b + c) * (1.0 / 3) + box.half;
    const Bin own{Extent{a, a}.with({b, b}).with({c, c}), 1};
    for (int axis = 0; axis < 3; ++axis) {
      const double place = centre.*kCoordinates[axis] / width.*kCoordinates[axis];
      Bin& bin = bins[axis][int(std::clamp(place, 0.0, kBins - 1.0))];
      bin = bin.with(own);
    }
  }
  Cut best = middle_cut(box);
  double least = kHuge;
  for (int axis = 0; axis < 3; ++axis) {
    Bin before, from[kBins + 1];
    for (int i = kBins - 1; i > 0; --i) from[i] = from[i + 1].with(bins[axis][i]);
    const double start = dot(box.pose.*kAxes[axis], box.pose.at) - box.half.*kCoordinates[axis];
    for (int i = 1; i < kBins; ++i) {
      before = before.with(bins[axis][i - 1]);
      if (const double cost = before.cost() + from[i].cost(); cost < least)
        least = cost, best = {box.pose.*kAxes[axis], start + i * width.*kCoordinates[axis]};
    }
  }
  return best;
}

}  // namespace armtd::scalar
