// A configuration, or any other short row of numbers.
#pragma once

#include <cstddef>
#include <vector>

namespace armtd {

using Numbers = std::vector<double>;

// The point at `share` of the way from `a` to `b`.
inline Numbers between(Numbers a, const Numbers& b, double share) {
  for (size_t j = 0; j < a.size(); ++j) a[j] += (b[j] - a[j]) * share;
  return a;
}

}  // namespace armtd
