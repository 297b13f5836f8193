#include "h264/reconstruct.h"

#include "dsp/butterflies.h"
#include "h264/intra.h"

// clang-format off
const uint8_t fgs_zigzag_4x4[16] = {0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15};
const uint8_t fgs_scale_class_4x4[16] = {0, 2, 0, 2,  2, 1, 2, 1,  0, 2, 0, 2,  2, 1, 2, 1};
const uint8_t fgs_scale_class_8x8[64] = {
    0, 3, 4, 3, 0, 3, 4, 3,  3, 1, 5, 1, 3, 1, 5, 1,  4, 5, 2, 5, 4, 5, 2, 5,  3, 1, 5, 1, 3, 1, 5, 1,
    0, 3, 4, 3, 0, 3, 4, 3,  3, 1, 5, 1, 3, 1, 5, 1,  4, 5, 2, 5, 4, 5, 2, 5,  3, 1, 5, 1, 3, 1, 5, 1,
};
static const uint8_t scale_4x4[6][3] = {
    {10, 16, 13}, {11, 18, 14}, {13, 20, 16}, {14, 23, 18}, {16, 25, 20}, {18, 29, 23},
};
static const uint8_t scale_8x8[6][6] = {
    {20, 18, 32, 19, 25, 24}, {22, 19, 35, 21, 28, 26}, {26, 23, 42, 24, 33, 31},
    {28, 25, 45, 26, 35, 33}, {32, 28, 51, 30, 40, 38}, {36, 32, 58, 34, 46, 43},
};
// clang-format on

void fgs_hadamard_4x4(int values[16]) {
    for (int y = 0; y < 4; y++) HADAMARD_4(int, values + 4 * y);
    for (int x = 0; x < 4; x++) {
        int column[4] = {values[x], values[4 + x], values[8 + x], values[12 + x]};
        HADAMARD_4(int, column);
        for (int y = 0; y < 4; y++) values[4 * y + x] = column[y];
    }
}

/* A bit for each level that is not zero. */
INLINE uint64_t levels_present(const Dsp *dsp, const int16_t *levels, int count) {
    static const int16_t zeros[64];
    return dsp->exceeding(levels, zeros, count);
}

/* `present` has the scan positions to scale; `dc` is already scaled. Returns the frequencies, on an 8x8 grid. */
static uint64_t add_4x4(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const int16_t *levels, uint64_t present, int dc,
                        int qp) {
    if (!present && !dc) return 0;
    ALIGNED int16_t coefficients[16] = {(int16_t)dc};
    uint64_t frequencies = dc != 0;
    for (; present; present &= present - 1) {
        const int scan = lowest_bit(present), at = fgs_zigzag_4x4[scan];
        coefficients[at] = (int16_t)(levels[scan] * (scale_4x4[qp % 6][fgs_scale_class_4x4[at]] << qp / 6));
        frequencies |= 1ULL << (at / 4 * 16 + at % 4 * 2);
    }
    dsp->inverse_4x4(dst, stride, coefficients);
    return frequencies;
}

static uint64_t add_8x8(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const int16_t *levels, int qp) {
    ALIGNED int16_t coefficients[64] = {0};
    uint64_t frequencies = 0;
    for (uint64_t present = levels_present(dsp, levels, 64); present; present &= present - 1) {
        const int scan = lowest_bit(present), at = zigzag_8x8[scan];
        coefficients[at] = (int16_t)((levels[scan] * (scale_8x8[qp % 6][fgs_scale_class_8x8[at]] << qp / 6) + 2) >> 2);
        frequencies |= 1ULL << at;
    }
    dsp->inverse_8x8(dst, stride, coefficients);
    return frequencies;
}

INLINE uint64_t add_luma_block(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const int16_t *levels, int qp,
                               int size) {
    if (size == 8) return add_8x8(dsp, dst, stride, levels, qp);
    return add_4x4(dsp, dst, stride, levels, levels_present(dsp, levels, 16), 0, qp);
}

void fgs_add_luma_block(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const int16_t *levels, int qp, int size) {
    add_luma_block(dsp, dst, stride, levels, qp, size);
}

INLINE uint64_t ac_present(const Dsp *dsp, const Macroblock *mb, int bit, const int16_t *levels) {
    return mb->coded >> bit & 1 ? levels_present(dsp, levels, 16) & ~1ULL : 0;
}

INLINE int64_t scaled_dc(int value, int qp) { return (int64_t)value * (scale_4x4[qp % 6][0] << qp / 6); }

