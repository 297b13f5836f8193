/* Whole-macroblock motion between source pictures. */
#include "lookahead/motion_search.h"

enum { TRIVIAL_ERROR = 4 * 256 };

/* The row above or the column to the left, repeated; whichever is closer. */
static int predict_within(const MotionSearch *search, uint8_t prediction[256]) {
    static const uint8_t grey[MB_SIZE] = {128, 128, 128, 128, 128, 128, 128, 128,
                                          128, 128, 128, 128, 128, 128, 128, 128};
    const ptrdiff_t stride = search->picture->view.stride;
    const uint8_t *above = search->area.y ? search->source - stride : grey;
    const int vertical = search->dsp->ssd(search->source, stride, above, 0, 16, 16);
    if (search->area.x) {
        for (int y = 0; y < MB_SIZE; y++) fill_bytes(prediction + y * MB_SIZE, search->source[y * stride - 1], MB_SIZE);
        const int horizontal = search->dsp->ssd(search->source, stride, prediction, MB_SIZE, 16, 16);
        if (horizontal < vertical) return horizontal;
    }
    copy_rows(prediction, MB_SIZE, above, 0, MB_SIZE, MB_SIZE);
    return vertical;
}

static void count_coefficients(const MotionSearch *search, const Basis *dct, Block prediction,
                               uint16_t counts[OCTAVES]) {
    ALIGNED uint8_t source[256], predicted[256];
    copy_rows(source, MB_SIZE, search->source, search->picture->view.stride, MB_SIZE, MB_SIZE);
    copy_rows(predicted, MB_SIZE, prediction.samples, prediction.stride, MB_SIZE, MB_SIZE);
    for (int block = 0; block < 4; block++) {
        ALIGNED int16_t coefficients[64];
        const int offset = block / 2 * 8 * MB_SIZE + block % 2 * 8;
        search->dsp->project(coefficients, source + offset, predicted + offset, MB_SIZE, dct);
        for (int octave = 0, count = 1; octave < OCTAVES && count; octave++)
            counts[octave] +=
                (uint16_t)(count = count_bits(search->dsp->bit_mask(coefficients, 0x7FFF & -(8 << octave))));
    }
}

/* The predictions from either reference and from their mean, and the best of them. */
typedef struct {
    ALIGNED uint8_t spare[4][256];
    Block by_lists[4];
    int lists, error;
} Predictions;

static void predict(const MotionSearch *search, const LookaheadPicture *references, int reference_count, const Mv mv[2],
                    Predictions *made) {
    const Dsp *dsp = search->dsp;
    Block *blocks = made->by_lists;
    blocks[0] = (Block){made->spare[0], MB_SIZE}, blocks[3] = (Block){made->spare[3], MB_SIZE};
    for (int list = 0; list < reference_count; list++)
        blocks[1 + list] = fgs_predict_luma(dsp, search->picture, &(Reference){.view = references[list].picture.view},
                                            search->area, mv[list], made->spare[1 + list]);
    if (reference_count == 2)
        dsp->blend(made->spare[3], MB_SIZE, blocks[1].samples, blocks[1].stride, blocks[2].samples, blocks[2].stride,
                   16, 16, 32);
    made->lists = 0, made->error = INT32_MAX;
    for (int lists = (1 << reference_count) - 1; lists > 0; lists--) {
        const int error =
            dsp->ssd(search->source, search->picture->view.stride, blocks[lists].samples, blocks[lists].stride, 16, 16);
        if (error < made->error) made->error = error, made->lists = lists;
    }
}

/* A search over many pictures loses its way, so it starts from the two shorter steps that were found before. */
static Mv chained_motion(const MbStats *between, const Picture *shape, int list, int x, int y) {
    Mv whole = {0, 0};
    for (int round = 0; round < 2; round++) {
        const int column = clamp(x + ((whole.x + 64) >> 7), 0, shape->mb_columns - 1);
        const Mv *mv = between[clamp(y + ((whole.y + 64) >> 7), 0, shape->mb_rows - 1) * shape->mb_columns + column].mv;
        whole = (Mv){(int16_t)(mv[list].x - mv[!list].x), (int16_t)(mv[list].y - mv[!list].y)};
    }
    return whole;
}

void fgs_gather_stats(const Dsp *dsp, const Basis *dct, const LookaheadPicture *current,
                      const LookaheadPicture *references, int reference_count, const MbStats *const between[2],
                      MbStats *mb_stats, int sample_period, Histogram *histograms) {
    const Picture *picture = &current->picture;
    Trail trails[2] = {0};
    for (int y = 0, index = 0; y < picture->mb_rows; y++) {
        for (int x = 0; x < picture->mb_columns; x++, index++) {
            MbStats *stats = mb_stats + index;
            *stats = (MbStats){0};
            MotionSearch search = motion_search_at(dsp, picture, x, y);
            prefetch_luma(picture->view, share_ahead(picture, x, y, 1));
            Mv expected[2];
            for (int list = 0; list < reference_count; list++) {
                prefetch_luma(references[list].picture.view, share_ahead(picture, x, y, 2));
                search.guess = between[list] ? chained_motion(between[list], picture, list, x, y) : (Mv){0, 0};
                stats->mv[list] = fgs_search_motion(&search, current, references + list, trails + list);
                expected[list] = search.expected;
            }
            Predictions best, unmoved;
            predict(&search, references, reference_count, stats->mv, &best);
            const int intra_error = best.error > TRIVIAL_ERROR ? predict_within(&search, best.spare[0]) : INT32_MAX;
            if (intra_error < best.error) best.error = intra_error, best.lists = 0;
            stats->lists = (uint8_t)best.lists;
            stats->log_error = (uint8_t)(log2_q8(1 + best.error) / 32);
            if (index % sample_period) continue;
            predict(&search, references, reference_count, expected, &unmoved);
            *histograms = (Histogram){
                .error = (uint16_t)bit_length(best.error),
                .motion_gain = (uint16_t)bit_length(reference_count ? max(unmoved.error - best.error, 0) : 0)};
            count_coefficients(&search, dct, best.by_lists[best.lists], histograms++->counts);
        }
    }
}
