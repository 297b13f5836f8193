/* Kernels of the enhancement layer. */
#include "dsp/dsp.h"

INLINE void multiply(int16_t *product, const int16_t *left, const int16_t *right, int size, int shift) {
    ROLLED
    for (int row = 0; row < size; row++) {
        ROLLED
        for (int column = 0; column < size; column++) {
            int sum = 1 << (shift - 1);
            for (int i = 0; i < size; i++) sum += left[row * size + i] * right[i * size + column];
            product[row * size + column] = clip_int16(sum >> shift);
        }
    }
}

INLINE void subtract(int16_t *residual, const uint8_t *source, const uint8_t *base, ptrdiff_t stride, int size) {
    ROLLED
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++)
            residual[y * size + x] = (int16_t)(source[y * stride + x] - base[y * stride + x]);
}

INLINE void add(uint8_t *dst, ptrdiff_t stride, const int16_t *residual, int size) {
    ROLLED
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++) dst[y * stride + x] = clip_sample(dst[y * stride + x] + residual[y * size + x]);
}

static void project(int16_t coefficients[64], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                    const Basis *basis) {
    int16_t residual[64], columns[64];
    subtract(residual, source, base, stride, 8);
    multiply(columns, basis->vertical, residual, 8, PROJECT_SHIFT_1);
    multiply(coefficients, columns, basis->horizontal_transposed, 8, PROJECT_SHIFT_2);
}

static void add_projection(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64], const Basis *basis) {
    int16_t columns[64], residual[64];
    multiply(columns, basis->vertical_transposed, coefficients, 8, RESTORE_SHIFT_1);
    multiply(residual, columns, basis->horizontal, 8, RESTORE_SHIFT_2);
    add(dst, stride, residual, 8);
}

static void project_wide(int16_t coefficients[256], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                         const WideBasis *basis) {
    int16_t residual[256], columns[256];
    subtract(residual, source, base, stride, 16);
    multiply(columns, basis->matrix, residual, 16, PROJECT_SHIFT_1);
    multiply(coefficients, columns, basis->transposed, 16, PROJECT_SHIFT_2);
}

static void add_wide_projection(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[256],
                                const WideBasis *basis) {
    int16_t columns[256], residual[256];
    multiply(columns, basis->transposed, coefficients, 16, RESTORE_SHIFT_1);
    multiply(residual, columns, basis->matrix, 16, RESTORE_SHIFT_2);
    add(dst, stride, residual, 16);
}

static uint64_t bit_mask(const int16_t values[64], int bits) {
    uint64_t mask = 0;
    for (int i = 0; i < 64; i++) mask |= (uint64_t)((magnitude(values[i]) & bits) != 0) << i;
    return mask;
}

static int log_energy(const int16_t coefficients[64], int knee) {
    int sum = 0;
    for (int i = 0; i < 64; i++) {
        /* The bits of a float are a piecewise linear logarithm, and every vector unit can make them. */
        const float energy = (float)(knee + coefficients[i] * coefficients[i]);
        int32_t bits;
        copy_bytes(&bits, &energy, sizeof bits);
        sum += bits >> 15;
    }
    return sum;
}

static void smooth(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                   const int16_t weights[SMOOTHING_TAPS][64], int limit) {
    for (int i = 0; i < 64; i++) {
        const uint8_t *centre = src + i / 8 * src_stride + i % 8;
        int sum = 128;
        for (int tap = 0; tap < SMOOTHING_TAPS; tap++) {
            const int difference = centre[smoothing_taps[tap][0] * src_stride + smoothing_taps[tap][1]] - *centre;
            const int room = max(limit - magnitude(difference), 0);
            sum += weights[tap][i] * clamp(difference, -room, room);
        }
        dst[i / 8 * dst_stride + i % 8] = clip_sample(*centre + ((int16_t)sum >> 8));
    }
}

void fgs_dsp_plain_planes(Dsp *dsp) {
    dsp->smooth = smooth;
    dsp->project = project;
    dsp->add_projection = add_projection;
    dsp->project_wide = project_wide;
    dsp->add_wide_projection = add_wide_projection;
    dsp->bit_mask = bit_mask;
    dsp->log_energy = log_energy;
}
