/* residual() (clause 7.3.5.3). */
#include "h264/syntax/binarisation.h"

INLINE int code_significance_map(Coder *coder, BlockCategory category, const int16_t *levels, uint8_t *positions) {
    const int final = block_contexts[category].count - 1;
    int last = final, found = 0;
    while (!READING && !levels[last]) last--;
    for (int i = 0; i < final; i++) {
        if (!code_bin(coder, significant_context(category, i), !READING && levels[i])) continue;
        positions[found++] = (uint8_t)i;
        if (code_bin(coder, last_context(category, i), i == last)) return found;
    }
    positions[found++] = (uint8_t) final;
    return found;
}

/* A block that has at least one level. */
INLINE void code_block(Coder *coder, BlockCategory category, int16_t *levels) {
    uint8_t positions[64];
    if (READING) fill_bytes(levels, 0, block_contexts[category].count * sizeof *levels);
    LevelHistory history = {0, 0};
    for (int found = code_significance_map(coder, category, levels, positions); found--;) {
        int16_t *level = levels + positions[found];
        const int excess = magnitude(*level) - 1, later = later_level_context(category, history);
        int size =
            1 + code_unary(coder, excess, LEVEL_PREFIX_LIMIT, first_level_context(category, history), later, later);
        if (size > LEVEL_PREFIX_LIMIT) size += code_exp_golomb(coder, excess - LEVEL_PREFIX_LIMIT, 0);
        remember_level(&history, size);
        *level = (int16_t)(code_bypass(coder, *level < 0) ? -size : size);
    }
}

static void code_flagged_block(Coder *coder, const Site *site, Macroblock *mb, BlockCategory category, int bit,
                               int16_t *levels) {
    if (!code_bin(coder, coded_flag_context(site, mb, category, bit), mb->coded >> bit & 1)) return;
    mb->coded |= 1U << bit;
    code_block(coder, category, levels);
}

static void code_luma_levels(Coder *coder, const Site *site, Macroblock *mb, Levels *levels) {
    const bool separate_dc = mb->type == MB_INTRA_16X16;
    if (separate_dc) code_flagged_block(coder, site, mb, LUMA_DC, CODED_LUMA_DC, levels->luma_dc);
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        if (!(mb->cbp >> quadrant & 1)) continue;
        if (mb->transform_8x8) {
            mb->coded |= quadrant_blocks(quadrant);
            code_block(coder, LUMA_8X8, levels->luma + 64 * quadrant);
            continue;
        }
        for (int block = quadrant * 4; block < quadrant * 4 + 4; block++)
            code_flagged_block(coder, site, mb, separate_dc ? LUMA_AC : LUMA_4X4, block_raster(block),
                               levels->luma + 16 * block + separate_dc);
    }
}

static void code_levels(Coder *coder, const Site *site, Macroblock *mb, Levels *levels) {
    if (!has_levels(mb)) return;
    code_luma_levels(coder, site, mb, levels);
    for (int plane = 0; plane < 2 && mb->cbp >= CBP_CHROMA_DC; plane++)
        code_flagged_block(coder, site, mb, CHROMA_DC, CODED_CHROMA_DC + plane, levels->chroma_dc[plane]);
    for (int block = 0; block < 8 && mb->cbp >= CBP_CHROMA_AC; block++)
        code_flagged_block(coder, site, mb, CHROMA_AC, CODED_CHROMA_AC + block,
                           levels->chroma_ac[block / 4][block % 4] + 1);
}
