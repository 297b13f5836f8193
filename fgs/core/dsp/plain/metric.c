/* Block differences. */
#include "dsp/butterflies.h"
#include "dsp/dsp.h"

static int sad(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    int sum = 0;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) sum += magnitude(a[y * a_stride + x] - b[y * b_stride + x]);
    return sum;
}

static int ssd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    int sum = 0;
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            const int difference = a[y * a_stride + x] - b[y * b_stride + x];
            sum += difference * difference;
        }
    }
    return sum;
}

static int hadamard_sum(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride) {
    int rows[4][4], sum = 0;
    for (int y = 0; y < 4; y++) {
        for (int x = 0; x < 4; x++) rows[y][x] = a[y * a_stride + x] - b[y * b_stride + x];
        HADAMARD_4(int, rows[y]);
    }
    for (int x = 0; x < 4; x++) {
        int column[4] = {rows[0][x], rows[1][x], rows[2][x], rows[3][x]};
        HADAMARD_4(int, column);
        for (int y = 0; y < 4; y++) sum += magnitude(column[y]);
    }
    return sum;
}

static int satd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    int sum = 0;
    for (int y = 0; y < height; y += 4)
        for (int x = 0; x < width; x += 4)
            sum += hadamard_sum(a + y * a_stride + x, a_stride, b + y * b_stride + x, b_stride);
    return sum / 2;
}

void fgs_dsp_plain_metric(Dsp *dsp) {
    dsp->sad = sad;
    dsp->ssd = ssd;
    dsp->satd = satd;
}
