/* The order of a slice: its shifts, then pass after pass over its macroblocks. See block_passes.h for the Coder. */
#include "planes/block_passes.h"

/* A macroblock with nothing significant yet costs one decision. */
INLINE bool code_wake(Walk *walk) {
    Weights *w = walk->workspace->weights.sets;
    const Progress *here = walk->progress, *above = here - walk->grid_stride, *below = here + walk->grid_stride;
    const int before = here[-1].count + above->count, after = here[1].count + below->count;
    const int corners = (above[-1].count > 0) + (above[1].count > 0) + (below[1].count > 0);
    int peak = 0;
    uint64_t coded = 0;
    UNROLLED
    for (int block = 0; block < BLOCKS_PER_MB; block++) {
        if (!READING) peak |= walk->layer.peaks[walk->mb * BLOCKS_PER_MB + block];
        coded |= walk->hint->coded[block];
    }
    return DECIDE(walk, peak >> (walk->plane + 1) != 0, &w->wake_base[walk->hint->kind][walk->coarseness][coded != 0],
                  &w->wake_neighbours[amount(before)][amount(after)][corners]);
}

/* 0 for a macroblock that is asleep, 1 for one of 8x8 transforms, 2 for a wide one. */
INLINE int wideness(const Progress *progress) { return progress->count ? 1 + progress->is_wide : 0; }

/* Whether a macroblock that has just woken has the 16x16 transform. */
INLINE void code_wide(Walk *walk) {
    AllWeights *w = &walk->workspace->weights;
    Progress *here = walk->progress;
    const int after = max(wideness(here + 1), wideness(here + walk->grid_stride));
    here->is_wide = DECIDE(walk, is_wide(&walk->layer, walk->mb), &w->wide_base[walk->hint->kind][walk->coarseness],
                           &w->wide_neighbours[wideness(here - 1)][wideness(here - walk->grid_stride)][after]);
    for (int block = 0; block < 4 && READING; block++)
        walk->layer.bases[walk->mb * BLOCKS_PER_MB + block] = (uint8_t)(here->is_wide ? WIDE + block : 0);
}

INLINE void code_macroblock(Walk *walk, int picture_plane, PassKind kind) {
    const bool asleep = !walk->progress->count;
    if (asleep && kind != PASS_REST) return;
    walk->shift = walk->layer.shifts[walk->mb];
    walk->plane = picture_plane - walk->shift;
    if (walk->plane < 0 || walk->plane >= BLOCK_PLANES) return;
    walk->hint = walk->layer.hints + walk->mb;
    walk->coarseness = coarseness(walk->layer.step, walk->plane, walk->hint->qp);
    if (kind == PASS_REST) {
        if (asleep && !code_wake(walk)) return;
        if (asleep && walk->layer.model.wide) code_wide(walk);
        UNROLLED
        for (int block = 0; block < BLOCKS_PER_MB; block++) code_rest(walk, block, asleep);
        return;
    }
    unsigned started = 0;
    UNROLLED
    for (int block = 0; block < BLOCKS_PER_MB; block++) {
        started |= (unsigned)(walk->progress->earlier[block] != 0) << block;
    }
    for (; started; started &= started - 1) {
        if (kind == PASS_LIKELY) code_likely(walk, lowest_bit(started));
        else code_refinement(walk, lowest_bit(started));
    }
}

INLINE Progress *first_in_row(const Walk *walk, int row) {
    return progress_grid(walk->workspace) + (row + 1) * walk->grid_stride + 1;
}

static void code_pass(Walk *walk, int pass) {
    if (pass < PASS_REST) return; /* nothing is significant yet */
    const PassKind kind = (PassKind)(pass % PASSES_PER_PLANE);
    const int columns = walk->layer.mb_columns, plane = walk->layer.planes - 1 - pass / PASSES_PER_PLANE;
    for (int y = 0; y < walk->slice->rows && !is_spent(&walk->coder); y++) {
        walk->mb = (walk->slice->first_row + y) * columns;
        walk->progress = first_in_row(walk, y);
        for (int x = 0; x < columns; x++, walk->mb++, walk->progress++) {
            Progress *progress = walk->progress;
            if (kind == PASS_LIKELY && progress->earlier_count != progress->count) {
                progress->earlier_count = progress->count;
                copy_bytes(progress->earlier, progress->significant, sizeof progress->earlier);
            }
            code_macroblock(walk, plane, kind);
        }
    }
}

/* Each shift in unary, given the shifts to the left, above, and on both corners above. Outside the slice they are 0. */
static void code_shifts(Walk *walk) {
    const int columns = walk->layer.mb_columns, rows = walk->slice->rows;
    uint8_t *shifts = walk->layer.shifts + walk->slice->first_row * columns;
    int highest = 0, limit = 0;
    for (int i = 0; i < rows * columns && !READING; i++) highest = max(highest, shifts[i]);
    while (limit < MAX_SHIFT && code_even(&walk->coder, highest > limit)) limit++;
    for (int y = 0; y < rows && limit; y++, shifts += columns) {
        for (int x = 0; x < columns; x++) {
            const int left = x ? shifts[x - 1] : 0, above = y ? shifts[x - columns] : 0;
            const int corner = x && y ? shifts[x - columns - 1] : 0;
            const int beyond = x + 1 < columns && y ? shifts[x - columns + 1] : 0;
            int shift = 0;
            while (shift < limit && DECIDE(walk, shifts[x] > shift,
                                           &walk->workspace->weights.sets->shift[shift > 0][left > shift][above > shift]
                                                                                [corner > shift][beyond > shift]))
                shift++;
            if (is_spent(&walk->coder)) return;
            if (READING) shifts[x] = (uint8_t)shift;
        }
    }
}

static Walk start_walk(Coder coder, const LayerSlice *slice) {
    Walk walk = {.coder = coder,
                 .probabilities = slice->layer->model.probabilities,
                 .layer = *slice->layer,
                 .slice = slice,
                 .workspace = (Workspace *)slice->workspace,
                 .grid_stride = slice->layer->mb_columns + 1};
    copy_bytes(&walk.workspace->weights, walk.layer.model.weights, weights_size(walk.layer.model.wide));
    build_vicinities(walk.workspace->vicinities);
    code_shifts(&walk);
    return walk;
}
