/* Whole-macroblock motion between source pictures. */
#include "h264/inter.h"
#include "lookahead/thumbnail.h"

enum { STILL_SAD = 256, PRICE_OF_A_STEP = 4, MAX_STEPS = 8, LONGEST_MV = 2000 };

typedef struct {
    const Dsp *dsp;
    const Picture *picture;
    Reference reference;
    Area area;
    const uint8_t *source;
    Mv expected;
} Hunt;

typedef struct {
    Mv mv;
    int cost;
} Lead;

INLINE bool try_vector(const Hunt *hunt, Lead *best, int x, int y) {
    if (magnitude(x) > LONGEST_MV || magnitude(y) > LONGEST_MV) return false;
    ALIGNED uint8_t spare[256];
    const Mv mv = {(int16_t)x, (int16_t)y};
    const Block block = fgs_predict_luma(hunt->dsp, hunt->picture, &hunt->reference, hunt->area, mv, spare);
    const int cost = hunt->dsp->sad(hunt->source, hunt->picture->view.stride, block.samples, block.stride, 16, 16) +
                     PRICE_OF_A_STEP * bit_length(magnitude(x - hunt->expected.x) + magnitude(y - hunt->expected.y));
    if (cost >= best->cost) return false;
    *best = (Lead){mv, cost};
    return true;
}

INLINE int sad_at(const Hunt *hunt, int x, int y) {
    Lead lead = {{0, 0}, INT32_MAX / 8};
    try_vector(hunt, &lead, x, y);
    return lead.cost;
}

/* Where a V through three costs has its point, in quarters of their spacing. */
INLINE int vertex(int before, int centre, int after) {
    const int rise = max(before, after) - centre;
    return rise > 0 ? clamp((4 * (before - after) + (before > after ? rise : -rise)) / (2 * rise), -2, 2) : 0;
}

/* Whole-sample descent, then one guess at the fraction from the last ring's costs: interpolation is the dear part. */
static Mv find_motion(const Hunt *hunt, const Mv *seeds, int seed_count) {
    Lead best = {{0, 0}, INT32_MAX};
    try_vector(hunt, &best, 0, 0);
    if (best.cost < STILL_SAD) return best.mv;
    for (int i = 0; i < seed_count; i++) {
        const Mv whole = {(int16_t)((seeds[i].x + 2) & ~3), (int16_t)((seeds[i].y + 2) & ~3)};
        if ((whole.x || whole.y) && !same_mv(whole, best.mv)) try_vector(hunt, &best, whole.x, whole.y);
    }
    for (int steps = 0; steps < MAX_STEPS; steps++) {
        static const Mv ring[4] = {{-4, 0}, {4, 0}, {0, -4}, {0, 4}};
        const Lead centre = best;
        int costs[4];
        for (int i = 0; i < 4; i++) {
            const Mv mv = {(int16_t)(centre.mv.x + ring[i].x), (int16_t)(centre.mv.y + ring[i].y)};
            if ((costs[i] = sad_at(hunt, mv.x, mv.y)) < best.cost) best = (Lead){mv, costs[i]};
        }
        if (best.cost < centre.cost) continue;
        const int x = vertex(costs[0], centre.cost, costs[1]), y = vertex(costs[2], centre.cost, costs[3]);
        if (x || y) try_vector(hunt, &best, centre.mv.x + x, centre.mv.y + y);
        break;
    }
    return best.mv;
}

/* The row above or the column to the left, repeated; whichever is closer. */
static int predict_within(const Hunt *hunt, uint8_t prediction[256]) {
    static const uint8_t grey[MB_SIZE] = {128, 128, 128, 128, 128, 128, 128, 128,
                                          128, 128, 128, 128, 128, 128, 128, 128};
    const ptrdiff_t stride = hunt->picture->view.stride;
    const uint8_t *above = hunt->area.y ? hunt->source - stride : grey;
    const int vertical = hunt->dsp->ssd(hunt->source, stride, above, 0, 16, 16);
    if (hunt->area.x) {
        for (int y = 0; y < MB_SIZE; y++) fill_bytes(prediction + y * MB_SIZE, hunt->source[y * stride - 1], MB_SIZE);
        const int horizontal = hunt->dsp->ssd(hunt->source, stride, prediction, MB_SIZE, 16, 16);
        if (horizontal < vertical) return horizontal;
    }
    copy_rows(prediction, MB_SIZE, above, 0, MB_SIZE, MB_SIZE);
    return vertical;
}

