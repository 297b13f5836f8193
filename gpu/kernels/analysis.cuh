/* The look-ahead and MCTF: x runs over the tiles of a picture, and y over the pictures. */
#include "lookahead/motion_search.h"
#include "macroblocks.cuh"

__noinline__ decltype(fgs_match_thumbnails) fgs_match_thumbnails;

#include "lookahead/mctf.c"
#include "lookahead/motion_search.c"
#include "lookahead/stats.c"
#include "lookahead/thumbnail.c"

template <typename Row> INLINE LookaheadPicture source_of(const Row &row, Source source) {
    return {picture_of(row, source.samples), thumbnail_in(source.thumbnail, (int)row.mb_columns)};
}

INLINE StatsJob job_of(const StatsRow &row) {
    StatsJob job = {.dsp = &direct_dsp,
                    .dct = row.dct,
                    .current = source_of(row, row.current),
                    .reference_count = (int)row.reference_count,
                    .between = {row.between[0], row.between[1]},
                    .sample_period = (int)row.sample_period,
                    .mb_stats = row.mb_stats,
                    .histograms = row.histograms};
    for (int list = 0; list < job.reference_count; list++) job.references[list] = source_of(row, row.references[list]);
    return job;
}

extern "C" __global__ void __launch_bounds__(GROUP_THREADS) search_tiles(const StatsRow *pictures) {
    const StatsJob job = job_of(pictures[blockIdx.y]);
    if (thread_index() < tile_count(&job.current.picture)) fgs_search_tile(&job, thread_index());
}

/* It reads the motion of neighbouring tiles, so it is a launch of its own. */
extern "C" __global__ void __launch_bounds__(GROUP_THREADS) sample_histograms(const StatsRow *pictures) {
    const StatsJob job = job_of(pictures[blockIdx.y]);
    if (thread_index() < sample_count(&job)) fgs_sample_histogram(&job, thread_index());
}

extern "C" __global__ void __launch_bounds__(GROUP_THREADS) filter_tiles(const FilterRow *pictures) {
    const FilterRow &row = pictures[blockIdx.y];
    FilterJob job = {.dsp = &direct_dsp,
                     .current = source_of(row, row.current),
                     .earlier = (int)row.earlier,
                     .count = (int)row.neighbour_count,
                     .tolerance = (float)row.tolerance,
                     .output = view_of(row, row.output)};
    for (int i = 0; i < job.count; i++) job.neighbours[i] = source_of(row, row.neighbours[i]);
    if (thread_index() < tile_count(&job.current.picture)) fgs_filter_tile(&job, thread_index());
}
