/* Fuzzes the H.264 slice decoder and OBMC with a run of pictures that predict from each other. seeds.py writes such
 * inputs. */
#include "h264/slice.h"
#include "input.h"

enum { MOST_PICTURES = 8 };

typedef struct {
    Dsp dsp;
    Slice pictures[MOST_PICTURES];
} Decoder;

/* What a slice header gives, within the ranges that the Python parser allows. References count back from here. */
static Slice read_header(Input *input, const Slice *earlier, int count) {
    Slice slice = {.type = (SliceType)take(input, SLICE_P, SLICE_I)};
    if (!count) slice.type = SLICE_I;
    slice.qp = take(input, 0, MAX_QP);
    slice.cabac_init_idc = take(input, 0, 2);
    slice.chroma_qp_offset = take(input, -12, 12);
    slice.alpha_offset = 2 * take(input, -6, 6);
    slice.beta_offset = 2 * take(input, -6, 6);
    for (int list = 0; slice.type != SLICE_I && list < list_count(&slice); list++) {
        slice.reference_count[list] = take(input, 1, MAX_REFERENCES);
        for (int i = 0; i < slice.reference_count[list]; i++) {
            const Slice *reference = earlier + count - take(input, 1, count);
            slice.references[list][i].view = reference->picture.view;
            if (list == 1 && i == 0) slice.colocated = reference->macroblocks;
        }
    }
    for (int past = 0; past < slice.reference_count[0]; past++)
        for (int future = 0; future < slice.reference_count[1]; future++)
            slice.list1_weight[past][future] = (uint8_t)take(input, 0, 64);
    return slice;
}

/* Consumes one picture of the input, and puts it after the `count` that are decoded. */
static DecodeStatus decode_next(Decoder *decoder, int count, Input *input, Picture shape, int run) {
    const size_t macroblocks = (size_t)shape.mb_columns * (size_t)shape.mb_rows;
    Slice *slice = decoder->pictures + count;
    *slice = read_header(input, decoder->pictures, count);
    slice->dsp = &decoder->dsp;
    slice->picture = shape;
    slice->picture.view = new_view(shape.mb_columns, shape.mb_rows, run);
    slice->macroblocks = unset_memory(macroblocks * sizeof(Macroblock), run);
    slice->hints = unset_memory(macroblocks * sizeof(BaseHint), run);
    const int high_byte = take(input, 0, 255), claimed = high_byte << 8 | take(input, 0, 255);
    const size_t size = (size_t)min(claimed, (int)(input->end - input->next));
    uint8_t *data = copy_of(input->next, size);
    input->next += size;
    const DecodeStatus status = fgs_decode_slice(slice, data, size);
    free(data);
    return status;
}

static void expect_equal(const Slice *a, const Slice *b) {
    const int macroblocks = a->picture.mb_columns * a->picture.mb_rows;
    expect(!memcmp(a->picture.view.plane[0], b->picture.view.plane[0], sample_count(macroblocks)), "equal samples");
    View overlapped[RUNS];
    for (int run = 0; run < RUNS; run++) {
        overlapped[run] = new_view(a->picture.mb_columns, a->picture.mb_rows, run);
        fgs_overlap_motion(run ? b : a, overlapped[run]);
    }
    expect(!memcmp(overlapped[0].plane[0], overlapped[1].plane[0], sample_count(macroblocks)), "equal OBMC");
    free(overlapped[0].plane[0]), free(overlapped[1].plane[0]);
    for (int mb = 0; mb < macroblocks; mb++) {
        const BaseHint *hint = a->hints + mb, *twin = b->hints + mb;
        expect(hint->kind < HINT_KINDS && hint->qp <= MAX_QP, "hints that the plane decoder can take");
        expect(hint->kind == twin->kind && hint->qp == twin->qp, "equal hints");
        expect(!memcmp(hint->coded, twin->coded, sizeof hint->coded), "equal coded frequencies");
    }
}

static void release(Decoder decoders[RUNS], int picture) {
    for (int run = 0; run < RUNS; run++) {
        const Slice *slice = decoders[run].pictures + picture;
        free(slice->picture.view.plane[0]), free(slice->macroblocks), free(slice->hints);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Input input = {data, data + size};
    Picture shape = {.mb_columns = take(&input, 1, MOST_MACROBLOCKS_A_SIDE)};
    shape.mb_rows = take(&input, 1, MOST_MACROBLOCKS_A_SIDE);
    const int vector_level = take(&input, DSP_PORTABLE, DSP_AVX2);
    Decoder decoders[RUNS] = {{.dsp = kernels_for(0, vector_level)}, {.dsp = kernels_for(1, vector_level)}};
    int count = 0;
    for (int tries = 0; tries < MOST_PICTURES && input.next < input.end; tries++) {
        Input again = input;
        const DecodeStatus status = decode_next(decoders, count, &input, shape, 0);
        expect(decode_next(decoders + 1, count, &again, shape, 1) == status, "equal verdicts");
        if (status != DECODE_OK) {
            release(decoders, count);
            continue;
        }
        expect_equal(decoders[0].pictures + count, decoders[1].pictures + count);
        count++;
    }
    while (count) release(decoders, --count);
    return 0;
}
