/* Block differences. */
#include "dsp/butterflies.h"
#include "dsp/vector/layout.h"

INLINE int sad_of_size(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                       int height) {
    Ints sum = {0};
    if (width == 16) {
        UNROLLED
        for (int y = 0; y < height; y += 2)
            sum += byte_distances(load_bytes_16x2(a + y * a_stride, a_stride),
                                  load_bytes_16x2(b + y * b_stride, b_stride));
    } else {
        UNROLLED
        for (int y = 0; y < height; y += 4)
            sum +=
                byte_distances(load_bytes_8x4(a + y * a_stride, a_stride), load_bytes_8x4(b + y * b_stride, b_stride));
    }
    return total(sum);
}

/* Each size gets its own straight code. */
#define BY_SIZE(metric)                                                                                                \
    (width == 16 ? (height == 16 ? metric(a, a_stride, b, b_stride, 16, 16) : metric(a, a_stride, b, b_stride, 16, 8)) \
                 : (height == 16 ? metric(a, a_stride, b, b_stride, 8, 16) : metric(a, a_stride, b, b_stride, 8, 8)))

static int sad(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    return BY_SIZE(sad_of_size);
}

INLINE Shorts difference_row(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                             int height, int y) {
    return load_folded(a + y * a_stride, a_stride, width, height) -
           load_folded(b + y * b_stride, b_stride, width, height);
}

INLINE int ssd_of_size(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                       int height) {
    Ints sum = {0};
    for (int y = 0; y < folded_height(width, height); y++) {
        const Shorts difference = difference_row(a, a_stride, b, b_stride, width, height, y);
        sum += multiply_pairs(difference, difference);
    }
    return total(sum);
}

static int ssd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    return BY_SIZE(ssd_of_size);
}

/* Half the Hadamard magnitudes. The last butterfly is spared, since |a + b| + |a - b| = 2 max(|a|, |b|). */
INLINE Shorts half_hadamard_sum(Shorts v[4]) {
    HADAMARD_4(Shorts, v);
    transpose_4x4(v);
    return maximum(absolute(v[0] + v[3]), absolute(v[1] + v[2])) +
           maximum(absolute(v[0] - v[3]), absolute(v[1] - v[2]));
}

INLINE int satd_of_size(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                        int height) {
    Shorts sum = {0};
    for (int y = 0; y < folded_height(width, height); y += 4) {
        Shorts v[4];
        UNROLLED
        for (int i = 0; i < 4; i++) v[i] = difference_row(a, a_stride, b, b_stride, width, height, y + i);
        sum += half_hadamard_sum(v);
    }
    return total(multiply_pairs(sum, shorts_of(1)));
}

static int satd(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width, int height) {
    if (width > 4) return BY_SIZE(satd_of_size);
    Shorts v[4];
    UNROLLED
    for (int y = 0; y < 4; y++) v[y] = load_4(a + y * a_stride) - load_4(b + y * b_stride);
    return total(multiply_pairs(half_hadamard_sum(v), shorts_of(1)));
}
