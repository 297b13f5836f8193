/* Intra prediction (clause 8.3). */
#include "dsp/dsp.h"

static void border_means(Border *border) {
    const uint8_t *line = border->line;
    for (int i = 1; i <= BORDER_MEANS; i++) {
        border->pair_mean[i] = (uint8_t)((line[i] + line[i + 1] + 1) >> 1);
        border->triple_mean[i] = (uint8_t)((line[i - 1] + 2 * line[i] + line[i + 1] + 2) >> 2);
    }
}

static uint8_t directional_sample(const Border *border, IntraMode mode, int x, int y) {
    const uint8_t *line = border->line + BORDER_CORNER, *pair = border->pair_mean + BORDER_CORNER;
    const uint8_t *triple = border->triple_mean + BORDER_CORNER;
    switch (mode) {
    case INTRA_VERTICAL: return line[1 + x];
    case INTRA_HORIZONTAL: return line[-1 - y];
    case INTRA_DIAGONAL_DOWN_LEFT: return triple[x + y + 2];
    case INTRA_DIAGONAL_DOWN_RIGHT: return triple[x - y];
    case INTRA_VERTICAL_RIGHT: return 2 * x < y ? triple[2 * x - y + 1] : (y & 1 ? triple : pair)[x - y / 2];
    case INTRA_HORIZONTAL_DOWN:
        return 2 * y < x ? triple[x - 2 * y - 1] : x & 1 ? triple[x / 2 - y] : pair[x / 2 - y - 1];
    case INTRA_VERTICAL_LEFT: return y & 1 ? triple[x + y / 2 + 2] : pair[x + y / 2 + 1];
    default: return (x & 1 ? triple : pair)[-y - x / 2 - 2];
    }
}

static void intra_direction(uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size) {
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++) dst[y * stride + x] = directional_sample(border, mode, x, y);
}

static void intra_slope(uint8_t *dst, ptrdiff_t stride, Slope slope, int size) {
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++)
            dst[y * stride + x] = clip_sample((int16_t)(slope.start + slope.across * x + slope.down * y) >> 5);
}

void fgs_dsp_plain_intra(Dsp *dsp) {
    dsp->border_means = border_means;
    dsp->intra_direction = intra_direction;
    dsp->intra_slope = intra_slope;
}
