/* The order and the contexts of every decision in a slice, written once for the encoder, the decoder and the trainer.
 *
 * The including file defines READING and a `Coder` with:
 *
 *     int code_modelled(Coder *, const Model *, Weight *const *features, int count, int bit)
 *     int code_even(Coder *, int bit)
 *     bool is_spent(const Coder *)          the bytes ran out; decisions now come back as 0 and must not be used
 *     void note_gain(Coder *, int64_t)
 *
 * A reader ignores `bit`; the others return it. */
#include "planes/contexts.h"

#define DECIDE(walk, bit, ...)                                                                                         \
    code_modelled((walk)->coder, &(walk)->layer.model, (Weight *[]){__VA_ARGS__},                                      \
                  (int)(sizeof((Weight *[]){__VA_ARGS__}) / sizeof(Weight *)), bit)

typedef struct {
    Coder *coder;
    Layer layer;
    const LayerSlice *slice;
    Weights *weights;
    Progress *grid;
    ptrdiff_t grid_stride;
    int depth; /* planes from the top */

    /* The current macroblock. */
    int mb, plane, shift, coarseness;
    Progress *progress;
    const BaseHint *hint;
} Walk;

/* The current block, and what its four neighbours say. */
typedef struct {
    int block, index, chroma, class;
    int16_t *values;
    uint64_t hint;
    uint64_t ones;       /* when writing: this plane's bits */
    uint64_t outside[2]; /* for each position, the neighbours significant there: a two-bit count */
    int outside_amount, outside_new;
} Cursor;

enum { LEFT, ABOVE, RIGHT, BELOW };

typedef struct {
    int columns, rows; /* macroblocks away */
    int block;
} Offset;

INLINE Offset neighbour_offset(int block, int side) {
    const int sign = side < RIGHT ? -1 : 1, axis = side & 1, bit = 1 << axis;
    const bool leaves = block >= 4 || (block >> axis & 1) == (sign > 0);
    return (Offset){leaves && !axis ? sign : 0, leaves && axis ? sign : 0, block >= 4 ? block : block ^ bit};
}

INLINE const Progress *progress_at(const Walk *walk, Offset offset) {
    return walk->progress + offset.rows * walk->grid_stride + offset.columns;
}

INLINE int index_at(const Walk *walk, Offset offset) {
    return (walk->mb + offset.rows * walk->layer.mb_columns + offset.columns) * BLOCKS_PER_MB + offset.block;
}

INLINE Cursor cursor_at(const Walk *walk, int block) {
    const int index = walk->mb * BLOCKS_PER_MB + block, chroma = block >= 4;
    Cursor cursor = {.block = block,
                     .index = index,
                     .chroma = chroma,
                     .class = 2 * chroma + (walk->hint->kind >= HINT_INTRA_16X16),
                     .values = walk->layer.values[index],
                     .hint = walk->hint->coded[block]};
    if (!READING && walk->layer.peaks[index] >> (walk->plane + 1))
        cursor.ones = walk->layer.dsp->bit_mask(cursor.values, 2 << walk->plane);
    int total = 0, earlier = 0;
    UNROLLED for (int side = LEFT; side <= BELOW; side++) {
        const Offset offset = neighbour_offset(block, side);
        const Progress *neighbour = progress_at(walk, offset);
        const uint64_t mask = neighbour->significant[offset.block], full = cursor.outside[0] & cursor.outside[1];
        cursor.outside[1] |= cursor.outside[0] & mask;
        cursor.outside[0] = (cursor.outside[0] ^ mask) | full;
        total += count_bits(mask), earlier += count_bits(neighbour->earlier[offset.block]);
    }
    cursor.outside_amount = amount((total + 1) / 2), cursor.outside_new = amount(total - earlier);
    return cursor;
}

INLINE int64_t square(int64_t value) { return value * value; }

/* 0 for a neighbour whose coefficient is not significant, 1 for positive, 2 for negative. */
INLINE int neighbour_sign(const Walk *walk, const Cursor *cursor, int side, int position) {
    const Offset offset = neighbour_offset(cursor->block, side);
    if (!(progress_at(walk, offset)->significant[offset.block] >> position & 1)) return 0;
    return 1 + (walk->layer.values[index_at(walk, offset)][position] < 0);
}

