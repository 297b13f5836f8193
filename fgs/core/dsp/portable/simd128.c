/* The vector primitives on any 128-bit unit (NEON, WebAssembly, SSE2), in the compilers' generic vector notation. */
#include "dsp/dsp.h"

#if (defined(__clang__) || __GNUC__ >= 12) && (defined(__SSE2__) || defined(__aarch64__) || defined(__wasm_simd128__))
#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#else
#include <wasm_simd128.h>
#endif
#pragma GCC diagnostic ignored "-Wpsabi" /* every function that passes a vector is inlined */

#include "dsp/vector/types.h"

typedef uint8_t HalfBytes __attribute__((vector_size(16)));
typedef int16_t HalfShorts __attribute__((vector_size(16)));
typedef int32_t HalfInts __attribute__((vector_size(16)));
typedef float HalfFloats __attribute__((vector_size(16)));
typedef uint64_t HalfLongs __attribute__((vector_size(16)));
typedef union {
    Shorts whole;
    HalfShorts half[2];
} Halves;

#define shuffle __builtin_shufflevector
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14

INLINE HalfShorts low_half(Shorts v) { return (Halves){v}.half[0]; }
INLINE HalfShorts high_half(Shorts v) { return (Halves){v}.half[1]; }
INLINE Shorts join(HalfShorts low, HalfShorts high) { return (Halves){.half = {low, high}}.whole; }

/* GCC would build a vector wider than the unit lane by lane, in memory. */
INLINE Shorts twice(HalfShorts v) { return join(v, v); }
INLINE Shorts shorts_of(int value) { return twice((HalfShorts){0} + (int16_t)value); }
INLINE Ints ints_of(int value) { return (Ints)twice((HalfShorts)((HalfInts){0} + value)); }

#if defined(__SSE2__)
INLINE HalfShorts half_minimum(HalfShorts a, HalfShorts b) { return (HalfShorts)_mm_min_epi16((__m128i)a, (__m128i)b); }
INLINE HalfShorts half_maximum(HalfShorts a, HalfShorts b) { return (HalfShorts)_mm_max_epi16((__m128i)a, (__m128i)b); }
#elif defined(__aarch64__)
INLINE HalfShorts half_minimum(HalfShorts a, HalfShorts b) { return (HalfShorts)vminq_s16((int16x8_t)a, (int16x8_t)b); }
INLINE HalfShorts half_maximum(HalfShorts a, HalfShorts b) { return (HalfShorts)vmaxq_s16((int16x8_t)a, (int16x8_t)b); }
#else
INLINE HalfShorts half_minimum(HalfShorts a, HalfShorts b) { return (HalfShorts)wasm_i16x8_min((v128_t)a, (v128_t)b); }
INLINE HalfShorts half_maximum(HalfShorts a, HalfShorts b) { return (HalfShorts)wasm_i16x8_max((v128_t)a, (v128_t)b); }
#endif

INLINE uint64_t load_long(const uint8_t *src) {
    uint64_t value;
    copy_bytes(&value, src, sizeof value);
    return value;
}
INLINE HalfBytes load_half(const uint8_t *src) {
    HalfBytes v;
    copy_bytes(&v, src, sizeof v);
    return v;
}
INLINE HalfBytes load_two_longs(const uint8_t *a, const uint8_t *b) {
    return (HalfBytes)(HalfLongs){load_long(a), load_long(b)};
}

