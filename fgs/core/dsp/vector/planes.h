/* Kernels of the enhancement layer. An 8x8 matrix is four vectors of two rows each. */
#include "dsp/vector/layout.h"

INLINE void multiply(Shorts product[4], const int16_t left[64], const Shorts right[4], int shift) {
    Shorts pairs[4];
    UNROLLED
    for (int i = 0; i < 4; i++) pairs[i] = interleave_halves(right[i]);
    UNROLLED
    for (int row = 0; row < 8; row += 2) {
        Ints upper = ints_of(1 << (shift - 1)), lower = upper;
        UNROLLED
        for (int i = 0; i < 4; i++) {
            upper += multiply_pairs(pairs[i], (Shorts)ints_of(load_word(left + row * 8 + 2 * i)));
            lower += multiply_pairs(pairs[i], (Shorts)ints_of(load_word(left + row * 8 + 8 + 2 * i)));
        }
        product[row / 2] = narrow(upper >> shift, lower >> shift);
    }
}

/* v = (left * v >> first_shift) * right >> second_shift */
INLINE void sandwich(Shorts v[4], const int16_t left[64], const int16_t right[64], int first_shift, int second_shift) {
    ALIGNED int16_t columns[64];
    multiply(v, left, v, first_shift);
    UNROLLED
    for (int i = 0; i < 4; i++) store_shorts(columns + 16 * i, v[i]), v[i] = load_shorts(right + 16 * i);
    /* Broadcasts from memory are free; without this the compiler extracts each pair from a register. */
    __asm__("" : "+m"(columns));
    multiply(v, columns, v, second_shift);
}

INLINE Shorts load_row_pair(const uint8_t *block, ptrdiff_t stride, int pair) {
    return load_8x2(block + 2 * pair * stride, block + (2 * pair + 1) * stride);
}

static void project(int16_t coefficients[64], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                    const Basis *basis) {
    Shorts v[4];
    UNROLLED
    for (int i = 0; i < 4; i++) v[i] = load_row_pair(source, stride, i) - load_row_pair(base, stride, i);
    sandwich(v, basis->vertical, basis->horizontal_transposed, PROJECT_SHIFT_1, PROJECT_SHIFT_2);
    UNROLLED
    for (int i = 0; i < 4; i++) store_shorts(coefficients + 16 * i, v[i]);
}

static void add_projection(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64], const Basis *basis) {
    Shorts v[4];
    UNROLLED
    for (int i = 0; i < 4; i++) v[i] = load_shorts(coefficients + 16 * i);
    sandwich(v, basis->vertical_transposed, basis->horizontal, RESTORE_SHIFT_1, RESTORE_SHIFT_2);
    UNROLLED
    for (int i = 0; i < 4; i++) {
        store_8x2(dst + 2 * i * stride, dst + (2 * i + 1) * stride, load_row_pair(dst, stride, i) + v[i]);
    }
}

INLINE Shorts is_nonzero(Shorts v) { return greater(v, shorts_of(0)) | greater(shorts_of(0), v); }

/* A 16x16 matrix is a vector for each row. Only the first `depth` rows of `right` can be other than zero. */
INLINE void multiply_wide(int16_t product[256], const int16_t left[256], const int16_t right[256], int depth,
                          int shift) {
    Shorts low[8], high[8];
    UNROLLED
    for (int i = 0; i < depth / 2; i++) {
        const Shorts even = load_shorts(right + 32 * i), odd = load_shorts(right + 32 * i + 16);
        low[i] = zip_low_16(even, odd), high[i] = zip_high_16(even, odd);
    }
    for (int row = 0; row < 16; row++) {
        Ints first = ints_of(1 << (shift - 1)), second = first;
        UNROLLED
        for (int i = 0; i < depth / 2; i++) {
            const Shorts factors = (Shorts)ints_of(load_word(left + row * 16 + 2 * i));
            first += multiply_pairs(low[i], factors), second += multiply_pairs(high[i], factors);
        }
        store_shorts(product + 16 * row, pack(first >> shift, second >> shift));
    }
}

/* The DCT's even rows are symmetric and its odd ones antisymmetric, so folding the input halves the products. */
INLINE void transform_columns(int16_t product[256], const int16_t matrix[256], const Shorts rows[16]) {
    UNROLLED
    for (int odd = 0; odd < 2; odd++) {
        Shorts folded[8], low[4], high[4];
        UNROLLED
        for (int y = 0; y < 8; y++) folded[y] = odd ? rows[y] - rows[15 - y] : rows[y] + rows[15 - y];
        UNROLLED
        for (int i = 0; i < 4; i++) {
            low[i] = zip_low_16(folded[2 * i], folded[2 * i + 1]);
            high[i] = zip_high_16(folded[2 * i], folded[2 * i + 1]);
        }
        for (int row = odd; row < 16; row += 2) {
            Ints first = ints_of(1 << (PROJECT_SHIFT_1 - 1)), second = first;
            UNROLLED
            for (int i = 0; i < 4; i++) {
                const Shorts factors = (Shorts)ints_of(load_word(matrix + row * 16 + 2 * i));
                first += multiply_pairs(low[i], factors), second += multiply_pairs(high[i], factors);
            }
            store_shorts(product + 16 * row, pack(first >> PROJECT_SHIFT_1, second >> PROJECT_SHIFT_1));
        }
    }
}

