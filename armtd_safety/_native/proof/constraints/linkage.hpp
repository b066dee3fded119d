// The pose of one frame in another, and a bound on it over a piece of a curve and its tracking tube.
#pragma once

#include <cmath>
#include <vector>

#include "../core/curve.hpp"

namespace armtd::scalar {

// A fixed pose, then a joint at multiplier · q[column].
struct Stage {
  Pose<double> origin;
  Point axis;
  double multiplier;
  int column;
  bool prismatic;
};

struct Linkage {
  std::vector<Stage> stages;
  Pose<double> end;
  int columns;
  double extent;  // bounds the lengths that went into the fixed poses, for their rounding
};

// The convex hull of `count` configurations, plus the box ±`error`. With a curve's Bernstein control points, it holds
// that stretch of the curve and its tube. `middle` is on the curve.
struct Piece {
  double points[kMaxTerms][kMaxJoints], middle[kMaxJoints];
  int count;
  const double* error;
};

// The linkage at one configuration.
struct Placed {
  Pose<double> pose;
  Point turn[kMaxJoints], shift[kMaxJoints];  // the end's angular and linear velocity, per unit speed of each column
  double lever[kMaxJoints];                   // the end's speed, per unit speed of each stage

  Placed(const Linkage& linkage, const double* q) : pose{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}} {
    Point axes[kMaxJoints], pivots[kMaxJoints];
    for (size_t i = 0; i < linkage.stages.size(); ++i) {
      const Stage& stage = linkage.stages[i];
      pose = compose(pose, stage.origin);
      const Point axis = axes[i] = rotate(pose, stage.axis);
      const double position = stage.multiplier * q[stage.column];
      pivots[i] = pose.at;
      if (stage.prismatic) {
        pose.at = pose.at + axis * position;
        continue;
      }
      // The axis is turned in the stage's own frame, where it is a unit vector to the last bit.
      pose = compose(pose, rotation_about(stage.axis, position));
    }
    pose = compose(pose, linkage.end);
    for (int j = 0; j < linkage.columns; ++j) turn[j] = shift[j] = {};
    for (size_t i = 0; i < linkage.stages.size(); ++i) {
      const Stage& stage = linkage.stages[i];
      const Point velocity = stage.prismatic ? axes[i] : cross(axes[i], pose.at - pivots[i]);
      lever[i] = length(velocity);
      shift[stage.column] = shift[stage.column] + velocity * stage.multiplier;
      if (!stage.prismatic) turn[stage.column] = turn[stage.column] + axes[i] * stage.multiplier;
    }
  }
};

// Encloses Σ_j (q_j - middle_j) · rate_j over a piece. That is linear in q, so it lies in the hull of `vertices` plus
// Σ ±`generators`.
struct FirstOrder {
  Point vertices[kMaxTerms], generators[kMaxJoints];
  int vertex_count, generator_count = 0;

  FirstOrder(const Piece& piece, const Point* rates, int columns) : vertex_count(piece.count) {
    for (int k = 0; k < piece.count; ++k) {
      vertices[k] = {};
      for (int j = 0; j < columns; ++j) vertices[k] = vertices[k] + rates[j] * (piece.points[k][j] - piece.middle[j]);
    }
    for (int j = 0; j < columns; ++j)
      if (piece.error[j] > 0) generators[generator_count++] = rates[j] * piece.error[j];
  }

  double tube_along(const Point& direction) const {
    double sum = 0;
    for (int j = 0; j < generator_count; ++j) sum += magnitude(dot(generators[j], direction));
    return sum;
  }

  // The most that it reaches along `direction`.
  double along(const Point& direction) const {
    double most = dot(vertices[0], direction);
    for (int k = 1; k < vertex_count; ++k) most = greater_of(most, dot(vertices[k], direction));
    return most + tube_along(direction);
  }
};

// How far, over a piece, the end's point and any unit vector that it carries stray from their first order.
//
// Let δ_j bound stage j's deviation from the middle. A unit vector's second derivative by two angles is a double cross
// product of unit vectors, so ½ (Σ δ_j)² over the revolute stages bounds Taylor's remainder. For the point it is the
// sum that `reach_along` explains.
struct Remainders {
  double point = 0, direction = 0;

  Remainders(const Linkage& linkage, const Placed& placed, const Piece& piece) {
    double later = 0, turned = 0, angles = 1, extent = 1 + linkage.extent;
    for (size_t i = linkage.stages.size(); i-- > 0;) {
      const Stage& stage = linkage.stages[i];
      const double middle = piece.middle[stage.column];
      double farthest = 0;
      for (int k = 0; k < piece.count; ++k)
        farthest = greater_of(farthest, magnitude(piece.points[k][stage.column] - middle));
      const double deviation = (farthest + piece.error[stage.column]) * magnitude(stage.multiplier);
      const double largest = magnitude(middle * stage.multiplier) + deviation;
      angles += largest;
      if (stage.prismatic) {
        later += deviation, extent += largest;
        continue;
      }
      const double moved = deviation * (placed.lever[i] + later);
      point += deviation * (0.5 * moved + later);
      later += moved, turned += deviation;
    }
    // Per radian and per metre of chain: a hundred times the 1e-12 to which a pose is checked to be rigid, and far more
    // than a few dozen products of doubles lose.
    const double rounding = 1e-10 * angles;
    point += rounding * extent, direction = 0.5 * turned * turned + rounding;
  }
};

}  // namespace armtd::scalar
