/* From the residual to values. fgs/enhancement/numpy_backend.py is its readable twin. */
#include "dsp/prefetch.h"
#include "planes/layer.h"

/* A coefficient, which is in eighths, times the reciprocal and shifted by STEP_SHIFT, is in steps. */
enum { RECIPROCAL_BITS = 22, STEP_SHIFT = RECIPROCAL_BITS - 3 };

typedef struct {
    ALIGNED int16_t limits[64]; /* the largest coefficient that is below the threshold */
    int reciprocal, threshold, knee;
} Scale;

static Scale scale_for(const Layer *layer, bool chroma, int shift, const QuantiseOptions *options) {
    Scale scale = {.reciprocal = (1 << RECIPROCAL_BITS) / step_size(step_index(layer, chroma))};
    const int one_step = ((1 << STEP_SHIFT) - 1) / scale.reciprocal + 1;
    scale.threshold = min(one_step << max(options->lowest_plane - shift, 0), 1 << 14);
    scale.knee = min(scale.threshold * scale.threshold, 1 << 22) * options->basis_knee + 1;
    for (int i = 0; i < 64; i++) scale.limits[i] = (int16_t)(scale.threshold - 1);
    return scale;
}

static int best_basis(const Layer *layer, const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                      const Scale *scale, const QuantiseOptions *options, int16_t coefficients[64]) {
    int best = 0, lowest = layer->dsp->log_energy(coefficients, scale->knee) - options->basis_penalty;
    for (int basis = 1; basis < options->bases; basis++) {
        ALIGNED int16_t other[64];
        layer->dsp->project(other, source, base, stride, layer->model.bases + basis);
        const int cost = layer->dsp->log_energy(other, scale->knee);
        if (cost >= lowest) continue;
        lowest = cost, best = basis;
        copy_bytes(coefficients, other, sizeof other);
    }
    return best;
}

/* Returns the peak. A lone coefficient costs many bits, so it has to clear the threshold by a margin. */
static int quantise_block(const Layer *layer, const int16_t coefficients[64], const Scale *scale, int pruning,
                          int16_t values[64]) {
    const uint64_t kept = layer->dsp->exceeding(coefficients, scale->limits, 64), accompanied = adjacent(kept);
    const int lone_threshold = scale->threshold + (scale->threshold * pruning >> 4);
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

int fgs_quantise_layer(const Layer *layer, View source, View base, const QuantiseOptions *options) {
    const Dsp *dsp = layer->dsp;
    Scale scales[MAX_SHIFT + 1][2];
    for (int i = 0; i < 2 * (MAX_SHIFT + 1); i++) scales[i / 2][i % 2] = scale_for(layer, i % 2, i / 2, options);
    uint32_t lifted_peak = 0;
    for (int mb = 0; mb < layer->mb_columns * layer->mb_rows; mb++) {
        const int x = mb % layer->mb_columns * MB_SIZE, y = mb / layer->mb_columns * MB_SIZE, shift = layer->shifts[mb];
        const int ahead = min(mb + layer->mb_columns, layer->mb_columns * layer->mb_rows - 1);
        prefetch_samples(source, ahead), prefetch_samples(base, ahead);
        const View source_mb = view_at(source, x, y), base_mb = view_at(base, x, y);
        for (int block = 0, index = mb * BLOCKS_PER_MB; block < BLOCKS_PER_MB; block++, index++) {
            const Scale *scale = &scales[shift][block >= 4];
            const uint8_t *wanted = block_origin(source_mb, block), *have = block_origin(base_mb, block);
            const ptrdiff_t stride = plane_stride(source, block_plane(block));
            layer->peaks[index] = layer->bases[index] = 0;
            /* No coefficient is larger than the root of the block's energy. */
            if (64 * dsp->ssd(wanted, stride, have, stride, 8, 8) < scale->threshold * scale->threshold) continue;
            ALIGNED int16_t coefficients[64];
            dsp->project(coefficients, wanted, have, stride, layer->model.bases);
            if (!dsp->exceeding(coefficients, scale->limits, 64)) continue;
            const int basis = best_basis(layer, wanted, have, stride, scale, options, coefficients);
            const int peak = quantise_block(layer, coefficients, scale, options->pruning, layer->values[index]);
            layer->peaks[index] = (uint16_t)peak;
            layer->bases[index] = (uint8_t)(peak ? basis : 0);
            lifted_peak |= (uint32_t)peak << shift;
        }
    }
    return bit_length(lifted_peak >> 1);
}
