/* A quick look at a picture before it is coded: where its macroblocks come from, and how well they predict. */
#ifndef FGS_LOOKAHEAD_H
#define FGS_LOOKAHEAD_H

#include "h264/slice.h"

enum { THUMBNAIL_SCALE = 4, THUMBNAIL_MARGIN = 32, OCTAVES = 8 };

/* Luma at a quarter of the width and height, inside a margin that repeats its edges. */
typedef struct {
    uint8_t *origin;
    ptrdiff_t stride;
} Thumbnail;

INLINE ptrdiff_t thumbnail_stride(int mb_columns) { return mb_columns * 4 + 2 * THUMBNAIL_MARGIN; }
INLINE size_t thumbnail_size(int mb_columns, int mb_rows) {
    return (size_t)thumbnail_stride(mb_columns) * (size_t)(mb_rows * 4 + 2 * THUMBNAIL_MARGIN);
}
INLINE Thumbnail thumbnail_in(uint8_t *buffer, int mb_columns) {
    const ptrdiff_t stride = thumbnail_stride(mb_columns);
    return LITERAL(Thumbnail){buffer + THUMBNAIL_MARGIN * (stride + 1), stride};
}

typedef struct {
    Picture picture;
    Thumbnail thumbnail;
} LookaheadPicture;

typedef struct {
    Mv mv[2];
    uint8_t lists;     /* a bit for each reference that the best prediction uses; none for intra */
    uint8_t log_error; /* 8 log2(1 + the squared error of that prediction) */
} MbStats;

/* A closer look at one macroblock, for the rate model. */
typedef struct {
    uint16_t counts[OCTAVES]; /* of the residual coefficients that reach 1, 2, 4 and so on */
    uint16_t error;           /* bit lengths of the squared error, */
    uint16_t motion_gain;     /* and of what its vectors save over their neighbours' */
} Histogram;

void fgs_make_thumbnail(const Picture *picture, Thumbnail thumbnail);

/* How much of the picture's detail the previous picture fails to predict, in 256ths. */
int fgs_novelty(const Kernels *dsp, const LookaheadPicture *current, const LookaheadPicture *previous);

/* Tiles are in raster order, and measured in macroblocks. */
enum { TILE_SIDE = 2 };

INLINE int tiles_along(int macroblocks) { return (macroblocks + TILE_SIDE - 1) / TILE_SIDE; }
INLINE int tile_count(const Picture *shape) { return tiles_along(shape->mb_columns) * tiles_along(shape->mb_rows); }
INLINE Area tile_of(const Picture *shape, int index) {
    const int across = tiles_along(shape->mb_columns), x = index % across * TILE_SIDE, y = index / across * TILE_SIDE;
    return LITERAL(Area){x, y, min(shape->mb_columns - x, TILE_SIDE), min(shape->mb_rows - y, TILE_SIDE)};
}

typedef struct {
    const Kernels *dsp;
    const Basis *dct;
    LookaheadPicture current, references[2];
    int reference_count;
    /* For each reference, the stats of a picture that predicts from it and from this one, or NULL. */
    const MbStats *between[2];
    int sample_period;
    MbStats *mb_stats;
    Histogram *histograms; /* of every `sample_period`th macroblock */
} StatsJob;

INLINE int sample_count(const StatsJob *job) {
    return (job->current.picture.mb_columns * job->current.picture.mb_rows - 1) / job->sample_period + 1;
}

/* Searches every tile, and then samples every histogram. Each of those steps may be taken in any order. */
void fgs_gather_stats(const StatsJob *job);
void fgs_search_tile(const StatsJob *job, int index);
void fgs_sample_histogram(const StatsJob *job, int sample);

enum { MAX_NEIGHBOURS = 8 };

typedef struct {
    const Kernels *dsp;
    /* The `earlier` neighbours come first. On each side, each is twice as far away as the one before. */
    LookaheadPicture current, neighbours[MAX_NEIGHBOURS];
    int earlier, count;
    float tolerance; /* the mean squared difference at which a neighbour starts to be ignored; positive */
    View output;
} FilterJob;

/* Filters every tile. They may be taken in any order. */
void fgs_mctf(const FilterJob *job);
void fgs_filter_tile(const FilterJob *job, int index);

/* Adds to each reference's weights what this picture's macroblocks pass on. `share` is by log_error; the
 * past reference gets `past_share` of what a bi-predicted macroblock passes on. */
void fgs_propagate_weights(const MbStats *mb_stats, int mb_columns, int mb_rows, const float *weights,
                           const float share[256], float past_share, float *const reference_weights[2]);

#endif
