// Eight doubles as one number. ARMTD_WIDTH of them fit a register; every width gives the same bits.
#pragma once

#include "model.hpp"

#ifndef ARMTD_WIDTH
#define ARMTD_WIDTH 1
#endif
#if ARMTD_WIDTH > 1 && defined(__SSE2__)
#include <immintrin.h>
#endif

namespace armtd::ARMTD_BUILD {

#if defined(__CUDA_ARCH__) || defined(__CUDACC_RTC__)
ARMTD_HOT double root(double x) { return sqrt(x); }
ARMTD_HOT double magnitude(double x) { return fabs(x); }
ARMTD_HOT double sign_of(double x) { return copysign(1.0, x); }
ARMTD_HOT long long bits_of(double x) { return __double_as_longlong(x); }
ARMTD_HOT double from_bits(long long x) { return __longlong_as_double(x); }
#else
ARMTD_HOT double root(double x) { return __builtin_sqrt(x); }
ARMTD_HOT double magnitude(double x) { return __builtin_fabs(x); }
ARMTD_HOT double sign_of(double x) { return __builtin_copysign(1.0, x); }
ARMTD_HOT long long bits_of(double x) {
  long long out;
  __builtin_memcpy(&out, &x, 8);
  return out;
}
ARMTD_HOT double from_bits(long long x) {
  double out;
  __builtin_memcpy(&out, &x, 8);
  return out;
}
#endif
ARMTD_HOT double greater_of(double a, double b) { return a > b ? a : b; }
ARMTD_HOT double lesser_of(double a, double b) { return a < b ? a : b; }

constexpr int kWidth = ARMTD_WIDTH;
constexpr int kParts = kLanes / kWidth;
constexpr long long kTagMask = kMaxHullPoints - 1;

#if ARMTD_WIDTH == 1
using Register = double;
ARMTD_HOT Register load_register(const double* from) { return *from; }
ARMTD_HOT double lane_of(Register r, int) { return r; }
ARMTD_HOT unsigned exceeds_bits(Register a, Register b) { return a > b; }
ARMTD_HOT Register tag_register(Register r, int first) { return from_bits((bits_of(r) & ~kTagMask) | first); }
ARMTD_HOT double greatest_in(Register r) { return r; }
#else
typedef double Register __attribute__((vector_size(8 * ARMTD_WIDTH)));
typedef long long Bits __attribute__((vector_size(8 * ARMTD_WIDTH)));
ARMTD_HOT Register load_register(const double* from) {
  Register r;
  __builtin_memcpy(&r, from, sizeof r);
  return r;
}
ARMTD_HOT double lane_of(const Register& r, int lane) { return r[lane]; }
ARMTD_HOT Register magnitude(Register r) { return (Register)((Bits)r & 0x7fffffffffffffffLL); }
ARMTD_HOT Register greater_of(Register a, Register b) { return a > b ? a : b; }
ARMTD_HOT Register lesser_of(Register a, Register b) { return a < b ? a : b; }
ARMTD_HOT Register tag_register(Register r, int first) {
  static constexpr long long kCount[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  Bits lanes;
  __builtin_memcpy(&lanes, kCount, sizeof lanes);
  return (Register)(((Bits)r & ~kTagMask) | (lanes + first));
}
#if ARMTD_WIDTH == 8
ARMTD_HOT Register root(Register r) { return _mm512_maskz_sqrt_pd(0xff, r); }
ARMTD_HOT unsigned exceeds_bits(Register a, Register b) { return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ); }
ARMTD_HOT double greatest_in(Register r) {
  r = _mm512_maskz_max_pd(0xff, r, _mm512_maskz_shuffle_f64x2(0xff, r, r, 0x4e));
  r = _mm512_maskz_max_pd(0xff, r, _mm512_maskz_permutex_pd(0xff, r, 0x4e));
  return greater_of(r[0], r[1]);
}
#elif ARMTD_WIDTH == 4
ARMTD_HOT Register root(Register r) { return _mm256_sqrt_pd(r); }
ARMTD_HOT unsigned exceeds_bits(Register a, Register b) { return unsigned(_mm256_movemask_pd((Register)(a > b))); }
ARMTD_HOT double greatest_in(Register r) {
  r = _mm256_max_pd(r, _mm256_permute2f128_pd(r, r, 1));
  return greater_of(r[0], r[1]);
}
#else
ARMTD_HOT Register root(Register r) { return Register{root(r[0]), root(r[1])}; }
ARMTD_HOT unsigned exceeds_bits(Register a, Register b) { return unsigned(a[0] > b[0]) | unsigned(a[1] > b[1]) << 1; }
ARMTD_HOT double greatest_in(Register r) { return greater_of(r[0], r[1]); }
#endif
#endif

#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#define ARMTD_EACH_PART _Pragma("unroll") for (int i = 0; i < kParts; ++i)
#else
#define ARMTD_EACH_PART _Pragma("GCC unroll 8") for (int i = 0; i < kParts; ++i)
#endif

struct Lanes {
  Register part[kParts];
  Lanes() = default;
  ARMTD_HOT Lanes(double x) { ARMTD_EACH_PART part[i] = x - Register{}; }
  ARMTD_HOT double operator[](int lane) const { return lane_of(part[lane / kWidth], lane % kWidth); }
};

#define ARMTD_LANEWISE(signature, expression) \
  ARMTD_HOT Lanes signature {                 \
    Lanes out;                                \
    ARMTD_EACH_PART out.part[i] = expression; \
    return out;                               \
  }
ARMTD_LANEWISE(operator+(const Lanes & a, const Lanes & b), a.part[i] + b.part[i])
ARMTD_LANEWISE(operator-(const Lanes & a, const Lanes & b), a.part[i] - b.part[i])
ARMTD_LANEWISE(operator*(const Lanes & a, const Lanes & b), a.part[i] * b.part[i])
ARMTD_LANEWISE(operator/(const Lanes & a, const Lanes & b), a.part[i] / b.part[i])
ARMTD_LANEWISE(operator-(const Lanes & a), -a.part[i])
ARMTD_LANEWISE(root(const Lanes& a), root(a.part[i]))
ARMTD_LANEWISE(magnitude(const Lanes& a), magnitude(a.part[i]))
ARMTD_LANEWISE(greater_of(const Lanes& a, const Lanes& b), greater_of(a.part[i], b.part[i]))
ARMTD_LANEWISE(lesser_of(const Lanes& a, const Lanes& b), lesser_of(a.part[i], b.part[i]))
ARMTD_LANEWISE(load(const double* from), load_register(from + i * kWidth))
// Writes first, first + 1, ... into the lowest five bits, so that a maximum also tells where it was. This changes each
// value by at most 2^-47 of itself.
ARMTD_LANEWISE(tagged(const Lanes& a, int first), tag_register(a.part[i], first + i * kWidth))
#undef ARMTD_LANEWISE

ARMTD_HOT int tag_of(double x) { return int(bits_of(x) & kTagMask); }

// Bit i is set where a > b in lane i, and so never for NaN.
ARMTD_HOT unsigned exceeds(const Lanes& a, const Lanes& b) {
  unsigned bits = 0;
  ARMTD_EACH_PART bits |= exceeds_bits(a.part[i], b.part[i]) << (i * kWidth);
  return bits;
}

ARMTD_HOT double greatest(const Lanes& a) {
  Register best = a.part[0];
  ARMTD_EACH_PART best = greater_of(best, a.part[i]);
  return greatest_in(best);
}
ARMTD_HOT double least(const Lanes& a) { return -greatest(-a); }

// One lane of a number of either type.
ARMTD_HOT double pick(double x, int) { return x; }
ARMTD_HOT double pick(const Lanes& x, int lane) { return x[lane]; }

}  // namespace armtd::ARMTD_BUILD
