/* From values to samples. fgs/enhancement/numpy_backend.py is its readable twin. */
#include "planes/layer.h"

/* Coefficients crowd toward zero, so each is rebuilt below its midpoint, by this many 16ths of its interval. */
enum { FIRST_INTERVAL_BIAS = 2, LATER_INTERVAL_BIAS = 1 };

/* In eighths of a sample, with the value cut back to the precision of `plane`. */
INLINE int16_t coefficient_of(int value, int plane, int step) {
    int size = magnitude(value), half_interval = size & -size;
    if (half_interval < 1 << plane) half_interval = 1 << plane, size = (size & -half_interval) | half_interval;
    const int bias = size == 3 * half_interval ? FIRST_INTERVAL_BIAS : LATER_INTERVAL_BIAS;
    const int64_t scaled = ((int64_t)(8 * size - bias * half_interval) * step + 64) >> 7;
    const int limited = scaled < INT16_MAX ? (int)scaled : INT16_MAX;
    return (int16_t)(value < 0 ? -limited : limited);
}

/* `plane` is the block's lowest whole plane, and `extra` the number of passes of the one below. */
static bool known_coefficients(const Dsp *dsp, const int16_t values[64], int plane, int extra, int step,
                               int16_t coefficients[64]) {
    const uint64_t significant = dsp->bit_mask(values, bits_from_plane(plane));
    if (!significant) return false;
    uint64_t finer = extra > PASS_REFINE ? significant : 0;
    if (extra > PASS_LIKELY)
        finer |= likely_coefficients(significant) & dsp->bit_mask(values, bits_from_plane(plane - 1));
    fill_bytes(coefficients, 0, 64 * sizeof *coefficients);
    for (uint64_t rest = significant | finer; rest; rest &= rest - 1) {
        const int i = lowest_bit(rest);
        coefficients[i] = coefficient_of(values[i], plane - (int)(finer >> i & 1), step);
    }
    return true;
}

void fgs_add_layer(const Layer *layer, View picture, int passes) {
    for (int mb = 0; mb < layer->mb_columns * layer->mb_rows; mb++) {
        const int plane = max(layer->planes - passes / PASSES_PER_PLANE - layer->shifts[mb], 0);
        const int extra = plane ? passes % PASSES_PER_PLANE : 0;
        for (int block = 0, index = mb * BLOCKS_PER_MB; block < BLOCKS_PER_MB; block++, index++) {
            if (!(layer->peaks[index] >> (plane + 1))) continue;
            ALIGNED int16_t coefficients[64];
            if (!known_coefficients(layer->dsp, layer->values[index], plane, extra,
                                    step_size(step_index(layer, mb, block)), coefficients))
                continue;
            const View view = view_at(picture, mb % layer->mb_columns * MB_SIZE, mb / layer->mb_columns * MB_SIZE);
            layer->dsp->add_projection(block_origin(view, block), plane_stride(view, block_plane(block)), coefficients,
                                       layer->model.bases + layer->bases[index] % BASES);
        }
    }
}
