/* The rows of the tables that kernels take. gpu/rows.py has the same fields, and every field fills 64-bit words. */
#include "lookahead/lookahead.h"
#include "planes/reconstruct.h"

struct Source {
    uint8_t *samples, *thumbnail;
};

struct StatsRow {
    int64_t mb_rows, mb_columns, reference_count, sample_period;
    Source current, references[2];
    const MbStats *between[2];
    const Basis *dct;
    MbStats *mb_stats;
    Histogram *histograms;
};

struct FilterRow {
    int64_t mb_rows, mb_columns, earlier, neighbour_count;
    double tolerance;
    Source current, neighbours[MAX_NEIGHBOURS];
    uint8_t *output;
};

struct MotionRow {
    int64_t mb_rows, mb_columns;
    uint8_t *base;
    Macroblock *macroblocks;
    uint8_t *references[2][MAX_REFERENCES];
    uint8_t list1_weights[MAX_REFERENCES][MAX_REFERENCES];
};

/* What stays on the device from quantising until the planes are bytes. */
struct LayerRow {
    const Model *model; /* of its format version */
    int64_t mb_rows, mb_columns, step, chroma_step_offset;
    const BaseHint *hints;
    uint8_t *shifts;
    int16_t (*values)[64];
    uint16_t *peaks;
    uint8_t *bases;
    uint64_t *plane_masks;
};

struct PictureRow {
    LayerRow layer;
    uint8_t *source;
    uint8_t *base; /* becomes the reference before its filter */
    int64_t lowest_plane, tried_bases;
    int64_t withheld;
    Added (*added)[4];  /* per macroblock */
    uint8_t *reference; /* null, as are the fields around it, if nothing predicts from the enhancement */
    uint8_t *search_planes;
};

struct StreamRow {
    LayerRow layer;
    int64_t planes, passes, first_row, rows;
    uint64_t *workspace;
    uint8_t *output;
    int64_t capacity;
};

struct PieceRow {
    const uint8_t *bytes;
    int64_t size, offset;
};

struct FrameRow {
    const uint8_t *colours; /* Y, Cb and Cr, each the size of a chroma plane */
    int64_t height, width;
    const uint32_t *cells;
    int64_t y_bits, cb_bits, cr_bits;
    uint8_t *counts; /* per macroblock */
};

INLINE Layer layer_of(const LayerRow &row, int planes) {
    return {.dsp = &direct_dsp,
            .model = *row.model,
            .mb_columns = (int)row.mb_columns,
            .mb_rows = (int)row.mb_rows,
            .step = (int)row.step,
            .chroma_step_offset = (int)row.chroma_step_offset,
            .planes = planes,
            .received = MAX_PASSES,
            .hints = row.hints,
            .shifts = row.shifts,
            .values = row.values,
            .peaks = row.peaks,
            .bases = row.bases,
            .plane_masks = row.plane_masks};
}
