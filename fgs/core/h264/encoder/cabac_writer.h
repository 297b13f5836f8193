/* The state of the arithmetic encoder (clause 9.3.4), and what the rest of the encoder asks of the syntax. */
#ifndef FGS_H264_ENCODER_CABAC_WRITER_H
#define FGS_H264_ENCODER_CABAC_WRITER_H

#include "h264/cabac.h"

typedef struct {
    uint32_t low; /* codILow, below `queued_bits` bits that wait for a whole byte */
    uint32_t range;
    int queued_bits;
    uint8_t *next;
    int64_t bin_count;
    CabacState states[CABAC_CONTEXTS];
} CabacWriter;

/* Writes a macroblock and the end_of_slice_flag after it. */
void fgs_write_macroblock(CabacWriter *writer, Site *site, Macroblock *mb, Levels *levels, bool is_last);

/* What all that comes before the levels would cost at these states, in 256ths of a bit. */
int fgs_count_header(const CabacState *states, const Site *site, Macroblock *mb);

#endif