/* Residuals run on across block edges, so the lowest three frequencies tend to share their neighbours' signs. */
INLINE int code_sign(const Walk *walk, const Cursor *cursor, int position) {
    const int negative = !READING && cursor->values[position] < 0;
    if (position > 1 && position != 8) return code_even(walk->coder, negative);
    const int left = neighbour_sign(walk, cursor, LEFT, position), above = neighbour_sign(walk, cursor, ABOVE, position);
    return DECIDE(walk, negative, &walk->weights->sign[cursor->class & 1][min(position, 2)][left][above]);
}

static void become_significant(const Walk *walk, const Cursor *cursor, int position) {
    const int negative = code_sign(walk, cursor, position), midpoint = 3 << walk->plane;
    if (is_spent(walk->coder)) return;
    if (READING) {
        if (!walk->layer.peaks[cursor->index]) fill_bytes(cursor->values, 0, 64 * sizeof *cursor->values);
        cursor->values[position] = (int16_t)(negative ? -midpoint : midpoint);
        walk->layer.peaks[cursor->index] |= (uint16_t)midpoint;
    } else {
        const int size = magnitude(cursor->values[position]);
        note_gain(walk->coder, (square(size) - square(size - midpoint)) << 2 * walk->shift);
    }
    walk->progress->significant[cursor->block] |= 1ULL << position;
    walk->progress->count++;
}

/* `particular` is the one feature that differs between the two passes that look for new coefficients. */
INLINE bool code_significance(const Walk *walk, const Cursor *cursor, int position, bool in_rest, Weight *particular) {
    Weights *w = walk->weights;
    const Vicinity *near = vicinities + position;
    const uint64_t known = walk->progress->significant[cursor->block], earlier = walk->progress->earlier[cursor->block];
    const int outside = (int)(cursor->outside[0] >> position & 1) + 2 * (int)(cursor->outside[1] >> position & 1);
    const int one = DECIDE(
        walk, cursor->ones >> position & 1, &w->one_position[in_rest][cursor->class][position],
        &w->one_near[in_rest][count_bits(known & near->sides)][count_bits(known & near->corners)]
                    [count_up_to(earlier & (in_rest ? near->corners : near->sides), 3 - in_rest) - !in_rest],
        &w->one_lines[in_rest][count_up_to(known & near->row, 3)][count_up_to(known & near->column, 3)]
                     [count_up_to(known & near->ring, 4)],
        &w->one_outside[in_rest][outside][cursor->hint >> position & 1][count_up_to(cursor->hint & near->sides, 2)]
                       [count_up_to((cursor->outside[0] | cursor->outside[1]) & near->sides, 3)],
        &w->one_amounts[in_rest][cursor->chroma][amount(count_bits(known))][cursor->outside_amount],
        &w->one_basis[walk->layer.bases[cursor->index]][position], particular);
    if (one) become_significant(walk, cursor, position);
    return one;
}

static void code_likely(const Walk *walk, int block) {
    const Cursor cursor = cursor_at(walk, block);
    Weight *by_hint = walk->weights->one_base[walk->hint->kind][walk->coarseness];
    for (uint64_t rest = likely_coefficients(walk->progress->earlier[block]); rest; rest &= rest - 1)
        code_significance(walk, &cursor, lowest_bit(rest), false, by_hint + (cursor.hint >> lowest_bit(rest) & 1));
}

static void code_refinement(const Walk *walk, int block) {
    Weights *w = walk->weights;
    int16_t *values = walk->layer.values[walk->mb * BLOCKS_PER_MB + block];
    const uint64_t known = walk->progress->significant[block], earlier = walk->progress->earlier[block];
    const int half = 1 << walk->plane;
    for (uint64_t rest = earlier; rest; rest &= rest - 1) {
        const int position = lowest_bit(rest), size = magnitude(values[position]);
        const int midpoint = (size & -4 * half) + 2 * half, age = min(size >> (walk->plane + 3), 2);
        const uint64_t sides = vicinities[position].sides;
        const int upper =
            DECIDE(walk, size > midpoint, &w->refine_near[age][count_bits(known & sides)][count_bits(earlier & sides)],
                   &w->refine_base[age > 0][walk->coarseness][walk->hint->coded[block] >> position & 1][block >= 4]);
        if (is_spent(walk->coder)) return;
        const int refined = midpoint + (upper ? half : -half);
        if (READING) values[position] = (int16_t)(values[position] < 0 ? -refined : refined);
        else note_gain(walk->coder, (square(size - midpoint) - square(size - refined)) << 2 * walk->shift);
    }
}

