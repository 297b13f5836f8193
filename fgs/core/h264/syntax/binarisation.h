/* Binarisations that several syntax elements share (clause 9.3.2). */
#ifndef FGS_H264_SYNTAX_BINARISATION_H
#define FGS_H264_SYNTAX_BINARISATION_H

/* Truncated unary. The contexts run `first`, `second`, `second + 1` and so on, and stay at `final`. */
INLINE int code_unary(Coder *coder, int value, int limit, int first, int second, int final) {
    if (!code_bin(coder, first, value > 0)) return 0;
    int count = 1;
    while (count < limit && code_bin(coder, min(second + count - 1, final), value > count)) count++;
    return count;
}

static int code_exp_golomb(Coder *coder, int value, int order) {
    enum { LONGEST_SUFFIX = 16 };
    int base = 0, suffix = 0;
    while (code_bypass(coder, value >= base + (1 << order))) {
        base += 1 << order++;
        if (order > LONGEST_SUFFIX) {
            refuse(coder, DECODE_DAMAGED);
            return 0;
        }
    }
    while (order--) suffix = suffix * 2 + code_bypass(coder, (value - base) >> order & 1);
    return base + suffix;
}

#endif
