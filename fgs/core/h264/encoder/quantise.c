/* Rate-distortion quantisation.
 *
 * Coefficients are scaled to 256ths of a quantiser step, where squared error means the same at every frequency. */
#include "h264/encoder/encoder.h"
#include "h264/reconstruct.h"

enum { STEP = 256, ERROR_SCALE = 16, SMALLEST_CANDIDATE = 144 };

// clang-format off
static const uint16_t reciprocal_4x4[6][3] = {
    {13107, 5243, 8066}, {11916, 4660, 7490}, {10082, 4194, 6554},
    {9362, 3647, 5825}, {8192, 3355, 5243}, {7282, 2893, 4559},
};
static const uint16_t reciprocal_8x8[6][6] = {
    {13107, 11428, 20972, 12222, 16777, 15481}, {11916, 10826, 19174, 11058, 14980, 14290},
    {10082, 8943, 15978, 9675, 12710, 11985}, {9362, 8228, 14913, 8931, 11984, 11259},
    {8192, 7346, 13159, 7740, 10486, 9777}, {7282, 6428, 11570, 6830, 9118, 8640},
};
static const uint8_t scan_place_4x4[16] = {0, 1, 5, 6, 2, 4, 7, 12, 3, 8, 11, 13, 9, 10, 14, 15};
static const uint8_t scan_place_8x8[64] = {
     0,  1,  5,  6, 14, 15, 27, 28,   2,  4,  7, 13, 16, 26, 29, 42,   3,  8, 12, 17, 25, 30, 41, 43,
     9, 11, 18, 24, 31, 40, 44, 53,  10, 19, 23, 32, 39, 45, 52, 54,  20, 22, 33, 38, 46, 51, 55, 60,
    21, 34, 37, 47, 50, 56, 59, 61,  35, 36, 48, 49, 57, 58, 62, 63,
};
// clang-format on

INLINE int reciprocal(int qp, int at, bool large) {
    return large ? reciprocal_8x8[qp % 6][fgs_scale_class_8x8[at]] : reciprocal_4x4[qp % 6][fgs_scale_class_4x4[at]];
}

INLINE int scale_shift(int qp, bool large) { return 7 + large + qp / 6; }

void fgs_build_dead_zone(DeadZone *zone, int qp) {
    for (int at = 0; at < 64; at++)
        zone->of_8x8[at] = (int16_t)((SMALLEST_CANDIDATE << scale_shift(qp, true)) / reciprocal(qp, at, true));
    for (int at = 0; at < 16; at++)
        zone->of_4x4[at] = (int16_t)((SMALLEST_CANDIDATE << scale_shift(qp, false)) / reciprocal(qp, at, false));
}

INLINE int64_t step_squared(int qp) {
    static const uint8_t sixteenths[6] = {10, 11, 13, 14, 16, 18};
    const int64_t step = sixteenths[qp % 6] << qp / 6;
    return step * step;
}

static Quantiser quantiser_at(const Encoder *encoder, int qp, int64_t lambda) {
    return (Quantiser){qp, step_squared(qp), lambda, lambda * STEP * ERROR_SCALE / step_squared(qp),
                       encoder->dead_zones + qp};
}

Tradeoff fgs_tradeoff(const Encoder *encoder, int qp, int nominal_qp) {
    static const uint16_t smooth_step_256ths[6] = {161, 181, 203, 228, 256, 287};
    const int64_t step = (int64_t)smooth_step_256ths[nominal_qp % 6] << nominal_qp / 6;
    const int64_t scaled_lambda = 1 + (step * step * encoder->job->lambda_scale >> 18);
    const int chroma = chroma_qp(qp, encoder->job->slice.chroma_qp_offset);
    int root = 0;
    for (int bit = 1 << 15; bit; bit >>= 1)
        if ((int64_t)(root + bit) * (root + bit) <= scaled_lambda) root += bit;
    return (Tradeoff){quantiser_at(encoder, qp, scaled_lambda), quantiser_at(encoder, chroma, scaled_lambda), root};
}

/* The bits of a level and its sign. */
INLINE int level_bits(const CabacState *states, BlockCategory category, LevelHistory history, int level) {
    int bits = ONE_BIT + bin_cost(states[first_level_context(category, history)], level > 1);
    if (level == 1) return bits;
    const CabacState later = states[later_level_context(category, history)];
    bits += (min(level, LEVEL_PREFIX_LIMIT + 1) - 2) * bin_cost(later, 1);
    if (level <= LEVEL_PREFIX_LIMIT) return bits + bin_cost(later, 0);
    return bits + (2 * bit_length(level - LEVEL_PREFIX_LIMIT) - 1) * ONE_BIT;
}

INLINE int64_t error_saved(int size, int level) {
    return (int64_t)level * STEP * (2 * size - level * STEP) * ERROR_SCALE;
}

/* `scaled` is in scan order, and is read only where `candidates` has a bit.
 *
 * From the end, each level is rounded or lowered by what it costs at the contexts of those after it. Then, from the
 * start, the block is ended where the sum of gains peaks. */
