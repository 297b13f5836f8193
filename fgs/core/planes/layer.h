/* The enhancement layer of one picture. docs/format.md defines it.
 *
 * A coefficient is held as a signed *value*: the midpoint, in half steps, of the interval that it is known to lie in.
 * So the lowest set bit of a value tells its precision, and a value of zero is not significant. */
#ifndef FGS_PLANES_LAYER_H
#define FGS_PLANES_LAYER_H

#include "dsp/dsp.h"

enum {
    MAX_SHIFT = 4,
    MAX_STEP = 71,
    BLOCK_PLANES = 12, /* the most that one block can have */
    MAX_PLANES = BLOCK_PLANES + MAX_SHIFT,
    PASSES_PER_PLANE = 3,
    MAX_PASSES = MAX_PLANES * PASSES_PER_PLANE,
    BASES = 8,
    WIDE = BASES, /* the luma blocks of a macroblock with the 16x16 transform have the bases WIDE to WIDE + 3 */
    SMOOTHING_CLASSES = 2,
    ALF_STATES = 5,
    PROBABILITY_STEPS = 768,
};

typedef enum { PASS_LIKELY, PASS_REFINE, PASS_REST } PassKind;

/* The trained tables of one format version. The caller owns them, and each layer names its own.
 * A version has the tools whose tables are not NULL. */
typedef struct {
    const Basis *bases;
    const uint16_t *probabilities; /* of a one, in 65536ths, by log odds from -12 in 32nds */
    const int32_t *weights;
    const int16_t (*smoothing)[SMOOTHING_TAPS][64]; /* format 1: by class */
    const WideBasis *wide;                          /* from format 2 */
    const AlfFilter (*filters)[ALF_CLASSES];        /* from format 2: by state */
} Model;

typedef struct {
    const Kernels *dsp;
    Model model;
    int mb_columns, mb_rows;
    int step, chroma_step_offset; /* on the scale of H.264's QP */
    int planes;
    int received;          /* the most passes that a slice has whole; MAX_PASSES in the encoder */
    const BaseHint *hints; /* per macroblock */
    uint8_t *shifts;       /* per macroblock */
    int16_t (*values)[64]; /* per block; meaningless where the peak is zero */
    uint16_t *peaks;       /* per block: all its magnitudes, ORed together */
    uint8_t *bases;        /* per block */
#ifdef FGS_DEVICE
    uint64_t *plane_masks; /* per plane and block: made in parallel, so that the coder's one thread need not */
#endif
} Layer;

INLINE int block_count(const Layer *layer) { return layer->mb_columns * layer->mb_rows * BLOCKS_PER_MB; }

INLINE bool is_wide(const Layer *layer, int mb) { return layer->bases[mb * BLOCKS_PER_MB] == WIDE; }

/* Where a quarter of the 16x16 coefficients starts. Each is coded as one block, and the lowest frequencies as block 0.
 */
INLINE int quarter_origin(int block) { return block / 2 * 8 * MB_SIZE + block % 2 * 8; }

/* Which values of a block have a one in a plane. The plane is not above the block's peak. */
INLINE uint64_t plane_mask(const Layer *layer, int index, int plane) {
#ifdef FGS_DEVICE
    return layer->plane_masks[plane * block_count(layer) + index];
#else
    return layer->dsp->bit_mask(layer->values[index], 2 << plane);
#endif
}

INLINE int step_index(const Layer *layer, bool chroma) {
    return clamp(layer->step + (chroma ? layer->chroma_step_offset : 0), 0, MAX_STEP);
}

/* The bits of a value that are set if it is significant in `plane` or above. */
INLINE int bits_from_plane(int plane) { return 0x7FFF & -(2 << plane); }

/* The coefficients directly beside, above or below those in `mask`. */
INLINE uint64_t adjacent(uint64_t mask) {
    const uint64_t first_column = 0x0101010101010101, last_column = first_column << 7;
    return mask << 8 | mask >> 8 | (mask & ~last_column) << 1 | (mask & ~first_column) >> 1;
}

INLINE uint64_t likely_coefficients(uint64_t significant) { return adjacent(significant) & ~significant; }

typedef struct {
    int lowest_plane; /* the planes below it will not be coded */
    int bases;        /* how many to try */
} QuantiseOptions;

/* Fills the layer's values, peaks and bases from `source - base`, and returns its number of planes. */
int fgs_quantise_layer(const Layer *layer, View source, View base, const QuantiseOptions *options);

size_t fgs_reconstruction_workspace_size(int mb_columns);

/* Writes the base picture plus what the first `passes` passes tell, and filters it. The output may be the base. */
void fgs_reconstruct(const Layer *layer, View base, int passes, void *workspace, View output);

/* Rows of macroblocks that are coded on their own. */
typedef struct {
    const Layer *layer;
    int first_row, rows;
    void *workspace; /* fgs_plane_workspace_size() bytes of zeros */
} LayerSlice;

size_t fgs_plane_workspace_size(int mb_columns, int rows);
size_t fgs_plane_weight_count(bool with_wide);

typedef struct {
    int64_t size; /* of the shortest prefix that holds this pass whole */
    int64_t gain; /* squared error that the pass removes, in squared half steps, with shifts counted in */
} PassRecord;

/* Codes the first `passes` passes. False if they do not fit in `capacity` bytes. */
bool fgs_encode_planes(const LayerSlice *slice, int passes, uint8_t *output, size_t capacity, PassRecord *records);

/* Decodes as far as the bytes settle, into a layer whose peaks and shifts are zero. Returns its whole passes. */
int fgs_decode_planes(const LayerSlice *slice, int passes, const uint8_t *data, size_t size);

/* A slice that has its shifts has two whole passes, as those are empty. It may know something from the next. */
INLINE int passes_begun(int whole, int coded) { return whole ? min(whole + 1, coded) : 0; }

/* For training: one row for each modelled decision. Unused features are 0. */
enum { MAX_FEATURES = 3 };
typedef struct {
    uint16_t features[MAX_FEATURES];
    uint16_t bit;
} Decision;

/* Returns the number of decisions, of which the first `capacity` are stored. */
size_t fgs_trace_planes(const LayerSlice *slice, int passes, Decision *decisions, size_t capacity);

#endif
