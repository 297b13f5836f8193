/* The probability model of the plane coder.
 *
 * Each decision names a few features of its surroundings. Every value of a feature has a weight, and the weights add
 * up to the log odds of a one. They start from trained values and go on learning. Adding features, unlike crossing
 * them into contexts, does not thin out the statistics. */
#ifndef FGS_PLANES_CONTEXTS_H
#define FGS_PLANES_CONTEXTS_H

#include "planes/layer.h"

enum {
    CLASSES = 4,     /* luma inter, luma intra, chroma inter, chroma intra */
    AMOUNTS = 8,     /* see amount() */
    COARSENESS = 12, /* see coarseness() */
    DIAGONALS = 15,
    SEARCHES = 2, /* PASS_LIKELY and PASS_REST */
};

typedef int32_t Weight;

typedef struct {
    Weight none;
    Weight shift[2][2][2][2][2];
    Weight shift_place[MAX_SHIFT][2][2];

    Weight wake_base[HINT_KINDS][COARSENESS];
    Weight wake_neighbours[AMOUNTS][AMOUNTS];
    Weight wake_fresh[AMOUNTS][5];
    Weight wake_depth[4][4][2];

    Weight any_amounts[CLASSES][AMOUNTS][AMOUNTS];
    Weight any_base[2][HINT_KINDS][COARSENESS];
    Weight any_fresh[2][4][4][AMOUNTS];
    Weight any_macroblock[BLOCKS_PER_MB][2][AMOUNTS];
    Weight any_hint[2][AMOUNTS][4];

    Weight basis_base[BASES][2][HINT_KINDS];
    Weight basis_neighbour[2][BASES][BASES + 1];
    Weight basis_place[BASES][BLOCKS_PER_MB][2];

    Weight one_position[SEARCHES][CLASSES][64];
    Weight one_near[SEARCHES][5][5][3];
    Weight one_lines[SEARCHES][4][4][5];
    Weight one_outside[SEARCHES][4][2][3][4];
    Weight one_amounts[SEARCHES][2][AMOUNTS][AMOUNTS];
    Weight one_basis[BASES][64];
    Weight one_base[HINT_KINDS][COARSENESS][2];
    Weight one_run[2][AMOUNTS][AMOUNTS];

    Weight more_place[CLASSES][4][DIAGONALS];
    Weight more_amounts[2][AMOUNTS][AMOUNTS];
    Weight more_ahead[4][AMOUNTS][4];
    Weight more_base[HINT_KINDS][COARSENESS];

    Weight refine_near[3][5][5];
    Weight refine_base[2][COARSENESS][2][2];

    Weight sign[2][3][3][3];
} Weights;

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

/* Masks of the coefficients around each position. */
typedef struct {
    uint64_t sides, corners, ring, row, column;
} Vicinity;

#define COLUMN_(x) ((x) >= 0 && (x) < 8 ? 0x0101010101010101ULL << ((x) & 7) : 0)
#define ROW_(y) ((y) >= 0 && (y) < 8 ? 0xFFULL << ((y) & 7) * 8 : 0)
#define COLUMNS_(i, d) (COLUMN_((i) % 8 - (d)) | COLUMN_((i) % 8 + (d)))
#define ROWS_(i, d) (ROW_((i) / 8 - (d)) | ROW_((i) / 8 + (d)))
#define AT_(i, dx, dy) (COLUMNS_(i, dx) & ROWS_(i, dy))
#define VICINITY_(i)                                                                                                   \
    {AT_(i, 0, 1) | AT_(i, 1, 0), AT_(i, 1, 1), AT_(i, 0, 2) | AT_(i, 2, 0) | AT_(i, 1, 2) | AT_(i, 2, 1),             \
     ROWS_(i, 0), COLUMNS_(i, 0)}
#define FOUR_(i) VICINITY_(i), VICINITY_((i) + 1), VICINITY_((i) + 2), VICINITY_((i) + 3)
#define SIXTEEN_(i) FOUR_(i), FOUR_((i) + 4), FOUR_((i) + 8), FOUR_((i) + 12)
static const Vicinity vicinities[64] = {SIXTEEN_(0), SIXTEEN_(16), SIXTEEN_(32), SIXTEEN_(48)};

/* What is known of a macroblock while its slice is coded. */
typedef struct {
    uint64_t significant[BLOCKS_PER_MB];
    uint64_t earlier[BLOCKS_PER_MB]; /* significant before this plane */
    int count, earlier_count;
} Progress;

/* The weights, then a grid of Progress with an empty border: a row above, a row below and a column between rows. */
typedef struct {
    Weights weights;
    Progress grid[];
} Workspace;

INLINE size_t workspace_size(int mb_columns, int rows) {
    return sizeof(Workspace) + sizeof(Progress) * (size_t)((mb_columns + 1) * (rows + 2) + 1);
}

/* The log odds are in 65536ths. The weights wrap, so no stream can make them overflow. */
INLINE int probability_of_one(const Model *model, Weight *const *features, int count) {
    uint32_t log_odds = 0;
    UNROLLED for (int i = 0; i < count; i++) log_odds += (uint32_t)*features[i];
    return model->probabilities[clamp(((int32_t)log_odds >> 11) + PROBABILITY_STEPS / 2, 0, PROBABILITY_STEPS - 1)];
}

INLINE void learn(Weight *const *features, int count, int probability, int bit) {
    const int change = ((bit << 16) - probability + 32) >> 6;
    UNROLLED for (int i = 0; i < count; i++) *features[i] = (Weight)((uint32_t)*features[i] + (uint32_t)change);
}

#endif
