#include "h264/encoder/partition.h"

enum { MAX_SEEDS = 10 };
static const Match no_match = {{0, 0}, NO_REFERENCE, WORST_ESTIMATE};

INLINE int whole_seeds(const Encoder *encoder, const Findings *findings, int list, int ref, Mv *seeds) {
    const Site *site = &encoder->site;
    const Macroblock *neighbours[] = {site->left, site->top, site->top_right};
    int count = 0;
    seeds[count++] = (Mv){0, 0};
    seeds[count++] = ref ? findings->whole[list][ref - 1] : encoder->job->seeds[site->index * 2 + list];
    if (ref)
        seeds[count++] = (Mv){(int16_t)(2 * findings->whole[list][0].x), (int16_t)(2 * findings->whole[list][0].y)};
    for (int i = 0; i < 3; i++)
        if (neighbours[i] && neighbours[i]->motion.ref[list][i ? 2 : 1] == ref)
            seeds[count++] = neighbours[i]->motion.mv[list][i ? 2 : 1];
    return count;
}

INLINE int part_seeds(const Findings *findings, Partition partition, int list, int ref, Mv *seeds) {
    int count = 0;
    seeds[count++] = findings->whole[list][ref];
    for (int quadrant = 0; quadrant < 4; quadrant++)
        if (covers(partition, quadrant) && findings->quadrant[list][quadrant].ref == ref)
            seeds[count++] = findings->quadrant[list][quadrant].mv;
    return count;
}

INLINE bool is_worth_searching(const Encoder *encoder, const Findings *findings, MacroblockType type,
                               Partition partition, int list, int ref) {
    if (type == MB_16X16) return true;
    if (type == MB_8X8) return ref == findings->whole_ref[list] || encoder->job->effort.split_references;
    for (int quadrant = 0; quadrant < 4; quadrant++)
        if (covers(partition, quadrant) && findings->quadrant[list][quadrant].ref == ref) return true;
    return false;
}

/* `best_search` receives the search that gave the best match. */
static Match search_list(const Encoder *encoder, const Shape *shape, Partition partition, int list, Findings *findings,
                         Search *best_search) {
    const bool whole = shape->type == MB_16X16;
    Match best = no_match;
    int lowest_sad = WORST_ESTIMATE / 4;
    for (int ref = 0; ref < encoder->job->slice.reference_count[list]; ref++) {
        if (!is_worth_searching(encoder, findings, shape->type, partition, list, ref)) continue;
        if (whole && ref && best.estimate < estimate_of_bits(&encoder->motion, 4 * encoder->job->effort.older_above)) {
            findings->whole[list][ref] = best.mv;
            continue;
        }
        Mv seeds[MAX_SEEDS];
        const int count = whole ? whole_seeds(encoder, findings, list, ref, seeds)
                                : part_seeds(findings, partition, list, ref, seeds);
        const Search search = fgs_start_search(encoder, &shape->motion, partition, list, ref);
        const Match match = fgs_search(&search, seeds, count, &lowest_sad);
        if (whole) findings->whole[list][ref] = match.mv;
        if (match.estimate < best.estimate || best.ref < 0) best = match, best.ref = ref, *best_search = search;
    }
    if (whole) findings->whole_ref[list] = best.ref;
    if (shape->type == MB_8X8) findings->quadrant[list][first_quadrant(partition)] = best;
    return best;
}

/* Makes the search in `list` one for half of a bi-prediction, with the other half held still. */
INLINE int hold_other_half(Search searches[2], const Match pair[2], int list, uint8_t spare[256]) {
    const int weight = searches[0].encoder->job->slice.list1_weight[pair[0].ref][pair[1].ref];
    searches[list].other = searched_block(searches + !list, pair[!list].mv, spare);
    searches[list].weight = list ? weight : 64 - weight;
    return side_estimate(searches + !list, pair[!list].mv);
}

static int pair_estimate(Search searches[2], const Match pair[2]) {
    ALIGNED uint8_t spare[256];
    const int other_side = hold_other_half(searches, pair, 1, spare);
    const int estimate = other_side + fgs_estimate(searches + 1, pair[1].mv);
    searches[1].other.samples = NULL;
    return estimate;
}

/* Two good single predictions rarely make the best pair, so try the free vectors and then refine each in turn. */
static int search_pair(Search searches[2], Match pair[2], int to_beat) {
    const Encoder *encoder = searches[0].encoder;
    int best = pair_estimate(searches, pair);
    Match free[2] = {pair[0], pair[1]};
    for (int list = 0; list < 2; list++) free[list].mv = within_reach(searches + list, searches[list].predicted);
    if (!same_mv(free[0].mv, pair[0].mv) || !same_mv(free[1].mv, pair[1].mv)) {
        const int estimate = pair_estimate(searches, free);
        if (estimate < best) best = estimate, pair[0] = free[0], pair[1] = free[1];
    }
    if (best > to_beat + to_beat / 8) return best;
    for (int round = 0; round < 2 * encoder->job->effort.bipred_rounds; round++) {
        ALIGNED uint8_t spare[256];
        const int list = round & 1, other_side = hold_other_half(searches, pair, list, spare), before = best;
        pair[list].estimate = best - other_side;
        pair[list] = fgs_refine(searches + list, pair[list], 2 * encoder->job->effort.subpel_steps);
        searches[list].other.samples = NULL;
        best = pair[list].estimate + other_side;
        if (round && best == before) break;
    }
    return best;
}

static int search_partition(const Encoder *encoder, Shape *shape, Partition partition, Findings *findings) {
    const Tradeoff *tradeoff = &encoder->motion;
    Search searches[2];
    Match single[2] = {no_match, no_match};
    for (int list = 0; list < list_count(&encoder->job->slice); list++)
        single[list] = search_list(encoder, shape, partition, list, findings, searches + list);
    const int better = single[1].estimate < single[0].estimate, quadrant = first_quadrant(partition);
    Match chosen[2] = {no_match, no_match};
    chosen[better] = single[better];
    int best = single[better].estimate;
    if (single[0].ref >= 0 && single[1].ref >= 0) {
        best += estimate_of_bits(tradeoff, 4 * 2);
        const int type_bits = estimate_of_bits(tradeoff, 4 * 4);
        const int both = type_bits + search_pair(searches, single, best - type_bits);
        if (both < best) best = both, chosen[0] = single[0], chosen[1] = single[1];
        if (shape->type == MB_8X8 && findings->inferred_satd[quadrant] <= best) {
            shape->direct_quadrants |= (uint8_t)(1 << quadrant);
            copy_quadrant(&shape->motion, &findings->inferred, quadrant);
            return findings->inferred_satd[quadrant];
        }
    }
    for (int list = 0; list < 2; list++) set_motion(&shape->motion, partition, list, chosen[list].ref, chosen[list].mv);
    return best;
}

Shape fgs_search_shape(const Encoder *encoder, MacroblockType type, Findings *findings, int limit) {
    const int type_bits = type == MB_16X16 ? 1 : type == MB_8X8 ? 5 : 3;
    Shape shape = {.type = type, .estimate = estimate_of_bits(&encoder->motion, 4 * type_bits)};
    if (type == MB_16X16)
        for (int i = 0; i < 8; i++) findings->quadrant[i / 4][i % 4] = no_match;
    for (int i = 0; i < partition_count(type); i++) {
        if (shape.estimate > limit) return (Shape){.estimate = WORST_ESTIMATE};
        shape.estimate += search_partition(encoder, &shape, partition_of(type, i), findings);
    }
    return shape;
}
