/* Types and arithmetic that the whole core shares.
 *
 * The core is freestanding: no I/O, no allocation, no mutable globals. The caller owns all memory.
 *
 * What gpu/kernels/module.cu includes is compiled as CUDA too, so it has to be valid C++ as well as C. */
#ifndef FGS_COMMON_H
#define FGS_COMMON_H

#ifndef FGS_DEVICE /* gpu/kernels/dialect.cuh has these for a GPU */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define OUTLINED static /* on a GPU, never inlined, which keeps compiling short */
#define ALIGNED _Alignas(32)
#define UNROLLED _Pragma("GCC unroll 16")
#define ROLLED               /* on a GPU, where unrolling it would spill registers */
#define LITERAL(Type) (Type) /* C++ has no compound literals */
#define copy_bytes __builtin_memcpy
#define fill_bytes __builtin_memset
#endif

enum { MB_SIZE = 16, BLOCKS_PER_MB = 6, MAX_MB_COLUMNS = 512 };

/* A window on 4:2:0 samples. The chroma stride is half of `stride`. */
typedef struct {
    uint8_t *plane[3];
    ptrdiff_t stride;
} View;

/* A whole picture in macroblocks, with no padding. */
typedef struct {
    View view;
    int mb_columns, mb_rows;
} Picture;

typedef enum {
    HINT_STILL_SKIP,
    HINT_MOVING_SKIP,
    HINT_WHOLE,
    HINT_SPLIT,
    HINT_INTRA_16X16,
    HINT_INTRA_8X8,
    HINT_INTRA_4X4,
    HINT_KINDS
} HintKind;

/* What the plane coder knows of a base-layer macroblock. It comes from syntax alone, so drift cannot change it. */
typedef struct {
    uint64_t coded[BLOCKS_PER_MB]; /* the frequencies that have a level, on an 8x8 grid */
    uint8_t kind;
    uint8_t qp;
} BaseHint;

INLINE int min(int a, int b) { return a < b ? a : b; }
INLINE int max(int a, int b) { return a > b ? a : b; }
INLINE int clamp(int value, int low, int high) { return min(max(value, low), high); }
INLINE int magnitude(int value) { return value < 0 ? -value : value; }
INLINE uint8_t clip_sample(int value) { return (uint8_t)clamp(value, 0, 255); }
INLINE int16_t clip_int16(int value) { return (int16_t)clamp(value, INT16_MIN, INT16_MAX); }
INLINE int median(int a, int b, int c) { return max(min(a, b), min(max(a, b), c)); }
INLINE int count_bits(uint64_t mask) { return __builtin_popcountll(mask); }
INLINE int lowest_bit(uint64_t mask) { return __builtin_ctzll(mask); }
INLINE int bit_length(uint32_t value) { return value ? 32 - __builtin_clz(value) : 0; }

/* 256 * log2(value), exact at powers of two and linear between them. `value` is positive. */
INLINE int log2_q8(uint32_t value) {
    const int whole = 31 - __builtin_clz(value);
    return whole * 256 + (int)((value << (31 - whole) >> 23) & 255);
}

/* The quantiser step of a QP, in 64ths of a sample. */
INLINE int step_size(int qp) {
    static const uint8_t sizes[6] = {40, 45, 51, 57, 64, 72};
    return sizes[qp % 6] << qp / 6;
}

INLINE ptrdiff_t plane_stride(View view, int plane) { return plane ? view.stride / 2 : view.stride; }

/* The view whose origin is luma sample (x, y). */
INLINE View view_at(View view, int x, int y) {
    const ptrdiff_t chroma = (y >> 1) * (view.stride >> 1) + (x >> 1);
    return LITERAL(View){{view.plane[0] + y * view.stride + x, view.plane[1] + chroma, view.plane[2] + chroma},
                         view.stride};
}

/* 8x8 blocks of a macroblock: four of luma in raster order, then Cb and Cr. */
INLINE int block_plane(int block) { return max(block - 3, 0); }

INLINE uint8_t *block_origin(View macroblock, int block) {
    if (block >= 4) return macroblock.plane[block - 3];
    return macroblock.plane[0] + (block >> 1) * 8 * macroblock.stride + (block & 1) * 8;
}

typedef struct {
    ALIGNED uint8_t y[256];
    uint8_t cb[64], cr[64];
} MacroblockSamples;

INLINE View samples_view(MacroblockSamples *samples) {
    return LITERAL(View){{samples->y, samples->cb, samples->cr}, MB_SIZE};
}

// clang-format off
static const uint8_t zigzag_8x8[64] = {
     0,  1,  8, 16,  9,  2,  3, 10, 17, 24, 32, 25, 18, 11,  4,  5, 12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13,  6,
     7, 14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46,
    53, 60, 61, 54, 47, 55, 62, 63,
};
// clang-format on

#endif
