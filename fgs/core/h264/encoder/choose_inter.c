/* RDO: the rate-distortion choice among skip, direct and the searched shapes. */
#include "h264/encoder/partition.h"
#include "h264/motion.h"

/* A prediction with no levels yet. */
typedef struct {
    Macroblock mb;
    MacroblockSamples samples;
    Errors errors;
    Cost error, side, cost;
} Trial;

/* Two trials, so that a better one takes over without a copy. */
typedef struct {
    const Encoder *encoder;
    Findings findings;
    Trial *best, *spare;
} Contest;

static void predict(const Encoder *encoder, const Shape *shape, Trial *trial) {
    clear_macroblock(&trial->mb, shape->type, encoder->site.previous_qp);
    trial->mb.motion = shape->motion;
    trial->mb.direct_quadrants = shape->direct_quadrants;
    const View prediction = samples_view(&trial->samples);
    fgs_predict_inter(&encoder->site, &shape->motion, prediction);
    trial->error = 0;
    for (int block = 0; block < BLOCKS_PER_MB; block++)
        trial->error += 256 * (Cost)(trial->errors.block[block] = block_error(encoder, prediction, block));
    trial->side = price(&encoder->motion, header_bits(encoder, &trial->mb));
    trial->cost = trial->error + trial->side;
}

/* Whatever error is worth coding at the finer QP will be coded, by one layer or the other. */
static void credit_residual(const Encoder *encoder, Trial *trial) {
    if (!encoder->job->effort.credit_residual) return;
    const View prediction = samples_view(&trial->samples);
    Choice scratch;
    scratch.mb = trial->mb;
    trial->cost -= fgs_code_inter_luma(encoder, &encoder->motion, prediction, &trial->errors, false, &scratch).gain +
                   fgs_code_chroma(encoder, &encoder->motion, prediction, &trial->errors, &scratch).gain;
    trial->cost += price(&encoder->motion, 2 * ONE_BIT * count_bits(scratch.mb.cbp));
}

static bool enter(Contest *contest, const Shape *shape) {
    if (same_motion(&shape->motion, &contest->findings.inferred)) return false;
    Trial *trial = contest->spare;
    predict(contest->encoder, shape, trial);
    credit_residual(contest->encoder, trial);
    if (trial->cost >= contest->best->cost) return false;
    contest->spare = contest->best, contest->best = trial;
    return true;
}

/* SATD and a guess at the bits do not see all that matters, so try the vectors' neighbours at their full cost. */
static void weigh_vectors(Contest *contest) {
    const Macroblock *mb = &contest->best->mb;
    const Shape start = {mb->type, mb->motion, mb->direct_quadrants, 0};
    Shape shape = start;
    for (int i = 0; i < 2 * partition_count(start.type); i++) {
        const Partition partition = partition_of(start.type, i / 2);
        const int list = i % 2, quadrant = first_quadrant(partition);
        const int8_t ref = start.motion.ref[list][quadrant];
        if (ref < 0 || start.direct_quadrants >> quadrant & 1) continue;
        const Search search = fgs_start_search(contest->encoder, &shape.motion, partition, list, ref);
        for (int round = 0, moved = true; moved && round < contest->encoder->job->effort.weigh_vectors; round++) {
            const Mv centre = shape.motion.mv[list][quadrant];
            const int limit = fgs_estimate(&search, centre) * 9 / 8;
            moved = false;
            for (int point = round > 0; point < 5; point++) {
                static const Mv steps[5] = {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}};
                const Mv nudged = {(int16_t)(centre.x + steps[point].x), (int16_t)(centre.y + steps[point].y)};
                const Mv mv = within_reach(&search, point ? nudged : search.predicted);
                if (same_mv(mv, centre) || fgs_estimate(&search, mv) > limit) continue;
                Shape other = shape;
                set_motion(&other.motion, partition, list, ref, mv);
                if (enter(contest, &other)) shape = other, moved = true;
            }
        }
    }
}

