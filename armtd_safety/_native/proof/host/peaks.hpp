// The proof of the joint limits: upper bounds on a curve's position, velocity, acceleration and jerk.
//
// On [0, 1] a polynomial lies between the least and the greatest of its Bernstein coefficients, and the first and last
// are its end values. Halving the interval brings the two together.
#pragma once

#include <array>
#include <utility>

#include "../core/curve.hpp"

namespace armtd::scalar {

struct Peak {
  double value = -kHuge;  // an upper bound
  double time = 0;
  int column = 0;
  double sign = 1;
};

// Position (its excess over the nearer limit), then velocity, acceleration and jerk (each as a share of its limit).
using Peaks = std::array<Peak, 4>;

using Coefficients = std::array<double, kMaxTerms>;

template <int kDegree>
ARMTD_HOT Coefficients to_bernstein(Coefficients terms) {
  constexpr double kChoose[kMaxTerms][kMaxTerms] = {{1},          {1, 1},          {1, 2, 1},
                                                    {1, 3, 3, 1}, {1, 4, 6, 4, 1}, {1, 5, 10, 10, 5, 1}};
#pragma GCC unroll 5
  for (int i = 1; i < kDegree; ++i) terms[i] *= 1 / kChoose[kDegree][i];
#pragma GCC unroll 5
  for (int done = 1; done <= kDegree; ++done)
#pragma GCC unroll 5
    for (int i = kDegree; i >= done; --i) terms[i] += terms[i - 1];
  return terms;
}

// Raises `peak` to a bound on the polynomial over the times [begin, begin + span], if it can be higher there. The
// bound is within 1e-10 of a value that the polynomial takes. Returns whether it raised it.
inline bool raise_to_cover(Peak& peak, const Coefficients& points, int degree, double begin, double span,
                           int depth = 0) {
  double hull = points[0];
  for (int i = 1; i <= degree; ++i) hull = greater_of(hull, points[i]);
  if (hull <= peak.value) return false;
  const double ends = greater_of(points[0], points[degree]);
  if (hull - ends <= 1e-10 * (1 + magnitude(hull)) || depth == 24) {
    peak.value = hull, peak.time = points[0] >= points[degree] ? begin : begin + span;
    return true;
  }
  Coefficients left{}, right = points;
  for (int done = 0; done <= degree; ++done) {
    left[done] = right[0];
    for (int i = 0; i < degree - done; ++i) right[i] = (right[i] + right[i + 1]) / 2;
  }
  bool raised = false;
  const bool left_first = left[0] + left[1] >= right[degree] + right[degree / 2];
  for (const bool is_left : {left_first, !left_first})
    raised |=
        raise_to_cover(peak, is_left ? left : right, degree, is_left ? begin : begin + span / 2, span / 2, depth + 1);
  return raised;
}

struct Stretch {
  double begin, span;
  int column;
};

// Raises `peak` to cover (sign · the polynomial + rounding) · scale - offset.
template <int kDegree>
ARMTD_HOT void cover_side(Peak& peak, const Coefficients& points, const Stretch& at, double sign, double rounding,
                          double scale, double offset) {
  Coefficients loads{};
#pragma GCC unroll 6
  for (int i = 0; i <= kDegree; ++i) loads[i] = (sign * points[i] + rounding) * scale - offset;
  if (raise_to_cover(peak, loads, kDegree, at.begin, at.span)) peak.column = at.column, peak.sign = sign;
}

// Covers the derivative of order kOrder, whose coefficients are `points`, and then the higher ones. A derivative's
// coefficients are the differences of these, times the degree over the span.
template <int kOrder, int kDegree>
ARMTD_HOT void cover_orders(Peaks& peaks, Coefficients points, double rounding, const Stretch& at, double start,
                            const double* limits, int columns) {
  double low = points[0], high = points[0];
#pragma GCC unroll 5
  for (int i = 1; i <= kDegree; ++i) low = lesser_of(low, points[i]), high = greater_of(high, points[i]);
  Peak& peak = peaks[kOrder];
  if constexpr (kOrder == 0) {
    const double above = limits[columns] - start, below = start - limits[0];
    if (high + rounding - above > peak.value) cover_side<kDegree>(peak, points, at, 1, rounding, 1, above);
    if (rounding - low - below > peak.value) cover_side<kDegree>(peak, points, at, -1, rounding, 1, below);
  } else if (const double limit = limits[(kOrder + 1) * columns]; limit < kHuge) {
    if (high + rounding > peak.value * limit) cover_side<kDegree>(peak, points, at, 1, rounding, 1 / limit, 0);
    if (rounding - low > peak.value * limit) cover_side<kDegree>(peak, points, at, -1, rounding, 1 / limit, 0);
  }
  if constexpr (kOrder < 3 && kDegree > 0) {
    if (!(at.span > 0)) return;
    const double rate = kDegree / at.span;
#pragma GCC unroll 5
    for (int i = 0; i < kDegree; ++i) points[i] = (points[i + 1] - points[i]) * rate;
    cover_orders<kOrder + 1, kDegree - 1>(peaks, points, 2 * rounding * rate, at, start, limits, columns);
  }
}

template <int kDegree>
void cover_columns(Peaks& peaks, const Curve& curve, int segment, const double* limits) {
  const double span = span_of(curve, segment);
  for (int column = 0; column < curve.columns; ++column) {
    Coefficients terms{};
    hermite_terms(curve, segment, span, column, terms.data());
    // Measured from the segment's start, so that a short segment's differences keep their digits. The coefficients
    // then come from the points by a few dozen roundings, none of a number over a hundred times the terms' sum.
    const double start = std::exchange(terms[0], 0.0);
    double size = 0;
#pragma GCC unroll 5
    for (int i = 1; i <= kDegree; ++i) size += magnitude(terms[i]);
    cover_orders<0, kDegree>(peaks, to_bernstein<kDegree>(terms), 1e-13 * size, {curve.times[segment], span, column},
                             start, limits + column, curve.columns);
  }
}

// Raises `peaks` to cover one segment. `limits` has the rows lower, upper, velocity, acceleration and jerk.
inline void cover_segment(Peaks& peaks, const Curve& curve, int segment, const double* limits) {
  const int degree = degree_of(curve);
  (degree == 1 ? cover_columns<1> : degree == 3 ? cover_columns<3> : cover_columns<5>)(peaks, curve, segment, limits);
}

// Over the whole curve. What stays within its limit need not be measured, so no peak is under its limit.
inline Peaks cover_curve(const Curve& curve, const double* limits) {
  Peaks peaks{{{0}, {1}, {1}, {1}}};
  for (int segment = 0; segment < segment_count(curve); ++segment) cover_segment(peaks, curve, segment, limits);
  return peaks;
}

}  // namespace armtd::scalar
