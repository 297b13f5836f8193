/* Motion search for one partition in one reference. */
#ifndef FGS_H264_ENCODER_SEARCH_H
#define FGS_H264_ENCODER_SEARCH_H

#include "h264/encoder/encoder.h"

typedef struct {
    const Encoder *encoder;
    const Reference *reference;
    ptrdiff_t stride;
    Area area;
    const uint8_t *source;
    Mv predicted, lowest, highest;
    int reference_estimate; /* of ref_idx */
    Block other;            /* the other half of a bi-prediction, if any */
    int weight;             /* of this half, in 64ths */
} Search;

typedef struct {
    Mv mv;
    int ref;
    int estimate; /* SATD and side information */
} Match;

/* `motion` holds the partitions that come before this one. */
Search fgs_start_search(const Encoder *encoder, const Motion *motion, Partition partition, int list, int ref);
/* `lowest_sad` is shared by the searches of one list. One that falls well behind it gives up, with WORST_ESTIMATE. */
Match fgs_search(const Search *search, const Mv *seeds, int seed_count, int *lowest_sad);
/* Moves a match in quarter-sample steps while that lowers its estimate. */
Match fgs_refine(const Search *search, Match match, int steps);
int fgs_estimate(const Search *search, Mv mv);

INLINE Mv within_reach(const Search *search, Mv mv) {
    return (Mv){(int16_t)clamp(mv.x, search->lowest.x, search->highest.x),
                (int16_t)clamp(mv.y, search->lowest.y, search->highest.y)};
}

INLINE int side_estimate(const Search *search, Mv mv) {
    const uint8_t *bits = search->encoder->mvd_bits;
    const int x = min(magnitude(mv.x - search->predicted.x), PRICED_MVDS - 1);
    const int y = min(magnitude(mv.y - search->predicted.y), PRICED_MVDS - 1);
    return search->reference_estimate + estimate_of_bits(&search->encoder->motion, bits[x] + bits[y]);
}

INLINE Block searched_block(const Search *search, Mv mv, uint8_t spare[256]) {
    return searched_luma(search->encoder->dsp, search->reference, search->stride, search->area, mv, spare);
}

#endif
