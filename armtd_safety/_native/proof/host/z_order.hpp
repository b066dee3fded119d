// Points in Z-order, in which each cell of an octree is one run. Any order gives a true cover, so only speed hangs on
// it.
#pragma once

#include <cstdint>
#include <numeric>

#include "cover_tree.hpp"
#include "fit.hpp"

namespace armtd::scalar {

// Sorts the points by their cells in a 1024³ grid over them, and writes each one's cell to `cells`.
inline void sort_by_cell(SizedPoint* points, uint32_t* cells, int count) {
  const FittedBox box = box_along(kIdentity, count, [&](int i) { return points[i].centre; }, kNoSize);
  const Point low = box.pose.at - box.half;
  const double scale = 511 / (std::max({box.half.x, box.half.y, box.half.z}) + 1e-12);
  const auto spaced = [&](double offset) {  // two zeros before each bit
    uint64_t bits = uint64_t(std::clamp(offset * scale, 0.0, 1023.0));
    bits = (bits | bits << 16) & 0x030000ff, bits = (bits | bits << 8) & 0x0300f00f;
    bits = (bits | bits << 4) & 0x030c30c3;
    return (bits | bits << 2) & 0x09249249;
  };
  std::vector<uint64_t> keys(count);  // the cell, and then the index
  for (int i = 0; i < count; ++i) {
    const Point p = points[i].centre - low;
    keys[i] = (spaced(p.x) | spaced(p.y) << 1 | spaced(p.z) << 2) << 32 | uint64_t(i);
  }
  if (count < 1024) {
    std::sort(keys.begin(), keys.end());
  } else {
    std::vector<uint64_t> dealt(count);
    for (const int shift : {32, 42, 52}) {
      int starts[1025] = {};
      for (const uint64_t key : keys) ++starts[(key >> shift & 1023) + 1];
      std::partial_sum(starts, starts + 1025, starts);
      for (const uint64_t key : keys) dealt[starts[key >> shift & 1023]++] = key;
      keys.swap(dealt);
    }
  }
  const std::vector<SizedPoint> given(points, points + count);
  for (int i = 0; i < count; ++i) points[i] = given[uint32_t(keys[i])], cells[i] = uint32_t(keys[i] >> 32);
}

// How many of the sorted points lie in the first half of the smallest cell that holds them all: 1 to count - 1.
inline int first_half(SizedPoint* points, uint32_t* cells, int count) {
  if (count > 8 && cells[0] == cells[count - 1]) sort_by_cell(points, cells, count);
  if (count == 2 || cells[0] == cells[count - 1]) return count / 2;
  const int shift = 31 - __builtin_clz(cells[0] ^ cells[count - 1]);
  int last = 0;  // a binary search with no branch to mispredict
  for (int left = count; left > 1; left -= left / 2) last += cells[last + left / 2] >> shift & 1 ? 0 : left / 2;
  return last + 1;
}

}  // namespace armtd::scalar
