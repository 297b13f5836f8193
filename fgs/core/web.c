/* The exports of the WebAssembly decoder; service/web/decoder/core.js calls them.
 *
 * The caller owns the memory and checks the ranges, as it parses the headers. */
#include "h264/slice.h"
#include "planes/contexts.h"

#define EXPORTED __attribute__((visibility("default")))

enum { ALIGNMENT = 32 };

/* The picture being decoded. Its arrays follow it in memory. */
typedef struct {
    Dsp dsp;
    Slice slice;
    Layer layer;
    void *workspace;
} Decoder;

static size_t macroblock_count(const Decoder *decoder) {
    return (size_t)decoder->layer.mb_columns * (size_t)decoder->layer.mb_rows;
}

static View view_of(const Decoder *decoder, uint8_t *samples) {
    const size_t luma = macroblock_count(decoder) * 256;
    return (View){{samples, samples + luma, samples + luma * 5 / 4}, (ptrdiff_t)decoder->layer.mb_columns * MB_SIZE};
}

static void *take(uint8_t **next, size_t size) {
    void *start = *next;
    *next += (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return start;
}

EXPORTED size_t decoder_size(void) { return sizeof(Decoder); }

/* Returns the end of the decoder's arrays. They are not touched here, so the memory may grow to that afterwards. */
EXPORTED void *lay_out(Decoder *decoder, int mb_columns, int mb_rows, int chroma_qp_offset) {
    uint8_t *next = (uint8_t *)decoder;
    take(&next, sizeof *decoder);
    fgs_dsp_init(&decoder->dsp, DSP_PORTABLE);
    decoder->slice = (Slice){.dsp = &decoder->dsp, .chroma_qp_offset = chroma_qp_offset};
    decoder->layer = (Layer){.dsp = &decoder->dsp, .mb_columns = mb_columns, .mb_rows = mb_rows};
    const size_t macroblocks = macroblock_count(decoder), blocks = macroblocks * BLOCKS_PER_MB;
    decoder->layer.hints = decoder->slice.hints = take(&next, macroblocks * sizeof(BaseHint));
    decoder->layer.shifts = take(&next, macroblocks);
    decoder->layer.values = take(&next, blocks * sizeof *decoder->layer.values);
    decoder->layer.peaks = take(&next, blocks * sizeof *decoder->layer.peaks);
    decoder->layer.bases = take(&next, blocks);
    const size_t planes = workspace_size(mb_columns, mb_rows);
    const size_t reconstruction = fgs_reconstruction_workspace_size(mb_columns);
    decoder->workspace = take(&next, planes > reconstruction ? planes : reconstruction);
    return next;
}

EXPORTED void set_model(Decoder *decoder, const Basis *bases, const uint16_t *probabilities, const int32_t *weights,
                        const int16_t (*smoothing)[SMOOTHING_TAPS][64], const WideBasis *wide,
                        const AlfFilter (*filters)[ALF_CLASSES]) {
    decoder->layer.model = (Model){bases, probabilities, weights, smoothing, wide, filters};
}

EXPORTED size_t motion_size(const Decoder *decoder) { return macroblock_count(decoder) * sizeof(Macroblock); }

EXPORTED const uint8_t *shifts_of(const Decoder *decoder) { return decoder->layer.shifts; }

/* ---- Base layer ---- */

EXPORTED void begin_slice(Decoder *decoder, SliceType type, int qp, int cabac_init_idc, int alpha_offset,
                          int beta_offset) {
    Slice *slice = &decoder->slice;
    slice->type = type, slice->qp = qp, slice->cabac_init_idc = cabac_init_idc;
    slice->alpha_offset = alpha_offset, slice->beta_offset = beta_offset;
    slice->reference_count[0] = slice->reference_count[1] = 0;
}

EXPORTED void add_reference(Decoder *decoder, int list, uint8_t *samples, const Macroblock *motion) {
    Slice *slice = &decoder->slice;
    const int index = slice->reference_count[list]++;
    slice->references[list][index].view = view_of(decoder, samples);
    if (list == 1 && index == 0) slice->colocated = motion;
}

EXPORTED void set_weight(Decoder *decoder, int past, int future, int weight) {
    decoder->slice.list1_weight[past][future] = (uint8_t)weight;
}

EXPORTED DecodeStatus decode_slice(Decoder *decoder, const uint8_t *data, size_t size, uint8_t *samples,
                                   Macroblock *motion) {
    decoder->slice.picture = (Picture){view_of(decoder, samples), decoder->layer.mb_columns, decoder->layer.mb_rows};
    decoder->slice.macroblocks = motion;
    return fgs_decode_slice(&decoder->slice, data, size);
}

/* ---- Enhancement layer ---- */

EXPORTED void overlap_motion(Decoder *decoder, uint8_t *output) {
    fgs_overlap_motion(&decoder->slice, view_of(decoder, output));
}

EXPORTED void begin_layer(Decoder *decoder, int step, int chroma_step_offset, int planes) {
    Layer *layer = &decoder->layer;
    const size_t blocks = macroblock_count(decoder) * BLOCKS_PER_MB;
    layer->step = step, layer->chroma_step_offset = chroma_step_offset, layer->planes = planes, layer->received = 0;
    fill_bytes(layer->shifts, 0, macroblock_count(decoder));
    fill_bytes(layer->peaks, 0, blocks * sizeof *layer->peaks);
    fill_bytes(layer->bases, 0, blocks);
}

EXPORTED int decode_planes(Decoder *decoder, int first_row, int rows, int passes, const uint8_t *data, size_t size) {
    fill_bytes(decoder->workspace, 0, workspace_size(decoder->layer.mb_columns, rows));
    const LayerSlice slice = {&decoder->layer, first_row, rows, decoder->workspace};
    const int whole = fgs_decode_planes(&slice, passes, data, size);
    decoder->layer.received = max(decoder->layer.received, whole);
    return passes_begun(whole, passes);
}

EXPORTED void reconstruct(Decoder *decoder, uint8_t *base, int passes, uint8_t *output) {
    fgs_reconstruct(&decoder->layer, view_of(decoder, base), passes, decoder->workspace, view_of(decoder, output));
}
