/* Residual, transform, quantising, shift and plane masks. */
#include "blocks.cuh"
#include "planes/quantise.h"

/* `lifted_peaks` has a zero for each picture. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS)
    quantise_blocks(const PictureRow *pictures, uint32_t *lifted_peaks) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, 0);
    if (thread_index() >= block_count(&layer)) return;
    const Block block(layer, thread_index());
    const int shift = layer.shifts[block.mb];
    const QuantiseOptions options = {(int)picture.lowest_plane, (int)picture.tried_bases};
    const Scale scale = scale_for(&layer, block.is_chroma(), shift, &options);
    Tile source = block.load(view_of(layer, picture.source)), base = block.load(view_of(layer, picture.base));
    const int peak = quantise_block(&layer, block.index, {source.samples(), base.samples(), 8}, &scale, options.bases);
    if (!peak) return;
    for (int plane = 0; peak >> (plane + 1); plane++)
        layer.plane_masks[plane * block_count(&layer) + block.index] = bit_mask(layer.values[block.index], 2 << plane);
    atomicOr(lifted_peaks + blockIdx.y, (uint32_t)peak << shift);
}
