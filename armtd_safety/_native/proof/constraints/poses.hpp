// Position and orientation constraints, with the meanings that MoveIt (Jazzy and later) gives them.
//
// Each `holds` is a proof for a whole piece, and is written so that NaN refuses.
#pragma once

#include <algorithm>
#include <variant>

#include "linkage.hpp"

namespace armtd::scalar {

constexpr double kPi = 3.141592653589793;
constexpr Point kUnits[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

struct Face {
  Point normal;
  double offset;
};

// The points x, in `pose`, that are behind every face and whose first `round_axes` coordinates are within `radius`.
struct Region {
  Pose<double> pose;
  std::vector<Face> faces;
  int round_axes;
  double radius;

  Point round_part(const Point& v) const { return {v.x, v.y, round_axes == 3 ? v.z : 0.0}; }

  bool holds(const Point& point, const FirstOrder& moves, double remainder) const {
    const Point local = unplace(pose, point);
    remainder += 1e-10 * length(local);  // the region's axes are a rotation only to 1e-12
    for (const Face& face : faces)
      if (!(dot(local, face.normal) + moves.along(rotate(pose, face.normal)) + remainder < face.offset)) return false;
    if (!round_axes) return true;
    // Length is convex, so a vertex v has the most. With d = Σ ±g, |v + d|² <= |v|² + 2 Σ |v · g| + (Σ |g|)².
    double tube = 0;
    for (int j = 0; j < moves.generator_count; ++j) tube += length(round_part(unrotate(pose, moves.generators[j])));
    for (int k = 0; k < moves.vertex_count; ++k) {
      const Point v = round_part(local + unrotate(pose, moves.vertices[k]));
      if (!(root(dot(v, v) + 2 * moves.tube_along(rotate(pose, v)) + tube * tube) + remainder < radius)) return false;
    }
    return true;
  }
};

// The end's point lies in one of the regions.
struct InRegions {
  std::vector<Region> regions;

  bool holds(const Placed& placed, const Piece& piece, const Remainders& remainders, int columns) const {
    const FirstOrder moves(piece, placed.shift, columns);
    return std::any_of(regions.begin(), regions.end(),
                       [&](const Region& region) { return region.holds(placed.pose.at, moves, remainders.point); });
  }
};

// With R the end's rotation and D the desired one, E = Dᵀ R = Rx(a) Ry(b) Rz(c), and each angle is under its tolerance.
//
// E₀₂ = sin b, (E₂₂, -E₁₂) = cos b (cos a, sin a) and (E₀₀, -E₀₁) = cos b (cos c, sin c). So |b| < t says ±E₀₂ < sin t.
// And |a| < t says that (x, y) = (E₂₂, -E₁₂) lies in a wedge: ±y cos t - x sin t < 0 for both signs if t <= π/2, and
// for either if the wedge is wider. That is false where cos b = 0, so the singular poses are refused unless a and c are
// free.
struct EulerAngles {
  static constexpr double kRanges[3] = {kPi, kPi / 2, kPi};  // a tolerance this large leaves the angle free
  Pose<double> desired;
  double tolerances[3];

  bool holds(const Placed& placed, const Piece& piece, const Remainders& remainders, int columns) const {
    const FirstOrder turns(piece, placed.turn, columns);
    // Bounds fᵀ E g for unit vectors f and g. A turn ω changes it by ω · (R g × D f).
    const auto most = [&](const Point& f, const Point& g) {
      const Point fixed = rotate(desired, f), carried = rotate(placed.pose, g);
      return dot(fixed, carried) + turns.along(cross(carried, fixed)) + remainders.direction;
    };
    for (int i = 0; i < 3; ++i) {
      if (tolerances[i] >= kRanges[i]) continue;
      double sine, cosine;
      sine_cosine(tolerances[i], sine, cosine);
      const auto side = [&](double sign) {
        return i == 0   ? most({0, sign * cosine, -sine}, kUnits[2]) < 0
               : i == 1 ? most({sign, 0, 0}, kUnits[2]) < sine
                        : most(kUnits[0], {-sine, sign * cosine, 0}) < 0;
      };
      if (!(tolerances[i] > kPi / 2 ? side(1) || side(-1) : side(1) && side(-1))) return false;
    }
    return true;
  }
};

struct Quaternion {
  double w;
  Point u;
};

// Of R Dᵀ, with w >= 0. For a unit quaternion Q, 4 Q Qᵀ is linear in its rotation, and the longest row is the surest.
inline Quaternion turn_between(const Pose<double>& desired, const Pose<double>& actual) {
  const Point x = rotate(actual, unrotate(desired, kUnits[0])), y = rotate(actual, unrotate(desired, kUnits[1])),
              z = rotate(actual, unrotate(desired, kUnits[2]));
  const double trace = x.x + y.y + z.z;
  const Point skew{y.z - z.y, z.x - x.z, x.y - y.x};
  const Quaternion rows[4] = {{1 + trace, skew},
                              {skew.x, {1 + 2 * x.x - trace, x.y + y.x, x.z + z.x}},
                              {skew.y, {x.y + y.x, 1 + 2 * y.y - trace, y.z + z.y}},
                              {skew.z, {x.z + z.x, y.z + z.y, 1 + 2 * z.z - trace}}};
  const auto square = [](const Quaternion& q) { return q.w * q.w + dot(q.u, q.u); };
  const Quaternion& row =
      *std::max_element(rows, rows + 4, [&](const auto& a, const auto& b) { return square(a) < square(b); });
  const double scale = std::copysign(1 / root(square(row)), row.w);
  return {row.w * scale, row.u * scale};
}

// The angle of a rotation over the length of its quaternion's u. It falls from π to 2 as |w| rises from 0 to 1.
inline double angle_per_sine(double w) {
  const double half = std::acos(std::clamp(w, 0.0, 1.0));
  return half < 1e-8 ? 2.0 : 2 * half / std::sin(half);
}

// Each part of the rotation vector of R Dᵀ, which lies along the axes of the constraint's frame, is under its
// tolerance.
//
// That vector is ±angle_per_sine(|w|) u, so a piece's least |w| and most |u| bound it, also through half a turn.
struct RotationVector {
  static constexpr double kRanges[3] = {kPi, kPi, kPi};
  Pose<double> desired;
  double tolerances[3];

  bool holds(const Placed& placed, const Piece& piece, const Remainders& remainders, int columns) const {
    const FirstOrder turns(piece, placed.turn, columns);
    const auto [w, u] = turn_between(desired, placed.pose);
    // A quaternion turns by half angles, so its second order is a quarter of a vector's; half spares the rounding.
    // A turn ω changes w by -ω · u / 2, and u by (w ω + ω × u) / 2.
    const double remainder = remainders.direction / 2, scale = angle_per_sine(w - turns.along(u * 0.5) - remainder);
    for (int i = 0; i < 3; ++i) {
      const Point slope = (kUnits[i] * w + cross(u, kUnits[i])) * 0.5;
      for (const double sign : {1.0, -1.0}) {
        const double most = sign * dot(u, kUnits[i]) + turns.along(slope * sign) + remainder;
        if (!(tolerances[i] >= kRanges[i] || most * scale < tolerances[i])) return false;
      }
    }
    return true;
  }
};

struct PoseConstraint {
  Linkage linkage;
  std::variant<InRegions, EulerAngles, RotationVector> kind;

  bool holds(const Piece& piece) const {
    const Placed placed(linkage, piece.middle);
    const Remainders remainders(linkage, placed, piece);
    return std::visit([&](const auto& own) { return own.holds(placed, piece, remainders, linkage.columns); }, kind);
  }
};

}  // namespace armtd::scalar
