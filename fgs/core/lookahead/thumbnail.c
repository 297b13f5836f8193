#include "lookahead/thumbnail.h"

enum { REACH = THUMBNAIL_MARGIN - 8, NOISE_FLOOR = 48, PRICE_OF_DISTANCE = 2 };

void fgs_make_thumbnail(const Picture *picture, Thumbnail thumbnail) {
    const int height = picture->mb_rows * 4, width = picture->mb_columns * 4;
    const ptrdiff_t stride = picture->view.stride;
    for (int y = 0; y < height; y++) {
        const uint8_t *__restrict source = picture->view.plane[0] + y * THUMBNAIL_SCALE * stride;
        uint8_t *__restrict row = thumbnail.origin + y * thumbnail.stride;
        for (int x = 0; x < width; x++) {
            uint32_t pairs = 0;
            for (int i = 0; i < THUMBNAIL_SCALE; i++) {
                uint32_t four;
                copy_bytes(&four, source + i * stride + 4 * x, sizeof four);
                pairs += (four & 0xFF00FF) + (four >> 8 & 0xFF00FF);
            }
            row[x] = (uint8_t)((pairs + (pairs >> 16) + 8) >> 4);
        }
        fill_bytes(row - THUMBNAIL_MARGIN, row[0], THUMBNAIL_MARGIN);
        fill_bytes(row + width, row[width - 1], THUMBNAIL_MARGIN);
    }
    uint8_t *first = thumbnail.origin - THUMBNAIL_MARGIN, *last = first + (height - 1) * thumbnail.stride;
    copy_rows(first - thumbnail.stride, -thumbnail.stride, first, 0, thumbnail.stride, THUMBNAIL_MARGIN);
    copy_rows(last + thumbnail.stride, thumbnail.stride, last, 0, thumbnail.stride, THUMBNAIL_MARGIN);
}

INLINE void try_offset(const Kernels *dsp, const uint8_t *block, const uint8_t *area, ptrdiff_t stride, int x, int y,
                       CoarseMatch *best) {
    if (magnitude(x) > REACH || magnitude(y) > REACH) return;
    const int sad = dsp->sad(block, stride, area + y * stride + x, stride, 8, 8) +
                    PRICE_OF_DISTANCE * (magnitude(x) + magnitude(y));
    if (sad < best->sad) *best = LITERAL(CoarseMatch){x, y, sad};
}

CoarseMatch fgs_match_thumbnails(const Kernels *dsp, Thumbnail current, Thumbnail reference, int mb_x, int mb_y,
                                 CoarseMatch seed) {
    const ptrdiff_t stride = current.stride, offset = mb_y * 4 * stride + mb_x * 4;
    const uint8_t *block = current.origin + offset, *area = reference.origin + offset;
    CoarseMatch best = {0, 0, INT32_MAX};
    try_offset(dsp, block, area, stride, 0, 0, &best);
    if (seed.x || seed.y) try_offset(dsp, block, area, stride, seed.x, seed.y, &best);
    /* The worse the match, the wider the first ring. */
    for (int radius = best.sad > 8 * NOISE_FLOOR   ? 8
                      : best.sad > 3 * NOISE_FLOOR ? 2
                                                   : 1;
         radius && best.sad > NOISE_FLOOR;) {
        const CoarseMatch centre = best;
        for (int i = 0; i < 9; i++)
            if (i != 4)
                try_offset(dsp, block, area, stride, centre.x + (i % 3 - 1) * radius, centre.y + (i / 3 - 1) * radius,
                           &best);
        if (best.sad == centre.sad) radius /= 2;
    }
    return best;
}

int fgs_novelty(const Kernels *dsp, const LookaheadPicture *current, const LookaheadPicture *previous) {
    const Thumbnail thumbnail = current->thumbnail;
    int64_t detail = 1, unpredicted = 0;
    for (int y = 0; y < current->picture.mb_rows; y += 2) {
        CoarseMatch match = {0, 0, 0};
        for (int x = 0; x < current->picture.mb_columns; x += 2) {
            const uint8_t *block = thumbnail.origin + y * 4 * thumbnail.stride + x * 4;
            const int own =
                NOISE_FLOOR + dsp->sad(block, thumbnail.stride, block - thumbnail.stride - 1, thumbnail.stride, 8, 8);
            match = fgs_match_thumbnails(dsp, thumbnail, previous->thumbnail, x, y, match);
            detail += own;
            unpredicted += min(match.sad, own);
        }
    }
    return (int)(256 * unpredicted / detail);
}
