/* From the values of one macroblock to its unfiltered samples. fgs/backends/numpy_backend.py is its readable twin. */
#ifndef FGS_PLANES_RECONSTRUCT_H
#define FGS_PLANES_RECONSTRUCT_H

#include "planes/layer.h"

/* Coefficients crowd toward zero, so each is rebuilt below its midpoint, by this many 16ths of its interval. */
enum { FIRST_INTERVAL_BIAS = 3, LATER_INTERVAL_BIAS = 1 };

enum { MOST_SMOOTHING = 63 };

/* What the filters need to know of a block. */
typedef struct {
    uint8_t count; /* of its significant coefficients */
    uint8_t limit; /* follows the finest interval that any of them is known to */
} Added;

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

/* Writes those that are not zero, in rows that are `stride` apart. */
INLINE Added known_coefficients(const Layer *layer, const int16_t values[64], Depth depth, int step,
                                int16_t *coefficients, int stride) {
    const int plane = depth.plane, extra = depth.extra;
    const uint64_t significant = layer->dsp->bit_mask(values, bits_from_plane(plane));
    uint64_t finer = extra > PASS_REFINE ? significant : 0;
    if (extra > PASS_LIKELY)
        finer |= likely_coefficients(significant) & layer->dsp->bit_mask(values, bits_from_plane(plane - 1));
    int sizes = 0;
    for (uint64_t rest = significant | finer; rest; rest &= rest - 1) {
        const int i = lowest_bit(rest), size = size_at_plane(values[i], plane - (int)(finer >> i & 1));
        const int sign = values[i] >> 15;
        coefficients[i / 8 * stride + i % 8] = (int16_t)((coefficient_size(size, step) ^ sign) - sign);
        sizes |= size;
    }
    const int count = count_bits(significant | finer);
    const int64_t limit = count > 1 ? ((int64_t)(sizes & -sizes) * step + 16) >> 5 : 0;
    return LITERAL(Added){(uint8_t)count, (uint8_t)(limit < MOST_SMOOTHING ? limit : MOST_SMOOTHING)};
}

INLINE void add_wide(const Layer *layer, int mb, Depth depth, View macroblock, Added added[4]) {
    ALIGNED int16_t coefficients[256] = {0};
    const int step = step_size(step_index(layer, false));
    int count = 0;
    for (int block = 0; block < 4; block++) {
        const int index = mb * BLOCKS_PER_MB + block;
        int16_t *quarter = coefficients + quarter_origin(block);
        if (may_be_significant(layer, index, depth))
            count += known_coefficients(layer, layer->values[index], depth, step, quarter, MB_SIZE).count;
    }
    if (count) layer->dsp->add_wide_projection(macroblock.plane[0], macroblock.stride, coefficients, layer->model.wide);
    for (int block = 0; block < 4; block++) added[block].count = (uint8_t)((count + 3) / 4);
}

/* Adds what is known of a macroblock to its samples, and fills `added` for its luma. */
INLINE void add_macroblock(const Layer *layer, int mb, Depth depth, View macroblock, Added added[4]) {
    fill_bytes(added, 0, 4 * sizeof *added);
    int peak = 0;
    UNROLLED
    for (int i = 0; i < BLOCKS_PER_MB; i++) peak |= layer->peaks[mb * BLOCKS_PER_MB + i];
    if (!(peak >> (depth.plane + 1))) return;
    unsigned blocks = 0;
    for (int i = 0; i < BLOCKS_PER_MB; i++)
        blocks |= (unsigned)may_be_significant(layer, mb * BLOCKS_PER_MB + i, depth) << i;
    if (blocks & 15 && layer->model.wide && is_wide(layer, mb))
        add_wide(layer, mb, depth, macroblock, added), blocks &= ~15U;
    for (; blocks; blocks &= blocks - 1) {
        const int block = lowest_bit(blocks), index = mb * BLOCKS_PER_MB + block;
        ALIGNED int16_t coefficients[64] = {0};
        const Added known = known_coefficients(layer, layer->values[index], depth,
                                               step_size(step_index(layer, block >= 4)), coefficients, 8);
        layer->dsp->add_projection(block_origin(macroblock, block), plane_stride(macroblock, block_plane(block)),
                                   coefficients, layer->model.bases + layer->bases[index] % BASES);
        if (block < 4) added[block] = known;
    }
}

#endif
