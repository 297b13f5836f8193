/* A macroblock touches 32 short rows, more streams than a processor follows by itself, so loops over a picture would
 * wait on memory at every fourth macroblock. But a row of macroblocks is contiguous: asking for an equal share of a
 * later row at each macroblock brings it all in time. */
#ifndef FGS_DSP_PREFETCH_H
#define FGS_DSP_PREFETCH_H

#include "common.h"

enum { CACHE_LINE = 64 };

/* The macroblock whose share to ask for while at (x, y). */
INLINE ptrdiff_t share_ahead(const Picture *shape, int x, int y, int rows_ahead) {
    return (ptrdiff_t)min(y + rows_ahead, shape->mb_rows - 1) * shape->mb_columns + x;
}

INLINE void prefetch_share(const uint8_t *luma) {
    UNROLLED
    for (int i = 0; i < 256; i += CACHE_LINE) __builtin_prefetch(luma + i, 0, 2);
}

INLINE void prefetch_luma(View view, ptrdiff_t share) { prefetch_share(view.plane[0] + share * 256); }

INLINE void prefetch_chroma(View view, ptrdiff_t share) {
    UNROLLED
    for (int plane = 1; plane < 3; plane++) __builtin_prefetch(view.plane[plane] + share * 64, 0, 2);
}

INLINE void prefetch_samples(View view, ptrdiff_t share) { prefetch_luma(view, share), prefetch_chroma(view, share); }

#endif
