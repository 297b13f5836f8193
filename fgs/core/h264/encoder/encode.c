/* The macroblock loop of the encoder. */
#include "h264/encoder/encoder.h"
#include "h264/reconstruct.h"

/* Clause A.3.1 allows 3200 bits; this leaves room for the header and for error in the estimate. */
enum { MOST_LEVEL_BITS = 2600 * ONE_BIT };

static void start_encoder(Encoder *encoder, const PictureJob *job, uint8_t *output) {
    encoder->job = job;
    encoder->dsp = job->slice.dsp;
    encoder->site = first_site(&job->slice);
    encoder->source = samples_view(&encoder->source_samples);
    encoder->writer = (CabacWriter){.range = 510, .next = output};
    fgs_cabac_init_states(encoder->writer.states, &job->slice);
    for (int qp = 0; qp <= MAX_QP; qp++) fgs_build_dead_zone(encoder->dead_zones + qp, qp);
    for (int size = 0; size < PRICED_MVDS; size++)
        encoder->mvd_bits[size] = (uint8_t)(size ? 5 + log2_q8(size + 1) / 32 : 3);
}

static void set_tradeoffs(Encoder *encoder, int qp, int nominal_qp) {
    const PictureJob *job = encoder->job;
    const int finer = max(nominal_qp - job->motion_qp_offset, 0);
    encoder->levels = fgs_tradeoff(encoder, qp, nominal_qp);
    encoder->motion = fgs_tradeoff(encoder, min(finer, MAX_QP), finer);
}

static void choose_macroblock(const Encoder *encoder, Choice *choice) {
    choice->cost = WORST_COST;
    const int inter_estimate = encoder->job->slice.type == SLICE_I ? WORST_ESTIMATE : fgs_choose_inter(encoder, choice);
    if (inter_estimate) fgs_choose_intra(encoder, inter_estimate, choice);
}

SliceData fgs_encode_slice(const PictureJob *job, uint8_t *output) {
    const Picture *picture = &job->slice.picture;
    const int count = picture->mb_columns * picture->mb_rows;
    Encoder encoder;
    start_encoder(&encoder, job, output);
    Site *site = &encoder.site;
    Choice choice = {0};
    for (int index = 0, set_qp = -1, set_nominal = -1; index < count; index++) {
        if (encoder.writer.next > output + slice_capacity(count) - slice_capacity(0)) return (SliceData){0, 0};
        move_site(site, index % picture->mb_columns, index / picture->mb_columns);
        prefetch_samples(job->source, share_ahead(picture, site->x, site->y, 1));
        copy_macroblock(encoder.source, view_at(job->source, site->x * MB_SIZE, site->y * MB_SIZE));
        int nominal = min(job->nominal_qp[index], MAX_NOMINAL_QP), qp = min(nominal, MAX_QP);
        /* A change of one costs more to signal than lambda cannot make up for. */
        if (magnitude(qp - site->previous_qp) == 1) qp = site->previous_qp;
        do {
            if (qp != set_qp || nominal != set_nominal) set_tradeoffs(&encoder, set_qp = qp, set_nominal = nominal);
            choose_macroblock(&encoder, &choice);
            nominal = qp += 2;
        } while (choice.level_bits > MOST_LEVEL_BITS && qp <= MAX_QP);
        Macroblock *mb = job->slice.macroblocks + index;
        *mb = choice.mb;
        fgs_write_macroblock(&encoder.writer, site, mb, &choice.levels, index == count - 1);
        fgs_reconstruct_macroblock(site, mb, &choice.levels);
    }
    fgs_deblock_picture(&job->slice);
    return (SliceData){(size_t)(encoder.writer.next - output), encoder.writer.bin_count};
}
