/* The filters that follow the coefficients, in the loop: format 1's smoothing, and ALF from format 2.
 *
 * ALF, as in VVC, gives each cell a Wiener filter by its gradients. Here the filters are trained once and never sent,
 * and they follow the step that the picture is known to, so that they suit every cut.
 * fgs/backends/numpy_filters.py is the readable twin. */
#ifndef FGS_PLANES_FILTER_H
#define FGS_PLANES_FILTER_H

#include "planes/reconstruct.h"

enum { WINDOW_SIZE = MB_SIZE + 2 * FILTER_REACH, MANY_COEFFICIENTS = 4 };

typedef enum { ALF_UNCODED, ALF_FEW, ALF_MANY, ALF_INTRA, ALF_SHARP } AlfState;

INLINE bool is_skipped(const BaseHint *hint) { return hint->kind <= HINT_MOVING_SKIP; }

/* Below a limit of 2, no difference counts. */
INLINE bool is_smoothed(Added added) { return added.limit >= 2; }

/* Chroma never is: that gains next to nothing. Nor is a mere copy of samples that were filtered before. */
INLINE bool is_filtered(const Layer *layer, int mb, const Added added[4]) {
    bool any = layer->model.filters && !is_skipped(layer->hints + mb);
    for (int block = 0; block < 4; block++)
        any |= layer->model.filters ? added[block].count > 0 : is_smoothed(added[block]);
    return any;
}

INLINE AlfState alf_state(const BaseHint *hint, Added added) {
    if (hint->kind >= HINT_INTRA_16X16) return ALF_INTRA;
    return !added.count ? ALF_UNCODED : added.count < MANY_COEFFICIENTS ? ALF_FEW : ALF_MANY;
}

INLINE void apply_alf(const Layer *layer, int mb, Depth depth, const Added added[4], const uint8_t *src,
                      ptrdiff_t stride, uint8_t dst[256]) {
    const BaseHint *hint = layer->hints + mb;
    const int step = step_size(min(layer->step + 6 * depth.plane - 2 * depth.extra, hint->qp));
    int16_t classes[16];
    const AlfFilter *filters[16];
    const bool is_sharp = layer->dsp->classify_cells(classes, src, stride, step >> 4);
    UNROLLED
    for (int cell = 0; cell < 16; cell++)
        filters[cell] =
            layer->model.filters[is_sharp ? ALF_SHARP : alf_state(hint, added[cell / 8 * 2 + cell / 2 % 2])] +
            classes[cell];
    /* Text lies on flat ground. With both clips near the step, a filter can average the ground and ignore the ink. */
    const int inner = clamp(((is_sharp ? 16 : 5) * step + 512) >> 10, 1, 127);
    layer->dsp->filter_cells(dst, MB_SIZE, src, stride, filters, is_sharp ? 2 * inner + 1 : 255, inner);
}

INLINE void apply_smoothing(const Layer *layer, const Added added[4], const uint8_t *src, ptrdiff_t stride,
                            uint8_t dst[256]) {
    for (int block = 0; block < 4; block++) {
        const uint8_t *origin = src + block / 2 * 8 * stride + block % 2 * 8;
        uint8_t *target = dst + quarter_origin(block);
        if (!is_smoothed(added[block])) copy_rows(target, MB_SIZE, origin, stride, 8, 8);
        else
            layer->dsp->smooth(target, MB_SIZE, origin, stride, layer->model.smoothing[added[block].count > 5],
                               added[block].limit);
    }
}

/* Writes the filtered luma of the macroblock whose origin in `rough` is (x, y). */
INLINE void filter_macroblock(const Layer *layer, int passes, View rough, int x, int y, const Added added[4],
                              uint8_t dst[256]) {
    const int width = layer->mb_columns * MB_SIZE, height = layer->mb_rows * MB_SIZE;
    const int mb = y / MB_SIZE * layer->mb_columns + x / MB_SIZE;
    const uint8_t *origin = rough.plane[0] + y * rough.stride + x;
    ptrdiff_t stride = width;
    uint8_t window[WINDOW_SIZE * WINDOW_SIZE];
    if (x == 0 || y == 0 || x + MB_SIZE == width || y + MB_SIZE == height) {
        const Area area = {x - FILTER_REACH, y - FILTER_REACH, WINDOW_SIZE, WINDOW_SIZE};
        fgs_copy_with_repeated_edges(window, WINDOW_SIZE, rough.plane[0], width, height, area);
        origin = window + FILTER_REACH * (WINDOW_SIZE + 1), stride = WINDOW_SIZE;
    }
    if (layer->model.filters)
        apply_alf(layer, mb, depth_after(layer, min(passes, layer->received), mb), added, origin, stride, dst);
    else apply_smoothing(layer, added, origin, stride, dst);
}

#endif
