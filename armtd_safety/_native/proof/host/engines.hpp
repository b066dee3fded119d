// The builds that this processor can run.
#pragma once

#include <vector>

#include "../cpu/engine.hpp"

namespace armtd {

// Widest first.
inline const std::vector<const Engine*>& engines() {
  static const std::vector<const Engine*> usable = [] {
    std::vector<const Engine*> found;
#ifdef ARMTD_X86
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
      found.push_back(&avx512::engine());
    if (__builtin_cpu_supports("avx2")) found.push_back(&avx2::engine());
#endif
    found.push_back(&portable::engine());
    found.push_back(&scalar::engine());
    return found;
  }();
  return usable;
}

}  // namespace armtd