static void reconstruct_intra_16x16(const Site *site, const Macroblock *mb, const Levels *levels, BaseHint *hint) {
    const Dsp *dsp = site->slice->dsp;
    Border border;
    fgs_plane_border(&border, site, 0);
    fgs_predict_plane(site->slice->dsp, site->view.plane[0], site->view.stride, &border, mb->intra_16x16_mode, 0);
    int dc[16] = {0};
    if (mb->coded >> CODED_LUMA_DC & 1) {
        for (int i = 0; i < 16; i++) dc[fgs_zigzag_4x4[i]] = levels->luma_dc[i];
        fgs_hadamard_4x4(dc);
    }
    for (int block = 0; block < 16; block++) {
        const int16_t *ac = levels->luma + 16 * block;
        const int raster = block_raster(block);
        hint->coded[block / 4] |=
            add_4x4(dsp, luma_block(site->view, block), site->view.stride, ac, ac_present(dsp, mb, raster, ac),
                    (int16_t)((scaled_dc(dc[raster], mb->qp) + 2) >> 2), mb->qp);
    }
}

static void reconstruct_luma_blocks(const Site *site, const Macroblock *mb, const Levels *levels, BaseHint *hint) {
    const int size = mb->transform_8x8 ? 8 : 4;
    for (int block = 0; block < 16; block += size * size / 16) {
        uint8_t *dst = luma_block(site->view, block);
        if (mb->type == MB_INTRA_NXN) {
            Border border;
            fgs_block_border(&border, site, block, size);
            fgs_predict_block(site->slice->dsp, dst, site->view.stride, &border, mb->intra_mode[block_raster(block)],
                              size);
        }
        if (mb->coded >> block_raster(block) & 1)
            hint->coded[block / 4] |=
                add_luma_block(site->slice->dsp, dst, site->view.stride, levels->luma + 16 * block, mb->qp, size);
    }
}

static uint64_t add_chroma(const Site *site, const Macroblock *mb, const Levels *levels, int index) {
    const Dsp *dsp = site->slice->dsp;
    const int qp = chroma_qp(mb->qp, site->slice->chroma_qp_offset);
    const ptrdiff_t stride = site->view.stride / 2;
    int dc[4] = {0};
    if (mb->coded >> (CODED_CHROMA_DC + index) & 1) {
        for (int i = 0; i < 4; i++) dc[i] = levels->chroma_dc[index][i];
        hadamard_2x2(dc);
    }
    uint64_t frequencies = 0;
    for (int block = 0; block < 4; block++) {
        const int16_t *ac = levels->chroma_ac[index][block];
        frequencies |= add_4x4(dsp, site->view.plane[1 + index] + block / 2 * 4 * stride + block % 2 * 4, stride, ac,
                               ac_present(dsp, mb, CODED_CHROMA_AC + index * 4 + block, ac),
                               (int16_t)(scaled_dc(dc[block], qp) >> 1), qp);
    }
    return frequencies;
}

INLINE HintKind hint_kind(const Macroblock *mb) {
    const Mv zero = {0, 0};
    switch (mb->type) {
    case MB_SKIP:
        return same_mv(mb->motion.mv[0][0], zero) && same_mv(mb->motion.mv[1][0], zero) ? HINT_STILL_SKIP
                                                                                        : HINT_MOVING_SKIP;
    case MB_DIRECT:
    case MB_16X16: return HINT_WHOLE;
    case MB_INTRA_16X16: return HINT_INTRA_16X16;
    case MB_INTRA_NXN: return mb->transform_8x8 ? HINT_INTRA_8X8 : HINT_INTRA_4X4;
    default: return HINT_SPLIT;
    }
}

void fgs_reconstruct_macroblock(const Site *site, const Macroblock *mb, const Levels *levels) {
    BaseHint *hint = site->slice->hints + site->index;
    *hint = (BaseHint){.kind = (uint8_t)hint_kind(mb), .qp = mb->qp};
    if (mb->type == MB_INTRA_16X16) reconstruct_intra_16x16(site, mb, levels, hint);
    else if (is_intra(mb) || mb->cbp & CBP_LUMA) reconstruct_luma_blocks(site, mb, levels, hint);
    for (int plane = 1; plane < 3; plane++) {
        if (is_intra(mb)) {
            Border border;
            fgs_plane_border(&border, site, plane);
            fgs_predict_plane(site->slice->dsp, site->view.plane[plane], site->view.stride / 2, &border,
                              mode_of_chroma(mb->chroma_mode), plane);
        }
        if (mb->cbp >= CBP_CHROMA_DC) hint->coded[3 + plane] = add_chroma(site, mb, levels, plane - 1);
    }
}
