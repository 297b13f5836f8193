/* The probability model of the plane coder.
 *
 * Each decision names a few features of its surroundings. Every value of a feature has a weight, and the weights add
 * up to the log odds of a one. They start from trained values and go on learning. Adding features, unlike crossing
 * them into contexts, does not thin out the statistics. */
#ifndef FGS_PLANES_CONTEXTS_H
#define FGS_PLANES_CONTEXTS_H

#include "planes/layer.h"

enum {
    AMOUNTS = 8,     /* see amount() */
    COARSENESS = 12, /* see coarseness() */
    DIAGONALS = 15,
    SEARCHES = 2, /* PASS_LIKELY and PASS_REST */
};

typedef int32_t Weight;

/* docs/format.md says what each index is. */
typedef struct {
    Weight none;
    Weight shift[2][2][2][2][2];

    Weight wake_base[HINT_KINDS][COARSENESS][2];
    Weight wake_neighbours[AMOUNTS][AMOUNTS][4];

    Weight any_amounts[2][AMOUNTS][AMOUNTS][4];
    Weight any_base[2][HINT_KINDS][COARSENESS];
    Weight any_macroblock[BLOCKS_PER_MB][2][AMOUNTS][2];

    Weight basis_base[BASES - 1][2][HINT_KINDS];
    Weight basis_neighbours[BASES - 1][3][3];

    Weight one_position[SEARCHES][2][BASES][64];
    Weight one_near[SEARCHES][9][15][4];
    Weight one_block[SEARCHES][2][AMOUNTS][AMOUNTS];

    Weight more_place[2][4][DIAGONALS];
    Weight more_amounts[AMOUNTS][AMOUNTS][4];

    Weight refine[3][5][COARSENESS];
    Weight sign[2][3][3][3];
} Weights;

/* Format 1 has only the first set. */
typedef struct {
    Weights sets[2]; /* the second is for the luma of wide macroblocks */
    Weight wide_base[HINT_KINDS][COARSENESS];
    Weight wide_neighbours[3][3][3];
} AllWeights;

INLINE size_t weights_size(bool with_wide) { return with_wide ? sizeof(AllWeights) : sizeof(Weights); }

/* A count on a roughly logarithmic scale: 0, 1, 2, 3-4, 5-7, 8-12, 13-22, more. */
INLINE int amount(int count) {
    static const uint8_t amounts[24] = {0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 7};
    return amounts[min(count, 23)];
}

/* The plane's threshold against the base layer's step, in half octaves. The base layer leaves little above its step. */
INLINE int coarseness(int step, int plane, int base_qp) {
    return clamp(step + 6 * plane - base_qp + 27, 0, 3 * COARSENESS - 1) / 3;
}

INLINE int count_up_to(uint64_t mask, int limit) { return min(count_bits(mask), limit); }

/* Of one position in a block. */
typedef struct {
    uint64_t around; /* the eight next to it */
    uint64_t lines;  /* its row and its column */
    uint64_t claims; /* it and those beside, above and below it, in zigzag order */
} Vicinity;

INLINE void build_vicinities(Vicinity vicinities[64]) {
    uint64_t scan_bit[64];
    for (int scan = 0; scan < 64; scan++) scan_bit[zigzag_8x8[scan]] = 1ULL << scan;
    for (int position = 0; position < 64; position++) {
        const uint64_t self = 1ULL << position, row = 0xFFULL << (position & 56);
        const uint64_t abreast = self | (adjacent(self) & row);
        vicinities[position] = LITERAL(Vicinity){(abreast | abreast << 8 | abreast >> 8) ^ self,
                                                 row ^ 0x0101010101010101ULL << (position & 7), 0};
        for (uint64_t rest = self | adjacent(self); rest; rest &= rest - 1)
            vicinities[position].claims |= scan_bit[lowest_bit(rest)];
    }
}

/* What is known of a macroblock while its slice is coded. */
typedef struct {
    uint64_t significant[BLOCKS_PER_MB];
    uint64_t earlier[BLOCKS_PER_MB]; /* significant before this plane */
    int count, earlier_count;
    bool is_wide;
} Progress;

typedef struct {
    AllWeights weights;
    Vicinity vicinities[64];
} Workspace;

/* It follows the workspace, and has an empty border: a row above, a row below and a column between rows. */
INLINE Progress *progress_grid(Workspace *workspace) { return (Progress *)(workspace + 1); }

INLINE size_t workspace_size(int mb_columns, int rows) {
    return sizeof(Workspace) + sizeof(Progress) * (size_t)((mb_columns + 1) * (rows + 2) + 1);
}

/* In 65536ths of a unit of log odds. Sums wrap, so no stream can make them overflow. */
INLINE Weight weight_sum(Weight a, Weight b) { return (Weight)((uint32_t)a + (uint32_t)b); }

INLINE int probability_of_one(const uint16_t *probabilities, Weight *const *features, int count) {
    Weight log_odds = 0;
    UNROLLED
    for (int i = 0; i < count; i++) log_odds = weight_sum(log_odds, *features[i]);
    return probabilities[clamp((log_odds >> 11) + PROBABILITY_STEPS / 2, 0, PROBABILITY_STEPS - 1)];
}

INLINE Weight lesson(int probability, int bit) { return ((bit << 16) - probability + 32) >> 6; }

#endif
