/* The rate-distortion choice of intra modes. SATD ranks the modes, and the first few are weighed in full. */
#include "h264/encoder/encoder.h"
#include "h264/intra.h"
#include "h264/reconstruct.h"

typedef struct {
    int estimate[INTRA_MODES];
    int limit; /* modes with a higher estimate are not worth weighing */
} Ranking;

INLINE Ranking empty_ranking(void) {
    Ranking ranking = {.limit = WORST_ESTIMATE - 1};
    for (int mode = 0; mode < INTRA_MODES; mode++) ranking.estimate[mode] = WORST_ESTIMATE;
    return ranking;
}

INLINE void rank(Ranking *ranking, int mode, int estimate) {
    ranking->estimate[mode] = estimate;
    ranking->limit = min(ranking->limit, estimate + estimate / 4);
}

/* Takes the best remaining mode out of the ranking, or returns -1. */
INLINE int next_mode(Ranking *ranking) {
    int best = 0;
    for (int mode = 1; mode < INTRA_MODES; mode++)
        if (ranking->estimate[mode] < ranking->estimate[best]) best = mode;
    if (ranking->estimate[best] > ranking->limit) return -1;
    ranking->estimate[best] = WORST_ESTIMATE;
    return best;
}

/* Planes `first` to `last` of the macroblock, predicted in one mode. */
INLINE void predict_planes(const Dsp *dsp, View dst, const Border *borders, int mode, int first, int last) {
    for (int plane = first; plane <= last; plane++)
        fgs_predict_plane(dsp, dst.plane[plane], plane_stride(dst, plane), borders + plane, mode, plane);
}

static Ranking rank_planes(const Encoder *encoder, Border borders[3], int first, int last) {
    MacroblockSamples samples;
    const View prediction = samples_view(&samples);
    const int size = first ? 8 : MB_SIZE;
    Ranking ranking = empty_ranking();
    for (int plane = first; plane <= last; plane++) fgs_plane_border(borders + plane, &encoder->site, plane);
    for (unsigned modes = allowed_modes(borders + first, true); modes; modes &= modes - 1) {
        const int mode = lowest_bit(modes);
        int estimate = first && mode != INTRA_DC ? estimate_of_bits(&encoder->levels, 4 * 2) : 0;
        predict_planes(encoder->dsp, prediction, borders, mode, first, last);
        for (int plane = first; plane <= last; plane++)
            estimate +=
                encoder->dsp->satd(encoder->source.plane[plane], size, prediction.plane[plane], size, size, size);
        rank(&ranking, mode, estimate);
    }
    return ranking;
}

/* A macroblock with its chroma chosen, and a cost that does not count the header yet. */
static void choose_chroma(const Encoder *encoder, Choice *best) {
    Border borders[3];
    Ranking ranking = rank_planes(encoder, borders, 1, 2);
    Cost lowest = WORST_COST;
    for (int trials = encoder->job->effort.intra_trials, mode; trials-- && (mode = next_mode(&ranking)) >= 0;) {
        MacroblockSamples samples;
        const View prediction = samples_view(&samples);
        predict_planes(encoder->dsp, prediction, borders, mode, 1, 2);
        const Errors errors = {{[4] = block_error(encoder, prediction, 4), block_error(encoder, prediction, 5)}};
        Choice trial;
        clear_macroblock(&trial.mb, MB_INTRA_16X16, encoder->levels.luma.qp);
        trial.mb.chroma_mode = (uint8_t)mode_of_chroma(mode);
        const Benefit benefit = fgs_code_chroma(encoder, &encoder->levels, prediction, &errors, &trial);
        trial.cost = 256 * (Cost)(errors.block[4] + errors.block[5]) - benefit.gain;
        trial.level_bits = benefit.bits;
        const Cost cost = trial.cost + price(&encoder->levels, header_bits(encoder, &trial.mb));
        if (cost < lowest) lowest = cost, *best = trial;
    }
}

static void enter(const Encoder *encoder, Choice *trial, Choice *best) {
    if (!has_levels(&trial->mb)) trial->mb.qp = (uint8_t)encoder->site.previous_qp;
    trial->cost += price(&encoder->levels, header_bits(encoder, &trial->mb));
    if (trial->cost < best->cost) *best = *trial;
}

static void try_16x16(const Encoder *encoder, const Choice *chroma, const Border *border, Ranking ranking,
                      Choice *best) {
    for (int trials = encoder->job->effort.intra_trials, mode; trials-- && (mode = next_mode(&ranking)) >= 0;) {
        MacroblockSamples samples;
        predict_planes(encoder->dsp, samples_view(&samples), border, mode, 0, 0);
        Choice trial = *chroma;
        trial.mb.intra_16x16_mode = (uint8_t)mode;
        const Benefit benefit = fgs_code_luma_16x16(encoder, samples_view(&samples), &trial);
        const int error = encoder->dsp->ssd(encoder->source.plane[0], MB_SIZE, samples.y, MB_SIZE, MB_SIZE, MB_SIZE);
        trial.cost += 256 * (Cost)error - benefit.gain;
        trial.level_bits += benefit.bits;
        enter(encoder, &trial, best);
    }
}

