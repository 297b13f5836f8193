/* What the parts of the encoder share while they choose one macroblock.
 *
 * A Cost is squared error plus lambda times bits, in 256ths. The searches use a cheaper estimate, SATD plus the square
 * root of lambda times bits, held in an int. */
#ifndef FGS_H264_ENCODER_ENCODER_H
#define FGS_H264_ENCODER_ENCODER_H

#include "h264/encoder/cabac_writer.h"
#include "h264/encoder/encode.h"
#include "h264/inter.h"

typedef int64_t Cost;
#define WORST_COST (INT64_MAX / 4)
enum { WORST_ESTIMATE = INT32_MAX / 256, PRICED_MVDS = 1024 };

/* The largest coefficients that are not worth considering at one QP. */
typedef struct {
    ALIGNED int16_t of_8x8[64];
    int16_t of_4x4[16];
} DeadZone;

typedef struct {
    int qp;
    int64_t step_squared; /* in 256ths */
    int64_t lambda;       /* squared error per bit, in 256ths */
    int64_t level_lambda; /* the same in the units of quantise.c */
    const DeadZone *dead_zone;
} Quantiser;

typedef struct {
    Quantiser luma, chroma;
    int root_lambda; /* SATD per bit, in 16ths */
} Tradeoff;

typedef struct {
    const PictureJob *job;
    const Dsp *dsp;
    Site site;
    MacroblockSamples source_samples;
    View source;
    Tradeoff levels, motion; /* for the levels that are written, and for choosing motion */
    CabacWriter writer;
    DeadZone dead_zones[MAX_QP + 1];
    uint8_t mvd_bits[PRICED_MVDS]; /* in quarters of a bit */
} Encoder;

/* What coding some levels gains over leaving them zero, after paying for their bits. */
typedef struct {
    Cost gain;
    int bits; /* in 256ths; 0 if every level is zero */
} Benefit;

typedef struct {
    Macroblock mb;
    Levels levels;
    Cost cost;
    int level_bits;
} Choice;

INLINE Cost price(const Tradeoff *tradeoff, int bits) { return tradeoff->luma.lambda * bits >> 8; }
INLINE int estimate_of_bits(const Tradeoff *tradeoff, int quarter_bits) {
    return tradeoff->root_lambda * quarter_bits >> 6;
}
INLINE int header_bits(const Encoder *encoder, Macroblock *mb) {
    return fgs_count_header(encoder->writer.states, &encoder->site, mb);
}
INLINE void add_benefit(Benefit *total, Benefit more) { total->gain += more.gain, total->bits += more.bits; }

/* What a 4x4 block's coded_block_flag costs when it is zero; quantising counts only the difference from that. */
INLINE Cost empty_flag_price(const Encoder *encoder, const Tradeoff *tradeoff, const Macroblock *mb,
                             BlockCategory category, int bit) {
    return price(tradeoff, bin_cost(encoder->writer.states[coded_flag_context(&encoder->site, mb, category, bit)], 0));
}

/* Squared error of each 8x8 block of a prediction. */
typedef struct {
    int block[BLOCKS_PER_MB];
} Errors;

INLINE int block_error(const Encoder *encoder, View prediction, int block) {
    const int plane = block_plane(block);
    return encoder->dsp->ssd(block_origin(encoder->source, block), plane_stride(encoder->source, plane),
                             block_origin(prediction, block), plane_stride(prediction, plane), 8, 8);
}

/* quantise.c */
void fgs_build_dead_zone(DeadZone *zone, int qp);
Tradeoff fgs_tradeoff(const Encoder *encoder, int qp, int nominal_qp);
/* `coefficients` are in raster order. `bit` is the block's place in Macroblock.coded. */
Benefit fgs_quantise_block(const Encoder *encoder, const Quantiser *quantiser, const Macroblock *mb,
                           BlockCategory category, int bit, const int16_t *coefficients, int16_t *levels);
/* `values` are Hadamard-transformed DC coefficients in scan order. */
Benefit fgs_quantise_dc(const Encoder *encoder, const Quantiser *quantiser, const Macroblock *mb,
                        BlockCategory category, int bit, const int *values, int16_t *levels);

/* residual.c: each sets the levels and the macroblock's cbp and coded flags for its part. */
Benefit fgs_code_inter_luma(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, const Errors *errors,
                            bool try_4x4, Choice *choice);
Benefit fgs_code_luma_16x16(const Encoder *encoder, View prediction, Choice *choice);
Benefit fgs_code_chroma(const Encoder *encoder, const Tradeoff *tradeoff, View prediction, const Errors *errors,
                        Choice *choice);

/* choose_inter.c: returns the estimate of the best prediction, or 0 if intra prediction is not worth a look. */
int fgs_choose_inter(const Encoder *encoder, Choice *best, MacroblockSamples *prediction);
/* choose_intra.c: replaces `best` if it can do better. It leaves trial samples in the picture. */
void fgs_choose_intra(const Encoder *encoder, int inter_estimate, Choice *best);

#endif
