/* Whole-macroblock motion between source pictures. */
#include "lookahead/motion_search.h"

enum { TRIVIAL_ERROR = 4 * 256, MANY_TILES = 500 };

/* The predictions from neither reference, from either and from their mean, and the best of them. */
typedef struct {
    ALIGNED uint8_t within[256];
    ALIGNED uint8_t mean[256];
    Found found[2];
    Block best;
    int lists, error;
} Predictions;

INLINE void weigh_prediction(const StatsJob *job, Area area, int lists, Block block, Predictions *made) {
    const Picture *picture = &job->current.picture;
    const int error = job->dsp->ssd(luma_at(picture, area), picture->view.stride, block.samples, block.stride, 16, 16);
    if (error < made->error) made->best = block, made->error = error, made->lists = lists;
}

OUTLINED void choose_lists(const StatsJob *job, Area area, Predictions *made) {
    made->lists = 0, made->error = INT32_MAX;
    if (job->reference_count == 2) {
        const Block past = made->found[0].prediction, future = made->found[1].prediction;
        job->dsp->blend(made->mean, MB_SIZE, past.samples, past.stride, future.samples, future.stride, 16, 16, 32);
        weigh_prediction(job, area, 3, LITERAL(Block){made->mean, MB_SIZE}, made);
        weigh_prediction(job, area, 2, future, made);
    }
    if (job->reference_count > 0) weigh_prediction(job, area, 1, made->found[0].prediction, made);
}

/* The row above or the column to the left, repeated. */
OUTLINED void try_intra(const StatsJob *job, Area area, Predictions *made) {
    static const uint8_t grey[MB_SIZE] = {128, 128, 128, 128, 128, 128, 128, 128,
                                          128, 128, 128, 128, 128, 128, 128, 128};
    if (made->error <= TRIVIAL_ERROR) return;
    const uint8_t *source = luma_at(&job->current.picture, area);
    const ptrdiff_t stride = job->current.picture.view.stride;
    weigh_prediction(job, area, 0, LITERAL(Block){area.y ? source - stride : grey, 0}, made);
    if (!area.x) return;
    for (int y = 0; y < MB_SIZE; y++) fill_bytes(made->within + y * MB_SIZE, source[y * stride - 1], MB_SIZE);
    weigh_prediction(job, area, 0, LITERAL(Block){made->within, MB_SIZE}, made);
}

/* A search over many pictures loses its way, so it starts from the two shorter steps that were found before. */
INLINE Mv chained_motion(const StatsJob *job, int list, int x, int y) {
    const Picture *shape = &job->current.picture;
    Mv whole = {0, 0};
    for (int round = 0; round < 2 && job->between[list]; round++) {
        const int column = clamp(x + ((whole.x + 64) >> 7), 0, shape->mb_columns - 1);
        const int row = clamp(y + ((whole.y + 64) >> 7), 0, shape->mb_rows - 1);
        const Mv *mv = job->between[list][row * shape->mb_columns + column].mv;
        whole = mv_of(mv[list].x - mv[!list].x, mv[list].y - mv[!list].y);
    }
    return whole;
}

/* The neighbours' own motion is not known yet, but their shorter steps are. Returns the number of guesses. */
INLINE int guess_motion(const StatsJob *job, int list, int x, int y, Mv guesses[MAX_GUESSES]) {
    static const int8_t around[MAX_GUESSES][2] = {{0, 0}, {-2, -1}, {1, -2}, {2, 1}, {-1, 2}};
    if (!job->between[list]) return 0;
    for (int i = 0; i < MAX_GUESSES; i++) guesses[i] = chained_motion(job, list, x + around[i][0], y + around[i][1]);
    return MAX_GUESSES;
}

INLINE MbStats search_macroblock(const StatsJob *job, TileSearch searches[2], int x, int y) {
    const Area area = macroblock_area(x, y);
    MbStats stats = {{{0, 0}, {0, 0}}, 0, 0};
    Predictions made;
    ROLLED
    for (int list = 0; list < job->reference_count; list++) {
        Mv guesses[MAX_GUESSES];
        fgs_search_motion(searches + list, area, guesses, guess_motion(job, list, x, y, guesses), made.found + list);
        stats.mv[list] = made.found[list].mv;
    }
    choose_lists(job, area, &made);
    try_intra(job, area, &made);
    stats.lists = (uint8_t)made.lists;
    stats.log_error = (uint8_t)(log2_q8(1 + made.error) / 32);
    return stats;
}

