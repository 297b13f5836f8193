/* The H.264 4x4 and 8x8 transforms. One block uses only the low lanes. */
#include "dsp/butterflies.h"
#include "dsp/vector/layout.h"

static void forward_4x4(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride,
                        const uint8_t *prediction, ptrdiff_t prediction_stride) {
    Shorts v[4];
    UNROLLED
    for (int y = 0; y < 4; y++) {
        v[y] = load_4(source + y * source_stride) - load_4(prediction + y * prediction_stride);
    }
    FORWARD_4(Shorts, v);
    transpose_4x4(v);
    FORWARD_4(Shorts, v);
    transpose_4x4(v);
    store_shorts(coefficients, low_halves(zip_low_64(v[0], v[1]), zip_low_64(v[2], v[3])));
}

static void inverse_4x4(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients) {
    const Shorts upper = load_shorts(coefficients), lower = high_halves(upper, upper);
    Shorts v[4] = {upper, zip_high_64(upper, upper), lower, zip_high_64(lower, lower)};
    transpose_4x4(v);
    INVERSE_4(Shorts, v);
    transpose_4x4(v);
    INVERSE_4(Shorts, v);
    UNROLLED
    for (int y = 0; y < 4; y++) store_4(dst + y * stride, load_4(dst + y * stride) + ((v[y] + 32) >> 6));
}

static void forward_8x8(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride,
                        const uint8_t *prediction, ptrdiff_t prediction_stride) {
    Shorts v[8];
    UNROLLED
    for (int y = 0; y < 8; y++) {
        const Shorts both = load_8x2(source + y * source_stride, prediction + y * prediction_stride);
        v[y] = both - high_halves(both, both);
    }
    FORWARD_8(Shorts, v);
    transpose_8x8(v);
    FORWARD_8(Shorts, v);
    transpose_8x8(v);
    UNROLLED
    for (int y = 0; y < 8; y += 2) store_shorts(coefficients + y * 8, low_halves(v[y], v[y + 1]));
}

static void inverse_8x8(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients) {
    Shorts v[8];
    UNROLLED
    for (int y = 0; y < 8; y += 2) v[y] = load_shorts(coefficients + y * 8), v[y + 1] = high_halves(v[y], v[y]);
    transpose_8x8(v);
    INVERSE_8(Shorts, v);
    transpose_8x8(v);
    INVERSE_8(Shorts, v);
    UNROLLED
    for (int y = 0; y < 8; y += 2) {
        uint8_t *row = dst + y * stride;
        store_8x2(row, row + stride, load_8x2(row, row + stride) + ((low_halves(v[y], v[y + 1]) + 32) >> 6));
    }
}

INLINE Shorts exceeds(const int16_t *coefficients, const int16_t *limits) {
    return greater(absolute(load_shorts(coefficients)), load_shorts(limits));
}

static uint64_t exceeding(const int16_t *coefficients, const int16_t *limits, int count) {
    if (count == 16) return lane_bits(exceeds(coefficients, limits), shorts_of(0));
    const uint64_t upper = lane_bits(exceeds(coefficients + 32, limits + 32), exceeds(coefficients + 48, limits + 48));
    return upper << 32 | lane_bits(exceeds(coefficients, limits), exceeds(coefficients + 16, limits + 16));
}
