/* ref_idx and mvd (clauses 7.3.5.1 and 7.3.5.2). */
#include "h264/motion.h"
#include "h264/syntax/binarisation.h"

typedef struct {
    const Macroblock *mb;
    int quadrant;
} Adjacent;

INLINE Adjacent left_of(const Site *site, const Macroblock *mb, int quadrant) {
    return (Adjacent){quadrant & 1 ? mb : site->left, quadrant ^ 1};
}

INLINE Adjacent above(const Site *site, const Macroblock *mb, int quadrant) {
    return (Adjacent){quadrant & 2 ? mb : site->top, quadrant ^ 2};
}

INLINE int has_later_reference(Adjacent side, int list) {
    return side.mb && side.mb->motion.ref[list][side.quadrant] > 0 && !(side.mb->direct_quadrants >> side.quadrant & 1);
}

INLINE void code_reference(Coder *coder, const Site *site, Macroblock *mb, Partition partition, int list) {
    const int quadrant = first_quadrant(partition);
    const int context = CTX_REF_IDX + has_later_reference(left_of(site, mb, quadrant), list) +
                        2 * has_later_reference(above(site, mb, quadrant), list);
    const int ref =
        code_unary(coder, mb->motion.ref[list][quadrant], MAX_REFERENCES, context, CTX_REF_IDX + 4, CTX_REF_IDX + 5);
    if (ref >= site->slice->reference_count[list]) refuse(coder, DECODE_DAMAGED);
    else if (READING) set_motion(&mb->motion, partition, list, ref, (Mv){0, 0});
}

INLINE int mvd_size(Adjacent side, int list, int axis) { return side.mb ? side.mb->mvd[list][side.quadrant][axis] : 0; }

static int code_mvd(Coder *coder, const Site *site, Macroblock *mb, Partition partition, int list, int axis, int mvd) {
    enum { PREFIX_LIMIT = 9, LARGE = 33 };
    const int first = first_quadrant(partition), contexts = axis ? CTX_MVD_Y : CTX_MVD_X;
    const int nearby = mvd_size(left_of(site, mb, first), list, axis) + mvd_size(above(site, mb, first), list, axis);
    int size = code_unary(coder, magnitude(mvd), PREFIX_LIMIT, contexts + (nearby >= 3) + (nearby >= LARGE),
                          contexts + 3, contexts + 6);
    if (size == PREFIX_LIMIT) size += code_exp_golomb(coder, magnitude(mvd) - PREFIX_LIMIT, 3);
    for (int quadrant = 0; quadrant < 4; quadrant++)
        if (covers(partition, quadrant)) mb->mvd[list][quadrant][axis] = (uint8_t)min(size, LARGE);
    return size && code_bypass(coder, mvd < 0) ? -size : size;
}

INLINE void code_vector(Coder *coder, const Site *site, Macroblock *mb, Partition partition, int list) {
    const int quadrant = first_quadrant(partition);
    const int8_t ref = mb->motion.ref[list][quadrant];
    const Mv predicted = fgs_predict_mv(site, &mb->motion, partition, list, ref), mv = mb->motion.mv[list][quadrant];
    const int x = predicted.x + code_mvd(coder, site, mb, partition, list, 0, mv.x - predicted.x);
    const int y = predicted.y + code_mvd(coder, site, mb, partition, list, 1, mv.y - predicted.y);
    if (READING) set_motion(&mb->motion, partition, list, ref, (Mv){(int16_t)x, (int16_t)y});
}

INLINE bool is_explicit(const Macroblock *mb, Partition partition, int list) {
    return lists_used(mb, first_quadrant(partition)) >> list & 1;
}

static void code_motion(Coder *coder, const Site *site, Macroblock *mb) {
    if (READING && mb->direct_quadrants) {
        const Motion direct = fgs_inferred_motion(site);
        for (int quadrant = 0; quadrant < 4; quadrant++)
            if (mb->direct_quadrants >> quadrant & 1) copy_quadrant(&mb->motion, &direct, quadrant);
    }
    if (mb->type == MB_DIRECT) return;
    const int count = partition_count(mb->type);
    for (int list = 0; list < 2; list++)
        for (int i = 0; i < count && site->slice->reference_count[list] > 1; i++)
            if (is_explicit(mb, partition_of(mb->type, i), list))
                code_reference(coder, site, mb, partition_of(mb->type, i), list);
    for (int list = 0; list < 2; list++)
        for (int i = 0; i < count; i++)
            if (is_explicit(mb, partition_of(mb->type, i), list))
                code_vector(coder, site, mb, partition_of(mb->type, i), list);
}