/* In a large B picture that is next to both its references, a tile's first macroblock stands for all four. */
INLINE bool is_sampled(const StatsJob *job) {
    return job->reference_count == 2 && !job->between[0] && !job->between[1] &&
           tile_count(&job->current.picture) >= MANY_TILES;
}

INLINE void prefetch_sources(const StatsJob *job, ptrdiff_t share) {
    prefetch_luma(job->current.picture.view, share);
    for (int list = 0; list < job->reference_count; list++) prefetch_luma(job->references[list].picture.view, share);
}

void fgs_search_tile(const StatsJob *job, int index) {
    const Picture *picture = &job->current.picture;
    const Area tile = tile_of(picture, index);
    TileSearch searches[2];
    for (int list = 0; list < job->reference_count; list++)
        searches[list] = fgs_start_tile(job->dsp, &job->current, job->references + list, tile,
                                        chained_motion(job, list, tile.x, tile.y));
    MbStats stats = {{{0, 0}, {0, 0}}, 0, 0};
    ROLLED
    for (int i = 0; i < tile.width * tile.height; i++) {
        const int x = tile.x + i % tile.width, y = tile.y + i / tile.width;
        if (y == tile.y || !is_sampled(job)) prefetch_sources(job, share_ahead(picture, x, y, TILE_SIDE));
        if (!i || !is_sampled(job)) stats = search_macroblock(job, searches, x, y);
        job->mb_stats[y * picture->mb_columns + x] = stats;
    }
}

OUTLINED void predict_with(const StatsJob *job, Area area, const Mv mv[2], Predictions *made) {
    for (int list = 0; list < job->reference_count; list++) {
        const Reference reference = plain_reference(job->references[list].picture.view);
        Found *found = made->found + list;
        found->prediction = fgs_predict_luma(job->dsp, &job->current.picture, &reference, area, mv[list], found->spare);
    }
    choose_lists(job, area, made);
}

/* The median of the vectors to the left, above, and above to the right. */
INLINE Mv expected_motion(const StatsJob *job, int list, int x, int y) {
    const int columns = job->current.picture.mb_columns;
    const MbStats *here = job->mb_stats + y * columns + x;
    if (!y) return x ? here[-1].mv[list] : mv_of(0, 0);
    const Mv a = here[x ? -1 : -columns].mv[list], b = here[-columns].mv[list];
    const Mv c = here[(x + 1 < columns) - columns].mv[list];
    return mv_of(median(a.x, b.x, c.x), median(a.y, b.y, c.y));
}

INLINE void count_coefficients(const StatsJob *job, Area area, Block prediction, uint16_t counts[OCTAVES]) {
    const Picture *picture = &job->current.picture;
    ALIGNED uint8_t source[256];
    ALIGNED uint8_t predicted[256];
    copy_rows(source, MB_SIZE, luma_at(picture, area), picture->view.stride, MB_SIZE, MB_SIZE);
    copy_rows(predicted, MB_SIZE, prediction.samples, prediction.stride, MB_SIZE, MB_SIZE);
    ROLLED
    for (int block = 0; block < 4; block++) {
        ALIGNED int16_t coefficients[64];
        const int offset = block / 2 * 8 * MB_SIZE + block % 2 * 8;
        job->dsp->project(coefficients, source + offset, predicted + offset, MB_SIZE, job->dct);
        for (int octave = 0, count = 1; octave < OCTAVES && count; octave++)
            counts[octave] += (uint16_t)(count = count_bits(job->dsp->bit_mask(coefficients, 0x7FFF & -(8 << octave))));
    }
}

void fgs_sample_histogram(const StatsJob *job, int sample) {
    const int index = sample * job->sample_period, columns = job->current.picture.mb_columns;
    const int x = index % columns, y = index / columns;
    const Area area = macroblock_area(x, y);
    const Mv expected[2] = {expected_motion(job, 0, x, y), expected_motion(job, 1, x, y)};
    Predictions made;
    predict_with(job, area, expected, &made);
    const int unmoved_error = made.error;
    predict_with(job, area, job->mb_stats[index].mv, &made);
    try_intra(job, area, &made);
    const int gain = job->reference_count ? max(unmoved_error - made.error, 0) : 0;
    Histogram histogram = {{0}, (uint16_t)bit_length(made.error), (uint16_t)bit_length(gain)};
    count_coefficients(job, area, made.best, histogram.counts);
    job->histograms[sample] = histogram;
}

void fgs_gather_stats(const StatsJob *job) {
    for (int tile = 0; tile < tile_count(&job->current.picture); tile++) fgs_search_tile(job, tile);
    for (int sample = 0; sample < sample_count(job); sample++) fgs_sample_histogram(job, sample);
}
