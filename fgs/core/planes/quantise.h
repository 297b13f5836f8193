/* From the residual of one macroblock to its values. fgs/backends/numpy_backend.py is its readable twin. */
#ifndef FGS_PLANES_QUANTISE_H
#define FGS_PLANES_QUANTISE_H

#include "planes/layer.h"

/* A coefficient, which is in eighths, times the reciprocal and shifted by STEP_SHIFT, is in steps. */
enum { RECIPROCAL_BITS = 22, STEP_SHIFT = RECIPROCAL_BITS - 3 };

enum {
    /* In squared thresholds. Coefficients below about two thresholds are reached only by the last plane, which few
     * cuts hold, so they hardly count in the choice of a basis. */
    KNEE = 4,
    /* In the units of log_energy. The first basis is the cheapest to name, so another has to beat it by this much. */
    FIRST_BASIS_BONUS = 100,
    /* A lone coefficient costs many bits, so it has to clear the threshold by one part in this many. */
    LONE_MARGIN = 4,
    /* In the units of log_energy. A wide macroblock has no bases to name. */
    WIDE_BONUS = 150,
    /* If the wide transform beats the first basis by this much, the others are not tried. */
    WIDE_LEAD = 1500,
    /* In the units of log_energy. A block that costs less than this over an empty one keeps the first basis. */
    CHEAP_BLOCK = 1000,
    /* Energies, in squared thresholds. With less than the first, a coefficient hardly ever reaches the threshold. With
     * less than the second, an 8x8 transform finds nothing where the wide one does not. */
    FAINT = 4,
    WEAK = 25,
    /* With more energy, a wide coefficient could outgrow BLOCK_PLANES. */
    MOST_WIDE_ENERGY = 64 * 255 * 255,
};

typedef struct {
    ALIGNED int16_t limits[64]; /* the largest coefficient that is below the threshold */
    int reciprocal, threshold, knee;
    int empty_cost; /* log_energy of a block of zeros */
} Scale;

INLINE Scale scale_for(const Layer *layer, bool chroma, int shift, const QuantiseOptions *options) {
    Scale scale;
    scale.reciprocal = (1 << RECIPROCAL_BITS) / step_size(step_index(layer, chroma));
    const int one_step = ((1 << STEP_SHIFT) - 1) / scale.reciprocal + 1;
    scale.threshold = min(one_step << max(options->lowest_plane - shift, 0), 1 << 14);
    scale.knee = min(scale.threshold * scale.threshold, 1 << 22) * KNEE + 1;
    scale.empty_cost = 64 * (127 * 256 + log2_q8(scale.knee));
    for (int i = 0; i < 64; i++) scale.limits[i] = (int16_t)(scale.threshold - 1);
    return scale;
}

/* The same block of the source and of the base picture. */
typedef struct {
    const uint8_t *source, *base;
    ptrdiff_t stride;
} Residual;

INLINE Residual residual_of(View source_macroblock, View base_macroblock, int block) {
    return LITERAL(Residual){block_origin(source_macroblock, block), block_origin(base_macroblock, block),
                             plane_stride(source_macroblock, block_plane(block))};
}

/* One transform of a block. */
typedef struct {
    ALIGNED int16_t coefficients[64];
    int basis;
    bool is_coded;
} Candidate;

INLINE bool reaches_threshold(const Layer *layer, const Candidate *candidate, const Scale *scale) {
    return layer->dsp->exceeding(candidate->coefficients, scale->limits, 64) != 0;
}

INLINE int cost_of(const Layer *layer, const Candidate *candidate, const Scale *scale) {
    return layer->dsp->log_energy(candidate->coefficients, scale->knee) - (candidate->basis ? 0 : FIRST_BASIS_BONUS);
}

INLINE int energy_of(const Layer *layer, Residual residual, int size) {
    return layer->dsp->ssd(residual.source, residual.stride, residual.base, residual.stride, size, size);
}

INLINE bool is_below(int energy, int squared_thresholds, const Scale *scale) {
    return 64LL * energy < (int64_t)scale->threshold * scale->threshold * squared_thresholds;
}

INLINE void try_first_basis(const Layer *layer, Residual residual, const Scale *scale, Candidate *candidate) {
    layer->dsp->project(candidate->coefficients, residual.source, residual.base, residual.stride, layer->model.bases);
    candidate->basis = 0, candidate->is_coded = reaches_threshold(layer, candidate, scale);
}

/* Leaves the best in `best`, whose cost was `cost`, and returns its cost. */
INLINE int try_other_bases(const Layer *layer, Residual residual, const Scale *scale, int bases, Candidate *best,
                           int cost) {
    Candidate other;
    if (!best->is_coded || cost < scale->empty_cost + CHEAP_BLOCK) return cost;
    other.is_coded = true;
    for (other.basis = 1; other.basis < bases; other.basis++) {
        layer->dsp->project(other.coefficients, residual.source, residual.base, residual.stride,
                            layer->model.bases + other.basis);
        const int other_cost = cost_of(layer, &other, scale);
        if (other_cost < cost) cost = other_cost, *best = other;
    }
    return cost;
}

