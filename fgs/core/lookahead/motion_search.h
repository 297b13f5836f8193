/* A quick motion search between source pictures.
 *
 * It goes by tiles of four macroblocks, which are one block of a thumbnail. No tile waits for another, so a GPU can
 * search them all at once. */
#ifndef FGS_LOOKAHEAD_MOTION_SEARCH_H
#define FGS_LOOKAHEAD_MOTION_SEARCH_H

#include "h264/inter.h"
#include "lookahead/thumbnail.h"

/* Of one tile in one reference. */
typedef struct {
    const Kernels *dsp;
    const Picture *picture;
    Reference reference;
    Mv coarse; /* from the thumbnails */
    Mv latest; /* of the macroblock before */
} TileSearch;

typedef struct {
    ALIGNED uint8_t spare[256];
    Block prediction;
    Mv mv;
} Found;

INLINE Area macroblock_area(int x, int y) { return LITERAL(Area){x * MB_SIZE, y * MB_SIZE, MB_SIZE, MB_SIZE}; }
INLINE const uint8_t *luma_at(const Picture *picture, Area area) {
    return picture->view.plane[0] + area.y * picture->view.stride + area.x;
}

/* `guess` is one more place to start from, or zero. */
TileSearch fgs_start_tile(const Kernels *dsp, const LookaheadPicture *current, const LookaheadPicture *reference,
                          Area tile, Mv guess);
enum { MAX_GUESSES = 5 };
void fgs_search_motion(TileSearch *search, Area macroblock, const Mv *guesses, int guess_count, Found *found);

#endif
