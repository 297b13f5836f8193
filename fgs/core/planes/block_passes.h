/* The decisions of each pass within one block, written once for the encoder, the decoder and the trainer.
 *
 * The including file defines READING and a `Coder` with:
 *
 *     int code_modelled(Coder *, int probability, Weight *const *features, int count, int bit)
 *     int code_even(Coder *, int bit)
 *     bool is_spent(const Coder *)          the bytes ran out; decisions now come back as 0 and must not be used
 *     void note_gain(Coder *, int64_t)
 *
 * A reader ignores `bit`; the others return it. The loops work on local copies of their state, which the compiler can
 * then keep in registers. */
#include "planes/contexts.h"

typedef struct {
    Weight *weights[MAX_FEATURES];
} Features;

/* Codes a decision, and lets each of its features learn from it. */
INLINE int decide(Coder *coder, const uint16_t *probabilities, Features features, int count, int bit) {
    Weight *const *weights = features.weights;
    const int probability = probability_of_one(probabilities, weights, count);
    bit = code_modelled(coder, probability, weights, count, bit);
    UNROLLED
    for (int i = 0; i < count; i++) {
        *weights[i] = weight_sum(*weights[i], lesson(probability, bit));
    }
    return bit;
}

#define FOURTH(first, second, third, fourth, ...) fourth

/* `at` is anything with a coder and the probabilities. One to three features follow the bit. */
#define DECIDE(at, bit, ...)                                                                                           \
    decide(&(at)->coder, (at)->probabilities, LITERAL(Features){{__VA_ARGS__}}, FOURTH(__VA_ARGS__, 3, 2, 1, 0), bit)

typedef struct {
    Coder coder;
    const uint16_t *probabilities;
    Layer layer;
    const LayerSlice *slice;
    Workspace *workspace;
    ptrdiff_t grid_stride;

    /* The current macroblock. */
    int mb, plane, shift, coarseness;
    Progress *progress;
    const BaseHint *hint;
} Walk;

enum { LEFT, ABOVE, RIGHT, BELOW };

/* Where a block's neighbour is: macroblocks across and down, and which block there. */
typedef struct {
    int8_t columns, rows, block;
} Offset;

/* The last four rows are for the quarters of a wide macroblock. They look at the same frequencies nearby. */
static const Offset offsets[BLOCKS_PER_MB + 4][4] = {
    {{-1, 0, 1}, {0, -1, 2}, {0, 0, 1}, {0, 0, 2}}, {{0, 0, 0}, {0, -1, 3}, {1, 0, 0}, {0, 0, 3}},
    {{-1, 0, 3}, {0, 0, 0}, {0, 0, 3}, {0, 1, 0}},  {{0, 0, 2}, {0, 0, 1}, {1, 0, 2}, {0, 1, 1}},
    {{-1, 0, 4}, {0, -1, 4}, {1, 0, 4}, {0, 1, 4}}, {{-1, 0, 5}, {0, -1, 5}, {1, 0, 5}, {0, 1, 5}},
    {{-1, 0, 0}, {0, -1, 0}, {1, 0, 0}, {0, 1, 0}}, {{-1, 0, 1}, {0, -1, 1}, {0, 0, 0}, {0, 0, 3}},
    {{-1, 0, 2}, {0, -1, 2}, {0, 0, 3}, {0, 0, 0}}, {{-1, 0, 3}, {0, -1, 3}, {0, 0, 2}, {0, 0, 1}},
};

INLINE bool is_quarter(const Walk *walk, int block) { return block < 4 && walk->progress->is_wide; }
INLINE Weights *weights_for(const Walk *walk, int block) {
    return walk->workspace->weights.sets + is_quarter(walk, block);
}
INLINE Offset offset_to(const Walk *walk, int block, int side) {
    return offsets[block + BLOCKS_PER_MB * is_quarter(walk, block)][side];
}

INLINE uint64_t neighbour_mask(const Walk *walk, int block, int side) {
    const Offset offset = offset_to(walk, block, side);
    return walk->progress[offset.rows * walk->grid_stride + offset.columns].significant[offset.block];
}

INLINE int neighbour_index(const Walk *walk, int block, int side) {
    const Offset offset = offset_to(walk, block, side);
    return (walk->mb + offset.rows * walk->layer.mb_columns + offset.columns) * BLOCKS_PER_MB + offset.block;
}

/* What the four blocks around a block have made significant. */
typedef struct {
    uint64_t anywhere;
    int amount;
} Outside;

INLINE Outside outside_of(const Walk *walk, int block) {
    Outside outside = {0, 0};
    UNROLLED
    for (int side = LEFT; side <= BELOW; side++) {
        const uint64_t mask = neighbour_mask(walk, block, side);
        outside.anywhere |= mask, outside.amount += count_bits(mask);
    }
    outside.amount = amount((outside.amount + 1) / 2);
    return outside;
}