/* Returns the lowest estimate. */
static int search_shapes(Contest *contest) {
    const Encoder *encoder = contest->encoder;
    const Effort *effort = &encoder->job->effort;
    Findings *findings = &contest->findings;
    int inferred = 0;
    for (int quadrant = 0; quadrant < 4; quadrant++)
        inferred += findings->inferred_satd[quadrant] =
            encoder->dsp->satd(block_origin(encoder->source, quadrant), MB_SIZE,
                               block_origin(samples_view(&contest->best->samples), quadrant), MB_SIZE, 8, 8);

    Shape shapes[4] = {fgs_search_shape(encoder, MB_16X16, findings, WORST_ESTIMATE)};
    int count = 1, lowest = min(shapes[0].estimate, inferred);
    const bool is_settled = contest->best->cost == contest->best->error + contest->best->side &&
                            shapes[0].estimate + estimate_of_bits(&encoder->motion, 4 * effort->skip_margin) > inferred;
    if (!is_settled && lowest > estimate_of_bits(&encoder->motion, 4 * effort->split_above)) {
        shapes[count++] = fgs_search_shape(encoder, MB_8X8, findings, shapes[0].estimate);
        /* A pair of partitions can save at most the side information of the other two. */
        if (shapes[1].estimate < lowest + estimate_of_bits(&encoder->motion, 4 * effort->pair_margin)) {
            shapes[count++] = fgs_search_shape(encoder, MB_16X8, findings, shapes[0].estimate);
            shapes[count++] = fgs_search_shape(encoder, MB_8X16, findings, shapes[0].estimate);
        }
    }
    for (int i = 1; i < count; i++) lowest = min(lowest, shapes[i].estimate);
    for (int i = 0; i < count; i++)
        if (shapes[i].estimate <= lowest + lowest * effort->trial_margin / 64) enter(contest, shapes + i);
    if (effort->weigh_vectors && contest->best->mb.type != MB_SKIP) weigh_vectors(contest);
    return lowest;
}

/* Gives the winner the levels that the base layer will really carry, if they pay for the longer header. */
static void add_levels(const Encoder *encoder, Trial *trial, Choice *choice) {
    const Tradeoff *tradeoff = &encoder->levels;
    const View prediction = samples_view(&trial->samples);
    Macroblock *mb = &choice->mb;
    *mb = trial->mb;
    Benefit benefit =
        fgs_code_inter_luma(encoder, tradeoff, prediction, &trial->errors, encoder->job->effort.try_4x4, choice);
    add_benefit(&benefit, fgs_code_chroma(encoder, tradeoff, prediction, &trial->errors, choice));
    if (mb->cbp) {
        mb->qp = (uint8_t)tradeoff->luma.qp;
        if (mb->type == MB_SKIP && encoder->job->slice.type == SLICE_B) mb->type = MB_DIRECT;
        if (mb->type == MB_SKIP) mb->type = MB_16X16, mb->direct_quadrants = 0;
        benefit.gain -= price(tradeoff, header_bits(encoder, mb) - header_bits(encoder, &trial->mb));
    }
    if (!mb->cbp || benefit.gain <= 0) *mb = trial->mb, benefit = (Benefit){0, 0};
    choice->cost = trial->error + trial->side - benefit.gain;
    choice->level_bits = benefit.bits;
}

int fgs_choose_inter(const Encoder *encoder, Choice *best, MacroblockSamples *prediction) {
    Trial trials[2];
    Contest contest;
    contest.encoder = encoder, contest.best = trials, contest.spare = trials + 1;
    contest.findings.inferred = fgs_inferred_motion(&encoder->site);
    predict(encoder, &(Shape){MB_SKIP, contest.findings.inferred, ALL_QUADRANTS, 0}, trials);
    if (trials->cost < price(&encoder->motion, encoder->job->effort.skip_below * ONE_BIT)) {
        best->mb = trials->mb, best->cost = trials->cost, best->level_bits = 0;
        *prediction = trials->samples;
        return 0;
    }
    credit_residual(encoder, trials);
    const int estimate = search_shapes(&contest);
    add_levels(encoder, contest.best, best);
    *prediction = contest.best->samples;
    return best->cost > price(&encoder->levels, 24 * ONE_BIT) ? estimate : 0;
}
