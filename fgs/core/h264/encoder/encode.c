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

/* The chroma that every macroblock reads, and the luma at each phase. */
INLINE void prefetch_references(const Site *site) {
    const Slice *slice = site->slice;
    const Picture *picture = &slice->picture;
    const ptrdiff_t share = share_ahead(picture, site->x, site->y, 2);
    const ptrdiff_t in_planes = share * 256 + share / picture->mb_columns * MB_SIZE * 2 * SEARCH_PADDING;
    for (int list = 0; list < 2 && slice->reference_count[list]; list++) {
        const Reference *reference = slice->references[list];
        prefetch_chroma(reference->view, share);
        for (int phase = 0; phase < 4; phase++) prefetch_share(reference->phase[phase] + in_planes);
    }
}

/* Leaves an inter macroblock's prediction in the picture. */
static void choose_macroblock(const Encoder *encoder, Choice *choice) {
    MacroblockSamples prediction;
    choice->cost = WORST_COST;
    const int inter_estimate =
        encoder->job->slice.type == SLICE_I ? WORST_ESTIMATE : fgs_choose_inter(encoder, choice, &prediction);
    if (inter_estimate) fgs_choose_intra(encoder, inter_estimate, choice);
    if (!is_intra(&choice->mb)) copy_macroblock(encoder->site.view, samples_view(&prediction));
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
        prefetch_samples(picture->view, share_ahead(picture, site->x, site->y, 1));
        prefetch_references(site);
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
