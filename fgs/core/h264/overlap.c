/* OBMC, from format 2: near an edge, a block leans toward what its neighbour's motion would have predicted.
 *
 * It is no part of H.264. It follows deblocking, and gives the picture that the planes add to. Each difference is
 * clipped, so that it smooths the noise of coarse motion and leaves the edges of objects alone. */
#include "h264/inter.h"

enum { SIDES = 4, MOST_GUESSES = 12 /* the eight quadrants around a macroblock, and its own */ };

/* The motion of one quadrant, packed for comparing. */
typedef struct {
    uint64_t vectors;
    int references;
} MotionKey;

INLINE MotionKey key_of(const Motion *motion, int quadrant) {
    uint32_t vectors[2];
    for (int list = 0; list < 2; list++) copy_bytes(vectors + list, &motion->mv[list][quadrant], sizeof(Mv));
    return LITERAL(MotionKey){(uint64_t)vectors[0] << 32 | vectors[1],
                              8 * motion->ref[0][quadrant] + motion->ref[1][quadrant]};
}

INLINE bool same_key(MotionKey a, MotionKey b) { return a.vectors == b.vectors && a.references == b.references; }

/* A neighbour's motion, and the quadrants that want its prediction. Those that share one get it in one piece. */
typedef struct {
    MacroblockSamples samples;
    MotionKey key;
    const Motion *motion;
    int source_quadrant, wanted;
} Guess;

INLINE Partition partition_around(int quadrants) {
    const uint8_t left = (quadrants & 5) != 0, right = (quadrants & 10) != 0;
    const uint8_t upper = (quadrants & 3) != 0, lower = (quadrants & 12) != 0;
    return LITERAL(Partition){(uint8_t)!left, (uint8_t)!upper, (uint8_t)(left + right), (uint8_t)(upper + lower)};
}

void fgs_overlap_macroblock(const Site *site, uint8_t *luma) {
    const Slice *slice = site->slice;
    const Picture *picture = &slice->picture;
    const Macroblock *mb = slice->macroblocks + site->index;
    const Macroblock *const around[SIDES] = {site->left, site->top, site->x + 1 < picture->mb_columns ? mb + 1 : NULL,
                                             site->y + 1 < picture->mb_rows ? mb + picture->mb_columns : NULL};
    if (is_intra(mb)) return;
    bool is_settled = is_uniform(&mb->motion);
    UNROLLED
    for (int side = 0; side < SIDES; side++) {
        is_settled &= !around[side] || same_motion(&around[side]->motion, &mb->motion);
    }
    if (is_settled) return;
    Guess guesses[MOST_GUESSES];
    const uint8_t *predictions[4][SIDES] = {{NULL}};
    int count = 0, overlapped = 0;
    UNROLLED
    for (int i = 0; i < 4 * SIDES; i++) {
        const int quadrant = i / SIDES, side = i % SIDES, step = 1 + side % 2;
        const Macroblock *other = ((quadrant & step) != 0) == (side >= 2) ? around[side] : mb;
        if (!other || is_intra(other)) continue;
        const MotionKey key = key_of(&other->motion, quadrant ^ step);
        if (same_key(key, key_of(&mb->motion, quadrant))) continue;
        Guess *guess = guesses;
        while (guess < guesses + count && !same_key(guess->key, key)) guess++;
        if (guess == guesses + count) {
            guess->key = key, guess->motion = &other->motion, guess->source_quadrant = quadrant ^ step;
            guess->wanted = 0, count++;
        }
        guess->wanted |= 1 << quadrant, overlapped |= 1 << quadrant;
        predictions[quadrant][side] = guess->samples.y + quadrant / 2 * 8 * MB_SIZE + quadrant % 2 * 8;
    }
    for (Guess *guess = guesses; guess < guesses + count; guess++)
        fgs_predict_luma_as(site, guess->motion, guess->source_quadrant, partition_around(guess->wanted),
                            &guess->samples);
    const int limit = max((13 * step_size(mb->qp) + 2048) >> 12, 1);
    for (; overlapped; overlapped &= overlapped - 1) {
        const int quadrant = lowest_bit(overlapped);
        const ptrdiff_t stride = picture->view.stride;
        slice->dsp->overlap(luma + quadrant / 2 * 8 * stride + quadrant % 2 * 8, stride, predictions[quadrant], limit);
    }
}

void fgs_overlap_motion(const Slice *slice, View output) {
    const Picture *picture = &slice->picture;
    Site site = first_site(slice);
    for (int y = 0; y < picture->mb_rows; y++) {
        const View row = view_at(output, 0, y * MB_SIZE);
        copy_macroblock_row(row, view_at(picture->view, 0, y * MB_SIZE));
        for (int x = 0; x < picture->mb_columns; x++) {
            move_site(&site, x, y);
            fgs_overlap_macroblock(&site, row.plane[0] + x * MB_SIZE);
        }
    }
}
