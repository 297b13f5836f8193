/* A quick motion search between source pictures, one macroblock after another in raster order. */
#ifndef FGS_LOOKAHEAD_MOTION_SEARCH_H
#define FGS_LOOKAHEAD_MOTION_SEARCH_H

#include "h264/inter.h"
#include "lookahead/thumbnail.h"

typedef struct {
    const Dsp *dsp;
    const Picture *picture;
    Reference reference;
    Area area;
    const uint8_t *source;
    Mv guess;    /* one more place to start from, or zero */
    Mv expected; /* from the neighbours */
} MotionSearch;

/* What the search in one reference found in the latest row. It starts as zeros. */
typedef struct {
    CoarseMatch coarse[MAX_MB_COLUMNS / 2];
    Mv mv[MAX_MB_COLUMNS];
} Trail;

INLINE MotionSearch motion_search_at(const Dsp *dsp, const Picture *picture, int mb_x, int mb_y) {
    const Area area = {mb_x * MB_SIZE, mb_y * MB_SIZE, MB_SIZE, MB_SIZE};
    return (MotionSearch){
        .dsp = dsp, .picture = picture, .area = area, .source = view_at(picture->view, area.x, area.y).plane[0]};
}

/* Points the search at `reference`, and finds the macroblock there. */
Mv fgs_search_motion(MotionSearch *search, const LookaheadPicture *current, const LookaheadPicture *reference,
                     Trail *trail);

#endif