static void take_census(const Hunt *hunt, const Basis *dct, Block prediction, uint16_t census[OCTAVES]) {
    ALIGNED uint8_t source[256], predicted[256];
    copy_rows(source, MB_SIZE, hunt->source, hunt->picture->view.stride, MB_SIZE, MB_SIZE);
    copy_rows(predicted, MB_SIZE, prediction.samples, prediction.stride, MB_SIZE, MB_SIZE);
    fill_bytes(census, 0, OCTAVES * sizeof *census);
    for (int block = 0; block < 4; block++) {
        ALIGNED int16_t coefficients[64];
        const int offset = block / 2 * 8 * MB_SIZE + block % 2 * 8;
        hunt->dsp->project(coefficients, source + offset, predicted + offset, MB_SIZE, dct);
        for (int octave = 0, count = 1; octave < OCTAVES && count; octave++)
            census[octave] +=
                (uint16_t)(count = count_bits(hunt->dsp->bit_mask(coefficients, 0x7FFF & -(8 << octave))));
    }
}

/* Picks among either reference, their mean, and intra prediction. */
static void forecast_macroblock(Hunt *hunt, const Basis *dct, const Scene *references, int reference_count,
                                Forecast *forecast, uint16_t *census) {
    const Dsp *dsp = hunt->dsp;
    ALIGNED uint8_t spare[4][256];
    Block by_lists[4] = {{spare[0], MB_SIZE}, {NULL, 0}, {NULL, 0}, {spare[3], MB_SIZE}};
    for (int list = 0; list < reference_count; list++)
        by_lists[1 + list] = fgs_predict_luma(dsp, hunt->picture, &(Reference){.view = references[list].picture.view},
                                              hunt->area, forecast->mv[list], spare[1 + list]);
    if (reference_count == 2)
        dsp->blend(spare[3], MB_SIZE, by_lists[1].samples, by_lists[1].stride, by_lists[2].samples, by_lists[2].stride,
                   16, 16, 32);
    int lowest = INT32_MAX, best = 0;
    for (int lists = (1 << reference_count) - 1; lists > 0; lists--) {
        const Block block = by_lists[lists];
        const int error = dsp->ssd(hunt->source, hunt->picture->view.stride, block.samples, block.stride, 16, 16);
        if (error < lowest) lowest = error, best = lists;
    }
    if (lowest > 4 * 256) {
        const int error = predict_within(hunt, spare[0]);
        if (error < lowest) lowest = error, best = 0;
    }
    forecast->lists = (uint8_t)best;
    forecast->log_error = (uint8_t)(log2_q8(1 + lowest) / 32);
    if (census) take_census(hunt, dct, by_lists[best], census);
}

void fgs_forecast(const Dsp *dsp, const Basis *dct, const Scene *current, const Scene *references, int reference_count,
                  Forecast *forecasts, int sample_period, uint16_t (*census)[OCTAVES]) {
    const Picture *picture = &current->picture;
    const int columns = picture->mb_columns;
    CoarseMatch coarse[2][MAX_MB_COLUMNS / 2] = {0};
    for (int index = 0; index < columns * picture->mb_rows; index++) {
        const int x = index % columns, y = index / columns;
        Forecast *forecast = forecasts + index;
        *forecast = (Forecast){0};
        Hunt hunt = {.dsp = dsp, .picture = picture, .area = {x * MB_SIZE, y * MB_SIZE, MB_SIZE, MB_SIZE}};
        hunt.source = view_at(picture->view, hunt.area.x, hunt.area.y).plane[0];
        for (int list = 0; list < reference_count; list++) {
            CoarseMatch *match = &coarse[list][x / 2];
            if (x % 2 == 0 && y % 2 == 0)
                *match = fgs_match_thumbnails(dsp, current->thumbnail, references[list].thumbnail, x, y,
                                              x ? match[-1] : *match);
            const Mv seeds[3] = {
                x ? forecast[-1].mv[list] : (Mv){0, 0},
                y ? forecast[-columns].mv[list] : (Mv){0, 0},
                {(int16_t)(match->x * 4 * THUMBNAIL_SCALE), (int16_t)(match->y * 4 * THUMBNAIL_SCALE)}};
            hunt.reference.view = references[list].picture.view;
            hunt.expected = seeds[x == 0];
            forecast->mv[list] = find_motion(&hunt, seeds, 3);
        }
        forecast_macroblock(&hunt, dct, references, reference_count, forecast,
                            index % sample_period ? NULL : census[index / sample_period]);
    }
}
