/* From the values of one block to its samples. fgs/backends/numpy_backend.py is its readable twin. */
#ifndef FGS_PLANES_RECONSTRUCT_H
#define FGS_PLANES_RECONSTRUCT_H

#include "planes/layer.h"

/* Coefficients crowd toward zero, so each is rebuilt below its midpoint, by this many 16ths of its interval. */
enum { FIRST_INTERVAL_BIAS = 3, LATER_INTERVAL_BIAS = 1 };

enum { MOST_SMOOTHING = 63, WINDOW_SIZE = 8 + 2 * SMOOTHING_REACH };

/* How a block is smoothed. */
typedef struct {
    uint8_t kind;  /* whether it has many coefficients */
    uint8_t limit; /* follows the finest interval that any of them is known to */
} Smoothing;

/* In eighths of a sample. `size` is a value's magnitude. */
INLINE int coefficient_size(int size, int step) {
    const int half_interval = size & -size;
    const int bias = size == 3 * half_interval ? FIRST_INTERVAL_BIAS : LATER_INTERVAL_BIAS;
    const int64_t scaled = ((int64_t)(8 * size - bias * half_interval) * step + 64) >> 7;
    return scaled < INT16_MAX ? (int)scaled : INT16_MAX;
}

/* The magnitude that a value had when it was known only down to `plane`. */
INLINE int size_at_plane(int value, int plane) {
    const int size = magnitude(value), half_interval = 1 << plane;
    return size & (half_interval - 1) ? (size & -half_interval) | half_interval : size;
}

/* How far a macroblock is known. */
typedef struct {
    int plane; /* the lowest whole one */
    int extra; /* passes of the one below */
} Depth;

INLINE Depth depth_after(const Layer *layer, int passes, int mb) {
    const int plane = max(layer->planes - passes / PASSES_PER_PLANE - layer->shifts[mb], 0);
    return LITERAL(Depth){plane, plane ? passes % PASSES_PER_PLANE : 0};
}

/* If not, the block stays as it is in the base picture. */
INLINE bool may_be_significant(const Layer *layer, int index, Depth depth) {
    return layer->peaks[index] >> (depth.plane + 1) != 0;
}

INLINE Smoothing known_coefficients(const Layer *layer, const int16_t values[64], Depth depth, int step,
                                    int16_t coefficients[64]) {
    const int plane = depth.plane, extra = depth.extra;
    const uint64_t significant = layer->dsp->bit_mask(values, bits_from_plane(plane));
    uint64_t finer = extra > PASS_REFINE ? significant : 0;
    if (extra > PASS_LIKELY)
        finer |= likely_coefficients(significant) & layer->dsp->bit_mask(values, bits_from_plane(plane - 1));
    fill_bytes(coefficients, 0, 64 * sizeof *coefficients);
    int sizes = 0;
    for (uint64_t rest = significant | finer; rest; rest &= rest - 1) {
        const int i = lowest_bit(rest), size = size_at_plane(values[i], plane - (int)(finer >> i & 1));
        coefficients[i] = (int16_t)(values[i] < 0 ? -coefficient_size(size, step) : coefficient_size(size, step));
        sizes |= size;
    }
    const int count = count_bits(significant | finer);
    const int64_t limit = count > 1 ? ((int64_t)(sizes & -sizes) * step + 16) >> 5 : 0;
    return LITERAL(Smoothing){(uint8_t)(count > 5), (uint8_t)(limit < MOST_SMOOTHING ? limit : MOST_SMOOTHING)};
}

/* Adds what is known of the layer's block `index` to the samples at `origin`. */
INLINE Smoothing add_block(const Layer *layer, int index, Depth depth, int step, uint8_t *origin, ptrdiff_t stride) {
    ALIGNED int16_t coefficients[64];
    const Smoothing smoothing = known_coefficients(layer, layer->values[index], depth, step, coefficients);
    layer->dsp->add_projection(origin, stride, coefficients, layer->model.bases + layer->bases[index]);
    return smoothing;
}

/* Smoothing chroma, or a block with one coefficient, gains next to nothing. Below a limit of 2, no difference counts.
 */
INLINE bool is_smoothed(int block, Smoothing smoothing) { return block < 4 && smoothing.limit >= 2; }

/* Writes the smoothed luma block whose origin in `rough` is (x, y). */
INLINE void smooth_block(const Layer *layer, View rough, int x, int y, Smoothing smoothing, uint8_t *dst,
                         ptrdiff_t dst_stride) {
    const int width = layer->mb_columns * MB_SIZE, height = layer->mb_rows * MB_SIZE;
    const uint8_t *origin = rough.plane[0] + y * rough.stride + x;
    ptrdiff_t stride = width;
    uint8_t window[WINDOW_SIZE][WINDOW_SIZE];
    if (x == 0 || y == 0 || x + 8 == width || y + 8 == height) {
        const Area area = {x - SMOOTHING_REACH, y - SMOOTHING_REACH, WINDOW_SIZE, WINDOW_SIZE};
        fgs_copy_with_repeated_edges(window[0], WINDOW_SIZE, rough.plane[0], width, height, area);
        origin = &window[0][0] + SMOOTHING_REACH * (WINDOW_SIZE + 1), stride = WINDOW_SIZE;
    }
    layer->dsp->smooth(dst, dst_stride, origin, stride, layer->model.smoothing[smoothing.kind], smoothing.limit);
}

#endif