/* When writing: which of the block's values have a one in the current plane. */
INLINE uint64_t ones_of(const Walk *walk, int block) {
    const int index = walk->mb * BLOCKS_PER_MB + block;
    if (READING || !(walk->layer.peaks[index] >> (walk->plane + 1))) return 0;
    return plane_mask(&walk->layer, index, walk->plane);
}

/* A search for new significant coefficients in one block. */
typedef struct {
    Coder coder;
    const uint16_t *probabilities;
    const Vicinity *vicinities;
    Weight *by_position, (*by_near)[15][4], *by_block;
    Weight learnt; /* by_block takes it when the search ends, so that no decision waits for the one before */
    uint64_t known, ones, outside, hint;
    int16_t *values;
} Search;

INLINE Search start_search(const Walk *walk, int block, bool in_rest, Outside outside, uint64_t ones) {
    Weights *w = weights_for(walk, block);
    const int index = walk->mb * BLOCKS_PER_MB + block;
    const uint64_t known = walk->progress->significant[block];
    return LITERAL(Search){
        .coder = walk->coder,
        .probabilities = walk->probabilities,
        .vicinities = walk->workspace->vicinities,
        .by_position = w->one_position[in_rest][block >= 4][walk->layer.bases[index] % BASES],
        .by_near = w->one_near[in_rest],
        .by_block =
            &w->one_block[in_rest][walk->hint->kind >= HINT_INTRA_16X16][amount(count_bits(known))][outside.amount],
        .known = known,
        .ones = ones,
        .outside = outside.anywhere,
        .hint = walk->hint->coded[block],
        .values = walk->layer.values[index],
    };
}

INLINE void end_search(Walk *walk, int block, const Search *search) {
    const uint64_t found = search->known ^ walk->progress->significant[block];
    walk->coder = search->coder;
    *search->by_block = weight_sum(*search->by_block, search->learnt);
    walk->progress->significant[block] = search->known;
    walk->progress->count += count_bits(found);
    if (READING && found) walk->layer.peaks[walk->mb * BLOCKS_PER_MB + block] |= (uint16_t)(3 << walk->plane);
}

INLINE int64_t square(int64_t value) { return value * value; }

/* 0 for a neighbour whose coefficient is not significant, 1 for positive, 2 for negative. */
INLINE int neighbour_sign(const Walk *walk, int block, int side, int position) {
    if (!(neighbour_mask(walk, block, side) >> position & 1)) return 0;
    return 1 + (walk->layer.values[neighbour_index(walk, block, side)][position] < 0);
}

/* Residuals run on across block edges, so the lowest three frequencies tend to share their neighbours' signs. */
INLINE int code_sign(const Walk *walk, int block, Search *search, int position) {
    const uint64_t lowest_three = 0x103;
    const int negative = !READING && search->values[position] < 0;
    if (!((search->outside & lowest_three) >> position & 1)) return code_even(&search->coder, negative);
    const int left = neighbour_sign(walk, block, LEFT, position), above = neighbour_sign(walk, block, ABOVE, position);
    return DECIDE(search, negative, &weights_for(walk, block)->sign[block >= 4][min(position, 2)][left][above]);
}

INLINE bool code_significance(const Walk *walk, int block, Search *search, int position) {
    const Vicinity *near = search->vicinities + position;
    Weight *by_near =
        search->by_near[count_bits(search->known & near->around)][count_bits(search->known & near->lines)];
    Weight *const features[3] = {search->by_position + position, search->by_block,
                                 by_near + 2 * (search->outside >> position & 1) + (search->hint >> position & 1)};
    const int probability = probability_of_one(search->probabilities, features, 3);
    const int one = code_modelled(&search->coder, probability, features, 3, search->ones >> position & 1);
    search->learnt += lesson(probability, one);
    if (!one) return false;
    const int negative = code_sign(walk, block, search, position), midpoint = 3 << walk->plane;
    if (is_spent(&search->coder)) return false;
    if (READING) search->values[position] = (int16_t)((midpoint ^ -negative) + negative);
    else
        note_gain(&search->coder,
                  (int64_t)midpoint * (2 * magnitude(search->values[position]) - midpoint) * (1 << 2 * walk->shift));
    search->known |= 1ULL << position;
    return true;
}

static void code_likely(Walk *walk, int block) {
    Search search = start_search(walk, block, false, outside_of(walk, block), ones_of(walk, block));
    for (uint64_t rest = likely_coefficients(walk->progress->earlier[block]); rest; rest &= rest - 1)
        code_significance(walk, block, &search, lowest_bit(rest));
    end_search(walk, block, &search);
}

