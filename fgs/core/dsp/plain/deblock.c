/* The deblocking filters (clauses 8.7.2.3 and 8.7.2.4). `q` points at q0, and `step` crosses the edge. */
#include "dsp/dsp.h"

static bool is_filtered(const uint8_t *q, ptrdiff_t step, const Edge *edge) {
    return magnitude(q[-step] - q[0]) < edge->alpha && magnitude(q[-2 * step] - q[-step]) < edge->beta &&
           magnitude(q[step] - q[0]) < edge->beta;
}

static void filter_inner_pair(uint8_t *q, ptrdiff_t step, int p1, int q1, int tc) {
    const int delta = clamp(((q[0] - q[-step]) * 4 + p1 - q1 + 4) >> 3, -tc, tc);
    q[-step] = clip_sample(q[-step] + delta);
    q[0] = clip_sample(q[0] - delta);
}

/* One side of an edge with bS 4. `near` is its first sample, and `other0` and `other1` face it. */
static void filter_strong_side(uint8_t *near, ptrdiff_t step, int other0, int other1, bool wide) {
    const int s0 = near[0], s1 = near[step];
    if (!wide) {
        near[0] = (uint8_t)((2 * s1 + s0 + other1 + 2) >> 2);
        return;
    }
    const int s2 = near[2 * step], s3 = near[3 * step], middle = s1 + s0 + other0;
    near[0] = (uint8_t)((s2 + 2 * middle + other1 + 4) >> 3);
    near[step] = (uint8_t)((s2 + middle + 2) >> 2);
    near[2 * step] = (uint8_t)((2 * s3 + 3 * s2 + middle + 4) >> 3);
}

static void filter_luma_line(uint8_t *q, ptrdiff_t step, const Edge *edge, int tc0) {
    const int p2 = q[-3 * step], p1 = q[-2 * step], p0 = q[-step], q0 = q[0], q1 = q[step], q2 = q[2 * step];
    const bool p_smooth = magnitude(p2 - p0) < edge->beta, q_smooth = magnitude(q2 - q0) < edge->beta;
    if (edge->strong) {
        const bool small_step = magnitude(p0 - q0) < (edge->alpha >> 2) + 2;
        filter_strong_side(q - step, -step, q0, q1, p_smooth && small_step);
        filter_strong_side(q, step, p0, p1, q_smooth && small_step);
        return;
    }
    const int mean = (p0 + q0 + 1) >> 1;
    if (p_smooth) q[-2 * step] = (uint8_t)(p1 + clamp((p2 + mean - 2 * p1) >> 1, -tc0, tc0));
    if (q_smooth) q[step] = (uint8_t)(q1 + clamp((q2 + mean - 2 * q1) >> 1, -tc0, tc0));
    filter_inner_pair(q, step, p1, q1, tc0 + p_smooth + q_smooth);
}

static void filter_chroma_line(uint8_t *q, ptrdiff_t step, const Edge *edge, int tc0) {
    const int p1 = q[-2 * step], q1 = q[step];
    if (edge->strong) {
        filter_strong_side(q - step, -step, 0, q1, false);
        filter_strong_side(q, step, 0, p1, false);
    } else {
        filter_inner_pair(q, step, p1, q1, tc0 + 1);
    }
}

static void deblock_luma(uint8_t *edge_start, ptrdiff_t stride, const Edge *edge) {
    const ptrdiff_t across = edge->vertical ? 1 : stride, along = edge->vertical ? stride : 1;
    for (int i = 0; i < 16; i++) {
        uint8_t *q = edge_start + i * along;
        if (edge->tc0[i / 4] >= 0 && is_filtered(q, across, edge)) filter_luma_line(q, across, edge, edge->tc0[i / 4]);
    }
}

static void deblock_chroma(uint8_t *cb, uint8_t *cr, ptrdiff_t stride, const Edge *edge) {
    const ptrdiff_t across = edge->vertical ? 1 : stride, along = edge->vertical ? stride : 1;
    for (int i = 0; i < 16; i++) {
        uint8_t *q = (i < 8 ? cb : cr) + i % 8 * along;
        const int8_t tc0 = edge->tc0[i % 8 / 2];
        if (tc0 >= 0 && is_filtered(q, across, edge)) filter_chroma_line(q, across, edge, tc0);
    }
}

void fgs_dsp_plain_deblock(Dsp *dsp) {
    dsp->deblock_luma = deblock_luma;
    dsp->deblock_chroma = deblock_chroma;
}
