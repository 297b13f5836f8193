/* The reference picture. Smoothing reads the neighbouring blocks, so it is a launch of its own. */
#include "blocks.cuh"
#include "planes/quantise.h"

/* The number of planes is read here, which saves the host a wait between this and quantising. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS)
    add_passes(const PictureRow *pictures, const uint32_t *lifted_peaks) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, planes_for(lifted_peaks[blockIdx.y]));
    if (!picture.reference || thread_index() >= block_count(&layer)) return;
    const Block block(layer, thread_index());
    const int passes = max(layer.planes * PASSES_PER_PLANE - (int)picture.withheld, 0);
    const Depth depth = depth_after(&layer, passes, block.mb);
    Smoothing smoothing = {0, 0};
    if (may_be_significant(&layer, block.index, depth)) {
        const View base = view_of(layer, picture.base);
        Tile tile = block.load(base);
        const int step = step_size(step_index(&layer, block.is_chroma()));
        smoothing = add_block(&layer, block.index, depth, step, tile.samples(), 8);
        block.store(base, tile);
    }
    picture.smoothings[block.index] = smoothing;
}

extern "C" __global__ void __launch_bounds__(GROUP_THREADS) smooth_blocks(const PictureRow *pictures) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, 0);
    if (!picture.reference || thread_index() >= block_count(&layer)) return;
    const Block block(layer, thread_index());
    const View rough = view_of(layer, picture.base);
    const Smoothing smoothing = picture.smoothings[block.index];
    const int x = block.x + block.number % 2 * 8, y = block.y + block.number / 2 * 8;
    Tile tile;
    if (is_smoothed(block.number, smoothing)) smooth_block(&layer, rough, x, y, smoothing, tile.samples(), 8);
    else tile = block.load(rough);
    block.store(view_of(layer, picture.reference), tile);
}
