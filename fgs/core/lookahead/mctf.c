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
static void add_neighbour(const Dsp *dsp, MacroblockSamples *own, MacroblockSamples *other, float tolerance,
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

void fgs_mctf(const Dsp *dsp, const LookaheadPicture *current, const LookaheadPicture *neighbours, int count,
              float tolerance, View output) {
    const Picture *picture = &current->picture;
    Trail trails[MAX_NEIGHBOURS] = {0};
    Slice slice = {.dsp = dsp, .picture = *picture};
    Motion motion = {0};
    set_motion(&motion, WHOLE_MACROBLOCK, 1, NO_REFERENCE, (Mv){0, 0});
    for (int y = 0; y < picture->mb_rows; y++) {
        for (int x = 0; x < picture->mb_columns; x++) {
            MacroblockSamples own, other;
            Sums sums = {0};
            copy_macroblock(samples_view(&own), view_at(picture->view, x * MB_SIZE, y * MB_SIZE));
            for (int i = 0; i < count; i++) {
                MotionSearch search = motion_search_at(dsp, picture, x, y);
                set_motion(&motion, WHOLE_MACROBLOCK, 0, 0,
                           fgs_search_motion(&search, current, neighbours + i, trails + i));
                slice.references[0][0] = search.reference;
                fgs_predict_inter(&(Site){.slice = &slice, .x = x, .y = y}, &motion, samples_view(&other));
                add_neighbour(dsp, &own, &other, tolerance, &sums);
            }
            uint8_t *samples = (uint8_t *)&own;
            for (int i = 0; i < SAMPLES; i++)
                samples[i] = (uint8_t)((float)samples[i] + 0.5F + sums.pull[i] / (1 + sums.weight[i]));
            copy_macroblock(view_at(output, x * MB_SIZE, y * MB_SIZE), samples_view(&own));
        }
    }
}
