/* macroblock_layer() up to the levels (clause 7.3.5), for whichever Coder is defined. See cabac.h.
 *
 * A reader must be given a cleared macroblock whose QP is the previous one. */
#include "h264/intra.h"
#include "h264/syntax/binarisation.h"
#include "h264/syntax/macroblock_type.h"
#include "h264/syntax/motion.h"

INLINE void code_transform_size(Coder *coder, const Site *site, Macroblock *mb) {
    const int nearby = (site->left && site->left->transform_8x8) + (site->top && site->top->transform_8x8);
    mb->transform_8x8 = code_bin(coder, CTX_TRANSFORM_8X8 + nearby, mb->transform_8x8);
}

static void code_intra_modes(Coder *coder, const Site *site, Macroblock *mb) {
    for (int block = 0; block < 16; block += mb->transform_8x8 ? 4 : 1) {
        const int predicted = predicted_intra_mode(site, mb, block), wanted = mb->intra_mode[block_raster(block)];
        int mode = predicted;
        if (!code_bin(coder, CTX_INTRA_MODE_PREDICTED, wanted == predicted)) {
            const int rest = wanted - (wanted > predicted);
            mode = 0;
            for (int bit = 0; bit < 3; bit++) mode |= code_bin(coder, CTX_INTRA_MODE, rest >> bit & 1) << bit;
            mode += mode >= predicted;
        }
        set_intra_mode(mb, block, mode);
    }
}

INLINE void code_chroma_mode(Coder *coder, const Site *site, Macroblock *mb) {
    const int nearby = (site->left && site->left->chroma_mode) + (site->top && site->top->chroma_mode);
    mb->chroma_mode = (uint8_t)code_unary(coder, mb->chroma_mode, 3, CTX_CHROMA_MODE + nearby, CTX_CHROMA_MODE + 3,
                                          CTX_CHROMA_MODE + 3);
}

static void code_cbp(Coder *coder, const Site *site, Macroblock *mb) {
    const int left = site->left ? site->left->cbp : CBP_LUMA, top = site->top ? site->top->cbp : CBP_LUMA;
    int luma = 0;
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        const int left_empty = ~(quadrant & 1 ? luma : left) >> (quadrant ^ 1) & 1;
        const int top_empty = ~(quadrant & 2 ? luma : top) >> (quadrant ^ 2) & 1;
        luma |= code_bin(coder, CTX_CBP_LUMA + left_empty + 2 * top_empty, mb->cbp >> quadrant & 1) << quadrant;
    }
    const int any = CTX_CBP_CHROMA + (left >= CBP_CHROMA_DC) + 2 * (top >= CBP_CHROMA_DC);
    const int ac = CTX_CBP_CHROMA + 4 + (left >= CBP_CHROMA_AC) + 2 * (top >= CBP_CHROMA_AC);
    mb->cbp = (uint8_t)(luma | code_unary(coder, mb->cbp >> 4, 2, any, ac, ac) << 4);
}

static void code_qp(Coder *coder, const Site *site, Macroblock *mb) {
    enum { QP_COUNT = MAX_QP + 1 };
    /* mb_qp_delta wraps around, and runs from -26 to 25. */
    const int wanted = (mb->qp - site->previous_qp + QP_COUNT * 3 / 2) % QP_COUNT - QP_COUNT / 2;
    const int code = code_unary(coder, wanted > 0 ? 2 * wanted - 1 : -2 * wanted, QP_COUNT + 1,
                                CTX_QP_DELTA + site->previous_qp_changed, CTX_QP_DELTA + 2, CTX_QP_DELTA + 3);
    if (code > QP_COUNT) refuse(coder, DECODE_DAMAGED);
    mb->qp = (uint8_t)((site->previous_qp + (code & 1 ? (code + 1) / 2 : -code / 2) + QP_COUNT) % QP_COUNT);
}

static void code_header(Coder *coder, const Site *site, Macroblock *mb) {
    const SliceType slice_type = site->slice->type;
    if (slice_type != SLICE_I && code_skip(coder, site, mb)) {
        mb->type = MB_SKIP;
        mb->direct_quadrants = ALL_QUADRANTS;
        if (READING) mb->motion = fgs_inferred_motion(site);
        return;
    }
    if (slice_type == SLICE_I) code_intra_type(coder, site, mb);
    else if (slice_type == SLICE_P) code_p_type(coder, site, mb);
    else code_b_type(coder, site, mb);

    if (mb->type == MB_INTRA_NXN) {
        code_transform_size(coder, site, mb);
        code_intra_modes(coder, site, mb);
    }
    if (is_intra(mb)) code_chroma_mode(coder, site, mb);
    else code_motion(coder, site, mb);

    if (mb->type != MB_INTRA_16X16) code_cbp(coder, site, mb);
    if (!is_intra(mb) && mb->cbp & CBP_LUMA) code_transform_size(coder, site, mb);
    if (has_levels(mb)) code_qp(coder, site, mb);
}

INLINE void remember_qp(Site *site, const Macroblock *mb) {
    site->previous_qp_changed = mb->qp != site->previous_qp;
    site->previous_qp = mb->qp;
}
