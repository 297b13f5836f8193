#include "h264/inter.h"

enum { FULL, HORIZONTAL, VERTICAL, CENTRE, WINDOW_STRIDE = 32, TAPS_BEFORE = 2, TAPS = 6, WINDOW_ROWS = 21 };

/* Figure 8-4 and equations 8-250 to 8-261, by 4 * yFrac + xFrac */
const GridPoint fgs_quarter_sample_points[16][2] = {
    {{FULL, 0, 0}, {FULL, 0, 0}},
    {{FULL, 0, 0}, {HORIZONTAL, 0, 0}},
    {{HORIZONTAL, 0, 0}, {HORIZONTAL, 0, 0}},
    {{FULL, 1, 0}, {HORIZONTAL, 0, 0}},
    {{FULL, 0, 0}, {VERTICAL, 0, 0}},
    {{HORIZONTAL, 0, 0}, {VERTICAL, 0, 0}},
    {{HORIZONTAL, 0, 0}, {CENTRE, 0, 0}},
    {{HORIZONTAL, 0, 0}, {VERTICAL, 1, 0}},
    {{VERTICAL, 0, 0}, {VERTICAL, 0, 0}},
    {{VERTICAL, 0, 0}, {CENTRE, 0, 0}},
    {{CENTRE, 0, 0}, {CENTRE, 0, 0}},
    {{VERTICAL, 1, 0}, {CENTRE, 0, 0}},
    {{FULL, 0, 1}, {VERTICAL, 0, 0}},
    {{HORIZONTAL, 0, 1}, {VERTICAL, 0, 0}},
    {{HORIZONTAL, 0, 1}, {CENTRE, 0, 0}},
    {{HORIZONTAL, 0, 1}, {VERTICAL, 1, 0}},
};

/* The area of a plane: in place if it lies inside, and otherwise rebuilt in `spare`. */
INLINE Block window_on(const uint8_t *plane, int width, int height, Area area, uint8_t *spare) {
    if (is_inside(area, width, height, 0)) return LITERAL(Block){plane + (ptrdiff_t)area.y * width + area.x, width};
    fgs_copy_with_repeated_edges(spare, WINDOW_STRIDE, plane, width, height, area);
    return LITERAL(Block){spare, WINDOW_STRIDE};
}

INLINE Block grid_samples(const Kernels *dsp, Block window, GridPoint point, Area area, uint8_t *spare) {
    const uint8_t *origin = window.samples + (TAPS_BEFORE + point.y) * window.stride + TAPS_BEFORE + point.x;
    if (point.phase == FULL) return LITERAL(Block){origin, window.stride};
    dsp->half_sample[point.phase - 1](spare, MB_SIZE, origin, window.stride, area.width, area.height);
    return LITERAL(Block){spare, MB_SIZE};
}

Block fgs_predict_luma(const Kernels *dsp, const Picture *shape, const Reference *reference, Area area, Mv mv,
                       uint8_t spare[256]) {
    const int width = shape->mb_columns * MB_SIZE, height = shape->mb_rows * MB_SIZE;
    const uint8_t *luma = reference->view.plane[0];
    const Area moved = {area.x + (mv.x >> 2), area.y + (mv.y >> 2), area.width, area.height};
    if (reference->phase[0] && is_inside(moved, width, height, SEARCH_REACH - 1))
        return searched_luma(dsp, reference, search_stride(shape), area, mv, spare);
    if (!((mv.x | mv.y) & 3)) {
        if (is_inside(moved, width, height, 0))
            return LITERAL(Block){luma + (ptrdiff_t)moved.y * width + moved.x, width};
        fgs_copy_with_repeated_edges(spare, MB_SIZE, luma, width, height, moved);
        return LITERAL(Block){spare, MB_SIZE};
    }
    ALIGNED uint8_t rebuilt[WINDOW_STRIDE * WINDOW_ROWS], other[256];
    const Area taps = {moved.x - TAPS_BEFORE, moved.y - TAPS_BEFORE, area.width + TAPS - 1, area.height + TAPS - 1};
    const Block window = window_on(luma, width, height, taps, rebuilt);
    const GridPoint *points = quarter_sample_points(mv);
    const Block second = grid_samples(dsp, window, points[1], area, spare);
    if (!is_on_half_grid(mv)) {
        const Block first = grid_samples(dsp, window, points[0], area, other);
        dsp->blend(spare, MB_SIZE, first.samples, first.stride, second.samples, second.stride, area.width, area.height,
                   32);
    }
    return LITERAL(Block){spare, MB_SIZE};
}

