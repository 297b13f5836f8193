/* Averages a picture with its neighbours along their motion.
 *
 * Many pictures will be predicted from this one, so its bits are best spent on what they all share, and not on noise.
 */
#include "lookahead/motion_search.h"

enum { SAMPLES = sizeof(MacroblockSamples) };
static const ptrdiff_t BLOCK_OFFSETS[BLOCKS_PER_MB] = {0, 8, 128, 136, 256, 320}; /* in MacroblockSamples */
static const float FULL_WEIGHT = 0.75F; /* of a neighbour that matches exactly; the picture itself weighs 1 */

typedef struct {
    float pull[SAMPLES], weight[SAMPLES];
} Sums;

/* A neighbour counts for less as its block's error, and then each sample's, nears the tolerance. */
static void add_neighbour(const Kernels *dsp, MacroblockSamples *own, MacroblockSamples *other, float tolerance,
                          Sums *sums) {
    float doubts[SAMPLES];
    for (int block = 0; block < BLOCKS_PER_MB; block++) {
        const ptrdiff_t stride = block < 4 ? MB_SIZE : 8, offset = BLOCK_OFFSETS[block];
        const uint8_t *a = (uint8_t *)own + offset, *b = (uint8_t *)other + offset;
        const float doubt = tolerance + (float)dsp->ssd(a, stride, b, stride, 8, 8) / 64;
        for (int y = 0; y < 8; y++)
            for (int x = 0; x < 8; x++) doubts[offset + y * stride + x] = doubt;
    }
    for (int i = 0; i < SAMPLES; i++) {
        const float difference = (float)(((uint8_t *)other)[i] - ((uint8_t *)own)[i]);
        const float fade = tolerance / (doubts[i] + difference * difference), weight = FULL_WEIGHT * fade * fade;
        sums->pull[i] += weight * difference;
        sums->weight[i] += weight;
    }
}

INLINE void filter_along_motion(const FilterJob *job, TileSearch *searches, Area area) {
    const Picture *picture = &job->current.picture;
    MacroblockSamples own, other;
    Sums sums = {{0}, {0}};
    Mv nearer[2] = {{0, 0}, {0, 0}};
    copy_macroblock(samples_view(&own), view_at(picture->view, area.x, area.y));
    ROLLED
    for (int i = 0; i < job->count; i++) {
        Found found;
        Mv *guess = nearer + (i >= job->earlier);
        const Mv doubled = mv_of(2 * guess->x, 2 * guess->y);
        fgs_search_motion(searches + i, area, &doubled, 1, &found);
        *guess = found.mv;
        Block chroma[2];
        MacroblockSamples spare;
        fgs_predict_chroma(job->dsp, picture, &searches[i].reference, area, found.mv, &spare, chroma);
        copy_rows(other.y, MB_SIZE, found.prediction.samples, found.prediction.stride, MB_SIZE, MB_SIZE);
        copy_rows(other.cb, 8, chroma[0].samples, chroma[0].stride, 8, 8);
        copy_rows(other.cr, 8, chroma[1].samples, chroma[1].stride, 8, 8);
        add_neighbour(job->dsp, &own, &other, job->tolerance, &sums);
    }
    uint8_t *samples = (uint8_t *)&own;
    for (int i = 0; i < SAMPLES; i++)
        samples[i] = (uint8_t)((float)samples[i] + 0.5F + sums.pull[i] / (1 + sums.weight[i]));
    copy_macroblock(view_at(job->output, area.x, area.y), samples_view(&own));
}

void fgs_filter_tile(const FilterJob *job, int index) {
    const Area tile = tile_of(&job->current.picture, index);
    TileSearch searches[MAX_NEIGHBOURS];
    Mv nearer[2] = {{0, 0}, {0, 0}};
    ROLLED
    for (int i = 0; i < job->count; i++) {
        Mv *guess = nearer + (i >= job->earlier);
        searches[i] =
            fgs_start_tile(job->dsp, &job->current, job->neighbours + i, tile, mv_of(2 * guess->x, 2 * guess->y));
        *guess = searches[i].coarse;
    }
    ROLLED
    for (int i = 0; i < tile.width * tile.height; i++)
        filter_along_motion(job, searches, macroblock_area(tile.x + i % tile.width, tile.y + i / tile.width));
}

void fgs_mctf(const FilterJob *job) {
    for (int tile = 0; tile < tile_count(&job->current.picture); tile++) fgs_filter_tile(job, tile);
}
