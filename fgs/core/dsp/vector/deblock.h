/* The deblocking filters, on sixteen lines at once. `v` holds p3 to q3. */
#include "dsp/vector/layout.h"

enum { P3, P2, P1, P0, Q0, Q1, Q2, Q3 };

INLINE Shorts closer_than(Shorts a, Shorts b, int limit) { return greater(shorts_of(limit), absolute(a - b)); }

INLINE Shorts filtered_lines(const Shorts v[8], const Edge *edge, Shorts tc0) {
    return greater(tc0, shorts_of(-1)) & closer_than(v[P0], v[Q0], edge->alpha) &
           closer_than(v[P1], v[P0], edge->beta) & closer_than(v[Q1], v[Q0], edge->beta);
}

INLINE void filter_inner_pair(Shorts v[8], Shorts p1, Shorts q1, Shorts tc) {
    const Shorts delta = clamp_symmetric(((v[Q0] - v[P0]) * 4 + p1 - q1 + 4) >> 3, tc);
    v[P0] += delta;
    v[Q0] -= delta;
}

INLINE Shorts narrow_mean(Shorts s0, Shorts s1, Shorts other1) { return (s1 + s1 + s0 + other1 + 2) >> 2; }

INLINE void filter_strong_side(Shorts *near, int step, Shorts other0, Shorts other1, Shorts filtered, Shorts wide) {
    const Shorts s0 = near[0], s1 = near[step], s2 = near[2 * step], s3 = near[3 * step], middle = s1 + s0 + other0;
    const Shorts narrow = choose(filtered, narrow_mean(s0, s1, other1), s0);
    near[0] = choose(wide, (s2 + middle + middle + other1 + 4) >> 3, narrow);
    near[step] = choose(wide, (s2 + middle + 2) >> 2, s1);
    near[2 * step] = choose(wide, (s3 + s3 + s2 * 3 + middle + 4) >> 3, s2);
}

INLINE void filter_luma(Shorts v[8], const Edge *edge) {
    const int8_t *t = edge->tc0;
    const Shorts tc0 = {t[0], t[0], t[0], t[0], t[1], t[1], t[1], t[1], t[2], t[2], t[2], t[2], t[3], t[3], t[3], t[3]};
    const Shorts p1 = v[P1], p0 = v[P0], q0 = v[Q0], q1 = v[Q1], filtered = filtered_lines(v, edge, tc0);
    const Shorts p_smooth = filtered & closer_than(v[P2], p0, edge->beta);
    const Shorts q_smooth = filtered & closer_than(v[Q2], q0, edge->beta);
    if (edge->strong) {
        const Shorts small_step = closer_than(p0, q0, (edge->alpha >> 2) + 2);
        filter_strong_side(v + P0, -1, q0, q1, filtered, p_smooth & small_step);
        filter_strong_side(v + Q0, 1, p0, p1, filtered, q_smooth & small_step);
        return;
    }
    const Shorts mean = (p0 + q0 + 1) >> 1;
    v[P1] += clamp_symmetric((v[P2] + mean - p1 - p1) >> 1, tc0 & p_smooth);
    v[Q1] += clamp_symmetric((v[Q2] + mean - q1 - q1) >> 1, tc0 & q_smooth);
    filter_inner_pair(v, p1, q1, (tc0 & filtered) - p_smooth - q_smooth);
}

INLINE void filter_chroma(Shorts v[8], const Edge *edge) {
    const int8_t *t = edge->tc0;
    const Shorts tc0 = {t[0], t[0], t[1], t[1], t[2], t[2], t[3], t[3], t[0], t[0], t[1], t[1], t[2], t[2], t[3], t[3]};
    const Shorts filtered = filtered_lines(v, edge, tc0);
    if (edge->strong) {
        v[P0] = choose(filtered, narrow_mean(v[P0], v[P1], v[Q1]), v[P0]);
        v[Q0] = choose(filtered, narrow_mean(v[Q0], v[Q1], v[P1]), v[Q0]);
    } else {
        filter_inner_pair(v, v[P1], v[Q1], (tc0 + 1) & filtered);
    }
}

/* `first` and `second` each start eight lines of a vertical edge. */
INLINE void deblock_vertical(uint8_t *first, uint8_t *second, ptrdiff_t stride, const Edge *edge, bool luma) {
    Shorts v[8];
    UNROLLED
    for (int y = 0; y < 8; y++) v[y] = load_8x2(first + y * stride - 4, second + y * stride - 4);
    transpose_8x8(v);
    if (luma) filter_luma(v, edge);
    else filter_chroma(v, edge);
    transpose_8x8(v);
    UNROLLED
    for (int y = 0; y < 8; y++) store_8x2(first + y * stride - 4, second + y * stride - 4, v[y]);
}

static void deblock_luma(uint8_t *edge_start, ptrdiff_t stride, const Edge *edge) {
    if (edge->vertical) {
        deblock_vertical(edge_start, edge_start + 8 * stride, stride, edge, true);
        return;
    }
    Shorts v[8];
    UNROLLED
    for (int i = P3; i <= Q3; i++) v[i] = load_16(edge_start + (i - Q0) * stride);
    filter_luma(v, edge);
    UNROLLED
    for (int i = P2; i <= Q2; i++) store_16(edge_start + (i - Q0) * stride, v[i]);
}

static void deblock_chroma(uint8_t *cb, uint8_t *cr, ptrdiff_t stride, const Edge *edge) {
    if (edge->vertical) {
        deblock_vertical(cb, cr, stride, edge, false);
        return;
    }
    Shorts v[8];
    UNROLLED
    for (int i = P1; i <= Q1; i++) v[i] = load_8x2(cb + (i - Q0) * stride, cr + (i - Q0) * stride);
    filter_chroma(v, edge);
    UNROLLED
    for (int i = P0; i <= Q0; i++) store_8x2(cb + (i - Q0) * stride, cr + (i - Q0) * stride, v[i]);
}
