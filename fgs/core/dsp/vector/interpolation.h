/* Fractional sample interpolation and weighted prediction. */
#include "dsp/vector/layout.h"

INLINE Shorts six_tap_along_row(const uint8_t *src, ptrdiff_t stride, int width, int height) {
    return width == 16 ? six_taps_16(src) : six_taps_8x2(src, src + height / 2 * stride);
}

/* The second filter of a centre sample needs 32 bits. */
INLINE Shorts six_tap_rounded_wide(const Shorts v[6]) {
    const Shorts outer = v[0] + v[5], middle = v[1] + v[4], inner = v[2] + v[3];
    const Shorts taps = zip_low_16(shorts_of(20), shorts_of(-5)), rest = zip_low_16(shorts_of(1), shorts_of(512));
    const Shorts one = shorts_of(1);
    const Ints low = multiply_pairs(zip_low_16(inner, middle), taps) + multiply_pairs(zip_low_16(outer, one), rest);
    const Ints high = multiply_pairs(zip_high_16(inner, middle), taps) + multiply_pairs(zip_high_16(outer, one), rest);
    return pack(low >> 10, high >> 10);
}

INLINE void filter_rows(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                        int height) {
    for (int y = 0; y < folded_height(width, height); y++) {
        const Shorts sum = six_tap_along_row(src + y * src_stride, src_stride, width, height);
        store_folded(dst + y * dst_stride, dst_stride, width, height, (sum + 16) >> 5);
    }
}

INLINE Shorts column_input(const uint8_t *src, ptrdiff_t stride, int width, int height, bool centre) {
    return centre ? six_tap_along_row(src, stride, width, height) : load_folded(src, stride, width, height);
}

INLINE void filter_columns(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                           int height, bool centre) {
    Shorts v[6];
    UNROLLED
    for (int i = 1; i < 6; i++) {
        v[i] = column_input(src + (i - 3) * src_stride, src_stride, width, height, centre);
    }
    for (int y = 0; y < folded_height(width, height); y++) {
        UNROLLED
        for (int i = 0; i < 5; i++) v[i] = v[i + 1];
        v[5] = column_input(src + (y + 3) * src_stride, src_stride, width, height, centre);
        store_folded(dst + y * dst_stride, dst_stride, width, height,
                     centre ? six_tap_rounded_wide(v) : (six_tap(v) + 16) >> 5);
    }
}

static void half_horizontal(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                            int height) {
    if (width == 16) filter_rows(dst, dst_stride, src, src_stride, 16, height);
    else filter_rows(dst, dst_stride, src, src_stride, 8, height);
}

static void half_vertical(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                          int height) {
    if (width == 16) filter_columns(dst, dst_stride, src, src_stride, 16, height, false);
    else filter_columns(dst, dst_stride, src, src_stride, 8, height, false);
}

static void half_centre(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                        int height) {
    if (width == 16) filter_columns(dst, dst_stride, src, src_stride, 16, height, true);
    else filter_columns(dst, dst_stride, src, src_stride, 8, height, true);
}

INLINE Shorts weighted(Shorts a, Shorts b, int weight) { return a + (((b - a) * shorts_of(weight) + 32) >> 6); }

INLINE void average(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                    ptrdiff_t b_stride, int width, int height) {
    for (int y = 0; y < height; y += 4) {
        UNROLLED
        for (int i = 0; i < 4; i++, dst += dst_stride, a += a_stride, b += b_stride) {
            store_means(dst, a, b, width);
        }
    }
}

static void blend(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                  ptrdiff_t b_stride, int width, int height, int weight) {
    if (width == 16 && weight == 32) {
        average(dst, dst_stride, a, a_stride, b, b_stride, 16, height);
    } else if (width == 8 && weight == 32) {
        average(dst, dst_stride, a, a_stride, b, b_stride, 8, height);
    } else if (width == 16) {
        for (int y = 0; y < height; y++)
            store_16(dst + y * dst_stride, weighted(load_16(a + y * a_stride), load_16(b + y * b_stride), weight));
    } else if (width == 8) {
        for (int y = 0; y < height / 2; y++)
            store_folded(dst + y * dst_stride, dst_stride, 8, height,
                         weighted(load_folded(a + y * a_stride, a_stride, 8, height),
                                  load_folded(b + y * b_stride, b_stride, 8, height), weight));
    } else {
        for (int y = 0; y < height; y++)
            store_4(dst + y * dst_stride, weighted(load_4(a + y * a_stride), load_4(b + y * b_stride), weight));
    }
}

INLINE Shorts chroma_row(const uint8_t *cb, const uint8_t *cr, int x_fraction) {
    return load_8x2(cb, cr) * shorts_of(8 - x_fraction) + load_8x2(cb + 1, cr + 1) * shorts_of(x_fraction);
}

static void chroma_sample(uint8_t *const dst[2], ptrdiff_t dst_stride, const uint8_t *const src[2],
                          ptrdiff_t src_stride, int x_fraction, int y_fraction, int width, int height) {
    const uint8_t *src_cb = src[0], *src_cr = src[1];
    uint8_t *cb = dst[0], *cr = dst[1];
    Shorts upper = chroma_row(src_cb, src_cr, x_fraction);
    for (int y = 0; y < height; y++, cb += dst_stride, cr += dst_stride) {
        const Shorts lower = chroma_row(src_cb += src_stride, src_cr += src_stride, x_fraction);
        const Shorts row = (upper * shorts_of(8 - y_fraction) + lower * shorts_of(y_fraction) + 32) >> 6;
        if (width == 8) store_8x2(cb, cr, row);
        else store_4(cb, row), store_4(cr, high_halves(row, row));
        upper = lower;
    }
}

/* For row y of a folded block. The compiler works it out. */
INLINE Shorts overlap_weights_of(int side, int y) {
    Shorts weights;
    UNROLLED
    for (int lane = 0; lane < 16; lane++) {
        const int place = side % 2 ? y + lane / 8 * 4 : lane % 8;
        weights[lane] = overlap_weights[side < 2 ? place : 7 - place];
    }
    return weights;
}

static void overlap(uint8_t *block, ptrdiff_t stride, const uint8_t *const predictions[4], int limit) {
    Shorts own[4], sums[4];
    UNROLLED
    for (int y = 0; y < 4; y++) own[y] = load_folded(block + y * stride, stride, 8, 8), sums[y] = shorts_of(32);
    UNROLLED
    for (int side = 0; side < 4; side++) {
        if (!predictions[side]) continue;
        UNROLLED
        for (int y = 0; y < 4; y++) {
            const Shorts difference = load_folded(predictions[side] + y * MB_SIZE, MB_SIZE, 8, 8) - own[y];
            sums[y] += overlap_weights_of(side, y) * clamp_symmetric(difference, shorts_of(limit));
        }
    }
    UNROLLED
    for (int y = 0; y < 4; y++) store_folded(block + y * stride, stride, 8, 8, own[y] + (sums[y] >> 6));
}