/* Returns the cost of the four quarters, or INT32_MAX if there is nothing to code in them. */
INLINE int try_wide(const Layer *layer, Residual residual, const Scale *scale, Candidate quarters[4]) {
    ALIGNED int16_t coefficients[256];
    layer->dsp->project_wide(coefficients, residual.source, residual.base, residual.stride, layer->model.wide);
    bool is_coded = false;
    for (int block = 0; block < 4; block++) {
        Candidate *quarter = quarters + block;
        for (int y = 0; y < 8; y++)
            copy_bytes(quarter->coefficients + 8 * y, coefficients + quarter_origin(block) + 16 * y,
                       8 * sizeof(int16_t));
        quarter->basis = WIDE + block;
        is_coded |= quarter->is_coded = reaches_threshold(layer, quarter, scale);
    }
    if (!is_coded) return INT32_MAX;
    int cost = -4 * FIRST_BASIS_BONUS - WIDE_BONUS;
    for (int block = 0; block < 4; block++) cost += cost_of(layer, quarters + block, scale);
    return cost;
}

/* Returns the peak. */
INLINE int quantise_coefficients(const Layer *layer, const int16_t coefficients[64], const Scale *scale,
                                 int16_t values[64]) {
    const uint64_t kept = layer->dsp->exceeding(coefficients, scale->limits, 64), accompanied = adjacent(kept);
    const int lone_threshold = scale->threshold + scale->threshold / LONE_MARGIN;
    int peak = 0;
    fill_bytes(values, 0, 64 * sizeof *values);
    for (uint64_t rest = kept; rest; rest &= rest - 1) {
        const int i = lowest_bit(rest), size = magnitude(coefficients[i]);
        if (size < lone_threshold && !(accompanied >> i & 1)) continue;
        const int value = 2 * (size * scale->reciprocal >> STEP_SHIFT) + 1;
        values[i] = (int16_t)(coefficients[i] < 0 ? -value : value);
        peak |= value;
    }
    return peak;
}

/* Fills the values, peak and basis of the layer's block `index`, and returns the peak. */
INLINE int keep(const Layer *layer, int index, const Candidate *chosen, const Scale *scale) {
    const int peak =
        chosen->is_coded ? quantise_coefficients(layer, chosen->coefficients, scale, layer->values[index]) : 0;
    layer->peaks[index] = (uint16_t)peak;
    layer->bases[index] = (uint8_t)(peak || chosen->basis >= WIDE ? chosen->basis : 0);
    return peak;
}

/* Of one block. Returns the peak. */
INLINE int quantise_chroma(const Layer *layer, int index, Residual residual, const Scale *scale, int bases) {
    Candidate best;
    best.basis = 0, best.is_coded = !is_below(energy_of(layer, residual, 8), FAINT, scale);
    if (best.is_coded) try_first_basis(layer, residual, scale, &best);
    if (best.is_coded) try_other_bases(layer, residual, scale, bases, &best, cost_of(layer, &best, scale));
    return keep(layer, index, &best, scale);
}

/* Chooses between four 8x8 transforms and the wide one. Returns the peaks, ORed together. */
INLINE int quantise_luma(const Layer *layer, int mb, View source, View base, const Scale *scale, int bases) {
    const int first = mb * BLOCKS_PER_MB, energy = energy_of(layer, residual_of(source, base, 0), MB_SIZE);
    for (int block = 0; block < 4; block++) layer->peaks[first + block] = layer->bases[first + block] = 0;
    if (is_below(energy, FAINT, scale)) return 0;
    Candidate blocks[4], quarters[4];
    const bool may_be_wide = layer->model.wide && energy <= MOST_WIDE_ENERGY;
    const int wide_cost = may_be_wide ? try_wide(layer, residual_of(source, base, 0), scale, quarters) : INT32_MAX;
    if (may_be_wide && wide_cost == INT32_MAX && is_below(energy, WEAK, scale)) return 0;
    int costs[4], cost = 0, peak = 0;
    ROLLED
    for (int block = 0; block < 4; block++) {
        try_first_basis(layer, residual_of(source, base, block), scale, blocks + block);
        cost += costs[block] =
            blocks[block].is_coded || wide_cost < INT32_MAX ? cost_of(layer, blocks + block, scale) : 0;
    }
    const int tried = cost - WIDE_LEAD <= wide_cost ? bases : 1;
    ROLLED
    for (int block = 0; block < 4; block++)
        cost += try_other_bases(layer, residual_of(source, base, block), scale, tried, blocks + block, costs[block]) -
                costs[block];
    const Candidate *chosen = wide_cost < cost ? quarters : blocks;
    ROLLED
    for (int block = 0; block < 4; block++) peak |= keep(layer, first + block, chosen + block, scale);
    for (int block = 0; block < 4 && !peak; block++) layer->bases[first + block] = 0;
    return peak;
}

/* `scales` are for luma and chroma. Returns the peaks, ORed together and shifted up by the macroblock's shift. */
INLINE uint32_t quantise_macroblock(const Layer *layer, int mb, View source, View base, const Scale scales[2],
                                    int bases) {
    int peak = quantise_luma(layer, mb, source, base, scales, bases);
    ROLLED
    for (int block = 4; block < BLOCKS_PER_MB; block++)
        peak |= quantise_chroma(layer, mb * BLOCKS_PER_MB + block, residual_of(source, base, block), scales + 1, bases);
    return (uint32_t)peak << layer->shifts[mb];
}

/* From all of a layer's lifted peaks, ORed together. */
INLINE int planes_for(uint32_t lifted_peak) { return bit_length(lifted_peak >> 1); }

#endif
