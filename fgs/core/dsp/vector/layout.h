/* Moving blocks in and out of vectors, and transposing them. */
#ifndef FGS_DSP_VECTOR_LAYOUT_H
#define FGS_DSP_VECTOR_LAYOUT_H

/* A block 8 wide is folded: its upper half fills the low lanes and its lower half the high lanes. */
INLINE int folded_height(int width, int height) { return width == 16 ? height : height / 2; }

INLINE Shorts load_folded(const uint8_t *src, ptrdiff_t stride, int width, int height) {
    return width == 16 ? load_16(src) : load_8x2(src, src + height / 2 * stride);
}

INLINE void store_folded(uint8_t *dst, ptrdiff_t stride, int width, int height, Shorts v) {
    if (width == 16) store_16(dst, v);
    else store_8x2(dst, dst + height / 2 * stride, v);
}

/* Transposes each of the four 4x4 blocks that lie side by side in four rows. */
INLINE void transpose_4x4(Shorts v[4]) {
    const Shorts a0 = zip_low_16(v[0], v[1]), a1 = zip_high_16(v[0], v[1]);
    const Shorts a2 = zip_low_16(v[2], v[3]), a3 = zip_high_16(v[2], v[3]);
    const Shorts b0 = zip_low_32(a0, a2), b1 = zip_high_32(a0, a2), b2 = zip_low_32(a1, a3), b3 = zip_high_32(a1, a3);
    v[0] = zip_low_64(b0, b2), v[1] = zip_high_64(b0, b2), v[2] = zip_low_64(b1, b3), v[3] = zip_high_64(b1, b3);
}

/* Transposes the 8x8 block in each half of eight rows. */
INLINE void transpose_8x8(Shorts v[8]) {
    Shorts a[8], b[8];
    UNROLLED
    for (int i = 0; i < 8; i += 2) a[i] = zip_low_16(v[i], v[i + 1]), a[i + 1] = zip_high_16(v[i], v[i + 1]);
    UNROLLED
    for (int i = 0; i < 8; i += 2) {
        const int first = (i & 4) + (i >> 1 & 1);
        b[i] = zip_low_32(a[first], a[first + 2]), b[i + 1] = zip_high_32(a[first], a[first + 2]);
    }
    UNROLLED
    for (int i = 0; i < 4; i++) {
        v[2 * i] = zip_low_64(b[i], b[i + 4]), v[2 * i + 1] = zip_high_64(b[i], b[i + 4]);
    }
}

INLINE Shorts clamp_symmetric(Shorts v, Shorts limit) { return minimum(maximum(v, -limit), limit); }

#endif