static void code_refinement(Walk *walk, int block) {
    struct {
        Coder coder;
        const uint16_t *probabilities;
    } local = {walk->coder, walk->probabilities};
    Workspace *workspace = walk->workspace;
    Weights *w = weights_for(walk, block);
    int16_t *values = walk->layer.values[walk->mb * BLOCKS_PER_MB + block];
    const uint64_t earlier = walk->progress->earlier[block];
    const int plane = walk->plane, half = 1 << plane, coarseness = walk->coarseness;
    for (uint64_t rest = earlier; rest; rest &= rest - 1) {
        const int position = lowest_bit(rest), size = magnitude(values[position]);
        const int midpoint = (size & -4 * half) + 2 * half, age = min(size >> (plane + 3), 2);
        const int company = count_up_to(earlier & workspace->vicinities[position].around, 4);
        const int upper = DECIDE(&local, size > midpoint, &w->refine[age][company][coarseness]);
        if (is_spent(&local.coder)) break;
        const int refined = midpoint - half + 2 * half * upper, sign = values[position] >> 15;
        if (READING) values[position] = (int16_t)((refined ^ sign) - sign);
        else note_gain(&local.coder, (square(size - midpoint) - square(size - refined)) * (1 << 2 * walk->shift));
    }
    walk->coder = local.coder;
}

/* In unary, just before the block's first significant coefficient. */
static void code_basis(Walk *walk, int block) {
    Weights *w = weights_for(walk, block);
    uint8_t *bases = walk->layer.bases;
    const int index = walk->mb * BLOCKS_PER_MB + block;
    const int left = neighbour_mask(walk, block, LEFT) ? bases[neighbour_index(walk, block, LEFT)] : -1;
    const int above = neighbour_mask(walk, block, ABOVE) ? bases[neighbour_index(walk, block, ABOVE)] : -1;
    int basis = 0;
    while (basis < BASES - 1 &&
           DECIDE(walk, bases[index] > basis, &w->basis_base[basis][block >= 4][walk->hint->kind],
                  &w->basis_neighbours[basis][clamp(left - basis + 1, 0, 2)][clamp(above - basis + 1, 0, 2)]))
        basis++;
    if (READING) bases[index] = (uint8_t)basis;
}

/* The coefficients of `ahead` in zigzag order, with a decision after each new one to go on or stop. */
static void code_newcomers(Walk *walk, int block, uint64_t ahead, Outside outside, uint64_t ones) {
    Weights *w = weights_for(walk, block);
    Search search = start_search(walk, block, true, outside, ones);
    Weight *by_amounts = w->more_amounts[amount(count_bits(search.known))][outside.amount];
    uint64_t claimed = 0;
    for (uint64_t rest = walk->progress->earlier[block]; rest; rest &= rest - 1)
        claimed |= search.vicinities[lowest_bit(rest)].claims;
    int found = 0;
    for (uint64_t scans = ~claimed; scans; scans &= scans - 1) {
        const int position = zigzag_8x8[lowest_bit(scans)];
        ahead ^= 1ULL << position;
        if (!code_significance(walk, block, &search, position)) continue;
        if (!DECIDE(&search, (search.ones & ahead) != 0,
                    &w->more_place[block >= 4][min(found, 3)][position / 8 + position % 8],
                    by_amounts + count_up_to((search.outside | search.hint) & ahead, 9) / 3))
            break;
        found++;
    }
    end_search(walk, block, &search);
}

INLINE void code_rest(Walk *walk, int block, bool just_woken) {
    Weights *w = weights_for(walk, block);
    const Progress *progress = walk->progress;
    const uint64_t known = progress->significant[block], earlier = progress->earlier[block];
    const uint64_t ahead = ~(earlier | adjacent(earlier)), ones = ones_of(walk, block);
    const Outside outside = outside_of(walk, block);
    if (!ahead ||
        !DECIDE(
            walk, (ones & ahead) != 0,
            &w->any_amounts[block >= 4][amount(count_bits(known))][outside.amount][count_up_to(known & ~earlier, 3)],
            &w->any_base[block >= 4][walk->hint->kind][walk->coarseness],
            &w->any_macroblock[block][just_woken][amount(progress->count - progress->earlier_count)]
                              [walk->hint->coded[block] != 0]))
        return;
    if (!known && !is_quarter(walk, block)) code_basis(walk, block);
    if (!known && READING)
        fill_bytes(walk->layer.values[walk->mb * BLOCKS_PER_MB + block], 0, sizeof *walk->layer.values);
    code_newcomers(walk, block, ahead, outside, ones);
}
