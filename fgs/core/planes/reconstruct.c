/* Reconstructs a picture, one block after another. */
#include "planes/reconstruct.h"

/* A luma block that is to be smoothed. */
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
            const Depth depth = depth_after(layer, passes, mb);
            unsigned blocks = 0;
            for (int i = 0; i < BLOCKS_PER_MB; i++)
                blocks |= (unsigned)may_be_significant(layer, mb * BLOCKS_PER_MB + i, depth) << i;
            for (; blocks; blocks &= blocks - 1) {
                const int block = lowest_bit(blocks);
                uint8_t *origin = block_origin(view_at(picture, x * MB_SIZE, y * MB_SIZE), block);
                const Smoothing smoothing = add_block(layer, mb * BLOCKS_PER_MB + block, depth, steps[block >= 4],
                                                      origin, plane_stride(picture, block_plane(block)));
                if (!is_smoothed(block, smoothing)) continue;
                changed->x = (uint16_t)(x * MB_SIZE + block % 2 * 8);
                changed->y = (uint16_t)(y * MB_SIZE + block / 2 * 8);
                changed++->smoothing = smoothing;
            }
        }
    }
    return changed;
}

void fgs_reconstruct(const Layer *layer, View base, int passes, void *workspace, View output) {
    const size_t luma_size = (size_t)layer->mb_columns * (size_t)layer->mb_rows * 256;
    for (int plane = 0; plane < 3; plane++)
        copy_bytes(output.plane[plane], base.plane[plane], plane ? luma_size / 4 : luma_size);
    Changed *first = workspace, *end = add_coefficients(layer, passes, output, first);
    /* Every block is smoothed from unsmoothed neighbours, so none is put back until all are done. */
    for (Changed *block = first; block < end; block++)
        smooth_block(layer, output, block->x, block->y, block->smoothing, block->smoothed, 8);
    for (const Changed *block = first; block < end; block++)
        copy_rows(origin_of(output, block), output.stride, block->smoothed, 8, 8, 8);
}
