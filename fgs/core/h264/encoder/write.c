/* The syntax, on a Coder that writes. */
#include "h264/encoder/cabac_writer.h"

enum { READING = false };
typedef CabacWriter Coder;

INLINE void emit_byte(Coder *coder) {
    coder->queued_bits -= 8;
    const int kept_bits = 9 + coder->queued_bits;
    const uint32_t byte = coder->low >> kept_bits;
    coder->low &= (1U << kept_bits) - 1;
    /* The code stays below 1, so a carry stops inside the bytes already written. */
    if (byte > 0xFF)
        for (uint8_t *earlier = coder->next - 1; ++*earlier == 0;) earlier--;
    *coder->next++ = (uint8_t)byte;
}

INLINE void shift_out(Coder *coder, int bits, uint32_t addend) {
    coder->low = (coder->low << bits) + addend;
    coder->queued_bits += bits;
    if (coder->queued_bits >= 8) emit_byte(coder);
}

INLINE void renormalise(Coder *coder, uint32_t range) {
    const int shift = __builtin_clz(range) - 23;
    coder->range = range << shift;
    shift_out(coder, shift, 0);
}

static int code_bin(Coder *coder, int context, int bin) {
    const CabacState state = coder->states[context];
    const uint32_t lps_range = fgs_cabac_range_lps[state >> 1][coder->range >> 6 & 3];
    const uint32_t mps_range = coder->range - lps_range;
    const bool is_lps = bin != (state & 1);
    coder->low += is_lps ? mps_range : 0;
    coder->states[context] = fgs_cabac_next_state[state][bin];
    coder->bin_count++;
    renormalise(coder, is_lps ? lps_range : mps_range);
    return bin;
}

static int code_bypass(Coder *coder, int bin) {
    coder->bin_count++;
    shift_out(coder, 1, bin ? coder->range : 0);
    return bin;
}

static int code_terminal(Coder *coder, int bin) {
    coder->bin_count++;
    if (!bin) {
        renormalise(coder, coder->range - 2);
        return 0;
    }
    /* The last of the nine bits is rbsp_stop_one_bit (clause 9.3.4.5). */
    coder->low = (coder->low + coder->range - 2) | 1;
    shift_out(coder, 7, 0);
    shift_out(coder, 2, 0);
    if (coder->queued_bits) shift_out(coder, 8 - coder->queued_bits, 0);
    return 1;
}

INLINE void refuse(Coder *coder, DecodeStatus reason) { (void)coder, (void)reason; }

#include "h264/syntax/header.h"
#include "h264/syntax/levels.h"

void fgs_write_macroblock(CabacWriter *writer, Site *site, Macroblock *mb, Levels *levels, bool is_last) {
    code_header(writer, site, mb);
    code_levels(writer, site, mb, levels);
    remember_qp(site, mb);
    code_terminal(writer, is_last);
}