INLINE int neighbour_basis(const Walk *walk, const Cursor *cursor, int side) {
    const Offset offset = neighbour_offset(cursor->block, side);
    return progress_at(walk, offset)->significant[offset.block] ? walk->layer.bases[index_at(walk, offset)] : BASES;
}

/* Unary, when the block first has a significant coefficient. */
static void code_basis(const Walk *walk, const Cursor *cursor) {
    Weights *w = walk->weights;
    const int left = neighbour_basis(walk, cursor, LEFT), above = neighbour_basis(walk, cursor, ABOVE);
    int basis = 0;
    while (basis < BASES - 1 &&
           DECIDE(walk, walk->layer.bases[cursor->index] > basis, &w->basis_base[basis][cursor->chroma][walk->hint->kind],
                  &w->basis_neighbour[LEFT][basis][left], &w->basis_neighbour[ABOVE][basis][above],
                  &w->basis_place[basis][cursor->block][cursor->hint != 0]))
        basis++;
    if (READING) walk->layer.bases[cursor->index] = (uint8_t)basis;
}

/* One decision for the block. Then its coefficients in zigzag order, with a decision after each one to go on or stop. */
static void code_rest(const Walk *walk, int block, bool just_woken) {
    Weights *w = walk->weights;
    const Cursor cursor = cursor_at(walk, block);
    const uint64_t known = walk->progress->significant[block], earlier = walk->progress->earlier[block];
    uint64_t ahead = ~(earlier | adjacent(earlier));
    if (!ahead) return;
    const int own = amount(count_bits(known)), fresh = count_up_to(known & ~earlier, 3), kind = walk->hint->kind;
    if (!DECIDE(walk, (cursor.ones & ahead) != 0, &w->any_amounts[cursor.class][own][cursor.outside_amount],
                &w->any_base[cursor.chroma][kind][walk->coarseness],
                &w->any_fresh[cursor.chroma][fresh][count_up_to(earlier, 3)][cursor.outside_new],
                &w->any_macroblock[block][just_woken][amount(walk->progress->count - walk->progress->earlier_count)],
                &w->any_hint[cursor.chroma][amount(count_bits(cursor.hint & ahead))][min(own, 3)]))
        return;
    if (!known) code_basis(walk, &cursor);
    for (int scan = 0, run = 0, found = 0; scan < 64 && !is_spent(walk->coder); scan++) {
        const int position = fgs_zigzag_8x8[scan];
        if (!(ahead >> position & 1)) continue;
        ahead ^= 1ULL << position;
        if (!code_significance(walk, &cursor, position, true, &w->one_run[found > 0][amount(run++)][own])) continue;
        const uint64_t outside = (cursor.outside[0] | cursor.outside[1]) & ahead;
        if (!DECIDE(walk, (cursor.ones & ahead) != 0,
                    &w->more_place[cursor.class][min(found, 3)][position / 8 + position % 8],
                    &w->more_amounts[cursor.chroma][own][cursor.outside_amount],
                    &w->more_ahead[count_up_to(cursor.hint & ahead, 3)][amount(count_bits(outside))][fresh],
                    &w->more_base[kind][walk->coarseness]))
            return;
        run = 0, found++;
    }
}

/* A macroblock with nothing significant yet costs one decision. */
INLINE bool code_wake(const Walk *walk) {
    Weights *w = walk->weights;
    const Progress *here = walk->progress, *above = here - walk->grid_stride, *below = here + walk->grid_stride;
    const int before = here[-1].count + above->count, after = here[1].count + below->count;
    const int fresh = before - here[-1].earlier_count - above->earlier_count;
    const int corners = (above[-1].count > 0) + (above[1].count > 0) + (below[-1].count > 0) + (below[1].count > 0);
    int peak = 0, coded = 0;
    for (int block = 0; block < BLOCKS_PER_MB; block++) {
        if (!READING) peak |= walk->layer.peaks[walk->mb * BLOCKS_PER_MB + block];
        coded += walk->hint->coded[block] != 0;
    }
    return DECIDE(walk, peak >> (walk->plane + 1) != 0, &w->wake_base[walk->hint->kind][walk->coarseness],
                  &w->wake_neighbours[amount(before)][amount(after)], &w->wake_fresh[amount(fresh)][corners],
                  &w->wake_depth[min(walk->depth, 3)][min(coded, 3)][walk->shift > 0]);
}

