// What each instruction set's build offers. engine.cpp is compiled once for each.
#pragma once

#include "../core/model.hpp"

namespace armtd {

struct Demand {
  const double* margins = nullptr;  // extra clearance for each pair
  double margin = 0;                // and for all
  double give_up = 0;               // refuse on finding an instant with less than this to spare
  double start_time = 0;            // of the curve, on the scene's clock
  bool timed = true;                // without a clock, drifting bodies are left out
  bool sample_first = false;        // try a few instants before the proof, which pays if most curves collide
  bool seek = false;                // prove nothing, but look for a true contact of the bare bodies
  long long work_per_segment = 0;
  bool explain = false;  // tell a contact from a near miss, and find where and when it begins
  double grain = 0;      // leave covers of at most this radius unopened, and so refuse sooner and more
};

enum class Finding { kClear, kTouching, kInside, kNear, kOutOfWork, kOutOfRange };

struct Verdict {
  Finding finding = Finding::kClear;
  double clearance = 0;  // if clear, a lower bound on the distance of every pair
  int pair = -1;
  double time = 0;
  Point point{};
};

struct Engine {
  const char* name;
  Verdict (*prove)(const Model&, const Curve&, const Demand&);
  // `least_distance` of one pair, at the nearer end of the curve's first segment.
  double (*distance)(const Model&, const Curve&, int pair, double up_to);
  // An upper bound on the distance from a point to a hull; it may stop at any bound under `enough`.
  double (*hull_distance)(const double* numbers, int blocks, const Point& point, double enough);
};

namespace scalar {
const Engine& engine();
}
namespace portable {
const Engine& engine();
}
namespace avx2 {
const Engine& engine();
}
namespace avx512 {
const Engine& engine();
}

}  // namespace armtd
