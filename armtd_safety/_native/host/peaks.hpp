// The proof of the joint limits: upper bounds on a curve's position, velocity, acceleration and jerk.
//
// On [0, 1] a polynomial lies between the least and the greatest of its Bernstein coefficients, and the first and last
// are its end values. Halving the interval brings the two together.
#pragma once

#include <array>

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

inline Coefficients to_bernstein(Coefficients terms, int degree) {
  static constexpr double kChoose[kMaxTerms][kMaxTerms] = {{1}, {1, 1}, {1, 2, 1}, {1, 3, 3, 1}, {1, 4, 6, 4, 1}, {1, 5, 10, 10, 5, 1}};
  for (int i = 1; i < degree; ++i) terms[i] /= kChoose[degree][i];
  for (int done = 1; done <= degree; ++done)
    for (int i = degree; i >= done; --i) terms[i] += terms[i - 1];
  return terms;
}

// Raises `peak` to a bound on the polynomial over the times [begin, begin + span], if it can be higher there. The
// bound is within 1e-10 of a value that the polynomial takes. Returns whether it raised it.
inline bool raise_to_cover(Peak& peak, const Coefficients& points, int degree, double begin, double span, int depth = 0) {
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
  const bool left_first = points[0] + points[1] >= points[degree] + points[degree - 1];
  for (const bool is_left : {left_first, !left_first})
    raised |= raise_to_cover(peak, is_left ? left : right, degree, is_left ? begin : begin + span / 2, span / 2, depth + 1);
  return raised;
}

// Raises `peaks` to cover one segment. `limits` has the rows lower, upper, velocity, acceleration and jerk.
inline void cover_segment(Peaks& peaks, const Curve& curve, int segment, const double* limits) {
  const double span = span_of(curve, segment);
  for (int column = 0; column < curve.columns; ++column) {
    const auto limit = [&](int row) { return limits[row * curve.columns + column]; };
    int degree = degree_of(curve);
    Coefficients terms{};
    hermite_terms(curve, segment, span, column, terms.data());
    // The terms come from the points by a few dozen roundings, none of a number over a hundred times their sum.
    double rounding = 0;
    for (int i = 1; i <= degree; ++i) rounding += 1e-13 * magnitude(terms[i]);
    for (int order = 0; order < 4 && degree >= 0; ++order) {
      if (order == 0 || limit(order + 1) < kHuge) {
        const Coefficients points = to_bernstein(terms, degree);
        const double scale = order ? 1 / limit(order + 1) : 1.0;
        for (const double sign : {1.0, -1.0}) {
          const double offset = order ? 0.0 : sign > 0 ? limit(1) : -limit(0);
          if (offset > kHuge) continue;
          Coefficients loads{};
          for (int i = 0; i <= degree; ++i) loads[i] = (sign * points[i] + rounding) * scale - offset;
          if (raise_to_cover(peaks[order], loads, degree, curve.times[segment], span))
            peaks[order].column = column, peaks[order].sign = sign;
        }
      }
      if (!(span > 0)) break;
      for (int i = 0; i < degree; ++i) terms[i] = terms[i + 1] * ((i + 1) / span);
      rounding *= degree-- / span;
    }
  }
}

}  // namespace armtd::scalar
