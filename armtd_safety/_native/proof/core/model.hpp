// The plain data that every build of the kernel reads. Lengths are metres, angles radians, times seconds.
//
// Everything in core/ also compiles for a GPU, so it uses no standard library and no heap.
#pragma once

#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#define ARMTD_FN __host__ __device__ inline
#define ARMTD_HOT ARMTD_FN
#else
#define ARMTD_FN inline
#define ARMTD_HOT inline __attribute__((always_inline))
#endif

// Functions live in a namespace named for the instruction set. Otherwise the linker could hand one build's copy of an
// inline function to another, and so run AVX-512 on a processor without it.
#ifndef ARMTD_BUILD
#define ARMTD_BUILD scalar
#endif

namespace armtd {

constexpr int kLanes = 8;
constexpr int kMaxJoints = 64;
constexpr int kMaxHullPoints = 32;
constexpr int kMaxTreeDepth = 72;
constexpr double kHuge = 1e30;

template <class T>
struct Vec {
  T x, y, z;
};
// The columns of a rotation, and a position.
template <class T>
struct Pose {
  Vec<T> x, y, z, at;
};
// The velocity field p -> turn × p + shift.
template <class T>
struct Twist {
  Vec<T> turn, shift;
};
using Point = Vec<double>;

enum class Core : unsigned char {
  kHull,      // the convex hull of `blocks` blocks of x[8], y[8], z[8]
  kVertices,  // the convex hull of any number of points: their count, then x, y, z of each
  kTriangle,  // three points
  kPoint,     // `centre`
  kBox,       // about `centre`; x, y, z of the way to each of three faces
  kCylinder,  // along z about the origin; radius, half the length
  kCone,      // the same, with the tip at +z
  kPlane,     // z = 0
};

// A node's cover is its convex core grown by `pad`. It encloses all the geometry below it; a leaf's is that geometry.
struct Node {
  Point centre;
  double reach;  // the core lies within this of `centre`
  double pad;
  int numbers;  // where the core's numbers start
  int child;    // the first of two, or 0 in a leaf
  int shell;    // in a triangle, the closed shell that it bounds, or -1
  Core core;
  unsigned char blocks;
  bool seeded;  // whether a leaf below stands for a connected piece (see inside.hpp)
};

// Triangles with no free edge, which may enclose a solid.
struct Shell {
  Point low, high;
  bool oriented;  // each edge is run once each way, so a winding number decides what is inside
};

struct Tree {
  const Node* nodes;
  const double* numbers;
  const Shell* shells;
  int shell_count;
  Pose<double> box;  // with `half`, encloses the geometry
  Point half;
  double reach;  // the geometry, and every node's core, lie within this of the box's centre
};

// At position q the joint's frame has the rotation fixed + sin q · sine + cos q · cosine in its parent's.
struct Joint {
  Pose<double> fixed, sine, cosine;
  Point axis;
  double multiplier, offset;  // q = multiplier · the curve's column + offset
  double tube;                // the bound on its tracking error
  int parent;                 // or -1
  int column;
  bool prismatic;
};

// One joint on the way from one body to another. `sign` is -1 where the way leads toward the root.
struct Hop {
  int joint, sign;
};
struct Route {
  int first, count;
};

struct Body {
  Tree tree;
  Pose<double> pose, box;  // of the tree and of its box, in the frame
  int frame;               // a joint, or -1
  Route route;             // from the planning frame
  // A drifting body is, at time t, within speed · |t - observed| of its pose + velocity · (t - observed).
  bool drifts;
  Point velocity;
  double speed, observed;
};

// Two bodies that must stay more than `required` apart. The mover's motion is taken in the anchor's frame.
// If `required` is negative, they are convex and may overlap by less than its size (see cpu/overlap.hpp).
struct Pair {
  int mover, anchor;
  Route route;
  double required;
  bool as_commanded;  // with no tracking error
};

// Up to eight pairs whose anchors stand still, with the anchors' bounds, grown by what is required.
struct StillBlock {
  double low[3][kLanes], high[3][kLanes];
  int pair[kLanes];
};
struct Mover {
  int body, first_block, block_count;
};

struct Model {
  const Joint* joints;
  const Body* bodies;
  const Pair* pairs;
  const Hop* hops;
  const Mover* movers;
  const StillBlock* blocks;
  const int* live_pairs;  // those in no StillBlock
  int columns, joint_count, body_count, pair_count, mover_count, live_pair_count;
  bool has_tube;
  double extent;  // bounds every coordinate, but for prismatic travel and drift
  double least_required;
};

// A controller's curve: `count` rows of `columns` numbers. `velocities` and `accelerations` may be null.
struct Curve {
  const double *times, *positions, *velocities, *accelerations;
  int count, columns;
};

// The part of a segment within `half` of `middle`, both as shares of the segment.
struct Interval {
  int segment;
  double middle, half;
};

}  // namespace armtd