/* A browser compiles WebAssembly an instruction at a time, and does not find these in the generic notation. */
#if defined(__wasm_simd128__)
INLINE Shorts widen(HalfBytes v) {
    return join((HalfShorts)wasm_u16x8_extend_low_u8x16((v128_t)v),
                (HalfShorts)wasm_u16x8_extend_high_u8x16((v128_t)v));
}
INLINE Shorts load_8x2(const uint8_t *a, const uint8_t *b) {
    return join((HalfShorts)wasm_u16x8_load8x8(a), (HalfShorts)wasm_u16x8_load8x8(b));
}
INLINE Shorts load_16(const uint8_t *src) { return load_8x2(src, src + 8); }
INLINE HalfBytes clipped_bytes(Shorts v) {
    return (HalfBytes)wasm_u8x16_narrow_i16x8((v128_t)low_half(v), (v128_t)high_half(v));
}
INLINE HalfShorts half_byte_means(HalfShorts a, HalfShorts b) {
    return (HalfShorts)wasm_u8x16_avgr((v128_t)a, (v128_t)b);
}
INLINE HalfShorts half_absolute(HalfShorts v) { return (HalfShorts)wasm_i16x8_abs((v128_t)v); }
INLINE uint32_t sixteen_lane_bits(Shorts mask) {
    return wasm_i8x16_bitmask(wasm_i8x16_narrow_i16x8((v128_t)low_half(mask), (v128_t)high_half(mask)));
}
#else
INLINE Shorts widen(HalfBytes v) {
    const HalfBytes zero = {0};
    return join((HalfShorts)shuffle(v, zero, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23),
                (HalfShorts)shuffle(v, zero, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31));
}
INLINE HalfBytes low_bytes(HalfShorts a, HalfShorts b) {
    return shuffle((HalfBytes)a, (HalfBytes)b, EVEN_LANES, 16, 18, 20, 22, 24, 26, 28, 30);
}
INLINE HalfShorts half_clipped(HalfShorts v) {
    return half_minimum(half_maximum(v, (HalfShorts){0}), (HalfShorts){0} + 255);
}
INLINE HalfBytes clipped_bytes(Shorts v) { return low_bytes(half_clipped(low_half(v)), half_clipped(high_half(v))); }

INLINE Shorts load_16(const uint8_t *src) { return widen(load_half(src)); }
INLINE Shorts load_8x2(const uint8_t *a, const uint8_t *b) { return widen(load_two_longs(a, b)); }
INLINE HalfShorts half_byte_means(HalfShorts a, HalfShorts b) {
    return (HalfShorts)((HalfBytes)(a | b) - ((HalfBytes)(a ^ b) >> 1));
}
INLINE HalfShorts half_absolute(HalfShorts v) { return half_maximum(v, -v); }
INLINE uint32_t sixteen_lane_bits(Shorts mask) {
    /* The product gathers one bit from each byte into the top byte. */
    const HalfLongs bits = (HalfLongs)low_bytes(low_half(mask), high_half(mask)) & 0x8040201008040201;
    return (uint32_t)(bits[0] * 0x0101010101010101 >> 56 | bits[1] * 0x0101010101010101 >> 56 << 8);
}
#endif

INLINE Shorts load_4(const uint8_t *src) { return widen((HalfBytes)(HalfInts){load_word(src)}); }
INLINE void store_16(uint8_t *dst, Shorts v) {
    const HalfBytes bytes = clipped_bytes(v);
    copy_bytes(dst, &bytes, sizeof bytes);
}
INLINE void store_8x2(uint8_t *a, uint8_t *b, Shorts v) {
    const HalfLongs bytes = (HalfLongs)clipped_bytes(v);
    const uint64_t first = bytes[0], second = bytes[1];
    copy_bytes(a, &first, sizeof first);
    copy_bytes(b, &second, sizeof second);
}
INLINE void store_4(uint8_t *dst, Shorts v) { store_word(dst, ((HalfInts)clipped_bytes(v))[0]); }

INLINE Bytes load_bytes_16x2(const uint8_t *src, ptrdiff_t stride) {
    return (Bytes)join((HalfShorts)load_half(src), (HalfShorts)load_half(src + stride));
}
INLINE Bytes load_bytes_8x4(const uint8_t *src, ptrdiff_t stride) {
    return (Bytes)join((HalfShorts)load_two_longs(src, src + stride),
                       (HalfShorts)load_two_longs(src + 2 * stride, src + 3 * stride));
}
INLINE void store_means(uint8_t *dst, const uint8_t *a, const uint8_t *b, int width) {
    const HalfShorts means =
        width == 16 ? half_byte_means((HalfShorts)load_half(a), (HalfShorts)load_half(b))
                    : half_byte_means((HalfShorts)(HalfLongs){load_long(a)}, (HalfShorts)(HalfLongs){load_long(b)});
    copy_bytes(dst, &means, width);
}

