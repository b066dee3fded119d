// Arithmetic on vectors that change over an interval of time. Each result encloses the true one at every instant.
#pragma once

#include "../core/curve.hpp"

namespace armtd::scalar {

// At each τ in [-1, 1], the vector lies within `stray` of middle + sweep · τ. All share one τ, so motions that cancel
// do so in `sweep`, and `stray` is of second order in the interval's length. It is a ball, which a rotation cannot
// grow.
struct Enclosure {
  Point middle{}, sweep{};
  double stray = 0;
  double scale = 0;  // no less than the terms that were summed to make it, which bounds its rounding error
};

inline Enclosure constant(const Point& p) { return {p, {}, 0, length(p)}; }

inline double bound_of(const Spread<double>& x) { return magnitude(x.middle) + magnitude(x.sweep) + x.stray; }

// The length is convex, so along middle + sweep · τ it is greatest at an end.
inline double bound_of(const Enclosure& a) {
  return greater_of(length(a.middle + a.sweep), length(a.middle - a.sweep)) + a.stray;
}

inline Enclosure operator+(const Enclosure& a, const Enclosure& b) {
  return {a.middle + b.middle, a.sweep + b.sweep, a.stray + b.stray, a.scale + b.scale};
}

inline Enclosure scaled(const Enclosure& a, double k) {
  return {a.middle * k, a.sweep * k, a.stray * magnitude(k), a.scale * magnitude(k)};
}

// x times a unit vector.
inline Enclosure along(const Point& axis, const Spread<double>& x) {
  return {axis * x.middle, axis * x.sweep, x.stray, bound_of(x)};
}

// A matrix times `a`, for a matrix that lengthens no vector by more than `gain`.
inline Enclosure mapped(const Pose<double>& matrix, double gain, const Enclosure& a) {
  return {rotate(matrix, a.middle), rotate(matrix, a.sweep), a.stray * gain, a.scale * gain};
}

// a × p, for a constant p of length `size`.
inline Enclosure crossed(const Enclosure& a, const Point& p, double size) {
  return {cross(a.middle, p), cross(a.sweep, p), a.stray * size, a.scale * size};
}

// a × b. The term in τ² joins the ball, as does each ball times the most that the other factor can be.
inline Enclosure crossed(const Enclosure& a, const Enclosure& b) {
  const double a_sweep = length(a.sweep), b_sweep = length(b.sweep);
  const double a_most = length(a.middle) + a_sweep, b_most = length(b.middle) + b_sweep + b.stray;
  return {cross(a.middle, b.middle), cross(a.middle, b.sweep) + cross(a.sweep, b.middle),
          a_sweep * b_sweep + a.stray * b_most + b.stray * a_most, a.scale * b.scale};
}

// `a` turned about a unit axis by δ = sweep · τ + e, where |e| <= stray. A turn takes x to within δ² |x| / 2 of
// x + δ axis × x; of that, only sweep · τ axis × middle is linear in τ.
inline Enclosure turned(const Enclosure& a, const Point& axis, double sweep, double stray) {
  const double a_sweep = length(a.sweep), angle = magnitude(sweep) + stray;
  const double rest = magnitude(sweep) * a_sweep + (stray + angle * angle / 2) * (length(a.middle) + a_sweep);
  return {a.middle, a.sweep + cross(axis, a.middle) * sweep, a.stray + rest, a.scale * (1 + angle * (1 + angle))};
}

}  // namespace armtd::scalar
