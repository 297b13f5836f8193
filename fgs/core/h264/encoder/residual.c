/* Transforming and quantising the residual of a macroblock, and deciding which parts are worth their flags. */
#include "h264/encoder/encoder.h"
#include "h264/intra.h"
#include "h264/reconstruct.h"

/* About what one bit of coded_block_pattern costs, and the least that a block with a level can. */
enum { PATTERN_BITS = 3 * ONE_BIT / 2, CHEAPEST_BLOCK_BITS = 7 * ONE_BIT };

INLINE bool could_pay(const Tradeoff *tradeoff, int error) {
    return (Cost)error * 256 > price(tradeoff, CHEAPEST_BLOCK_BITS);
}

/* A run of 4x4 blocks whose flags are all written or all implied. Their bits in `coded` stay set only if they pay. */
static Benefit settle_group(const Encoder *encoder, const Tradeoff *tradeoff, Macroblock *mb, BlockCategory category,
                            uint32_t group, Benefit benefit) {
    for (uint32_t rest = benefit.bits ? group : 0; rest; rest &= rest - 1)
        benefit.gain -= empty_flag_price(encoder, tradeoff, mb, category, lowest_bit(rest));
    if (benefit.gain > price(tradeoff, PATTERN_BITS)) return benefit;
    mb->coded &= ~group;
    return (Benefit){0, 0};
}

INLINE void note_block(Macroblock *mb, int bit, Benefit *total, Benefit block) {
    if (block.bits) mb->coded |= 1U << bit;
    add_benefit(total, block);
}

/* `dc` receives each block's DC coefficient in raster order, if the category leaves it out. */
static Benefit quantise_4x4_luma(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, int first,
                                 int count, Macroblock *mb, int16_t *levels, int *dc) {
    Benefit total = {0, 0};
    for (int block = first; block < first + count; block++) {
        ALIGNED int16_t coefficients[16];
        encoder->dsp->forward_4x4(coefficients, luma_block(encoder->source, block), MB_SIZE,
                                  luma_block(prediction, block), prediction.stride);
        const int bit = block_raster(block);
        if (dc) dc[bit] = coefficients[0];
        note_block(mb, bit, &total,
                   fgs_quantise_block(encoder, &tradeoff->luma, mb, dc ? LUMA_AC : LUMA_4X4, bit, coefficients,
                                      levels + 16 * block));
    }
    return total;
}

static Benefit code_quadrant_8x8(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, int quadrant,
                                 Macroblock *mb, int16_t *levels) {
    ALIGNED int16_t coefficients[64];
    encoder->dsp->forward_8x8(coefficients, block_origin(encoder->source, quadrant), MB_SIZE,
                              block_origin(prediction, quadrant), prediction.stride);
    const Benefit benefit =
        fgs_quantise_block(encoder, &tradeoff->luma, mb, LUMA_8X8, 0, coefficients, levels + 64 * quadrant);
    if (benefit.gain <= price(tradeoff, PATTERN_BITS)) return (Benefit){0, 0};
    mb->coded |= quadrant_blocks(quadrant);
    return benefit;
}

static Benefit code_quadrants(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, const Errors *errors,
                              Macroblock *mb, int16_t *levels) {
    Benefit total = {0, 0};
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        if (!could_pay(tradeoff, errors->block[quadrant])) continue;
        const Benefit benefit =
            mb->transform_8x8
                ? code_quadrant_8x8(encoder, tradeoff, prediction, quadrant, mb, levels)
                : settle_group(encoder, tradeoff, mb, LUMA_4X4, quadrant_blocks(quadrant),
                               quantise_4x4_luma(encoder, tradeoff, prediction, 4 * quadrant, 4, mb, levels, NULL));
        if (benefit.bits) mb->cbp |= (uint8_t)(1 << quadrant);
        add_benefit(&total, benefit);
    }
    return total;
}

