/* Kernels of the enhancement layer. */
#include "dsp/dsp.h"

static void multiply(int16_t product[64], const int16_t left[64], const int16_t right[64], int shift) {
    for (int row = 0; row < 8; row++) {
        for (int column = 0; column < 8; column++) {
            int sum = 1 << (shift - 1);
            for (int i = 0; i < 8; i++) sum += left[row * 8 + i] * right[i * 8 + column];
            product[row * 8 + column] = clip_int16(sum >> shift);
        }
    }
}

static void project(int16_t coefficients[64], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                    const Basis *basis) {
    int16_t residual[64], columns[64];
    for (int i = 0; i < 64; i++) residual[i] = (int16_t)(source[i / 8 * stride + i % 8] - base[i / 8 * stride + i % 8]);
    multiply(columns, basis->vertical, residual, PROJECT_SHIFT_1);
    multiply(coefficients, columns, basis->horizontal_transposed, PROJECT_SHIFT_2);
}

static void add_projection(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64], const Basis *basis) {
    int16_t columns[64], residual[64];
    multiply(columns, basis->vertical_transposed, coefficients, RESTORE_SHIFT_1);
    multiply(residual, columns, basis->horizontal, RESTORE_SHIFT_2);
    for (int i = 0; i < 64; i++) dst[i / 8 * stride + i % 8] = clip_sample(dst[i / 8 * stride + i % 8] + residual[i]);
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
    dsp->bit_mask = bit_mask;
    dsp->log_energy = log_energy;
}
