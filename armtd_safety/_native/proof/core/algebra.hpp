// Vectors, poses and twists over double or Lanes.
#pragma once

#include "lanes.hpp"

namespace armtd::ARMTD_BUILD {

template <class A, class B>
struct Wider {
  using type = Lanes;
};
template <>
struct Wider<double, double> {
  using type = double;
};
template <class A, class B>
using Both = typename Wider<A, B>::type;

template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> operator+(const Vec<A>& a, const Vec<B>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> operator-(const Vec<A>& a, const Vec<B>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class A>
ARMTD_HOT Vec<A> operator-(const Vec<A>& a) {
  return {-a.x, -a.y, -a.z};
}
template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> operator*(const Vec<A>& a, const B& s) {
  return {a.x * s, a.y * s, a.z * s};
}
template <class A, class B>
ARMTD_FN Both<A, B> dot(const Vec<A>& a, const Vec<B>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class A, class B>
ARMTD_FN Vec<Both<A, B>> cross(const Vec<A>& a, const Vec<B>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
template <class A>
ARMTD_HOT A length(const Vec<A>& a) {
  return root(dot(a, a));
}
template <class A>
ARMTD_HOT Vec<A> magnitudes(const Vec<A>& a) {
  return {magnitude(a.x), magnitude(a.y), magnitude(a.z)};
}
// The point of the box [-half, half] nearest to `a`.
template <class A>
ARMTD_FN Vec<A> clamped(const Vec<A>& a, const Point& half) {
  return {lesser_of(greater_of(a.x, A(-half.x)), A(half.x)), lesser_of(greater_of(a.y, A(-half.y)), A(half.y)),
          lesser_of(greater_of(a.z, A(-half.z)), A(half.z))};
}

template <class A, class B>
ARMTD_FN Vec<Both<A, B>> rotate(const Pose<A>& p, const Vec<B>& v) {
  return p.x * v.x + p.y * v.y + p.z * v.z;
}
template <class A, class B>
ARMTD_FN Vec<Both<A, B>> unrotate(const Pose<A>& p, const Vec<B>& v) {
  return {dot(p.x, v), dot(p.y, v), dot(p.z, v)};
}
template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> place(const Pose<A>& p, const Vec<B>& v) {
  return rotate(p, v) + p.at;
}
template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> unplace(const Pose<A>& p, const Vec<B>& v) {
  return unrotate(p, v - p.at);
}
template <class A, class B>
ARMTD_FN Pose<Both<A, B>> compose(const Pose<A>& a, const Pose<B>& b) {
  return {rotate(a, b.x), rotate(a, b.y), rotate(a, b.z), place(a, b.at)};
}
// `b` as seen from `a`.
ARMTD_HOT Pose<double> relative(const Pose<double>& a, const Pose<double>& b) {
  return {unrotate(a, b.x), unrotate(a, b.y), unrotate(a, b.z), unplace(a, b.at)};
}
// Half the sides of the axis-aligned box around a posed one.
template <class A>
ARMTD_FN Vec<A> aligned_half(const Pose<A>& box, const Point& half) {
  return magnitudes(box.x) * half.x + magnitudes(box.y) * half.y + magnitudes(box.z) * half.z;
}

template <class A, class B>
ARMTD_HOT Vec<Both<A, B>> velocity_at(const Twist<A>& t, const Vec<B>& p) {
  return cross(t.turn, p) + t.shift;
}
ARMTD_HOT Twist<double> relative(const Pose<double>& frame, const Twist<double>& t) {
  return {unrotate(frame, t.turn), unrotate(frame, velocity_at(t, frame.at))};
}

template <class T>
ARMTD_HOT Vec<T> widen(const Point& p) {
  return {T(p.x), T(p.y), T(p.z)};
}
template <class T>
ARMTD_HOT Pose<T> widen(const Pose<double>& p) {
  return {widen<T>(p.x), widen<T>(p.y), widen<T>(p.z), widen<T>(p.at)};
}
template <class T>
ARMTD_HOT Point pick(const Vec<T>& v, int lane) {
  return {pick(v.x, lane), pick(v.y, lane), pick(v.z, lane)};
}
template <class T>
ARMTD_HOT Pose<double> pick(const Pose<T>& p, int lane) {
  return {pick(p.x, lane), pick(p.y, lane), pick(p.z, lane), pick(p.at, lane)};
}
template <class T>
ARMTD_HOT Twist<double> pick(const Twist<T>& t, int lane) {
  return {pick(t.turn, lane), pick(t.shift, lane)};
}

// Within 2e-15 + 2e-16 |angle| for |angle| < 1e9: Taylor series of a quarter of the reduced angle, doubled twice.
// It has no branch, so it runs on lanes, and no library call, so every platform gets the same bits.
template <class T>
ARMTD_FN void sine_cosine(const T& angle, T& sine, T& cosine) {
  constexpr double kTurn = 6.283185307179586, kRound = 6755399441055744.0;  // adding 1.5 · 2^52 rounds to an integer
  const T turns = (angle * (1 / kTurn) + kRound) - kRound;
  const T x = (angle - turns * kTurn) * 0.25, square = x * x;
  T s = T(1.0), c = T(1.0);
#if !defined(__CUDACC__) && !defined(__CUDACC_RTC__)
#pragma GCC unroll 8
#endif
  for (int n = 16; n > 0; n -= 2) {
    s = 1.0 - s * (square * (1.0 / (n * (n + 1))));
    c = 1.0 - c * (square * (1.0 / (n * (n - 1))));
  }
  s = s * x;
  const T s2 = 2.0 * s * c, c2 = 1.0 - 2.0 * s * s;
  sine = 2.0 * s2 * c2;
  cosine = 1.0 - 2.0 * s2 * s2;
}

// `axis` is a unit vector.
ARMTD_FN Pose<double> rotation_about(const Point& axis, double angle) {
  double sine, cosine;
  sine_cosine(angle, sine, cosine);
  const auto turned = [&](const Point& v) {
    return v * cosine + cross(axis, v) * sine + axis * (dot(axis, v) * (1 - cosine));
  };
  return {turned({1, 0, 0}), turned({0, 1, 0}), turned({0, 0, 1}), {}};
}

}  // namespace armtd::ARMTD_BUILD
