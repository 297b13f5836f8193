/* Inter prediction (clause 8.4.2). Any vector is safe: samples outside the picture repeat its edge. */
#ifndef FGS_H264_INTER_H
#define FGS_H264_INTER_H

#include "dsp/prefetch.h"
#include "h264/slice.h"

typedef struct {
    const uint8_t *samples;
    ptrdiff_t stride;
} Block;

INLINE Area area_of(const Site *site, Partition partition) {
    return LITERAL(Area){site->x * MB_SIZE + partition.x * 8, site->y * MB_SIZE + partition.y * 8, partition.width * 8,
                         partition.height * 8};
}

INLINE bool is_inside(Area area, int width, int height, int margin) {
    return area.x >= -margin && area.y >= -margin && area.x + area.width <= width + margin &&
           area.y + area.height <= height + margin;
}

INLINE ptrdiff_t search_stride(const Picture *picture) { return picture->mb_columns * MB_SIZE + 2 * SEARCH_PADDING; }

INLINE size_t search_plane_size(const Picture *picture) {
    return (size_t)search_stride(picture) * (size_t)(picture->mb_rows * MB_SIZE + 2 * SEARCH_PADDING);
}

/* The offset of sample (0, 0) of a phase in the buffer that fgs_build_search_planes fills. */
INLINE size_t search_origin(const Picture *picture, int phase) {
    return phase * search_plane_size(picture) + (size_t)search_stride(picture) * SEARCH_PADDING + SEARCH_PADDING;
}

/* Every quarter-sample position is the mean of two points of the half-sample grid, which may be the same point. */
typedef struct {
    uint8_t phase; /* bit 0: half a sample right; bit 1: half a sample down */
    uint8_t x, y;  /* whole samples */
} GridPoint;

extern const GridPoint fgs_quarter_sample_points[16][2];

INLINE const GridPoint *quarter_sample_points(Mv mv) { return fgs_quarter_sample_points[(mv.y & 3) * 4 + (mv.x & 3)]; }
INLINE bool is_on_half_grid(Mv mv) { return !((mv.x | mv.y) & 1); }

/* Luma from a reference's search planes, which must cover the block. `spare` has a stride of 16. */
INLINE Block searched_luma(const Kernels *dsp, const Reference *reference, ptrdiff_t stride, Area area, Mv mv,
                           uint8_t *spare) {
    const GridPoint *points = quarter_sample_points(mv);
    const ptrdiff_t offset = (area.y + (mv.y >> 2)) * stride + area.x + (mv.x >> 2);
    const uint8_t *first = reference->phase[points[0].phase] + offset + points[0].y * stride + points[0].x;
    if (is_on_half_grid(mv)) return LITERAL(Block){first, stride};
    const uint8_t *second = reference->phase[points[1].phase] + offset + points[1].y * stride + points[1].x;
    dsp->blend(spare, MB_SIZE, first, stride, second, stride, area.width, area.height, 32);
    return LITERAL(Block){spare, MB_SIZE};
}

/* The result points into the reference where it can, and otherwise into `spare`, which has a stride of 16. */
Block fgs_predict_luma(const Kernels *dsp, const Picture *shape, const Reference *reference, Area area, Mv mv,
                       uint8_t spare[256]);
/* The same for Cb and Cr. */
void fgs_predict_chroma(const Kernels *dsp, const Picture *shape, const Reference *reference, Area area, Mv mv,
                        MacroblockSamples *spare, Block blocks[2]);

/* The picture being built, and the nearest reference in each list. Motion reaches into the row after the next. */
INLINE void prefetch_around(const Site *site) {
    const Slice *slice = site->slice;
    prefetch_samples(slice->picture.view, share_ahead(&slice->picture, site->x, site->y, 1));
    for (int list = 0; list < 2 && slice->reference_count[list]; list++)
        prefetch_samples(slice->references[list][0].view, share_ahead(&slice->picture, site->x, site->y, 2));
}

void fgs_predict_inter(const Site *site, const Motion *motion, View dst);

/* The luma of a partition, as the motion of any one quadrant would predict it. */
void fgs_predict_luma_as(const Site *site, const Motion *motion, int quadrant, Partition partition,
                         MacroblockSamples *dst);

/* `planes` holds 4 * search_plane_size() bytes. */
void fgs_build_search_planes(const Kernels *dsp, const Picture *picture, uint8_t *planes);

#endif
