/* Intra prediction. In every direction a row is a run of eight bytes from some sequence of the border's means. */
#include "dsp/vector/layout.h"

static void border_means(Border *border) {
    Bytes before, centre, after;
    copy_bytes(&before, border->line, BORDER_MEANS);
    copy_bytes(&centre, border->line + 1, BORDER_MEANS);
    copy_bytes(&after, border->line + 2, BORDER_MEANS);
    /* A mean rounds up, so the first of two in a row is taken down again. */
    const Bytes pair = byte_means(centre, after);
    const Bytes triple = byte_means(centre, byte_means(before, after) - ((before ^ after) & 1));
    copy_bytes(border->pair_mean + 1, &pair, BORDER_MEANS);
    copy_bytes(border->triple_mean + 1, &triple, BORDER_MEANS);
}

INLINE uint64_t load_run(const uint8_t *src) {
    uint64_t run;
    copy_bytes(&run, src, sizeof run);
    return run;
}

INLINE void interleave_bytes(uint8_t dst[32], const uint8_t *even, const uint8_t *odd) {
    const Words both = (Words)load_16(even) | (Words)load_16(odd) << 8;
    copy_bytes(dst, &both, sizeof both);
}

#define EACH_ROW(run)                                                                                                  \
    UNROLLED                                                                                                           \
    for (int y = 0; y < size; y++) {                                                                                   \
        rows[y] = (run);                                                                                               \
        copy_bytes(dst + y * stride, rows + y, size);                                                                  \
    }                                                                                                                  \
    break

INLINE void direction_of_size(uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size) {
    const uint8_t *line = border->line + BORDER_CORNER, *pair = border->pair_mean + BORDER_CORNER;
    const uint8_t *triple = border->triple_mean + BORDER_CORNER;
    uint8_t mixed[32];
    uint64_t rows[8];
    switch (mode) {
    case INTRA_VERTICAL: EACH_ROW(load_run(line + 1));
    case INTRA_HORIZONTAL: EACH_ROW(line[-1 - y] * 0x0101010101010101U);
    case INTRA_DIAGONAL_DOWN_LEFT: EACH_ROW(load_run(triple + 2 + y));
    case INTRA_DIAGONAL_DOWN_RIGHT: EACH_ROW(load_run(triple - y));
    case INTRA_VERTICAL_RIGHT: EACH_ROW(y < 2 ? load_run(y ? triple : pair) : rows[y - 2] << 8 | triple[1 - y]);
    case INTRA_VERTICAL_LEFT: EACH_ROW(load_run((y & 1 ? triple + 2 : pair + 1) + y / 2));
    case INTRA_HORIZONTAL_DOWN:
        interleave_bytes(mixed, pair - 8, triple - 7);
        copy_bytes(mixed + 16, triple + 1, 8);
        EACH_ROW(load_run(mixed + 14 - 2 * y));
    default: interleave_bytes(mixed, triple - 12, pair - 12); EACH_ROW(__builtin_bswap64(load_run(mixed + 14 - 2 * y)));
    }
}

static void intra_direction(uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size) {
    if (size == 4) direction_of_size(dst, stride, border, mode, 4);
    else direction_of_size(dst, stride, border, mode, 8);
}

INLINE void slope_of_size(uint8_t *dst, ptrdiff_t stride, Slope slope, int size) {
    const Words lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Words x = size == 16 ? lanes : lanes & 7, y = (lanes - x) >> 1;
    const Words down = (Words)shorts_of(slope.down);
    Words sum = (Words)shorts_of(slope.start) + x * (Words)shorts_of(slope.across) + y * down;
    for (int row = 0; row < folded_height(size, size); row++, sum += down)
        store_folded(dst + row * stride, stride, size, size, (Shorts)sum >> 5);
}

static void intra_slope(uint8_t *dst, ptrdiff_t stride, Slope slope, int size) {
    if (size == 8) slope_of_size(dst, stride, slope, 8);
    else slope_of_size(dst, stride, slope, 16);
}
