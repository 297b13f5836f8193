#include "lookahead/motion_search.h"

enum { STILL_SAD = 256, PRICE_OF_A_STEP = 4, MAX_STEPS = 8, LONGEST_MV = 2000 };

typedef struct {
    Mv mv;
    int cost;
} Lead;

INLINE bool try_vector(const MotionSearch *search, Lead *best, int x, int y) {
    if (magnitude(x) > LONGEST_MV || magnitude(y) > LONGEST_MV) return false;
    ALIGNED uint8_t spare[256];
    const Mv mv = {(int16_t)x, (int16_t)y};
    const Block block = fgs_predict_luma(search->dsp, search->picture, &search->reference, search->area, mv, spare);
    const int cost =
        search->dsp->sad(search->source, search->picture->view.stride, block.samples, block.stride, 16, 16) +
        PRICE_OF_A_STEP * bit_length(magnitude(x - search->expected.x) + magnitude(y - search->expected.y));
    if (cost >= best->cost) return false;
    *best = (Lead){mv, cost};
    return true;
}

INLINE int sad_at(const MotionSearch *search, int x, int y) {
    Lead lead = {{0, 0}, INT32_MAX / 8};
    try_vector(search, &lead, x, y);
    return lead.cost;
}

/* Where a V through three costs has its point, in quarters of their spacing. */
INLINE int vertex(int before, int centre, int after) {
    const int rise = max(before, after) - centre;
    return rise > 0 ? clamp((4 * (before - after) + (before > after ? rise : -rise)) / (2 * rise), -2, 2) : 0;
}

/* Whole-sample descent, then one guess at the fraction from the last ring's costs: interpolation is the dear part. */
static Lead find_motion(const MotionSearch *search, const Mv *seeds, int seed_count) {
    Lead best = {{0, 0}, INT32_MAX};
    try_vector(search, &best, 0, 0);
    if (best.cost < STILL_SAD) return best;
    for (int i = 0; i < seed_count; i++) {
        const Mv whole = {(int16_t)((seeds[i].x + 2) & ~3), (int16_t)((seeds[i].y + 2) & ~3)};
        if ((whole.x || whole.y) && !same_mv(whole, best.mv)) try_vector(search, &best, whole.x, whole.y);
    }
    for (int steps = 0; steps < MAX_STEPS; steps++) {
        static const Mv ring[4] = {{-4, 0}, {4, 0}, {0, -4}, {0, 4}};
        const Lead centre = best;
        int costs[4];
        for (int i = 0; i < 4; i++) {
            const Mv mv = {(int16_t)(centre.mv.x + ring[i].x), (int16_t)(centre.mv.y + ring[i].y)};
            if ((costs[i] = sad_at(search, mv.x, mv.y)) < best.cost) best = (Lead){mv, costs[i]};
        }
        if (best.cost < centre.cost) continue;
        const int x = vertex(costs[0], centre.cost, costs[1]), y = vertex(costs[2], centre.cost, costs[3]);
        if (x || y) try_vector(search, &best, centre.mv.x + x, centre.mv.y + y);
        break;
    }
    return best;
}

Mv fgs_search_motion(MotionSearch *search, const LookaheadPicture *current, const LookaheadPicture *reference,
                     Trail *trail) {
    const int x = search->area.x / MB_SIZE, y = search->area.y / MB_SIZE;
    CoarseMatch *match = trail->coarse + x / 2;
    if (x % 2 == 0 && y % 2 == 0)
        *match =
            fgs_match_thumbnails(search->dsp, current->thumbnail, reference->thumbnail, x, y, x ? match[-1] : *match);
    const Mv seeds[4] = {trail->mv[max(x - 1, 0)],
                         trail->mv[x],
                         {(int16_t)(match->x * 4 * THUMBNAIL_SCALE), (int16_t)(match->y * 4 * THUMBNAIL_SCALE)},
                         search->guess};
    search->reference.view = reference->picture.view;
    const Mv beyond = trail->mv[min(x + 1, current->picture.mb_columns - 1)];
    search->expected =
        (Mv){(int16_t)median(seeds[0].x, seeds[1].x, beyond.x), (int16_t)median(seeds[0].y, seeds[1].y, beyond.y)};
    return trail->mv[x] = find_motion(search, seeds, 4).mv;
}
