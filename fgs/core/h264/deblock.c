/* Which edges the deblocking filter smooths, and how hard (clause 8.7). */
#include "dsp/prefetch.h"
#include "h264/reconstruct.h"

// clang-format off
/* Table 8-16 */
static const uint8_t alphas[MAX_QP + 1] = {
    [16] = 4, 4, 5, 6, 7, 8, 9, 10, 12, 13, 15, 17, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 71, 80, 90, 101, 113,
    127, 144, 162, 182, 203, 226, 255, 255,
};
static const uint8_t betas[MAX_QP + 1] = {
    [16] = 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 6, 6, 7, 7, 8, 8, 9, 9, 10, 10, 11, 11, 12, 12, 13, 13, 14, 14, 15, 15, 16, 16,
    17, 17, 18, 18,
};
/* Table 8-17, for bS 1 to 3 */
static const int8_t clipping[MAX_QP + 1][3] = {
    [17] = {0, 0, 1}, {0, 0, 1}, {0, 0, 1}, {0, 0, 1}, {0, 1, 1}, {0, 1, 1}, {1, 1, 1}, {1, 1, 1}, {1, 1, 1}, {1, 1, 1},
    {1, 1, 2}, {1, 1, 2}, {1, 1, 2}, {1, 1, 2}, {1, 2, 3}, {1, 2, 3}, {2, 2, 3}, {2, 2, 4}, {2, 3, 4}, {2, 3, 4},
    {3, 3, 5}, {3, 4, 6}, {3, 4, 6}, {4, 5, 7}, {4, 5, 8}, {4, 6, 9}, {5, 7, 10}, {6, 8, 11}, {6, 8, 13}, {7, 10, 14},
    {8, 11, 16}, {9, 12, 18}, {10, 13, 20}, {11, 15, 23}, {13, 17, 25},
};
// clang-format on

/* bS for each quarter of an edge. */
typedef union {
    uint8_t quarter[4];
    uint32_t any;
} Strength;

/* Indices can stand for pictures, since no picture appears twice in the lists. */
INLINE bool move_apart(const Motion *p, int p_quadrant, const Motion *q, int q_quadrant) {
    bool apart = false;
    for (int list = 0; list < 2; list++) {
        const Mv a = p->mv[list][p_quadrant], b = q->mv[list][q_quadrant];
        apart |= (p->ref[list][p_quadrant] != q->ref[list][q_quadrant]) | ((unsigned)(a.x - b.x + 3) > 6) |
                 ((unsigned)(a.y - b.y + 3) > 6);
    }
    return apart;
}

/* Clause 8.7.2.1, for edge `index` of macroblock `q`. Past edge 0, `p` is `q`. */
INLINE Strength edge_strength(const Macroblock *p, const Macroblock *q, bool vertical, int index) {
    if (is_intra(p) || is_intra(q)) return (Strength){.any = index ? 0x03030303 : 0x04040404};
    const int across = vertical ? 1 : 4, along = vertical ? 4 : 1;
    const uint32_t coded = q->coded >> (index * across) | p->coded >> ((index + 3) % 4 * across);
    Strength strength;
    for (int half = 0; half < 2; half++) {
        const int quadrant = vertical ? half * 2 + index / 2 : index / 2 * 2 + half;
        const bool apart =
            index % 2 == 0 && move_apart(&p->motion, quadrant ^ (vertical ? 1 : 2), &q->motion, quadrant);
        for (int i = 2 * half; i < 2 * half + 2; i++) strength.quarter[i] = coded >> (i * along) & 1 ? 2 : apart;
    }
    return strength;
}

/* Clause 8.7.2.2. False if the thresholds rule out any filtering. */
INLINE bool describe_edge(Edge *edge, const Slice *slice, Strength strength, int p_qp, int q_qp) {
    const int mean = (p_qp + q_qp + 1) >> 1, index = clamp(mean + slice->alpha_offset, 0, MAX_QP);
    edge->alpha = alphas[index];
    edge->beta = betas[clamp(mean + slice->beta_offset, 0, MAX_QP)];
    edge->strong = strength.quarter[0] == 4;
    for (int i = 0; i < 4; i++)
        edge->tc0[i] = (int8_t)(strength.quarter[i] ? clipping[index][min(strength.quarter[i], 3) - 1] : -1);
    return edge->alpha && edge->beta;
}

INLINE void deblock_edge(const Site *site, const Macroblock *p, const Macroblock *q, bool vertical, int index) {
    const Strength strength = edge_strength(p, q, vertical, index);
    if (!strength.any) return;
    const Slice *slice = site->slice;
    const View start = view_at(site->view, vertical ? index * 4 : 0, vertical ? 0 : index * 4);
    const int offset = slice->chroma_qp_offset;
    Edge edge = {.vertical = vertical};
    if (describe_edge(&edge, slice, strength, p->qp, q->qp))
        slice->dsp->deblock_luma(start.plane[0], start.stride, &edge);
    if (index % 2 == 0 && describe_edge(&edge, slice, strength, chroma_qp(p->qp, offset), chroma_qp(q->qp, offset)))
        slice->dsp->deblock_chroma(start.plane[1], start.plane[2], start.stride / 2, &edge);
}

/* As most are. It has no inner edges, nor one with an uncoded neighbour that moves alike. */
INLINE bool is_whole_and_uncoded(const Macroblock *mb) { return !mb->cbp && !is_intra(mb) && is_uniform(&mb->motion); }

INLINE void deblock_direction(const Site *site, const Macroblock *mb, const Macroblock *before, bool vertical) {
    const bool has_4x4_edges = !mb->transform_8x8 && (is_intra(mb) || mb->cbp & CBP_LUMA);
    const bool is_plain = is_whole_and_uncoded(mb);
    if (before && !(is_plain && !before->cbp && same_motion(&before->motion, &mb->motion)))
        deblock_edge(site, before, mb, vertical, 0);
    if (is_plain) return;
    if (has_4x4_edges) deblock_edge(site, mb, mb, vertical, 1);
    deblock_edge(site, mb, mb, vertical, 2);
    if (has_4x4_edges) deblock_edge(site, mb, mb, vertical, 3);
}

void fgs_deblock_picture(const Slice *slice) {
    Site site = first_site(slice);
    for (int y = 0; y < slice->picture.mb_rows; y++) {
        for (int x = 0; x < slice->picture.mb_columns; x++) {
            move_site(&site, x, y);
            prefetch_samples(slice->picture.view, share_ahead(&slice->picture, x, y, 1));
            deblock_direction(&site, slice->macroblocks + site.index, site.left, true);
            deblock_direction(&site, slice->macroblocks + site.index, site.top, false);
        }
    }
}
