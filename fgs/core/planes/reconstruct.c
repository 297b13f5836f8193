/* From values to samples. fgs/enhancement/numpy_backend.py is its readable twin. */
#include "planes/layer.h"

/* Coefficients crowd toward zero, so each is rebuilt below its midpoint, by this many 16ths of its interval. */
enum { FIRST_INTERVAL_BIAS = 3, LATER_INTERVAL_BIAS = 1 };

enum { MOST_SMOOTHING = 63, WINDOW_SIZE = 8 + 2 * SMOOTHING_REACH };

/* How a block is smoothed. Both are 0 for a block with no coefficient. */
typedef struct {
    uint8_t class; /* by the number of coefficients */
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
    if (!significant) return (Smoothing){0, 0};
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
    const int64_t limit = ((int64_t)(sizes & -sizes) * step + 16) >> 5;
    return (Smoothing){(uint8_t)(1 + (count > 1) + (count > 5)),
                       (uint8_t)(limit < MOST_SMOOTHING ? limit : MOST_SMOOTHING)};
}

/* One plane's blocks, in raster order inside a border of empty ones. */
typedef struct {
    Smoothing *first;
    int columns, rows;
} Grid;

INLINE size_t grid_size(int columns, int rows) { return (size_t)(columns + 1) * (size_t)(rows + 2); }
INLINE Smoothing *grid_at(Grid grid, int x, int y) { return grid.first + (y + 1) * (grid.columns + 1) + x; }

static void add_coefficients(const Layer *layer, int passes, View picture, const Grid grids[3]) {
    for (int y = 0, mb = 0; y < layer->mb_rows; y++) {
        for (int x = 0; x < layer->mb_columns; x++, mb++) {
            const int plane = max(layer->planes - passes / PASSES_PER_PLANE - layer->shifts[mb], 0);
            const int extra = plane ? passes % PASSES_PER_PLANE : 0;
            for (int block = 0, index = mb * BLOCKS_PER_MB; block < BLOCKS_PER_MB; block++, index++) {
                if (!(layer->peaks[index] >> (plane + 1))) continue;
                ALIGNED int16_t coefficients[64];
                const Smoothing smoothing = known_coefficients(layer->dsp, layer->values[index], plane, extra,
                                                               step_size(step_index(layer, block >= 4)), coefficients);
                if (!smoothing.class) continue;
                layer->dsp->add_projection(block_origin(view_at(picture, x * MB_SIZE, y * MB_SIZE), block),
                                           plane_stride(picture, block_plane(block)), coefficients,
                                           layer->model.bases + layer->bases[index]);
                if (block < 4) *grid_at(grids[0], 2 * x + block % 2, 2 * y + block / 2) = smoothing;
                else *grid_at(grids[block - 3], x, y) = smoothing;
            }
        }
    }
}

/* A block with no coefficient is smoothed if one beside, above or below it has any. */
static void smooth_plane(const Layer *layer, Grid grid, bool chroma, const uint8_t *rough, uint8_t *output) {
    const ptrdiff_t stride = (ptrdiff_t)8 * grid.columns;
    for (int y = 0; y < grid.rows; y++) {
        const Smoothing *here = grid_at(grid, 0, y), *above = grid_at(grid, 0, y - 1), *below = grid_at(grid, 0, y + 1);
        for (int x = 0; x < grid.columns; x++) {
            const int nearby = max(max(here[x - 1].limit, here[x + 1].limit), max(above[x].limit, below[x].limit));
            const int limit = here[x].class ? here[x].limit : nearby;
            if (limit < 2) continue;
            const ptrdiff_t offset = 8 * (y * stride + x);
            const int16_t (*weights)[64] = layer->model.smoothing[chroma][here[x].class];
            if (x > 0 && y > 0 && x + 1 < grid.columns && y + 1 < grid.rows) {
                layer->dsp->smooth(output + offset, stride, rough + offset, stride, weights, limit);
                continue;
            }
            uint8_t window[WINDOW_SIZE][WINDOW_SIZE];
            const Area area = {8 * x - SMOOTHING_REACH, 8 * y - SMOOTHING_REACH, WINDOW_SIZE, WINDOW_SIZE};
            fgs_copy_with_repeated_edges(window[0], WINDOW_SIZE, rough, 8 * grid.columns, 8 * grid.rows, area);
            layer->dsp->smooth(output + offset, stride, &window[SMOOTHING_REACH][SMOOTHING_REACH], WINDOW_SIZE, weights,
                               limit);
        }
    }
}

/* The three grids, then a copy of the largest plane. */
INLINE size_t grids_size(int columns, int rows) {
    return sizeof(Smoothing) * (grid_size(2 * columns, 2 * rows) + 2 * grid_size(columns, rows));
}

size_t fgs_reconstruction_workspace_size(int mb_columns, int mb_rows) {
    return grids_size(mb_columns, mb_rows) + (size_t)mb_columns * (size_t)mb_rows * 256;
}

void fgs_reconstruct(const Layer *layer, View base, int passes, void *workspace, View output) {
    const int columns = layer->mb_columns, rows = layer->mb_rows;
    Smoothing *luma = workspace, *cb = luma + grid_size(2 * columns, 2 * rows), *cr = cb + grid_size(columns, rows);
    const Grid grids[3] = {{luma, 2 * columns, 2 * rows}, {cb, columns, rows}, {cr, columns, rows}};
    uint8_t *rough = (uint8_t *)workspace + grids_size(columns, rows);
    fill_bytes(workspace, 0, grids_size(columns, rows));
    for (int plane = 0; plane < 3; plane++)
        copy_bytes(output.plane[plane], base.plane[plane], (size_t)grids[plane].columns * grids[plane].rows * 64);
    add_coefficients(layer, passes, output, grids);
    for (int plane = 0; plane < 3; plane++) {
        copy_bytes(rough, output.plane[plane], (size_t)grids[plane].columns * grids[plane].rows * 64);
        smooth_plane(layer, grids[plane], plane > 0, rough, output.plane[plane]);
    }
}
