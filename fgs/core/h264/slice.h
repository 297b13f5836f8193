/* One H.264 picture, which is always a single slice, and its macroblocks. Clause numbers are those of ITU-T H.264. */
#ifndef FGS_H264_SLICE_H
#define FGS_H264_SLICE_H

#include "dsp/dsp.h"

enum { MAX_REFERENCES = 4, MAX_QP = 51, NO_REFERENCE = -1 };

typedef enum { SLICE_P, SLICE_B, SLICE_I } SliceType;

/* In quarters of a luma sample. */
typedef struct {
    int16_t x, y;
} Mv;

/* By list and 8x8 quadrant. A list that is not used has NO_REFERENCE and a zero vector. */
typedef struct {
    int8_t ref[2][4];
    Mv mv[2][4];
} Motion;

typedef enum {
    MB_SKIP,
    MB_DIRECT,
    MB_16X16,
    MB_16X8,
    MB_8X16,
    MB_8X8,
    MB_INTRA_16X16,
    MB_INTRA_NXN,
} MacroblockType;

enum { ALL_QUADRANTS = 15, CBP_LUMA = 15, CBP_CHROMA_DC = 16, CBP_CHROMA_AC = 32 };

/* Bit positions in Macroblock.coded. Luma blocks are in raster order from bit 0. */
enum { CODED_CHROMA_AC = 16, CODED_LUMA_DC = 24, CODED_CHROMA_DC = 25 };

typedef struct {
    Motion motion;
    uint32_t coded; /* coded_block_flag of each 4x4 block; an 8x8 block sets all its four */
    uint8_t type;
    uint8_t qp;
    uint8_t cbp; /* coded_block_pattern */
    bool transform_8x8;
    uint8_t direct_quadrants;
    uint8_t intra_16x16_mode, chroma_mode;
    uint8_t intra_mode[16]; /* per 4x4 block in raster order, for MB_INTRA_NXN */
    uint8_t mvd[2][4][2];   /* magnitudes, capped, for context selection */
} Macroblock;

/* Levels in scan order. They mean something only where Macroblock.coded says so. */
typedef struct {
    int16_t luma[256]; /* 4x4 block n at 16 n, in coding order; 8x8 block n at 64 n */
    int16_t luma_dc[16];
    int16_t chroma_dc[2][4];
    int16_t chroma_ac[2][4][16];
} Levels;

/* The encoder keeps each reference's luma at all four half-sample phases, with a margin around the picture. */
enum { SEARCH_PADDING = 32, SEARCH_REACH = 24 };

typedef struct {
    View view;
    const uint8_t *phase[4]; /* sample (0, 0) of each; all NULL in the decoder */
} Reference;

INLINE Reference plain_reference(View view) { return LITERAL(Reference){view, {NULL, NULL, NULL, NULL}}; }

typedef struct {
    const Kernels *dsp;
    SliceType type;
    int qp, cabac_init_idc;
    int chroma_qp_offset;
    int alpha_offset, beta_offset; /* FilterOffsetA and FilterOffsetB */
    int reference_count[2];        /* no picture is in both lists, or twice in one */
    Reference references[2][MAX_REFERENCES];
    uint8_t list1_weight[MAX_REFERENCES][MAX_REFERENCES]; /* implicit weights in 64ths, by the two indices */
    const Macroblock *colocated;                          /* of the first picture in list 1 */
    Picture picture;
    Macroblock *macroblocks;
    BaseHint *hints;
} Slice;

/* Where the current macroblock is, and what has been coded around it. Neighbours outside the picture are NULL. */
typedef struct {
    const Slice *slice;
    int x, y, index;
    View view;
    const Macroblock *left, *top, *top_right, *top_left;
    int previous_qp;
    bool previous_qp_changed;
} Site;

/* A rectangle of 8x8 quadrants. */
typedef struct {
    uint8_t x, y, width, height;
} Partition;

static const Partition WHOLE_MACROBLOCK = {0, 0, 2, 2};

INLINE bool is_intra(const Macroblock *mb) { return mb->type >= MB_INTRA_16X16; }
INLINE bool has_levels(const Macroblock *mb) { return mb->cbp || mb->type == MB_INTRA_16X16; }
INLINE Mv mv_of(int x, int y) { return LITERAL(Mv){(int16_t)x, (int16_t)y}; }
INLINE bool same_mv(Mv a, Mv b) { return a.x == b.x && a.y == b.y; }

INLINE bool same_motion(const Motion *a, const Motion *b) {
    uint64_t words[2][sizeof *a / 8], differences = 0;
    copy_bytes(words[0], a, sizeof *a), copy_bytes(words[1], b, sizeof *b);
    UNROLLED
    for (size_t i = 0; i < sizeof *a / 8; i++) differences |= words[0][i] ^ words[1][i];
    return !differences;
}

