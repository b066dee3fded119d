// CUDA's built-ins on the host, so that the kernels' own text runs there, one thread after another.
#include <cstddef>
#include <utility>

#define __host__
#define __device__
#define __global__
#define __noinline__
#define __launch_bounds__(...)

struct Dimension {
  unsigned x;
};
static Dimension gridDim, blockDim, blockIdx, threadIdx;

static unsigned long long atomicAdd(unsigned long long* at, unsigned long long more) {
  return std::exchange(*at, *at + more);
}
static int atomicMax(int* at, int other) { return std::exchange(*at, *at > other ? *at : other); }

// Like cuLaunchKernel, it takes the address of each argument. It refuses any whose number or size is not the kernel's.
template <class... Parameters, size_t... kIndex>
int launch(void (*kernel)(Parameters...), std::index_sequence<kIndex...>, unsigned blocks, unsigned threads,
           void** arguments, const size_t* sizes, size_t count, unsigned long long seed) {
  if (count != sizeof...(Parameters) || ((sizes[kIndex] != sizeof(Parameters)) || ...)) return 1;
  gridDim.x = blocks, blockDim.x = threads;
  const unsigned long long total = 1ULL * blocks * threads, prime = 1000003;
  for (unsigned long long i = 0; i < total; ++i) {  // a device promises no order, so shuffle
    const unsigned long long thread = (i * prime + seed * 7919) % total;
    blockIdx.x = unsigned(thread / threads), threadIdx.x = unsigned(thread % threads);
    kernel(*static_cast<Parameters*>(arguments[kIndex])...);
  }
  return 0;
}

template <class... Parameters>
constexpr auto indices_of(void (*)(Parameters...)) {
  return std::index_sequence_for<Parameters...>();
}

#define EMULATE(kernel)                                                                                    \
  extern "C" int launch_##kernel(unsigned blocks, unsigned threads, void** arguments, const size_t* sizes, \
                                 size_t count, unsigned long long seed) {                                  \
    return launch(kernel, indices_of(kernel), blocks, threads, arguments, sizes, count, seed);             \
  }
