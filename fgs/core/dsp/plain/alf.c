/* Kernels of the adaptive loop filter. */
#include "dsp/dsp.h"

/* The differences from a sample to a pair of its neighbours, each clipped, together. */
INLINE int bend(const uint8_t *centre, ptrdiff_t stride, int pair, int clip) {
    const ptrdiff_t offset = alf_pairs[pair][0] * stride + alf_pairs[pair][1];
    return clamp(centre[offset] - *centre, -clip, clip) + clamp(centre[-offset] - *centre, -clip, clip);
}

/* How many of the ratios 1.375 and 2.5 one gradient exceeds the other by. */
INLINE int lead(int a, int b) { return (a > b + b / 4 + b / 8) + (a > 2 * b + b / 2); }

static bool classify_cells(int16_t classes[16], const uint8_t *src, ptrdiff_t stride, int quiet) {
    bool is_sharp = false;
    for (int cell = 0; cell < 16; cell++) {
        int gradients[ALF_GRADIENTS] = {2, 2, 2, 2}, activity = 0;
        for (int i = 0; i < 16; i++) {
            const uint8_t *centre = src + (cell / 4 * 4 + i / 4) * stride + cell % 4 * 4 + i % 4;
            for (int pair = 0; pair < ALF_GRADIENTS; pair++)
                gradients[pair] += magnitude(bend(centre, stride, pair, 255));
        }
        for (int i = 0; i < ALF_ACTIVITIES - 1; i++) activity += gradients[0] + gradients[1] > quiet << i;
        const int upright = 2 + lead(gradients[0], gradients[1]) - lead(gradients[1], gradients[0]);
        const int slanted = 2 + lead(gradients[2], gradients[3]) - lead(gradients[3], gradients[2]);
        classes[cell] = (int16_t)((activity * ALF_LEANS + upright) * ALF_LEANS + slanted);
        is_sharp |= gradients[0] + gradients[1] > ALF_SHARPNESS;
    }
    return is_sharp;
}

static void filter_cells(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const AlfFilter *const filters[16], int outer, int inner) {
    for (int y = 0; y < MB_SIZE; y++) {
        for (int x = 0; x < MB_SIZE; x++) {
            const uint8_t *centre = src + y * src_stride + x;
            const AlfFilter *filter = filters[y / 4 * 4 + x / 4];
            int sum = 128;
            for (int pair = 0; pair < ALF_PAIRS; pair++)
                sum += filter->weights[pair][0][x % 4] * bend(centre, src_stride, pair, outer) +
                       filter->weights[pair][1][x % 4] * bend(centre, src_stride, pair, inner);
            dst[y * dst_stride + x] = clip_sample(*centre + clamp((int16_t)sum >> 8, -inner, inner));
        }
    }
}

void fgs_dsp_plain_alf(Dsp *dsp) {
    dsp->classify_cells = classify_cells;
    dsp->filter_cells = filter_cells;
}
