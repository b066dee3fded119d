// The fastest run along a curve that has been cut into stages.
#pragma once

#include <algorithm>
#include <vector>

#include "../numbers.hpp"

namespace armtd::slowing {

// first · x[i] + second · x[i + 1] <= 1.
struct Coupling {
  double first, second;
};

// Lowers the squared rates x to the greatest that keep the `width` couplings of each two neighbours. One pass backward
// and one forward do that exactly if each coupling also holds with either of its two values for both.
inline void lower_to_meet(Numbers& x, const std::vector<Coupling>& couplings, size_t width) {
  for (size_t i = x.size() - 1; i-- > 0;)
    for (const Coupling *row = couplings.data() + i * width, *end = row + width; row != end; ++row)
      if (row->first * x[i] + row->second * x[i + 1] > 1 && row->second <= 0)
        x[i] = (1 - row->second * x[i + 1]) / row->first;
  for (size_t i = 0; i + 1 < x.size(); ++i)
    for (const Coupling *row = couplings.data() + i * width, *end = row + width; row != end; ++row)
      if (row->first * x[i] + row->second * x[i + 1] > 1 && row->first <= 0)
        x[i + 1] = (1 - row->first * x[i]) / row->second;
}

}  // namespace armtd::slowing
