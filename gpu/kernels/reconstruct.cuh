/* The reference picture. The filter reads the neighbouring macroblocks, so it is a launch of its own. */
#include "macroblocks.cuh"
#include "planes/filter.h"
#include "planes/quantise.h"

INLINE int reference_passes(const Layer &layer, const PictureRow &picture) {
    return max(layer.planes * PASSES_PER_PLANE - (int)picture.withheld, 0);
}

/* The number of planes is read here, which saves the host a wait between this and quantising. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS)
    add_passes(const PictureRow *pictures, const uint32_t *lifted_peaks) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, planes_for(lifted_peaks[blockIdx.y]));
    const Place place(layer);
    if (!picture.reference || !place.is_inside) return;
    MacroblockSamples samples;
    copy_planes(samples_view(&samples), place.in(layer, picture.base));
    const Depth depth = depth_after(&layer, reference_passes(layer, picture), place.mb);
    add_macroblock(&layer, place.mb, depth, samples_view(&samples), picture.added[place.mb]);
    copy_planes(place.in(layer, picture.base), samples_view(&samples));
}

extern "C" __global__ void __launch_bounds__(GROUP_THREADS)
    filter_macroblocks(const PictureRow *pictures, const uint32_t *lifted_peaks) {
    const PictureRow &picture = pictures[blockIdx.y];
    const Layer layer = layer_of(picture.layer, planes_for(lifted_peaks[blockIdx.y]));
    const Place place(layer);
    if (!picture.reference || !place.is_inside) return;
    MacroblockSamples samples;
    const View own = samples_view(&samples);
    copy_planes(own, place.in(layer, picture.base));
    const int passes = reference_passes(layer, picture);
    const Added *added = picture.added[place.mb];
    if (is_filtered(&layer, place.mb, added))
        filter_macroblock(&layer, passes, view_of(layer, picture.base), place.x, place.y, added, own.plane[0]);
    copy_planes(place.in(layer, picture.reference), own);
}
