#include "h264/motion.h"

enum { UNAVAILABLE = -2 };

typedef struct {
    int ref;
    Mv mv;
} Neighbour;

typedef struct {
    Neighbour a, b, c;
} Neighbours;

/* The quadrant at (x, y), counted from the current macroblock's first. */
INLINE Neighbour neighbour_at(const Site *site, const Motion *current, int list, int x, int y) {
    const Motion *motion = current;
    if (x < 0 || x > 1 || y < 0) {
        const Macroblock *in_row_above = x < 0 ? site->top_left : x > 1 ? site->top_right : site->top;
        const Macroblock *mb = y < 0 ? in_row_above : x < 0 ? site->left : NULL;
        if (!mb) return (Neighbour){UNAVAILABLE, {0, 0}};
        motion = &mb->motion;
    }
    const int quadrant = (y & 1) * 2 + (x & 1);
    return (Neighbour){motion->ref[list][quadrant], motion->mv[list][quadrant]};
}

/* Clause 8.4.1.3.2 */
INLINE Neighbours neighbours_of(const Site *site, const Motion *current, Partition partition, int list) {
    const int x = partition.x, y = partition.y;
    Neighbours found = {neighbour_at(site, current, list, x - 1, y), neighbour_at(site, current, list, x, y - 1),
                        neighbour_at(site, current, list, x + partition.width, y - 1)};
    if (found.c.ref == UNAVAILABLE) found.c = neighbour_at(site, current, list, x - 1, y - 1);
    return found;
}

/* Clause 8.4.1.3.1 */
INLINE Mv median_prediction(Neighbours n, int ref) {
    if (n.b.ref == UNAVAILABLE && n.c.ref == UNAVAILABLE) return n.a.mv;
    if ((n.a.ref == ref) + (n.b.ref == ref) + (n.c.ref == ref) == 1)
        return n.a.ref == ref ? n.a.mv : n.b.ref == ref ? n.b.mv : n.c.mv;
    return (Mv){(int16_t)median(n.a.mv.x, n.b.mv.x, n.c.mv.x), (int16_t)median(n.a.mv.y, n.b.mv.y, n.c.mv.y)};
}

Mv fgs_predict_mv(const Site *site, const Motion *current, Partition partition, int list, int ref) {
    const Neighbours n = neighbours_of(site, current, partition, list);
    if (partition.width != partition.height) {
        const Neighbour preferred = partition.width == 2 ? (partition.y ? n.a : n.b) : (partition.x ? n.c : n.a);
        if (preferred.ref == ref) return preferred.mv;
    }
    return median_prediction(n, ref);
}

INLINE bool forces_zero(Neighbour neighbour) {
    return neighbour.ref == UNAVAILABLE || (neighbour.ref == 0 && same_mv(neighbour.mv, (Mv){0, 0}));
}

/* Clause 8.4.1.1 */
static Motion skip_motion(const Site *site) {
    Motion motion = {0};
    const Neighbours n = neighbours_of(site, &motion, WHOLE_MACROBLOCK, 0);
    if (!forces_zero(n.a) && !forces_zero(n.b)) set_motion(&motion, WHOLE_MACROBLOCK, 0, 0, median_prediction(n, 0));
    set_motion(&motion, WHOLE_MACROBLOCK, 1, NO_REFERENCE, (Mv){0, 0});
    return motion;
}

INLINE int min_positive(int a, int b) { return a >= 0 && b >= 0 ? min(a, b) : max(a, b); }

/* colZeroFlag */
INLINE bool is_still(const Motion *colocated, int quadrant) {
    const int list = colocated->ref[0][quadrant] < 0;
    const Mv mv = colocated->mv[list][quadrant];
    return colocated->ref[list][quadrant] == 0 && magnitude(mv.x) <= 1 && magnitude(mv.y) <= 1;
}

/* Clause 8.4.1.2.2 */
static Motion spatial_direct_motion(const Site *site) {
    const Motion *colocated = &site->slice->colocated[site->index].motion;
    Motion motion = {0};
    for (int list = 0; list < 2; list++) {
        const Neighbours n = neighbours_of(site, &motion, WHOLE_MACROBLOCK, list);
        const int ref = max(min_positive(n.a.ref, min_positive(n.b.ref, n.c.ref)), NO_REFERENCE);
        const Mv mv = ref >= 0 ? median_prediction(n, ref) : (Mv){0, 0};
        set_motion(&motion, WHOLE_MACROBLOCK, list, ref, mv);
        if (ref != 0 || same_mv(mv, (Mv){0, 0})) continue;
        for (int quadrant = 0; quadrant < 4; quadrant++)
            if (is_still(colocated, quadrant)) motion.mv[list][quadrant] = (Mv){0, 0};
    }
    return motion.ref[0][0] < 0 && motion.ref[1][0] < 0 ? (Motion){0} : motion;
}

Motion fgs_inferred_motion(const Site *site) {
    return site->slice->type == SLICE_P ? skip_motion(site) : spatial_direct_motion(site);
}