INLINE void code_macroblock(Walk *walk, PassKind kind) {
    const bool asleep = !walk->progress->count;
    if (asleep && kind != PASS_REST) return;
    walk->shift = walk->layer.shifts[walk->mb];
    walk->plane = walk->layer.planes - 1 - walk->depth - walk->shift;
    if (walk->plane < 0 || walk->plane >= BLOCK_PLANES) return;
    walk->hint = walk->slice->hints + walk->mb;
    walk->coarseness = coarseness(walk->layer.step, walk->plane, walk->hint->qp);
    if (asleep && !code_wake(walk)) return;
    for (int block = 0; block < BLOCKS_PER_MB; block++) {
        if (kind == PASS_REST) code_rest(walk, block, asleep);
        else if (!walk->progress->earlier[block]) continue;
        else if (kind == PASS_LIKELY) code_likely(walk, block);
        else code_refinement(walk, block);
    }
}

static void code_pass(Walk *walk, int pass) {
    const PassKind kind = (PassKind)(pass % PASSES_PER_PLANE);
    const int columns = walk->layer.mb_columns, rows = walk->slice->rows;
    walk->depth = pass / PASSES_PER_PLANE;
    if (pass < PASS_REST) return;
    for (Progress *mb = walk->grid; kind == PASS_LIKELY && mb < walk->grid + rows * walk->grid_stride; mb++) {
        if (mb->earlier_count == mb->count) continue;
        mb->earlier_count = mb->count;
        copy_bytes(mb->earlier, mb->significant, sizeof mb->earlier);
    }
    for (int y = 0; y < rows && !is_spent(walk->coder); y++) {
        walk->mb = (walk->slice->first_row + y) * columns;
        walk->progress = walk->grid + y * walk->grid_stride;
        for (int x = 0; x < columns; x++, walk->mb++, walk->progress++) code_macroblock(walk, kind);
    }
}

/* Each shift in unary, given the shifts to the left, above, and on both corners above. Outside the slice they are 0. */
static void code_shifts(const Walk *walk) {
    const int columns = walk->layer.mb_columns, count = walk->slice->rows * columns;
    uint8_t *shifts = walk->layer.shifts + walk->slice->first_row * columns;
    int highest = 0, limit = 0;
    for (int i = 0; i < count && !READING; i++) highest = max(highest, shifts[i]);
    while (limit < MAX_SHIFT && code_even(walk->coder, highest > limit)) limit++;
    for (int i = 0; i < count && limit; i++) {
        const bool has_left = i % columns > 0, has_right = i % columns + 1 < columns, has_above = i >= columns;
        const int left = has_left ? shifts[i - 1] : 0, above = has_above ? shifts[i - columns] : 0;
        const int corner = has_left && has_above ? shifts[i - columns - 1] : 0;
        const int beyond = has_right && has_above ? shifts[i - columns + 1] : 0;
        int shift = 0;
        while (shift < limit &&
               DECIDE(walk, shifts[i] > shift,
                      &walk->weights->shift[shift > 0][left > shift][above > shift][corner > shift][beyond > shift],
                      &walk->weights->shift_place[shift][has_above][columns > 40]))
            shift++;
        if (is_spent(walk->coder)) return;
        if (READING) shifts[i] = (uint8_t)shift;
    }
}

static Walk start_walk(Coder *coder, const LayerSlice *slice) {
    Workspace *workspace = slice->workspace;
    const ptrdiff_t stride = slice->layer->mb_columns + 1;
    copy_bytes(&workspace->weights, slice->layer->model.weights, sizeof workspace->weights);
    const Walk walk = {.coder = coder,
                       .layer = *slice->layer,
                       .slice = slice,
                       .weights = &workspace->weights,
                       .grid = workspace->grid + stride + 1,
                       .grid_stride = stride};
    code_shifts(&walk);
    return walk;
}
