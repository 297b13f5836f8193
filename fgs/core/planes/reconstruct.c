/* From values to samples. fgs/enhancement/numpy_backend.py is its readable twin. */
#include "planes/layer.h"

/* Coefficients crowd toward zero, so each is rebuilt below its midpoint, by this many 16ths of its interval. */
enum { FIRST_INTERVAL_BIAS = 3, LATER_INTERVAL_BIAS = 1 };

enum { MOST_SMOOTHING = 63, WINDOW_SIZE = 8 + 2 * SMOOTHING_REACH };

/* How a block is smoothed. */
typedef struct {
    uint8_t class; /* whether it has many coefficients */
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

/* `plane` is the block's lowest whole plane, and `extra` the number of passes of the one below. */
static Smoothing known_coefficients(const Dsp *dsp, const int16_t values[64], int plane, int extra, int step,
                                    int16_t coefficients[64]) {
    const uint64_t significant = dsp->bit_mask(values, bits_from_plane(plane));
    uint64_t finer = extra > PASS_REFINE ? significant : 0;
    if (extra > PASS_LIKELY)
        finer |= likely_coefficients(significant) & dsp->bit_mask(values, bits_from_plane(plane - 1));
    fill_bytes(coefficients, 0, 64 * sizeof *coefficients);
    int sizes = 0;
    for (uint64_t rest = significant | finer; rest; rest &= rest - 1) {
        const int i = lowest_bit(rest), size = size_at_plane(values[i], plane - (int)(finer >> i & 1));
        coefficients[i] = (int16_t)(values[i] < 0 ? -coefficient_size(size, step) : coefficient_size(size, step));
        sizes |= size;
    }
    const int count = count_bits(significant | finer);
    const int64_t limit = count > 1 ? ((int64_t)(sizes & -sizes) * step + 16) >> 5 : 0;
    return (Smoothing){count > 5, (uint8_t)(limit < MOST_SMOOTHING ? limit : MOST_SMOOTHING)};
}

/* A luma block that is to be smoothed. Smoothing chroma, or a block with one coefficient, gains next to nothing. */
typedef struct {
    uint8_t smoothed[64];
    uint16_t x, y;
    Smoothing smoothing;
} Changed;

size_t fgs_reconstruction_workspace_size(int mb_columns, int mb_rows) {
    return sizeof(Changed) * 4 * (size_t)mb_columns * (size_t)mb_rows;
}

INLINE uint8_t *origin_of(View picture, const Changed *block) {
    return picture.plane[0] + block->y * picture.stride + block->x;
}

/* Returns the end of the list of changed blocks. */
static Changed *add_coefficients(const Layer *layer, int passes, View picture, Changed *changed) {
    const int steps[2] = {step_size(step_index(layer, false)), step_size(step_index(layer, true))};
    for (int y = 0, mb = 0; y < layer->mb_rows; y++) {
        for (int x = 0; x < layer->mb_columns; x++, mb++) {
            const int plane = max(layer->planes - passes / PASSES_PER_PLANE - layer->shifts[mb], 0);
            const int extra = plane ? passes % PASSES_PER_PLANE : 0;
            unsigned blocks = 0;
    UNROLLED for (int i = 0; i < BLOCKS_PER_MB; i++) blocks |= (unsigned)(layer->peaks[mb * BLOCKS_PER_MB + i] >> (plane + 1) != 0) << i;
            for (; blocks; blocks &= blocks - 1) {
                const int block = lowest_bit(blocks), index = mb * BLOCKS_PER_MB + block;
                ALIGNED int16_t coefficients[64];
                const Smoothing smoothing = known_coefficients(layer->dsp, layer->values[index], plane, extra, steps[block >= 4], coefficients);
                layer->dsp->add_projection(block_origin(view_at(picture, x * MB_SIZE, y * MB_SIZE), block),
                                           plane_stride(picture, block_plane(block)), coefficients, layer->model.bases + layer->bases[index]);
                if (block >= 4 || smoothing.limit < 2) continue; /* below 2, no difference counts */
                changed->x = (uint16_t)(x * MB_SIZE + block % 2 * 8), changed->y = (uint16_t)(y * MB_SIZE + block / 2 * 8);
                changed++->smoothing = smoothing;
            }
        }
    }
    return changed;
}

static void smooth_block(const Layer *layer, View picture, Changed *block) {
    const int width = layer->mb_columns * MB_SIZE, height = layer->mb_rows * MB_SIZE;
    const uint8_t *rough = origin_of(picture, block);
    ptrdiff_t stride = width;
    uint8_t window[WINDOW_SIZE][WINDOW_SIZE];
    if (block->x == 0 || block->y == 0 || block->x + 8 == width || block->y + 8 == height) {
        const Area area = {block->x - SMOOTHING_REACH, block->y - SMOOTHING_REACH, WINDOW_SIZE, WINDOW_SIZE};
        fgs_copy_with_repeated_edges(window[0], WINDOW_SIZE, picture.plane[0], width, height, area);
        rough = &window[SMOOTHING_REACH][SMOOTHING_REACH], stride = WINDOW_SIZE;
    }
    layer->dsp->smooth(block->smoothed, 8, rough, stride, layer->model.smoothing[block->smoothing.class],
                       block->smoothing.limit);
}

void fgs_reconstruct(const Layer *layer, View base, int passes, void *workspace, View output) {
    const size_t luma_size = (size_t)layer->mb_columns * (size_t)layer->mb_rows * 256;
    for (int plane = 0; plane < 3; plane++) copy_bytes(output.plane[plane], base.plane[plane], plane ? luma_size / 4 : luma_size);
    Changed *first = workspace, *end = add_coefficients(layer, passes, output, first);
    /* Every block is smoothed from unsmoothed neighbours, so none is put back until all are done. */
    for (Changed *block = first; block < end; block++) smooth_block(layer, output, block);
    for (const Changed *block = first; block < end; block++)
        copy_rows(origin_of(output, block), output.stride, block->smoothed, 8, 8, 8);
}
