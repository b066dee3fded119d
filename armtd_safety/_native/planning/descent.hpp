// Moves a configuration into pose constraints, for samplers and inverse kinematics.
// Nothing here is trusted: what it finds is proven afterwards.
#pragma once

#include "../proof/constraints/poses.hpp"

namespace armtd::scalar {

// The three numbers that a constraint bounds (the point, or the angles), and their derivatives by each column.
struct Measure {
  Point value, slopes[kMaxJoints];

  Measure(const PoseConstraint& constraint, const double* q) {
    const Placed placed(constraint.linkage, q);
    std::visit([&](const auto& kind) { fill(kind, placed, constraint.linkage.columns); }, constraint.kind);
  }

 private:
  void fill(const InRegions&, const Placed& placed, int columns) {
    value = placed.pose.at;
    std::copy_n(placed.shift, columns, slopes);
  }

  void fill(const EulerAngles& kind, const Placed& placed, int columns) {
    const Pose<double> e = relative(kind.desired, placed.pose);
    const double sine_b = e.z.x, cosine_b = root(e.z.y * e.z.y + e.z.z * e.z.z);
    value = {std::atan2(-e.z.y, e.z.z), std::atan2(sine_b, cosine_b), std::atan2(-e.y.x, e.x.x)};
    const double sine_a = std::sin(value.x), cosine_a = std::cos(value.x);
    for (int j = 0; j < columns; ++j) {
      const Point turn = unrotate(kind.desired, placed.turn[j]);
      const double rate_c = (cosine_a * turn.z - sine_a * turn.y) / greater_of(cosine_b, 1e-6);
      slopes[j] = {turn.x - sine_b * rate_c, cosine_a * turn.y + sine_a * turn.z, rate_c};
    }
  }

  void fill(const RotationVector& kind, const Placed& placed, int columns) {
    const auto [w, u] = turn_between(kind.desired, placed.pose);
    value = u * angle_per_sine(w);
    const double half = greater_of(length(value) / 2, 1e-3), bend = (1 - half / std::tan(half)) / (4 * half * half);
    for (int j = 0; j < columns; ++j) {  // the inverse of SO(3)'s left Jacobian
      const Point across = cross(value, placed.turn[j]);
      slopes[j] = placed.turn[j] - across * 0.5 + cross(value, across) * bend;
    }
  }
};

// A constraint with each side moved in by `inset`, though it keeps the share `keep` of its distance from the centre.
struct Aim {
  const PoseConstraint* constraint;
  double keep, inset;

  // Calls `side(excess, direction)` for each side: by how much `value` is past it, and the way in which that grows.
  template <class Side>
  void each_side(const Point& value, Side&& side) const {
    std::visit([&](const auto& kind) { sides_of(kind, value, side); }, constraint->kind);
  }

 private:
  double narrowed(double width) const { return greater_of(keep * width, width - inset); }

  template <class Side>
  void sides_of(const Region& region, const Point& value, Side&& side) const {
    const Point local = unplace(region.pose, value), round = region.round_part(local);
    for (const Face& face : region.faces)
      side(dot(local, face.normal) - narrowed(face.offset), rotate(region.pose, face.normal));
    if (region.round_axes)
      side(length(round) - narrowed(region.radius), rotate(region.pose, round) * (1 / (length(round) + 1e-100)));
  }

  template <class Side>
  void sides_of(const InRegions& kind, const Point& value, Side&& side) const {
    const auto outside = [&](const Region& region) {
      double most = -kHuge;
      sides_of(region, value, [&](double excess, const Point&) { most = greater_of(most, excess); });
      return most;
    };
    const auto nearer = [&](const Region& a, const Region& b) { return outside(a) < outside(b); };
    sides_of(*std::min_element(kind.regions.begin(), kind.regions.end(), nearer), value, side);
  }

  template <class Angles, class Side>
  void sides_of(const Angles& kind, const Point& value, Side&& side) const {
    for (int i = 0; i < 3; ++i)
      for (const double sign : {1.0, -1.0})
        if (kind.tolerances[i] < kind.kRanges[i])
          side(sign * dot(value, kUnits[i]) - narrowed(kind.tolerances[i]), kUnits[i] * sign);
  }
};

// Solves A x = b in place for a positive definite A, by Gauss's elimination.
inline void solve(double (*a)[kMaxJoints], double* b, int size) {
  for (int i = 0; i < size; ++i)
    for (int row = i + 1; row < size; ++row) {
      const double factor = a[row][i] / a[i][i];
      for (int k = i; k < size; ++k) a[row][k] -= factor * a[i][k];
      b[row] -= factor * b[i];
    }
  for (int i = size - 1; i >= 0; --i) {
    for (int k = i + 1; k < size; ++k) b[i] -= a[i][k] * b[k];
    b[i] /= a[i][i];
  }
}

// Levenberg-Marquardt from `q`, within bounds. The damping goes with the squared error: careful far away and at
// singularities, and quadratic at the end.
inline void descend(const std::vector<Aim>& aims, double* q, const double* lower, const double* upper, int columns,
                    int steps) {
  constexpr double kArrived = 1e-8, kLongestStep = 0.6;
  const auto bounded = [&](int j, double position) { return greater_of(lower[j], lesser_of(upper[j], position)); };
  for (int j = 0; j < columns; ++j) q[j] = bounded(j, q[j]);
  double normal[kMaxJoints][kMaxJoints], step[kMaxJoints];
  while (steps-- > 0) {
    for (int j = 0; j < columns; ++j) std::fill_n(normal[j], columns, step[j] = 0);
    double squared = 0;
    for (const Aim& aim : aims) {
      const Measure measure(*aim.constraint, q);
      aim.each_side(measure.value, [&](double excess, const Point& direction) {
        if (!(excess > -kArrived)) return;  // a side that is only just met stays in, or the step would cross it again
        double row[kMaxJoints];
        for (int j = 0; j < columns; ++j) row[j] = dot(measure.slopes[j], direction);
        for (int j = 0; j < columns; ++j) {
          step[j] += row[j] * excess;
          for (int k = 0; k < columns; ++k) normal[j][k] += row[j] * row[k];
        }
        squared += excess * excess;
      });
    }
    if (squared < 16 * kArrived * kArrived) return;
    for (int j = 0; j < columns; ++j) {
      if (!(step[j] > 0 ? q[j] > lower[j] : q[j] < upper[j])) {  // pressed against a bound
        for (int k = 0; k < columns; ++k) normal[j][k] = normal[k][j] = 0;
        step[j] = 0;
      }
      normal[j][j] += 0.1 * squared + 1e-9;
    }
    solve(normal, step, columns);
    double size = 0;
    for (int j = 0; j < columns; ++j) size = greater_of(size, magnitude(step[j]));
    if (!(size > kArrived / 100 && size < kHuge)) return;
    for (int j = 0; j < columns; ++j) q[j] = bounded(j, q[j] - step[j] * lesser_of(1.0, kLongestStep / size));
  }
}

}  // namespace armtd::scalar
