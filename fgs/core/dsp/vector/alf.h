/* Kernels of the adaptive loop filter. A vector is one row of a macroblock, so it crosses four cells. */
#include "dsp/vector/layout.h"

INLINE ptrdiff_t pair_offset(int pair, ptrdiff_t stride) { return alf_pairs[pair][0] * stride + alf_pairs[pair][1]; }

/* Lane 4 x + y gets the total of cell x of `strips[y]`. */
INLINE Shorts cell_totals(Shorts strips[4]) {
    transpose_4x4(strips);
    return strips[0] + strips[1] + strips[2] + strips[3];
}

/* As in the plain kernel, but negated. */
INLINE Shorts negated_lead(Shorts a, Shorts b) {
    return greater(a, b + (b >> 2) + (b >> 3)) + greater(a, b + b + (b >> 1));
}

static bool classify_cells(int16_t classes[16], const uint8_t *src, ptrdiff_t stride, int quiet) {
    Shorts strips[ALF_GRADIENTS][4], gradients[ALF_GRADIENTS], activity = {0};
    for (int strip = 0; strip < 4; strip++) {
        Shorts sums[ALF_GRADIENTS] = {{0}};
        UNROLLED
        for (int y = 0; y < 4; y++, src += stride) {
            const Shorts twice = load_16(src) << 1;
            UNROLLED
            for (int pair = 0; pair < ALF_GRADIENTS; pair++) {
                const ptrdiff_t offset = pair_offset(pair, stride);
                sums[pair] += absolute(load_16(src + offset) + load_16(src - offset) - twice);
            }
        }
        UNROLLED
        for (int pair = 0; pair < ALF_GRADIENTS; pair++) strips[pair][strip] = sums[pair];
    }
    UNROLLED
    for (int pair = 0; pair < ALF_GRADIENTS; pair++) gradients[pair] = cell_totals(strips[pair]) + 2;
    UNROLLED
    for (int i = 0; i < ALF_ACTIVITIES - 1; i++)
        activity -= greater(gradients[0] + gradients[1], shorts_of(min(quiet << i, INT16_MAX)));
    const Shorts upright = 2 - negated_lead(gradients[0], gradients[1]) + negated_lead(gradients[1], gradients[0]);
    const Shorts slanted = 2 - negated_lead(gradients[2], gradients[3]) + negated_lead(gradients[3], gradients[2]);
    const Shorts by_column = (activity * shorts_of(ALF_LEANS) + upright) * shorts_of(ALF_LEANS) + slanted;
    UNROLLED
    for (int cell = 0; cell < 16; cell++) classes[cell] = by_column[cell % 4 * 4 + cell / 4];
    return lane_bits(greater(gradients[0] + gradients[1], shorts_of(ALF_SHARPNESS)), shorts_of(0)) != 0;
}

INLINE Shorts clipped_pair(Shorts a, Shorts b, Shorts centre, int clip) {
    const Shorts low = centre - shorts_of(clip), high = centre + shorts_of(clip);
    return minimum(maximum(a, low), high) + minimum(maximum(b, low), high);
}

/* The weights of four cells side by side, for two pairs from `pair` on. */
INLINE void gather_weights(Shorts weights[4], const AlfFilter *const filters[4], int pair) {
    Shorts cells[4];
    UNROLLED
    for (int i = 0; i < 4; i++) cells[i] = load_shorts((const int16_t *)filters[i] + 8 * pair);
    const Shorts left[2] = {zip_low_64(cells[0], cells[1]), zip_high_64(cells[0], cells[1])};
    const Shorts right[2] = {zip_low_64(cells[2], cells[3]), zip_high_64(cells[2], cells[3])};
    UNROLLED
    for (int i = 0; i < 2; i++) {
        weights[i] = low_halves(left[i], right[i]), weights[2 + i] = high_halves(left[i], right[i]);
    }
}

INLINE void filter_clipped(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                           const AlfFilter *const filters[16], int outer, int inner) {
    for (int strip = 0; strip < 4; strip++) {
        Shorts weights[2 * ALF_PAIRS], of_centre = {0};
        UNROLLED
        for (int pair = 0; pair < ALF_PAIRS; pair += 2) gather_weights(weights + 2 * pair, filters + 4 * strip, pair);
        /* Sums wrap, so samples may stand in for differences if the centre makes up for them. */
        UNROLLED
        for (int i = 0; i < 2 * ALF_PAIRS; i++) of_centre -= weights[i];
        for (int y = 0; y < 4; y++, src += src_stride, dst += dst_stride) {
            const Shorts centre = load_16(src);
            Shorts sum = shorts_of(128) + of_centre * (centre + centre);
            UNROLLED
            for (int pair = 0; pair < ALF_PAIRS; pair++) {
                const ptrdiff_t offset = pair_offset(pair, src_stride);
                const Shorts a = load_16(src + offset), b = load_16(src - offset);
                sum += weights[2 * pair] * (outer == 255 ? a + b : clipped_pair(a, b, centre, outer)) +
                       weights[2 * pair + 1] * clipped_pair(a, b, centre, inner);
            }
            store_16(dst, centre + clamp_symmetric(sum >> 8, shorts_of(inner)));
        }
    }
}

static void filter_cells(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const AlfFilter *const filters[16], int outer, int inner) {
    if (outer == 255) filter_clipped(dst, dst_stride, src, src_stride, filters, 255, inner);
    else filter_clipped(dst, dst_stride, src, src_stride, filters, outer, inner);
}