INLINE void transform_rows(int16_t product[256], int16_t rows[256], const int16_t transposed[256]) {
    Shorts even[4], odd[4];
    UNROLLED
    for (int i = 0; i < 4; i++) {
        const Shorts upper = load_shorts(transposed + 32 * i), lower = load_shorts(transposed + 32 * i + 16);
        const Shorts low = zip_low_16(upper, lower), high = zip_high_16(upper, lower);
        const Shorts first = zip_low_32(low, high), second = zip_high_32(low, high);
        even[i] = zip_low_32(first, second), odd[i] = zip_high_32(first, second);
    }
    for (int row = 0; row < 16; row += 2) {
        const Shorts upper = load_shorts(rows + 16 * row), lower = load_shorts(rows + 16 * row + 16);
        const Shorts left = low_halves(upper, lower), right = reversed_halves(high_halves(upper, lower));
        store_shorts(rows + 16 * row, left + right), store_shorts(rows + 16 * row + 16, left - right);
    }
    for (int row = 0; row < 16; row++) {
        const int16_t *sums = rows + row / 2 * 32 + row % 2 * 8, *differences = sums + 16;
        Ints evens = ints_of(1 << (PROJECT_SHIFT_2 - 1)), odds = evens;
        UNROLLED
        for (int i = 0; i < 4; i++) {
            evens += multiply_pairs(even[i], (Shorts)ints_of(load_word(sums + 2 * i)));
            odds += multiply_pairs(odd[i], (Shorts)ints_of(load_word(differences + 2 * i)));
        }
        const Shorts a = (Shorts)(evens >> PROJECT_SHIFT_2), b = (Shorts)(odds >> PROJECT_SHIFT_2);
        store_shorts(product + 16 * row, pack((Ints)zip_low_32(a, b), (Ints)zip_high_32(a, b)));
    }
}

static void project_wide(int16_t coefficients[256], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                         const WideBasis *basis) {
    Shorts residual[16];
    ALIGNED int16_t columns[256];
    for (int y = 0; y < 16; y++) residual[y] = load_16(source + y * stride) - load_16(base + y * stride);
    transform_columns(columns, basis->matrix, residual);
    transform_rows(coefficients, columns, basis->transposed);
}

static void add_wide_projection(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[256],
                                const WideBasis *basis) {
    /* Most have only low frequencies, which halves a stage. */
    Shorts upper = {0}, lower = {0};
    UNROLLED
    for (int y = 0; y < 8; y++) {
        upper |= load_shorts(coefficients + 16 * y), lower |= load_shorts(coefficients + 16 * (y + 8));
    }
    const uint32_t used = lane_bits(is_nonzero(upper), is_nonzero(lower));
    ALIGNED int16_t columns[256], residual[256];
    if (used & 0xFFFF0000) multiply_wide(columns, basis->transposed, coefficients, 16, RESTORE_SHIFT_1);
    else multiply_wide(columns, basis->transposed, coefficients, 8, RESTORE_SHIFT_1);
    if (used & 0xFF00FF00) multiply_wide(residual, columns, basis->matrix, 16, RESTORE_SHIFT_2);
    else multiply_wide(residual, columns, basis->matrix, 8, RESTORE_SHIFT_2);
    for (int y = 0; y < 16; y++) store_16(dst + y * stride, load_16(dst + y * stride) + load_shorts(residual + 16 * y));
}

INLINE Shorts has_bits(const int16_t *values, int bits) {
    return greater(absolute(load_shorts(values)) & shorts_of(bits), shorts_of(0));
}

static uint64_t bit_mask(const int16_t values[64], int bits) {
    const uint64_t upper = lane_bits(has_bits(values + 32, bits), has_bits(values + 48, bits));
    return upper << 32 | lane_bits(has_bits(values, bits), has_bits(values + 16, bits));
}

INLINE Ints log_of_pairs(Shorts pairs, int knee) {
    return float_bits(multiply_pairs(pairs, pairs) + ints_of(knee)) >> 15;
}

static int log_energy(const int16_t coefficients[64], int knee) {
    Ints sum = {0};
    UNROLLED
    for (int i = 0; i < 64; i += 16) {
        const Shorts v = load_shorts(coefficients + i), zero = {0};
        sum += log_of_pairs(zip_low_16(v, zero), knee) + log_of_pairs(zip_high_16(v, zero), knee);
    }
    return total(sum);
}

static void smooth(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                   const int16_t weights[SMOOTHING_TAPS][64], int limit) {
    for (int pair = 0; pair < 4; pair++) {
        const Shorts centre = load_row_pair(src, src_stride, pair);
        Shorts sum = shorts_of(128);
        UNROLLED
        for (int tap = 0; tap < SMOOTHING_TAPS; tap++) {
            const uint8_t *moved = src + smoothing_taps[tap][0] * src_stride + smoothing_taps[tap][1];
            const Shorts difference = load_row_pair(moved, src_stride, pair) - centre;
            const Shorts size = absolute(difference), pull = minimum(size, excess(shorts_of(limit), size));
            sum += load_shorts(weights[tap] + 16 * pair) * signed_like(pull, difference);
        }
        store_8x2(dst + 2 * pair * dst_stride, dst + (2 * pair + 1) * dst_stride, centre + (sum >> 8));
    }
}
