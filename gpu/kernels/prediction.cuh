/* What is made by inter prediction, once the CPU has chosen the motion. */
#include "h264/inter.h"
#include "macroblocks.cuh"

/* Inlined at each of their many calls, these would take minutes to compile. */
__noinline__ decltype(fgs_predict_luma) fgs_predict_luma;
__noinline__ decltype(fgs_predict_luma_as) fgs_predict_luma_as;

#include "h264/inter.c"
#include "h264/overlap.c"

/* OBMC, in place. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS) overlap_macroblocks(const MotionRow *pictures) {
    const MotionRow &row = pictures[blockIdx.y];
    Slice slice = {.dsp = &direct_dsp, .picture = picture_of(row, row.base), .macroblocks = row.macroblocks};
    const int mb = thread_index(), columns = slice.picture.mb_columns;
    if (mb >= columns * slice.picture.mb_rows) return;
    for (int list = 0; list < 2; list++)
        for (int i = 0; i < MAX_REFERENCES && row.references[list][i]; i++)
            slice.references[list][i] = plain_reference(view_of(row, row.references[list][i]));
    copy_bytes(slice.list1_weight, row.list1_weights, sizeof slice.list1_weight);
    Site site = first_site(&slice);
    move_site(&site, mb % columns, mb / columns);
    fgs_overlap_macroblock(&site, site.view.plane[0]);
}

/* The search planes of a reference. A thread has one phase of one macroblock, in the picture or in its padding. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS) interpolate_macroblocks(const PictureRow *pictures) {
    const PictureRow &row = pictures[blockIdx.y];
    if (!row.reference) return;
    const Picture picture = picture_of(row.layer, row.reference);
    const int stride = (int)search_stride(&picture), across = stride / MB_SIZE;
    const int count = (int)(search_plane_size(&picture) / 256), phase = thread_index() / count;
    if (phase >= 4) return;
    const int mb = thread_index() % count;
    const Area area = {mb % across * MB_SIZE - SEARCH_PADDING, mb / across * MB_SIZE - SEARCH_PADDING, MB_SIZE,
                       MB_SIZE};
    const Reference reference = plain_reference(picture.view);
    ALIGNED uint8_t spare[256];
    const Block block =
        fgs_predict_luma(&direct_dsp, &picture, &reference, area, mv_of(phase % 2 * 2, phase & 2), spare);
    uint8_t *origin = row.search_planes + search_origin(&picture, phase);
    copy_rows(origin + area.y * stride + area.x, stride, block.samples, block.stride, MB_SIZE, MB_SIZE);
}
