/* The passes, on a range encoder. */
#include "planes/contexts.h"

enum { READING = false, WINDOW_BYTES = 4 };

/* The code lies in [low, low + range), below the `size` bytes already written. */
typedef struct {
    uint64_t low, range;
    size_t size;
} Interval;

typedef struct {
    Interval interval;
    uint8_t *output;
    size_t capacity;
    int64_t gain;
} Coder;

INLINE bool is_spent(const Coder *coder) { return coder->interval.size >= coder->capacity; }
INLINE void note_gain(Coder *coder, int64_t gain) { coder->gain += gain; }

INLINE void emit_byte(Coder *coder) {
    Interval *interval = &coder->interval;
    if (!is_spent(coder)) {
        /* The code stays below 1, so a carry stops inside the bytes already written. */
        if (interval->low >> 32)
            for (size_t i = interval->size; ++coder->output[--i] == 0;) {
            }
        coder->output[interval->size++] = (uint8_t)(interval->low >> 24);
    }
    interval->low = (interval->low & 0xFFFFFF) << 8;
    interval->range <<= 8;
}

INLINE int code_split(Coder *coder, uint64_t width_of_one, int bit) {
    Interval *interval = &coder->interval;
    const uint64_t if_zero = (uint64_t)bit - 1;
    interval->low += width_of_one & if_zero;
    interval->range = width_of_one + ((interval->range - 2 * width_of_one) & if_zero);
    while (interval->range < 1 << 24) emit_byte(coder);
    return bit;
}

INLINE int code_even(Coder *coder, int bit) { return code_split(coder, coder->interval.range >> 1, bit); }

INLINE int code_modelled(Coder *coder, int probability, Weight *const *features, int count, int bit) {
    (void)features, (void)count;
    return code_split(coder, (coder->interval.range >> 16) * probability, bit);
}

#include "planes/slice_order.h"

/* Ends the code with the fewest bytes that put every continuation inside the interval. */
static void finish(Coder *coder) {
    Interval *interval = &coder->interval;
    for (int bytes = 1;; bytes++) {
        const uint64_t unit = 1ULL << 8 * (WINDOW_BYTES - bytes), start = (interval->low + unit - 1) & -unit;
        if (start + unit > interval->low + interval->range) continue;
        interval->low = start;
        while (bytes--) emit_byte(coder);
        return;
    }
}

/* The shortest prefix of the finished code whose every continuation lies inside an earlier interval. */
static size_t settling_size(const Coder *coder, Interval earlier) {
    uint32_t window = 0;
    for (size_t i = earlier.size; i < earlier.size + WINDOW_BYTES; i++)
        window = window << 8 | (i < coder->interval.size ? coder->output[i] : 0);
    const uint32_t offset = window - (uint32_t)earlier.low;
    for (int bytes = 1;; bytes++) {
        const uint64_t unit = 1ULL << 8 * (WINDOW_BYTES - bytes), unsent = window & (unit - 1);
        if (bytes == WINDOW_BYTES || (unsent <= offset && offset - unsent + unit <= earlier.range))
            return earlier.size + bytes;
    }
}

bool fgs_encode_planes(const LayerSlice *slice, int passes, uint8_t *output, size_t capacity, PassRecord *records) {
    Interval ends[MAX_PASSES];
    Walk walk = start_walk(LITERAL(Coder){{0, UINT32_MAX, 0}, output, capacity, 0}, slice);
    Coder *coder = &walk.coder;
    for (int pass = 0; pass < passes; pass++) {
        coder->gain = 0;
        code_pass(&walk, pass);
        ends[pass] = coder->interval;
        records[pass].gain = coder->gain;
    }
    finish(coder);
    for (int pass = 0; pass < passes; pass++) records[pass].size = (int64_t)settling_size(coder, ends[pass]);
    return !is_spent(coder);
}

size_t fgs_plane_workspace_size(int mb_columns, int rows) { return workspace_size(mb_columns, rows); }
size_t fgs_plane_weight_count(bool with_wide) { return weights_size(with_wide) / sizeof(Weight); }
