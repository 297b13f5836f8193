/* The H.264 4x4 and 8x8 transforms. */
#include "dsp/butterflies.h"
#include "dsp/dsp.h"

INLINE void forward_line(int16_t *line, int size) {
    if (size == 4) FORWARD_4(int16_t, line);
    else FORWARD_8(int16_t, line);
}

INLINE void inverse_line(int16_t *line, int size) {
    if (size == 4) INVERSE_4(int16_t, line);
    else INVERSE_8(int16_t, line);
}

INLINE void forward(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride, const uint8_t *prediction,
                    ptrdiff_t prediction_stride, int size) {
    for (int x = 0; x < size; x++) {
        int16_t column[8];
        for (int y = 0; y < size; y++)
            column[y] = (int16_t)(source[y * source_stride + x] - prediction[y * prediction_stride + x]);
        forward_line(column, size);
        for (int y = 0; y < size; y++) coefficients[y * size + x] = column[y];
    }
    for (int y = 0; y < size; y++) forward_line(coefficients + y * size, size);
}

INLINE void inverse(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients, int size) {
    int16_t rows[8][8];
    for (int y = 0; y < size; y++) {
        for (int x = 0; x < size; x++) rows[y][x] = coefficients[y * size + x];
        inverse_line(rows[y], size);
    }
    for (int x = 0; x < size; x++) {
        int16_t column[8];
        for (int y = 0; y < size; y++) column[y] = rows[y][x];
        inverse_line(column, size);
        for (int y = 0; y < size; y++)
            dst[y * stride + x] = clip_sample(dst[y * stride + x] + ((int16_t)(column[y] + 32) >> 6));
    }
}

static void forward_4x4(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride,
                        const uint8_t *prediction, ptrdiff_t prediction_stride) {
    forward(coefficients, source, source_stride, prediction, prediction_stride, 4);
}

static void forward_8x8(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride,
                        const uint8_t *prediction, ptrdiff_t prediction_stride) {
    forward(coefficients, source, source_stride, prediction, prediction_stride, 8);
}

static void inverse_4x4(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients) {
    inverse(dst, stride, coefficients, 4);
}

static void inverse_8x8(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients) {
    inverse(dst, stride, coefficients, 8);
}

static uint64_t exceeding(const int16_t *coefficients, const int16_t *limits, int count) {
    uint64_t mask = 0;
    for (int i = 0; i < count; i++) mask |= (uint64_t)((int16_t)magnitude(coefficients[i]) > limits[i]) << i;
    return mask;
}

void fgs_dsp_plain_transform(Dsp *dsp) {
    dsp->forward_4x4 = forward_4x4;
    dsp->forward_8x8 = forward_8x8;
    dsp->inverse_4x4 = inverse_4x4;
    dsp->inverse_8x8 = inverse_8x8;
    dsp->exceeding = exceeding;
}
