/* Fractional sample interpolation and weighted prediction (clauses 8.4.2.2 and 8.4.2.3). */
#include "dsp/dsp.h"

static const int taps[6] = {1, -5, 20, 20, -5, 1};

static int six_tap(const uint8_t *src, ptrdiff_t step) {
    int sum = 0;
    for (int i = 0; i < 6; i++) sum += taps[i] * src[(i - 2) * step];
    return sum;
}

static void half_horizontal(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                            int height) {
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            dst[y * dst_stride + x] = clip_sample((six_tap(src + y * src_stride + x, 1) + 16) >> 5);
}

static void half_vertical(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                          int height) {
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            dst[y * dst_stride + x] = clip_sample((six_tap(src + y * src_stride + x, src_stride) + 16) >> 5);
}

static void half_centre(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                        int height) {
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            int sum = 512;
            for (int i = 0; i < 6; i++) sum += taps[i] * six_tap(src + (y + i - 2) * src_stride + x, 1);
            dst[y * dst_stride + x] = clip_sample(sum >> 10);
        }
    }
}

static void blend(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                  ptrdiff_t b_stride, int width, int height, int weight) {
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            dst[y * dst_stride + x] =
                (uint8_t)((a[y * a_stride + x] * (64 - weight) + b[y * b_stride + x] * weight + 32) >> 6);
}

static void chroma_sample(uint8_t *const dst[2], ptrdiff_t dst_stride, const uint8_t *const src[2],
                          ptrdiff_t src_stride, int x_fraction, int y_fraction, int width, int height) {
    for (int plane = 0; plane < 2; plane++) {
        for (int y = 0; y < height; y++) {
            for (int x = 0; x < width; x++) {
                const uint8_t *above = src[plane] + y * src_stride + x, *below = above + src_stride;
                const int upper = above[0] * (8 - x_fraction) + above[1] * x_fraction;
                const int lower = below[0] * (8 - x_fraction) + below[1] * x_fraction;
                dst[plane][y * dst_stride + x] = (uint8_t)((upper * (8 - y_fraction) + lower * y_fraction + 32) >> 6);
            }
        }
    }
}

static void overlap(uint8_t *block, ptrdiff_t stride, const uint8_t *const predictions[4], int limit) {
    for (int y = 0; y < 8; y++) {
        for (int x = 0; x < 8; x++) {
            uint8_t *sample = block + y * stride + x;
            const int distances[4] = {x, y, 7 - x, 7 - y};
            int sum = 32;
            for (int side = 0; side < 4; side++)
                if (predictions[side])
                    sum += overlap_weights[distances[side]] *
                           clamp(predictions[side][y * MB_SIZE + x] - *sample, -limit, limit);
            *sample = clip_sample(*sample + (sum >> 6));
        }
    }
}

void fgs_dsp_plain_interpolation(Dsp *dsp) {
    dsp->half_sample[0] = half_horizontal;
    dsp->half_sample[1] = half_vertical;
    dsp->half_sample[2] = half_centre;
    dsp->blend = blend;
    dsp->chroma_sample = chroma_sample;
    dsp->overlap = overlap;
}
