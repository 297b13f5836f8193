#include "lookahead/motion_search.h"

enum { STILL_SAD = 256, PRICE_OF_A_STEP = 4, MAX_STEPS = 8, LONGEST_MV = 2000, TOO_FAR = INT32_MAX / 8 };
enum { COARSE_STEP = 4 * THUMBNAIL_SCALE };

TileSearch fgs_start_tile(const Kernels *dsp, const LookaheadPicture *current, const LookaheadPicture *reference,
                          Area tile, Mv guess) {
    const CoarseMatch seed = {(guess.x + COARSE_STEP / 2) >> 4, (guess.y + COARSE_STEP / 2) >> 4, 0};
    const CoarseMatch match = fgs_match_thumbnails(dsp, current->thumbnail, reference->thumbnail, tile.x, tile.y, seed);
    return LITERAL(TileSearch){dsp, &current->picture, plain_reference(reference->picture.view),
                               mv_of(match.x * COARSE_STEP, match.y * COARSE_STEP), guess};
}

INLINE bool is_too_far(Mv mv) { return magnitude(mv.x) > LONGEST_MV || magnitude(mv.y) > LONGEST_MV; }

INLINE Block predicted(const TileSearch *search, Area area, Mv mv, uint8_t spare[256]) {
    const Picture *picture = search->picture;
    const Area moved = {area.x + (mv.x >> 2), area.y + (mv.y >> 2), MB_SIZE, MB_SIZE};
    if ((mv.x | mv.y) & 3 || !is_inside(moved, picture->mb_columns * MB_SIZE, picture->mb_rows * MB_SIZE, 0))
        return fgs_predict_luma(search->dsp, picture, &search->reference, area, mv, spare);
    return LITERAL(Block){search->reference.view.plane[0] + moved.y * picture->view.stride + moved.x,
                          picture->view.stride};
}

INLINE int cost_of_block(const TileSearch *search, Area area, Mv mv, Block block) {
    const Picture *picture = search->picture;
    return search->dsp->sad(luma_at(picture, area), picture->view.stride, block.samples, block.stride, 16, 16) +
           PRICE_OF_A_STEP * bit_length(magnitude(mv.x - search->latest.x) + magnitude(mv.y - search->latest.y));
}

OUTLINED int cost_of_vector(const TileSearch *search, Area area, Mv mv) {
    ALIGNED uint8_t spare[256];
    return is_too_far(mv) ? TOO_FAR : cost_of_block(search, area, mv, predicted(search, area, mv, spare));
}

/* Where a V through three costs has its point, in quarters of their spacing. */
INLINE int vertex(int before, int centre, int after) {
    const int rise = max(before, after) - centre;
    return rise > 0 ? clamp((4 * (before - after) + (before > after ? rise : -rise)) / (2 * rise), -2, 2) : 0;
}

typedef struct {
    Mv mv;
    int cost;
} Lead;

INLINE Lead best_start(const TileSearch *search, Area area, const Mv *guesses, int guess_count, Lead best) {
    Mv tried[2 + MAX_GUESSES];
    for (int i = 0; i < 2 + guess_count; i++) {
        const Mv seed = i == 0 ? search->latest : i == 1 ? search->coarse : guesses[i - 2];
        const Mv whole = tried[i] = mv_of((seed.x + 2) & ~3, (seed.y + 2) & ~3);
        bool is_new = whole.x | whole.y;
        for (int earlier = 0; earlier < i; earlier++) is_new &= !same_mv(whole, tried[earlier]);
        const int cost = is_new ? cost_of_vector(search, area, whole) : TOO_FAR;
        if (cost < best.cost) best = LITERAL(Lead){whole, cost};
    }
    return best;
}

/* Walks downhill by whole samples. Returns a guess at the best fraction, from the costs on the last ring. */
INLINE Mv descend(const TileSearch *search, Area area, Lead *best) {
    static const Mv ring[4] = {{-4, 0}, {4, 0}, {0, -4}, {0, 4}};
    int costs[4] = {0};
    for (int steps = 0, behind = -1; steps < MAX_STEPS; steps++) {
        const Lead centre = *best;
        int heading = -1;
        for (int i = 0; i < 4; i++) {
            if (i == behind) continue;
            const Mv mv = mv_of(centre.mv.x + ring[i].x, centre.mv.y + ring[i].y);
            costs[i] = cost_of_vector(search, area, mv);
            if (costs[i] < best->cost) *best = LITERAL(Lead){mv, costs[i]}, heading = i;
        }
        if (heading < 0)
            return mv_of(centre.mv.x + vertex(costs[0], centre.cost, costs[1]),
                         centre.mv.y + vertex(costs[2], centre.cost, costs[3]));
        costs[behind = heading ^ 1] = centre.cost;
    }
    return best->mv;
}

/* Only one fraction is tried, since interpolation is the dear part. */
void fgs_search_motion(TileSearch *search, Area macroblock, const Mv *guesses, int guess_count, Found *found) {
    Lead best = {{0, 0}, cost_of_vector(search, macroblock, mv_of(0, 0))};
    found->mv = best.mv;
    if (best.cost >= STILL_SAD) {
        best = best_start(search, macroblock, guesses, guess_count, best);
        found->mv = descend(search, macroblock, &best);
    }
    found->prediction = predicted(search, macroblock, found->mv, found->spare);
    if (!same_mv(found->mv, best.mv) && cost_of_block(search, macroblock, found->mv, found->prediction) >= best.cost)
        found->prediction = predicted(search, macroblock, found->mv = best.mv, found->spare);
    search->latest = found->mv;
}