INLINE Benefit choose_levels(const CabacState *states, const Quantiser *quantiser, BlockCategory category,
                             int flag_context, const int *scaled, uint64_t candidates, int16_t *levels) {
    const int final = block_contexts[category].count - 1;
    const int64_t lambda = quantiser->level_lambda;
    uint8_t places[64];
    int sizes[64], costs[64], kept = 0;
    LevelHistory history = {0, 0};
    while (candidates) {
        const int place = 63 - __builtin_clzll(candidates), size = magnitude(scaled[place]);
        candidates ^= 1ULL << place;
        int level = max((size + STEP / 2) / STEP, 1), bits = level_bits(states, category, history, level);
        if (level > 1 && level * STEP > size) {
            const int fewer = level_bits(states, category, history, level - 1);
            if (error_saved(size, level) - error_saved(size, level - 1) < lambda * (bits - fewer))
                level--, bits = fewer;
        }
        int flags = 0;
        if (place < final) {
            const CabacState significant = states[significant_context(category, place)];
            flags = bin_cost(significant, 1) - bin_cost(significant, 0) +
                    bin_cost(states[last_context(category, place)], kept == 0);
        }
        if (error_saved(size, level) <= lambda * (bits + flags)) continue;
        remember_level(&history, level);
        places[kept] = (uint8_t)place, sizes[kept] = level, costs[kept++] = bits;
    }

    int bits = flag_context ? bin_cost(states[flag_context], 1) - bin_cost(states[flag_context], 0) : 0;
    int64_t saved = 0;
    Benefit best = {0, 0};
    int end = kept;
    for (int i = kept - 1, place = 0; i >= 0; i--, place++) {
        for (; place < places[i]; place++) bits += bin_cost(states[significant_context(category, place)], 0);
        saved += error_saved(magnitude(scaled[place]), sizes[i]);
        int ending = bits += costs[i];
        if (place < final) {
            bits += bin_cost(states[significant_context(category, place)], 1);
            ending = bits + bin_cost(states[last_context(category, place)], 1);
            bits += bin_cost(states[last_context(category, place)], 0);
        }
        if (saved - lambda * ending > best.gain) best = (Benefit){saved - lambda * ending, max(ending, 1)}, end = i;
    }
    if (!best.bits) return best;
    fill_bytes(levels, 0, (final + 1) * sizeof *levels);
    for (int i = end; i < kept; i++) levels[places[i]] = (int16_t)(scaled[places[i]] < 0 ? -sizes[i] : sizes[i]);
    best.gain = best.gain / ERROR_SCALE * quantiser->step_squared / ((int64_t)STEP * STEP);
    return best;
}

INLINE Benefit quantise_block(const Encoder *encoder, const Quantiser *quantiser, const Macroblock *mb,
                              BlockCategory category, int bit, const int16_t *coefficients, int16_t *levels) {
    const bool large = category == LUMA_8X8;
    const int skipped = block_contexts[category].count == 15;
    const DeadZone *zone = quantiser->dead_zone;
    uint64_t large_enough = encoder->dsp->exceeding(coefficients, large ? zone->of_8x8 : zone->of_4x4, large ? 64 : 16);
    if (!(large_enough &= ~(uint64_t)skipped)) return (Benefit){0, 0};
    int scaled[64];
    uint64_t candidates = 0;
    for (; large_enough; large_enough &= large_enough - 1) {
        const int at = lowest_bit(large_enough), place = (large ? scan_place_8x8 : scan_place_4x4)[at] - skipped;
        scaled[place] = coefficients[at] * reciprocal(quantiser->qp, at, large) >> scale_shift(quantiser->qp, large);
        candidates |= 1ULL << place;
    }
    return choose_levels(encoder->writer.states, quantiser, category,
                         large ? 0 : coded_flag_context(&encoder->site, mb, category, bit), scaled, candidates,
                         levels + skipped);
}

Benefit fgs_quantise_block(const Encoder *encoder, const Quantiser *quantiser, const Macroblock *mb,
                           BlockCategory category, int bit, const int16_t *coefficients, int16_t *levels) {
    if (category == LUMA_8X8) return quantise_block(encoder, quantiser, mb, LUMA_8X8, bit, coefficients, levels);
    return quantise_block(encoder, quantiser, mb, category, bit, coefficients, levels);
}

Benefit fgs_quantise_dc(const Encoder *encoder, const Quantiser *quantiser, const Macroblock *mb,
                        BlockCategory category, int bit, const int *values, int16_t *levels) {
    const int shift = scale_shift(quantiser->qp, false) + (category == LUMA_DC ? 2 : 1);
    int scaled[16];
    uint64_t candidates = 0;
    for (int i = 0; i < block_contexts[category].count; i++) {
        scaled[i] = values[i] * reciprocal(quantiser->qp, 0, false) >> shift;
        candidates |= (uint64_t)(magnitude(scaled[i]) > SMALLEST_CANDIDATE) << i;
    }
    if (!candidates) return (Benefit){0, 0};
    return choose_levels(encoder->writer.states, quantiser, category,
                         coded_flag_context(&encoder->site, mb, category, bit), scaled, candidates, levels);
}
