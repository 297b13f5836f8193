/* From the residual of one block to its values. fgs/backends/numpy_backend.py is its readable twin. */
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
};

typedef struct {
    ALIGNED int16_t limits[64]; /* the largest coefficient that is below the threshold */
    int reciprocal, threshold, knee;
} Scale;

INLINE Scale scale_for(const Layer *layer, bool chroma, int shift, const QuantiseOptions *options) {
    Scale scale;
    scale.reciprocal = (1 << RECIPROCAL_BITS) / step_size(step_index(layer, chroma));
    const int one_step = ((1 << STEP_SHIFT) - 1) / scale.reciprocal + 1;
    scale.threshold = min(one_step << max(options->lowest_plane - shift, 0), 1 << 14);
    scale.knee = min(scale.threshold * scale.threshold, 1 << 22) * KNEE + 1;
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

/* Takes the coefficients of the first basis, and leaves those of the best. */
INLINE int best_basis(const Layer *layer, Residual residual, const Scale *scale, int bases, int16_t coefficients[64]) {
    int best = 0, lowest = layer->dsp->log_energy(coefficients, scale->knee) - FIRST_BASIS_BONUS;
    for (int basis = 1; basis < bases; basis++) {
        ALIGNED int16_t other[64];
        layer->dsp->project(other, residual.source, residual.base, residual.stride, layer->model.bases + basis);
        const int cost = layer->dsp->log_energy(other, scale->knee);
        if (cost >= lowest) continue;
        lowest = cost, best = basis;
        copy_bytes(coefficients, other, sizeof other);
    }
    return best;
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
INLINE int quantise_block(const Layer *layer, int index, Residual residual, const Scale *scale, int bases) {
    layer->peaks[index] = layer->bases[index] = 0;
    /* No coefficient is larger than the root of the block's energy. */
    const int energy = layer->dsp->ssd(residual.source, residual.stride, residual.base, residual.stride, 8, 8);
    if (64 * energy < scale->threshold * scale->threshold) return 0;
    ALIGNED int16_t coefficients[64];
    layer->dsp->project(coefficients, residual.source, residual.base, residual.stride, layer->model.bases);
    if (!layer->dsp->exceeding(coefficients, scale->limits, 64)) return 0;
    const int basis = bases > 1 ? best_basis(layer, residual, scale, bases, coefficients) : 0;
    const int peak = quantise_coefficients(layer, coefficients, scale, layer->values[index]);
    layer->peaks[index] = (uint16_t)peak;
    layer->bases[index] = (uint8_t)(peak ? basis : 0);
    return peak;
}

/* From all of a layer's peaks, each shifted up by its macroblock's shift, ORed together. */
INLINE int planes_for(uint32_t lifted_peak) { return bit_length(lifted_peak >> 1); }

#endif