INLINE void predict_chroma(const Kernels *dsp, const Picture *shape, const Reference *reference, Area area, Mv mv,
                           MacroblockSamples *spare, Block blocks[2]) {
    const int width = shape->mb_columns * 8, height = shape->mb_rows * 8;
    const Area read = {area.x / 2 + (mv.x >> 3), area.y / 2 + (mv.y >> 3), 9, area.height / 2 + 1};
    const Area whole = {read.x, read.y, area.width / 2, area.height / 2};
    if (!((mv.x | mv.y) & 7) && is_inside(whole, width, height, 0)) {
        for (int i = 0; i < 2; i++) blocks[i] = window_on(reference->view.plane[1 + i], width, height, whole, NULL);
        return;
    }
    uint8_t rebuilt[2][WINDOW_STRIDE * 9];
    for (int i = 0; i < 2; i++) blocks[i] = window_on(reference->view.plane[1 + i], width, height, read, rebuilt[i]);
    uint8_t *const dst[2] = {spare->cb, spare->cr};
    const uint8_t *const src[2] = {blocks[0].samples, blocks[1].samples};
    dsp->chroma_sample(dst, 8, src, blocks[0].stride, mv.x & 7, mv.y & 7, whole.width, whole.height);
    blocks[0] = LITERAL(Block){spare->cb, 8}, blocks[1] = LITERAL(Block){spare->cr, 8};
}

void fgs_predict_chroma(const Kernels *dsp, const Picture *shape, const Reference *reference, Area area, Mv mv,
                        MacroblockSamples *spare, Block blocks[2]) {
    predict_chroma(dsp, shape, reference, area, mv, spare, blocks);
}

/* With the motion of `quadrant`. One plane is the luma alone. */
INLINE void predict_planes(const Site *site, const Motion *motion, int quadrant, Partition partition, View macroblock,
                           int planes) {
    const Slice *slice = site->slice;
    const Area area = area_of(site, partition);
    const View dst = view_at(macroblock, partition.x * 8, partition.y * 8);
    MacroblockSamples spare[2];
    Block blocks[2][3];
    int used = 0;
    UNROLLED
    for (int list = 0; list < 2; list++) {
        if (motion->ref[list][quadrant] < 0) continue;
        const Reference *reference = &slice->references[list][motion->ref[list][quadrant]];
        const Mv mv = motion->mv[list][quadrant];
        blocks[used][0] = fgs_predict_luma(slice->dsp, &slice->picture, reference, area, mv, spare[used].y);
        if (planes > 1)
            predict_chroma(slice->dsp, &slice->picture, reference, area, mv, spare + used, blocks[used] + 1);
        used++;
    }
    if (!used) return;
    UNROLLED
    for (int plane = 0; plane < planes; plane++) {
        const int width = area.width >> (plane > 0), height = area.height >> (plane > 0);
        const Block a = blocks[0][plane], b = blocks[used - 1][plane];
        if (used == 1) copy_block(dst.plane[plane], plane_stride(dst, plane), a.samples, a.stride, width, height);
        else
            slice->dsp->blend(dst.plane[plane], plane_stride(dst, plane), a.samples, a.stride, b.samples, b.stride,
                              width, height, slice->list1_weight[motion->ref[0][quadrant]][motion->ref[1][quadrant]]);
    }
}

static void predict_partition(const Site *site, const Motion *motion, Partition partition, View macroblock) {
    predict_planes(site, motion, first_quadrant(partition), partition, macroblock, 3);
}

void fgs_predict_luma_as(const Site *site, const Motion *motion, int quadrant, Partition partition,
                         MacroblockSamples *dst) {
    predict_planes(site, motion, quadrant, partition, samples_view(dst), 1);
}

INLINE bool move_alike(const Motion *motion, int a, int b) {
    return motion->ref[0][a] == motion->ref[0][b] && motion->ref[1][a] == motion->ref[1][b] &&
           same_mv(motion->mv[0][a], motion->mv[0][b]) && same_mv(motion->mv[1][a], motion->mv[1][b]);
}

void fgs_predict_inter(const Site *site, const Motion *motion, View dst) {
    if (is_uniform(motion)) {
        predict_planes(site, motion, 0, WHOLE_MACROBLOCK, dst, 3);
        return;
    }
    const bool rows_alike = move_alike(motion, 0, 1) && move_alike(motion, 2, 3);
    const bool columns_alike = move_alike(motion, 0, 2) && move_alike(motion, 1, 3);
    const int shape = rows_alike ? MB_16X8 : columns_alike ? MB_8X16 : MB_8X8;
    for (int i = 0; i < partition_count(shape); i++) predict_partition(site, motion, partition_of(shape, i), dst);
}

void fgs_build_search_planes(const Kernels *dsp, const Picture *picture, uint8_t *planes) {
    const int width = picture->mb_columns * MB_SIZE, height = picture->mb_rows * MB_SIZE;
    const ptrdiff_t stride = search_stride(picture);
    const Area padded = {-SEARCH_PADDING, -SEARCH_PADDING, (int)stride, height + 2 * SEARCH_PADDING};
    fgs_copy_with_repeated_edges(planes, stride, picture->view.plane[0], width, height, padded);
    for (int y = -SEARCH_REACH; y < height + SEARCH_REACH; y += MB_SIZE)
        for (int phase = HORIZONTAL; phase <= CENTRE; phase++)
            for (int x = -SEARCH_REACH; x < width + SEARCH_REACH; x += MB_SIZE)
                dsp->half_sample[phase - 1](planes + search_origin(picture, phase) + y * stride + x, stride,
                                            planes + search_origin(picture, FULL) + y * stride + x, stride, MB_SIZE,
                                            MB_SIZE);
}
