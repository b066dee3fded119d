// What a contact query finds. It also compiles for a GPU.
#pragma once

#include "../proof/core/model.hpp"

namespace armtd {

// A place where two bodies are near each other during an interval.
struct Contact {
  double distance;  // beyond what is required; if the bodies overlap, minus an estimate of the depth
  double phase;     // when, from -1 (the interval's start) to 1
  Point point;      // on the mover, at the interval's middle
  Point normal;     // the way for the mover to get clear
};

}  // namespace armtd