INLINE int mode_bits(const Encoder *encoder, bool is_predicted) {
    return bin_cost(encoder->writer.states[CTX_INTRA_MODE_PREDICTED], is_predicted) + (is_predicted ? 0 : 3 * ONE_BIT);
}

INLINE int squared_error(const Dsp *dsp, const uint8_t *source, const uint8_t *prediction, int size) {
    if (size == 8) return dsp->ssd(source, MB_SIZE, prediction, 8, 8, 8);
    int sum = 0;
    for (int i = 0; i < 16; i++) {
        const int difference = source[i / 4 * MB_SIZE + i % 4] - prediction[i];
        sum += difference * difference;
    }
    return sum;
}

/* Chooses one block and reconstructs it, since the next predicts from it. Returns the bits of its mode. */
INLINE int choose_block(const Encoder *encoder, int block, int size, Choice *choice) {
    const Dsp *dsp = encoder->dsp;
    const Site *site = &encoder->site;
    const Tradeoff *tradeoff = &encoder->levels;
    const uint8_t *source = luma_block(encoder->source, block);
    Macroblock *mb = &choice->mb;
    const int predicted = predicted_intra_mode(site, mb, block), bit = block_raster(block);
    ALIGNED uint8_t predictions[INTRA_MODES][64];
    Border border;
    fgs_block_border(&border, site, block, size);
    Ranking ranking = empty_ranking();
    for (unsigned modes = allowed_modes(&border, false); modes; modes &= modes - 1) {
        const int mode = lowest_bit(modes);
        fgs_predict_block(dsp, predictions[mode], size, &border, mode, size);
        rank(&ranking, mode,
             dsp->satd(source, MB_SIZE, predictions[mode], size, size, size) +
                 estimate_of_bits(tradeoff, mode_bits(encoder, mode == predicted) / 64));
    }

    int16_t *levels = choice->levels.luma + 16 * block;
    Cost lowest = WORST_COST;
    int best_mode = INTRA_DC, best_bits = 0;
    for (int trials = encoder->job->effort.intra_trials, mode; trials-- && (mode = next_mode(&ranking)) >= 0;) {
        ALIGNED int16_t coefficients[64], trial[64];
        (size == 8 ? dsp->forward_8x8 : dsp->forward_4x4)(coefficients, source, MB_SIZE, predictions[mode], size);
        const Benefit benefit =
            fgs_quantise_block(encoder, &tradeoff->luma, mb, size == 8 ? LUMA_8X8 : LUMA_4X4, bit, coefficients, trial);
        const Cost cost = 256 * (Cost)squared_error(dsp, source, predictions[mode], size) - benefit.gain +
                          price(tradeoff, mode_bits(encoder, mode == predicted));
        if (cost >= lowest) continue;
        lowest = cost, best_mode = mode, best_bits = benefit.bits;
        if (best_bits) copy_bytes(levels, trial, sizeof *levels * size * size);
    }

    uint8_t *dst = luma_block(site->view, block);
    copy_block(dst, site->view.stride, predictions[best_mode], size, size, size);
    set_intra_mode(mb, block, best_mode);
    if (best_bits) {
        fgs_add_luma_block(dsp, dst, site->view.stride, levels, mb->qp, size);
        mb->coded |= size == 8 ? quadrant_blocks(block / 4) : 1U << bit;
        mb->cbp |= (uint8_t)(1 << block / 4);
    }
    choice->cost += lowest;
    choice->level_bits += best_bits;
    return mode_bits(encoder, best_mode == predicted);
}

/* Returns the cost, or WORST_COST if it was given up. */
INLINE Cost try_blocks(const Encoder *encoder, const Choice *chroma, int size, Choice *best) {
    const Tradeoff *tradeoff = &encoder->levels;
    Choice trial = *chroma;
    trial.mb.type = MB_INTRA_NXN;
    trial.mb.transform_8x8 = size == 8;
    int guessed_bits = 0;
    for (int block = 0; block < 16; block += size * size / 16) {
        guessed_bits += choose_block(encoder, block, size, &trial);
        if (trial.cost > best->cost + best->cost / 16) return WORST_COST;
    }
    for (int block = 0; block < 16 && size == 4; block++)
        if (trial.mb.cbp >> block / 4 & 1)
            trial.cost += empty_flag_price(encoder, tradeoff, &trial.mb, LUMA_4X4, block_raster(block));
    trial.cost -= price(tradeoff, guessed_bits); /* the header has them exactly */
    enter(encoder, &trial, best);
    return trial.cost;
}

void fgs_choose_intra(const Encoder *encoder, int inter_estimate, Choice *best) {
    Border border[3];
    const Ranking ranking = rank_planes(encoder, border, 0, 0);
    if (ranking.limit > 2 * inter_estimate) return;
    Choice chroma;
    choose_chroma(encoder, &chroma);
    try_16x16(encoder, &chroma, border, ranking, best);
    const Cost cost_8x8 = try_blocks(encoder, &chroma, 8, best);
    if (cost_8x8 <= best->cost + best->cost / 16 && best->cost > price(&encoder->levels, 48 * ONE_BIT))
        try_blocks(encoder, &chroma, 4, best);
}
