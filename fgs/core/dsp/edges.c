/* Reading across the edges of a picture. */
#include "dsp/dsp.h"

void fgs_copy_with_repeated_edges(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *plane, int width, int height,
                                  Area area) {
    const int before = clamp(-area.x, 0, area.width), until = clamp(width - area.x, before, area.width);
    for (int y = 0; y < area.height; y++, dst += dst_stride) {
        const uint8_t *row = plane + (ptrdiff_t)clamp(area.y + y, 0, height - 1) * width;
        if (before) fill_bytes(dst, row[0], before);
        if (until > before) copy_bytes(dst + before, row + area.x + before, until - before);
        if (until < area.width) fill_bytes(dst + until, row[width - 1], area.width - until);
    }
}
