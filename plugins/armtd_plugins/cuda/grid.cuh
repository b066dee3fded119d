// How the kernels share out work. No thread waits for another, so they may run in any order.
#pragma once

// Any grid will do: each thread takes every so-many-th item.
#define ARMTD_THREAD (blockIdx.x * (long long)blockDim.x + threadIdx.x)
#define ARMTD_EACH(item, count) \
  for (long long item = ARMTD_THREAD; item < (count); item += gridDim.x * (long long)blockDim.x)

// With blocks this small a thread may have all 255 registers. `_session.BLOCK` is the same.
#define ARMTD_KERNEL extern "C" __global__ void __launch_bounds__(128, 1)

// Rows that threads add in any order. `count` goes on rising when the table is full, which tells the host to grow it.
struct Table {
  unsigned long long* count;
  double* rows;
  long long capacity;
};

// Null if the table is full.
__device__ inline double* new_row(const Table& table, long long width) {
  const long long row = (long long)atomicAdd(table.count, 1ULL);
  return row < table.capacity ? table.rows + row * width : nullptr;
}