/* All four quadrants move alike. */
INLINE bool is_uniform(const Motion *motion) {
    uint64_t differences = 0;
    UNROLLED
    for (int list = 0; list < 2; list++) {
        uint32_t references;
        uint64_t pairs[2];
        copy_bytes(&references, motion->ref[list], sizeof references);
        copy_bytes(pairs, motion->mv[list], sizeof pairs);
        differences |=
            ((references ^ references >> 8) & 0xFFFFFF) | (pairs[0] ^ pairs[1]) | (uint32_t)(pairs[0] ^ pairs[0] >> 32);
    }
    return !differences;
}

INLINE int list_count(const Slice *slice) { return slice->type == SLICE_B ? 2 : 1; }
INLINE int partition_count(int type) { return type == MB_16X16 ? 1 : type == MB_8X8 ? 4 : 2; }
INLINE int first_quadrant(Partition partition) { return partition.y * 2 + partition.x; }

INLINE Partition partition_of(int type, int index) {
    const uint8_t n = (uint8_t)index;
    if (type == MB_16X8) return LITERAL(Partition){0, n, 2, 1};
    if (type == MB_8X16) return LITERAL(Partition){n, 0, 1, 2};
    return type == MB_8X8 ? LITERAL(Partition){(uint8_t)(n & 1), (uint8_t)(n >> 1), 1, 1} : WHOLE_MACROBLOCK;
}

INLINE bool covers(Partition partition, int quadrant) {
    const int in_row = partition.width * 2 - 1, rows = partition.height * 4 - 3;
    return (in_row * rows) << first_quadrant(partition) >> quadrant & 1;
}

INLINE void set_motion(Motion *motion, Partition partition, int list, int ref, Mv mv) {
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        if (!covers(partition, quadrant)) continue;
        motion->ref[list][quadrant] = (int8_t)ref;
        motion->mv[list][quadrant] = mv;
    }
}

INLINE void copy_quadrant(Motion *to, const Motion *from, int quadrant) {
    for (int list = 0; list < 2; list++) {
        to->ref[list][quadrant] = from->ref[list][quadrant];
        to->mv[list][quadrant] = from->mv[list][quadrant];
    }
}

INLINE void clear_macroblock(Macroblock *mb, MacroblockType type, int qp) {
    fill_bytes(mb, 0, sizeof *mb);
    fill_bytes(mb->motion.ref, NO_REFERENCE, sizeof mb->motion.ref);
    mb->type = (uint8_t)type;
    mb->qp = (uint8_t)qp;
}

/* Column and row of a 4x4 luma block from its place in coding order (clause 6.4.3). */
INLINE int block_column(int block) { return (block >> 1 & 2) | (block & 1); }
INLINE int block_row(int block) { return (block >> 2 & 2) | (block >> 1 & 1); }
INLINE int block_raster(int block) { return block_row(block) * 4 + block_column(block); }
INLINE uint32_t quadrant_blocks(int quadrant) { return 0x33U << block_raster(quadrant * 4); }

INLINE Site first_site(const Slice *slice) { return LITERAL(Site){.slice = slice, .previous_qp = slice->qp}; }

INLINE void move_site(Site *site, int x, int y) {
    const Picture *picture = &site->slice->picture;
    const int columns = picture->mb_columns;
    site->x = x, site->y = y, site->index = y * columns + x;
    site->view = view_at(picture->view, x * MB_SIZE, y * MB_SIZE);
    const Macroblock *here = site->slice->macroblocks + site->index;
    site->left = x > 0 ? here - 1 : NULL;
    site->top = y > 0 ? here - columns : NULL;
    site->top_left = x > 0 && y > 0 ? here - columns - 1 : NULL;
    site->top_right = x + 1 < columns && y > 0 ? here - columns + 1 : NULL;
}

typedef enum { DECODE_OK, DECODE_DAMAGED, DECODE_PCM, DECODE_SMALL_PARTITION } DecodeStatus;

/* Decodes slice_data() into the slice's picture, macroblocks and hints, and deblocks it. */
DecodeStatus fgs_decode_slice(const Slice *slice, const uint8_t *data, size_t size);

void fgs_deblock_picture(const Slice *slice);

/* Writes the decoded picture with OBMC. The output may be that picture itself. */
void fgs_overlap_motion(const Slice *slice, View output);
/* In place, on the luma of one macroblock. It reads no other of this picture, so any order will do. */
void fgs_overlap_macroblock(const Site *site, uint8_t *luma);

#endif
