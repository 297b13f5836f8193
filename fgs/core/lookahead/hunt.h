/* A quick motion search between source pictures, one macroblock after another in raster order. */
#ifndef FGS_LOOKAHEAD_HUNT_H
#define FGS_LOOKAHEAD_HUNT_H

#include "h264/inter.h"
#include "lookahead/thumbnail.h"

typedef struct {
    const Dsp *dsp;
    const Picture *picture;
    Reference reference;
    Area area;
    const uint8_t *source;
    Mv expected;
} Hunt;

/* What the search in one reference found in the latest row. It starts as zeros. */
typedef struct {
    CoarseMatch coarse[MAX_MB_COLUMNS / 2];
    Mv mv[MAX_MB_COLUMNS];
} Trail;

INLINE Hunt hunt_for(const Dsp *dsp, const Picture *picture, int mb_x, int mb_y) {
    const Area area = {mb_x * MB_SIZE, mb_y * MB_SIZE, MB_SIZE, MB_SIZE};
    return (Hunt){
        .dsp = dsp, .picture = picture, .area = area, .source = view_at(picture->view, area.x, area.y).plane[0]};
}

/* Points the hunt at `reference`, and finds the macroblock there. */
Mv fgs_follow(Hunt *hunt, const Scene *current, const Scene *reference, Trail *trail);

#endif
