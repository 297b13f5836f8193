/* CABAC states and context numbers (clause 9.3).
 *
 * The syntax is written once, in syntax/, on a `Coder` with these operations:
 *
 *     int code_bin(Coder *, int context, int bin)
 *     int code_bypass(Coder *, int bin)
 *     int code_terminal(Coder *, int bin)
 *     void refuse(Coder *, DecodeStatus)
 *
 * A reader ignores `bin` and returns what it read. A writer, and a counter of bits, return `bin`. So the encoder and
 * the decoder cannot disagree on a binarisation or a context. */
#ifndef FGS_H264_CABAC_H
#define FGS_H264_CABAC_H

#include "h264/slice.h"

/* 2 * pStateIdx + valMPS. Not a byte, since stores through a byte pointer would alias the coder's own fields. */
typedef uint16_t CabacState;

/* ctxIdxOffset, table 9-34 */
enum {
    CTX_MB_TYPE_I = 3,
    CTX_SKIP_P = 11,
    CTX_MB_TYPE_P = 14,
    CTX_MB_TYPE_P_INTRA = 17,
    CTX_SUB_MB_TYPE_P = 21,
    CTX_SKIP_B = 24,
    CTX_MB_TYPE_B = 27,
    CTX_MB_TYPE_B_INTRA = 32,
    CTX_SUB_MB_TYPE_B = 36,
    CTX_MVD_X = 40,
    CTX_MVD_Y = 47,
    CTX_REF_IDX = 54,
    CTX_QP_DELTA = 60,
    CTX_CHROMA_MODE = 64,
    CTX_INTRA_MODE_PREDICTED = 68,
    CTX_INTRA_MODE = 69,
    CTX_CBP_LUMA = 73,
    CTX_CBP_CHROMA = 77,
    CTX_TRANSFORM_8X8 = 399,
    CABAC_CONTEXTS = 436,
};

/* ctxBlockCat, table 9-42 */
typedef enum { LUMA_DC, LUMA_AC, LUMA_4X4, CHROMA_DC, CHROMA_AC, LUMA_8X8 } BlockCategory;

typedef struct {
    uint16_t count, coded, significant, last, level;
} BlockContexts;

static const BlockContexts block_contexts[] = {
    [LUMA_DC] = {16, 85, 105, 166, 227},  [LUMA_AC] = {15, 89, 120, 181, 237},    [LUMA_4X4] = {16, 93, 134, 195, 247},
    [CHROMA_DC] = {4, 97, 149, 210, 257}, [CHROMA_AC] = {15, 101, 152, 213, 266}, [LUMA_8X8] = {64, 0, 402, 417, 426},
};

enum { ONE_BIT = 256, LEVEL_PREFIX_LIMIT = 14 };

extern const uint8_t fgs_cabac_range_lps[64][4];
extern const uint8_t fgs_cabac_next_state[128][2];
extern const uint16_t fgs_cabac_cost[128];
extern const uint8_t fgs_significant_context_8x8[63], fgs_last_context_8x8[63];

void fgs_cabac_init_states(CabacState states[CABAC_CONTEXTS], const Slice *slice);

/* In 256ths of a bit. */
INLINE int bin_cost(CabacState state, int bin) { return fgs_cabac_cost[state ^ bin]; }

INLINE int significant_context(BlockCategory category, int position) {
    return block_contexts[category].significant +
           (category == LUMA_8X8 ? fgs_significant_context_8x8[position] : position);
}

INLINE int last_context(BlockCategory category, int position) {
    return block_contexts[category].last + (category == LUMA_8X8 ? fgs_last_context_8x8[position] : position);
}

/* The levels coded so far in a block, which choose the contexts of the next (clause 9.3.3.1.3). */
typedef struct {
    int ones, larger;
} LevelHistory;

INLINE int first_level_context(BlockCategory category, LevelHistory history) {
    return block_contexts[category].level + (history.larger ? 0 : min(4, 1 + history.ones));
}

INLINE int later_level_context(BlockCategory category, LevelHistory history) {
    return block_contexts[category].level + 5 + min(category == CHROMA_DC ? 3 : 4, history.larger);
}

INLINE void remember_level(LevelHistory *history, int level) {
    history->ones += level == 1;
    history->larger += level > 1;
}

/* The context of coded_block_flag for bit `bit` of Macroblock.coded (clause 9.3.3.1.1.9). */
INLINE int coded_flag_context(const Site *site, const Macroblock *mb, BlockCategory category, int bit) {
    const uint32_t outside = is_intra(mb) ? ~0U : 0;
    const uint32_t left_mb = site->left ? site->left->coded : outside, top_mb = site->top ? site->top->coded : outside;
    uint32_t left = left_mb >> bit, top = top_mb >> bit;
    if (category != LUMA_DC && category != CHROMA_DC) {
        const int side = category == CHROMA_AC ? 2 : 4, place = bit % (side * side);
        left = place % side ? mb->coded >> (bit - 1) : left_mb >> (bit + side - 1);
        top = place >= side ? mb->coded >> (bit - side) : top_mb >> (bit + side * (side - 1));
    }
    return block_contexts[category].coded + (int)(left & 1) + 2 * (int)(top & 1);
}

#endif
