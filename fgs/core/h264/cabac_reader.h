/* The arithmetic decoder (clause 9.3.3.2), as a Coder. Past the end of its data it reads zeros. */
#ifndef FGS_H264_CABAC_READER_H
#define FGS_H264_CABAC_READER_H

#include "h264/cabac.h"

enum { READING = true };

typedef struct {
    uint64_t offset; /* codIOffset, followed by `spare_bits` bits that were read ahead */
    uint32_t range;
    int spare_bits;
    const uint8_t *data;
    size_t size, position;
    DecodeStatus status;
    CabacState states[CABAC_CONTEXTS];
} Coder;

static void read_ahead(Coder *coder) {
    for (int i = 0; i < 4; i++, coder->position++)
        coder->offset = coder->offset << 8 | (coder->position < coder->size ? coder->data[coder->position] : 0);
    coder->spare_bits += 32;
}

INLINE void consume(Coder *coder, int bits) {
    coder->spare_bits -= bits;
    if (coder->spare_bits < 0) read_ahead(coder);
}

INLINE void start_reading(Coder *coder, const Slice *slice, const uint8_t *data, size_t size) {
    *coder = (Coder){.range = 510, .data = data, .size = size};
    fgs_cabac_init_states(coder->states, slice);
    consume(coder, 9);
}

INLINE bool has_overrun(const Coder *coder) { return coder->position * 8 - coder->spare_bits > coder->size * 8; }

INLINE void refuse(Coder *coder, DecodeStatus reason) {
    if (coder->status == DECODE_OK) coder->status = reason;
}

INLINE void renormalise(Coder *coder, uint32_t range) {
    const int shift = __builtin_clz(range) - 23;
    coder->range = range << shift;
    consume(coder, shift);
}

/* Whether the offset lies at or above `boundary`; if so, the boundary is taken off it. */
INLINE int passes(Coder *coder, uint32_t boundary) {
    const uint64_t scaled = (uint64_t)boundary << coder->spare_bits;
    const int above = coder->offset >= scaled;
    coder->offset -= scaled & -(uint64_t)above;
    return above;
}

static inline int code_bin(Coder *coder, int context, int ignored) {
    (void)ignored;
    const CabacState state = coder->states[context];
    const uint32_t lps_range = fgs_cabac_range_lps[state >> 1][coder->range >> 6 & 3];
    const uint32_t mps_range = coder->range - lps_range;
    const int is_lps = passes(coder, mps_range), bin = (state & 1) ^ is_lps;
    coder->states[context] = fgs_cabac_next_state[state][bin];
    renormalise(coder, is_lps ? lps_range : mps_range);
    return bin;
}

static inline int code_bypass(Coder *coder, int ignored) {
    (void)ignored;
    consume(coder, 1);
    return passes(coder, coder->range);
}

static inline int code_terminal(Coder *coder, int ignored) {
    (void)ignored;
    if (passes(coder, coder->range - 2)) return 1;
    renormalise(coder, coder->range - 2);
    return 0;
}

#endif
