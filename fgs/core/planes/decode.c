/* The passes, on a range decoder that stops at the first decision its bytes leave open. */
#include "planes/contexts.h"

enum { READING = true, WINDOW_BYTES = 4 };

typedef struct {
    uint64_t code, range;
    uint64_t doubt; /* how much higher the code would be if the missing bytes were all ones */
    const uint8_t *next, *end;
    bool spent;
} Coder;

INLINE bool is_spent(const Coder *coder) { return coder->spent; }
INLINE void note_gain(Coder *coder, int64_t gain) { (void)coder, (void)gain; }

INLINE void take_byte(Coder *coder) {
    coder->code <<= 8;
    if (coder->next < coder->end) coder->code |= *coder->next++;
    else coder->doubt = (coder->doubt << 8 | 0xFF) & UINT32_MAX;
}

INLINE int code_split(Coder *coder, uint64_t width_of_one) {
    const int bit = coder->code < width_of_one;
    if (__builtin_expect(coder->doubt != 0, 0)) {
        coder->spent |= bit && coder->code + coder->doubt >= width_of_one;
        if (coder->spent) return 0;
    }
    const uint64_t if_zero = (uint64_t)bit - 1;
    coder->code -= width_of_one & if_zero;
    coder->range = width_of_one + ((coder->range - 2 * width_of_one) & if_zero);
    for (; coder->range < 1 << 24; coder->range <<= 8) take_byte(coder);
    return bit;
}

INLINE int code_even(Coder *coder, int ignored) {
    (void)ignored;
    return code_split(coder, coder->range >> 1);
}

INLINE int code_modelled(Coder *coder, int probability, Weight *const *features, int count, int ignored) {
    (void)features, (void)count, (void)ignored;
    return code_split(coder, (coder->range >> 16) * probability);
}

#include "planes/slice_order.h"

int fgs_decode_planes(const LayerSlice *slice, int passes, const uint8_t *data, size_t size) {
    Coder coder = {.range = UINT32_MAX, .next = data, .end = data + size};
    for (int i = 0; i < WINDOW_BYTES; i++) take_byte(&coder);
    if (coder.code >= coder.range) return 0; /* no encoder writes this */
    Walk walk = start_walk(coder, slice);
    int whole = 0;
    while (whole < passes && !walk.coder.spent) code_pass(&walk, whole), whole += !walk.coder.spent;
    return whole;
}
