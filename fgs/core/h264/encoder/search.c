#include "h264/encoder/search.h"

#include "h264/motion.h"

enum { LONGEST_VECTOR = 500, WHOLE_SAMPLE_STEPS = 16 };

/* Each ring repeats its first two points, so that any three in a row lie together. */
static const Mv diamond[] = {{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}};
static const Mv hexagon[] = {{-2, 0}, {-1, -2}, {1, -2}, {2, 0}, {1, 2}, {-1, 2}, {-2, 0}, {-1, -2}};

INLINE int16_t reach(int samples, int longest) { return (int16_t)(4 * min(samples + SEARCH_REACH - 4, longest)); }

Search fgs_start_search(const Encoder *encoder, const Motion *motion, Partition partition, int list, int ref) {
    const Slice *slice = &encoder->job->slice;
    const Area area = area_of(&encoder->site, partition);
    const int right = slice->picture.mb_columns * MB_SIZE - area.x - area.width;
    const int below = slice->picture.mb_rows * MB_SIZE - area.y - area.height;
    /* Inferred vectors are copies or medians of searched ones, so they keep to the level's range too. */
    const int tallest = min(encoder->job->vertical_range - 1, LONGEST_VECTOR);
    return (Search){
        .encoder = encoder,
        .reference = &slice->references[list][ref],
        .stride = search_stride(&slice->picture),
        .area = area,
        .source = block_origin(encoder->source, first_quadrant(partition)),
        .predicted = fgs_predict_mv(&encoder->site, motion, partition, list, ref),
        .lowest = {(int16_t)-reach(area.x, LONGEST_VECTOR), (int16_t)-reach(area.y, tallest)},
        .highest = {reach(right, LONGEST_VECTOR), reach(below, tallest)},
        .reference_estimate = ref ? estimate_of_bits(&encoder->motion, 4 * (2 + ref)) : 0,
    };
}

INLINE int measure(const Search *search, Mv mv, MetricKernel *metric) {
    const Area area = search->area;
    ALIGNED uint8_t spare[256];
    Block block = searched_block(search, mv, spare);
    if (search->other.samples) {
        search->encoder->dsp->blend(spare, MB_SIZE, search->other.samples, search->other.stride, block.samples,
                                    block.stride, area.width, area.height, search->weight);
        block = (Block){spare, MB_SIZE};
    }
    return metric(search->source, MB_SIZE, block.samples, block.stride, area.width, area.height) +
           side_estimate(search, mv);
}

int fgs_estimate(const Search *search, Mv mv) { return measure(search, mv, search->encoder->dsp->satd); }

INLINE bool is_within_reach(const Search *search, Mv mv) {
    return (mv.x >= search->lowest.x) & (mv.x <= search->highest.x) & (mv.y >= search->lowest.y) &
           (mv.y <= search->highest.y);
}

INLINE bool try_vector(const Search *search, Match *best, Mv mv, MetricKernel *metric) {
    if (!is_within_reach(search, mv) || side_estimate(search, mv) >= best->estimate) return false;
    const int estimate = measure(search, mv, metric);
    if (estimate >= best->estimate) return false;
    best->mv = mv, best->estimate = estimate;
    return true;
}

/* A whole-sample vector needs no interpolation, and most that are tried are such. */
INLINE bool try_whole_vector(const Search *search, Match *best, Mv mv, MetricKernel *metric) {
    if (!is_within_reach(search, mv)) return false;
    const Area area = search->area;
    const uint8_t *block = search->reference->phase[0] + (area.y + (mv.y >> 2)) * search->stride + area.x + (mv.x >> 2);
    const int estimate =
        side_estimate(search, mv) + metric(search->source, MB_SIZE, block, search->stride, area.width, area.height);
    const bool is_better = estimate < best->estimate;
    *best = is_better ? (Match){mv, best->ref, estimate} : *best;
    return is_better;
}

/* Walks downhill on a ring of points. After a move, only the three points that lie ahead are new. */
INLINE Match descend(const Search *search, Match best, const Mv *ring, int points, int scale, int steps,
                     MetricKernel *metric) {
    for (int first = 0, count = points; steps > 0; steps--, count = 3) {
        const Mv centre = best.mv;
        int heading = -1;
        for (int i = first; i < first + count; i++) {
            const Mv mv = {(int16_t)(centre.x + ring[i].x * scale), (int16_t)(centre.y + ring[i].y * scale)};
            heading = (scale == 4 ? try_whole_vector : try_vector)(search, &best, mv, metric) ? i : heading;
        }
        if (heading < 0) break;
        first = (heading + points - 1) % points;
    }
    return best;
}

Match fgs_refine(const Search *search, Match match, int steps) {
    return descend(search, match, diamond, 4, 1, steps, search->encoder->dsp->satd);
}

static Match best_seed(const Search *search, const Mv *seeds, int seed_count) {
    const Mv predicted = within_reach(search, search->predicted);
    Match best = {predicted, 0, measure(search, predicted, search->encoder->dsp->sad)};
    for (int i = 0; i < seed_count; i++) {
        bool is_new = !same_mv(seeds[i], predicted);
        for (int earlier = 0; earlier < i; earlier++) is_new &= !same_mv(seeds[i], seeds[earlier]);
        if (is_new) try_vector(search, &best, within_reach(search, seeds[i]), search->encoder->dsp->sad);
    }
    return best;
}

Match fgs_search(const Search *search, const Mv *seeds, int seed_count, int *lowest_sad) {
    MetricKernel *sad = search->encoder->dsp->sad;
    const int steps = search->encoder->job->effort.subpel_steps;
    const Match seed = best_seed(search, seeds, seed_count);
    Match best = {{(int16_t)((seed.mv.x + 2) & ~3), (int16_t)((seed.mv.y + 2) & ~3)}, 0, seed.estimate};
    if (!same_mv(best.mv, seed.mv)) best.estimate = measure(search, best.mv, sad);
    /* The seeds are good, so the wide ring is for matches that are still poor. */
    const Effort *effort = &search->encoder->job->effort;
    if (seed.estimate > estimate_of_bits(&search->encoder->motion, 4 * effort->widen_above))
        best = descend(search, best, hexagon, 6, 4, WHOLE_SAMPLE_STEPS, sad);
    best = descend(search, best, diamond, 4, 4, 4, sad);
    best = descend(search, seed.estimate < best.estimate ? seed : best, diamond, 4, 2, steps, sad);
    /* SAD is cheap, and tells whether this reference can still win. */
    if (best.estimate > *lowest_sad + *lowest_sad * effort->reference_margin / 64)
        return (Match){best.mv, 0, WORST_ESTIMATE};
    *lowest_sad = min(*lowest_sad, best.estimate);
    best.estimate = fgs_estimate(search, best.mv);
    if (!same_mv(best.mv, search->predicted)) try_vector(search, &best, search->predicted, search->encoder->dsp->satd);
    return fgs_refine(search, best, steps + 1);
}
