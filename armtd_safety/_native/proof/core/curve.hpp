// The polynomials that a controller runs between two points, and a bound on them over an interval.
#pragma once

#include "algebra.hpp"

namespace armtd::ARMTD_BUILD {

constexpr int kMaxTerms = 6;

ARMTD_HOT int degree_of(const Curve& curve) { return !curve.velocities ? 1 : !curve.accelerations ? 3 : 5; }
// A lone point counts as one segment that stands still.
ARMTD_HOT int segment_count(const Curve& curve) { return curve.count > 1 ? curve.count - 1 : 1; }

// Messages hold whole nanoseconds, so rounding the difference gives the span that the controller uses.
ARMTD_HOT double span_of(const Curve& curve, int segment) {
  constexpr double kRound = 6755399441055744.0;
  if (segment + 1 >= curve.count) return 0;
  return (((curve.times[segment + 1] - curve.times[segment]) * 1e9 + kRound) - kRound) / 1e9;
}

// The Hermite polynomial of one column as terms[0] + terms[1] s + ..., for s from 0 to 1.
ARMTD_HOT void hermite_terms(const Curve& curve, int segment, double span, int column, double* terms) {
  const long long from = (long long)segment * curve.columns + column;
  const long long to = segment + 1 < curve.count ? from + curve.columns : from;
  const double rise = curve.positions[to] - curve.positions[from];
  terms[0] = curve.positions[from];
  terms[1] = rise;
  if (!curve.velocities) return;
  const double v0 = curve.velocities[from] * span, v1 = curve.velocities[to] * span;
  terms[1] = v0;
  if (!curve.accelerations) {
    terms[2] = 3 * rise - 2 * v0 - v1;
    terms[3] = v0 + v1 - 2 * rise;
    return;
  }
  const double a0 = curve.accelerations[from] * span * span, a1 = curve.accelerations[to] * span * span;
  terms[2] = 0.5 * a0;
  terms[3] = 10 * rise - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1;
  terms[4] = -15 * rise + 8 * v0 + 7 * v1 + 1.5 * a0 - a1;
  terms[5] = 6 * rise - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1;
}

// Over an interval, a joint is at middle + sweep · τ + e, with |e| <= stray and one τ in [-1, 1] for all joints.
template <class T>
struct Spread {
  T middle, sweep, stray;
};

// Expands the polynomial about `middle`; the terms past the linear one add up to at most `stray` within `half` of it.
template <class T>
ARMTD_FN Spread<T> spread_of(T* terms, int degree, const T& middle, const T& half) {
  for (int done = 0; done < degree; ++done)
    for (int i = degree - 1; i >= done; --i) terms[i] = terms[i] + terms[i + 1] * middle;
  T stray = T(0.0);
  for (int i = degree; i >= 2; --i) stray = (stray + magnitude(terms[i])) * half;
  return {terms[0], terms[1] * half, stray * half};
}

}  // namespace armtd::ARMTD_BUILD
