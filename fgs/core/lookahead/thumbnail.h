/* Coarse motion search on thumbnails. One 8x8 block of a thumbnail covers four macroblocks. */
#ifndef FGS_LOOKAHEAD_THUMBNAIL_H
#define FGS_LOOKAHEAD_THUMBNAIL_H

#include "lookahead/lookahead.h"

typedef struct {
    int x, y, sad;
} CoarseMatch;

CoarseMatch fgs_match_thumbnails(const Kernels *dsp, Thumbnail current, Thumbnail reference, int mb_x, int mb_y,
                                 CoarseMatch seed);

#endif
