/* Residual, transform, quantising, shift and plane masks. */
#include "macroblocks.cuh"
#include "planes/quantise.h"

/* `lifted_peaks` has a zero for each picture. With room for more than two groups at once, registers would spill. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS, 2)
    quantise_macroblocks(const PictureRow *pictures, uint32_t *lifted_peaks) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, 0);
    const Place place(layer);
    if (!place.is_inside) return;
    const int shift = layer.shifts[place.mb];
    const QuantiseOptions options = {(int)picture.lowest_plane, (int)picture.tried_bases};
    const Scale scales[2] = {scale_for(&layer, false, shift, &options), scale_for(&layer, true, shift, &options)};
    const View source = place.in(layer, picture.source), base = place.in(layer, picture.base);
    const uint32_t lifted_peak = quantise_macroblock(&layer, place.mb, source, base, scales, options.bases);
    if (!lifted_peak) return;
    for (int index = place.mb * BLOCKS_PER_MB; index < (place.mb + 1) * BLOCKS_PER_MB; index++)
        for (int plane = 0; layer.peaks[index] >> (plane + 1); plane++)
            layer.plane_masks[plane * block_count(&layer) + index] = bit_mask(layer.values[index], 2 << plane);
    atomicOr(lifted_peaks + blockIdx.y, lifted_peak);
}