INLINE Shorts six_taps_16(const uint8_t *src) {
    Shorts v[6];
    UNROLLED
    for (int i = 0; i < 6; i++) v[i] = load_16(src + i - 2);
    return six_tap(v);
}
INLINE Shorts six_taps_8x2(const uint8_t *a, const uint8_t *b) {
    Shorts v[6];
    UNROLLED
    for (int i = 0; i < 6; i++) v[i] = load_8x2(a + i - 2, b + i - 2);
    return six_tap(v);
}

INLINE HalfShorts half_greater(HalfShorts a, HalfShorts b) { return a > b; }
INLINE HalfShorts half_zip_low_16(HalfShorts a, HalfShorts b) { return shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11); }
INLINE HalfShorts half_zip_high_16(HalfShorts a, HalfShorts b) { return shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15); }
INLINE HalfShorts half_zip_low_32(HalfShorts a, HalfShorts b) { return shuffle(a, b, 0, 1, 8, 9, 2, 3, 10, 11); }
INLINE HalfShorts half_zip_high_32(HalfShorts a, HalfShorts b) { return shuffle(a, b, 4, 5, 12, 13, 6, 7, 14, 15); }
INLINE HalfShorts half_zip_low_64(HalfShorts a, HalfShorts b) { return shuffle(a, b, 0, 1, 2, 3, 8, 9, 10, 11); }
INLINE HalfShorts half_zip_high_64(HalfShorts a, HalfShorts b) { return shuffle(a, b, 4, 5, 6, 7, 12, 13, 14, 15); }

/* Generic notation has no word for these three, and every unit has an instruction or two for each. */
#if defined(__SSE2__)
INLINE HalfShorts half_multiply_pairs(HalfShorts a, HalfShorts b) {
    return (HalfShorts)_mm_madd_epi16((__m128i)a, (__m128i)b);
}
INLINE HalfShorts half_pack(HalfShorts a, HalfShorts b) { return (HalfShorts)_mm_packs_epi32((__m128i)a, (__m128i)b); }
INLINE HalfShorts half_byte_distances(HalfShorts a, HalfShorts b) {
    return (HalfShorts)_mm_sad_epu8((__m128i)a, (__m128i)b);
}
#elif defined(__aarch64__)
INLINE HalfShorts half_multiply_pairs(HalfShorts a, HalfShorts b) {
    const int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    return (HalfShorts)vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
}
INLINE HalfShorts half_pack(HalfShorts a, HalfShorts b) {
    return (HalfShorts)vqmovn_high_s32(vqmovn_s32((int32x4_t)a), (int32x4_t)b);
}
INLINE HalfShorts half_byte_distances(HalfShorts a, HalfShorts b) {
    return (HalfShorts)vpaddlq_u16(vpaddlq_u8(vabdq_u8((uint8x16_t)a, (uint8x16_t)b)));
}
#else
INLINE HalfShorts half_multiply_pairs(HalfShorts a, HalfShorts b) {
    return (HalfShorts)wasm_i32x4_dot_i16x8((v128_t)a, (v128_t)b);
}
INLINE HalfShorts half_pack(HalfShorts a, HalfShorts b) {
    return (HalfShorts)wasm_i16x8_narrow_i32x4((v128_t)a, (v128_t)b);
}
INLINE HalfShorts half_byte_distances(HalfShorts a, HalfShorts b) {
    const v128_t distances = wasm_u8x16_sub_sat((v128_t)a, (v128_t)b) | wasm_u8x16_sub_sat((v128_t)b, (v128_t)a);
    return (HalfShorts)wasm_u32x4_extadd_pairwise_u16x8(wasm_u16x8_extadd_pairwise_u8x16(distances));
}
#endif

