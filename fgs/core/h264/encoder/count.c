/* The syntax, on a Coder that adds up costs and leaves the states alone. */
#include "h264/encoder/cabac_writer.h"

enum { READING = false };

typedef struct {
    const CabacState *states;
    int cost;
} Coder;

INLINE int code_bin(Coder *coder, int context, int bin) {
    coder->cost += bin_cost(coder->states[context], bin);
    return bin;
}

INLINE int code_bypass(Coder *coder, int bin) {
    coder->cost += ONE_BIT;
    return bin;
}

INLINE int code_terminal(Coder *coder, int bin) {
    (void)coder;
    return bin;
}

INLINE void refuse(Coder *coder, DecodeStatus reason) { (void)coder, (void)reason; }

#include "h264/syntax/header.h"

int fgs_count_header(const CabacState *states, const Site *site, Macroblock *mb) {
    Coder coder = {states, 0};
    code_header(&coder, site, mb);
    return coder.cost;
}