Benefit fgs_code_inter_luma(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, const Errors *errors,
                            bool try_4x4, Choice *choice) {
    Macroblock *mb = &choice->mb;
    mb->transform_8x8 = true;
    Benefit best = code_quadrants(encoder, tradeoff, prediction, errors, mb, choice->levels.luma);
    if (try_4x4) {
        Macroblock small = {.type = mb->type};
        int16_t levels[256];
        const Benefit benefit = code_quadrants(encoder, tradeoff, prediction, errors, &small, levels);
        if (benefit.gain > best.gain + price(tradeoff, ONE_BIT)) {
            best = benefit;
            mb->transform_8x8 = false, mb->cbp = small.cbp, mb->coded = small.coded;
            copy_bytes(choice->levels.luma, levels, sizeof levels);
        }
    }
    if (!mb->cbp) mb->transform_8x8 = false;
    return best;
}

Benefit fgs_code_luma_16x16(const Encoder *encoder, View prediction, Choice *choice) {
    const Tradeoff *tradeoff = &encoder->levels;
    Macroblock *mb = &choice->mb;
    int dc[16], scanned[16];
    Benefit total = settle_group(encoder, tradeoff, mb, LUMA_AC, 0xFFFF,
                                 quantise_4x4_luma(encoder, tradeoff, prediction, 0, 16, mb, choice->levels.luma, dc));
    if (total.bits) mb->cbp |= CBP_LUMA;
    fgs_hadamard_4x4(dc);
    for (int i = 0; i < 16; i++) scanned[i] = dc[fgs_zigzag_4x4[i]];
    note_block(mb, CODED_LUMA_DC, &total,
               fgs_quantise_dc(encoder, &tradeoff->luma, mb, LUMA_DC, CODED_LUMA_DC, scanned, choice->levels.luma_dc));
    total.gain -= empty_flag_price(encoder, tradeoff, mb, LUMA_DC, CODED_LUMA_DC);
    return total;
}

Benefit fgs_code_chroma(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, const Errors *errors,
                        Choice *choice) {
    Macroblock *mb = &choice->mb;
    const ptrdiff_t stride = prediction.stride / 2;
    Benefit dc_total = {0, 0}, ac_total = {0, 0};
    for (int index = 0; index < 2; index++) {
        if (!could_pay(tradeoff, errors->block[4 + index])) continue;
        int dc[4];
        for (int block = 0; block < 4; block++) {
            ALIGNED int16_t coefficients[16];
            const int x = block % 2 * 4, y = block / 2 * 4, bit = CODED_CHROMA_AC + 4 * index + block;
            encoder->dsp->forward_4x4(coefficients, encoder->source.plane[1 + index] + y * 8 + x, 8,
                                      prediction.plane[1 + index] + y * stride + x, stride);
            dc[block] = coefficients[0];
            note_block(mb, bit, &ac_total,
                       fgs_quantise_block(encoder, &tradeoff->chroma, mb, CHROMA_AC, bit, coefficients,
                                          choice->levels.chroma_ac[index][block]));
        }
        hadamard_2x2(dc);
        note_block(mb, CODED_CHROMA_DC + index, &dc_total,
                   fgs_quantise_dc(encoder, &tradeoff->chroma, mb, CHROMA_DC, CODED_CHROMA_DC + index, dc,
                                   choice->levels.chroma_dc[index]));
    }
    ac_total = settle_group(encoder, tradeoff, mb, CHROMA_AC, 0xFFU << CODED_CHROMA_AC, ac_total);
    if (!ac_total.bits) dc_total = settle_group(encoder, tradeoff, mb, CHROMA_DC, 3U << CODED_CHROMA_DC, dc_total);
    mb->cbp |= ac_total.bits ? CBP_CHROMA_AC : dc_total.bits ? CBP_CHROMA_DC : 0;
    add_benefit(&dc_total, ac_total);
    return dc_total;
}