#define BY_HALVES(Result, name, Argument)                                                                              \
    INLINE Result name(Argument a, Argument b) {                                                                       \
        return (Result)join(half_##name(low_half((Shorts)a), low_half((Shorts)b)),                                     \
                            half_##name(high_half((Shorts)a), high_half((Shorts)b)));                                  \
    }
BY_HALVES(Shorts, minimum, Shorts)
BY_HALVES(Shorts, maximum, Shorts)
BY_HALVES(Shorts, greater, Shorts)
BY_HALVES(Shorts, zip_low_16, Shorts)
BY_HALVES(Shorts, zip_high_16, Shorts)
BY_HALVES(Shorts, zip_low_32, Shorts)
BY_HALVES(Shorts, zip_high_32, Shorts)
BY_HALVES(Shorts, zip_low_64, Shorts)
BY_HALVES(Shorts, zip_high_64, Shorts)
BY_HALVES(Ints, multiply_pairs, Shorts)
BY_HALVES(Shorts, pack, Ints)
BY_HALVES(Bytes, byte_means, Bytes)
BY_HALVES(Ints, byte_distances, Bytes)

INLINE HalfShorts half_float_bits(HalfShorts v) {
    return (HalfShorts) __builtin_convertvector((HalfInts)v, HalfFloats);
}
INLINE Ints float_bits(Ints v) {
    return (Ints)join(half_float_bits(low_half((Shorts)v)), half_float_bits(high_half((Shorts)v)));
}
INLINE Shorts absolute(Shorts v) { return join(half_absolute(low_half(v)), half_absolute(high_half(v))); }
INLINE HalfShorts half_excess(HalfShorts a, HalfShorts b) { return half_maximum(a, b) - b; }
INLINE HalfShorts half_signed_like(HalfShorts size, HalfShorts v) { return (size ^ v >> 15) - (v >> 15); }
BY_HALVES(Shorts, excess, Shorts)
BY_HALVES(Shorts, signed_like, Shorts)
INLINE Shorts low_halves(Shorts a, Shorts b) { return join(low_half(a), low_half(b)); }
INLINE Shorts high_halves(Shorts a, Shorts b) { return join(high_half(a), high_half(b)); }
INLINE Shorts interleave_halves(Shorts v) {
    return join(half_zip_low_16(low_half(v), high_half(v)), half_zip_high_16(low_half(v), high_half(v)));
}
INLINE HalfShorts half_reversed(HalfShorts v) { return shuffle(v, v, 7, 6, 5, 4, 3, 2, 1, 0); }
INLINE Shorts reversed_halves(Shorts v) { return join(half_reversed(low_half(v)), half_reversed(high_half(v))); }
INLINE Shorts narrow(Ints a, Ints b) {
    return pack((Ints)low_halves((Shorts)a, (Shorts)b), (Ints)high_halves((Shorts)a, (Shorts)b));
}
INLINE uint32_t lane_bits(Shorts first, Shorts second) {
    return sixteen_lane_bits(first) | sixteen_lane_bits(second) << 16;
}
/* These units cannot gather. Only the total of the lanes counts. */
INLINE Ints table_bits(const uint32_t *table, Ints places) {
    int sum = 0;
    UNROLLED
    for (int i = 0; i < 8; i++) sum += table[places[i] >> 5] >> (places[i] & 31) & 1;
    return (Ints){sum};
}
INLINE int total(Ints v) {
    const HalfInts sum = (HalfInts)low_half((Shorts)v) + (HalfInts)high_half((Shorts)v);
    return sum[0] + sum[1] + sum[2] + sum[3];
}

#include "dsp/vector/kernels.h"

bool fgs_dsp_portable(Dsp *dsp) {
    install_kernels(dsp);
    return true;
}
#else
bool fgs_dsp_portable(Dsp *dsp) {
    (void)dsp;
    return false;
}
#endif
