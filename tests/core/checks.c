/* The inputs that dsp.h allows each kernel. To add a kernel, write a check and give it a line in the table. */
#include "trial.h"

static int draw_side(Trial *t) { return 8 << draw(t, 0, 1); }

static void check_metric(MetricKernel *kernel, Trial *t, bool small) {
    const int width = small ? 4 : draw_side(t), height = small ? 4 : draw_side(t);
    const Block a = draw_block(t, width, height), b = draw_block(t, width, height);
    RUN(t, t->result = kernel(a.at, a.stride, b.at, b.stride, width, height));
}

static void check_sad(const Dsp *dsp, Trial *t) { check_metric(dsp->sad, t, false); }
static void check_ssd(const Dsp *dsp, Trial *t) { check_metric(dsp->ssd, t, false); }
static void check_satd(const Dsp *dsp, Trial *t) { check_metric(dsp->satd, t, !draw(t, 0, 4)); }

static void check_half_sample(HalfSampleKernel *kernel, Trial *t) {
    const int width = draw_side(t), height = draw_side(t);
    const Block dst = draw_block(t, width, height), src = draw_block(t, width + 5, height + 5);
    RUN(t, kernel(dst.at, dst.stride, sample_at(src, 2, 2), src.stride, width, height));
}

static void check_half_horizontal(const Dsp *dsp, Trial *t) { check_half_sample(dsp->half_sample[0], t); }
static void check_half_vertical(const Dsp *dsp, Trial *t) { check_half_sample(dsp->half_sample[1], t); }
static void check_half_centre(const Dsp *dsp, Trial *t) { check_half_sample(dsp->half_sample[2], t); }

static void check_blend(const Dsp *dsp, Trial *t) {
    const int width = 4 << draw(t, 0, 2), height = 4 * draw(t, 1, 4);
    const int weight = draw(t, 0, 1) ? 32 : draw_extreme(t, 0, 64);
    const Block a = draw_block(t, width, height), b = draw_block(t, width, height);
    const Block dst = draw(t, 0, 3) ? draw_block(t, width, height) : a; /* prediction blends in place */
    RUN(t, dsp->blend(dst.at, dst.stride, a.at, a.stride, b.at, b.stride, width, height, weight));
}

static void check_chroma_sample(const Dsp *dsp, Trial *t) {
    const int width = draw_side(t) / 2, height = draw_side(t) / 2, x = draw(t, 0, 7), y = draw(t, 0, 7);
    const Block cb = draw_block(t, width, height), cr = draw_block_with_stride(t, width, height, cb.stride);
    const Block src_cb = draw_block(t, 9, height + 1), src_cr = draw_block_with_stride(t, 9, height + 1, src_cb.stride);
    uint8_t *const dst[2] = {cb.at, cr.at};
    const uint8_t *const src[2] = {src_cb.at, src_cr.at};
    RUN(t, dsp->chroma_sample(dst, cb.stride, src, src_cb.stride, x, y, width, height));
}

static void check_overlap(const Dsp *dsp, Trial *t) {
    const Block block = draw_block(t, 8, 8);
    const uint8_t *predictions[4];
    for (int side = 0; side < 4; side++)
        predictions[side] = draw(t, 0, 3) ? draw_block_with_stride(t, 8, 8, MB_SIZE).at : NULL;
    const int limit = draw_extreme(t, 1, 255);
    RUN(t, dsp->overlap(block.at, block.stride, predictions, limit));
}

static Border *draw_border(Trial *t) {
    return (Border *)draw_block_with_stride(t, sizeof(Border), 1, sizeof(Border)).at;
}

static void check_border_means(const Dsp *dsp, Trial *t) {
    Border *border = draw_border(t);
    RUN(t, dsp->border_means(border));
}

static void check_intra_direction(const Dsp *dsp, Trial *t) {
    const int size = draw_side(t) / 2, direction = draw(t, 0, INTRA_MODES - 2);
    const Block dst = draw_block(t, size, size);
    const Border *border = draw_border(t);
    RUN(t, dsp->intra_direction(dst.at, dst.stride, border, (IntraMode)(direction + (direction >= INTRA_DC)), size));
}

static void check_intra_slope(const Dsp *dsp, Trial *t) {
    const int size = draw_side(t), start = draw_extreme(t, -20000, 20000), across = draw_extreme(t, -1400, 1400);
    const Slope slope = {start, across, draw_extreme(t, -1400, 1400)};
    const Block dst = draw_block(t, size, size);
    RUN(t, dsp->intra_slope(dst.at, dst.stride, slope, size));
}

static int16_t *draw_coefficients(Trial *t, int count) { return draw_values(t, count, INT16_MIN, INT16_MAX); }

static void check_forward(ForwardKernel *kernel, Trial *t, int size) {
    const Block source = draw_block(t, size, size), prediction = draw_block(t, size, size);
    int16_t *coefficients = draw_coefficients(t, size * size);
    RUN(t, kernel(coefficients, source.at, source.stride, prediction.at, prediction.stride));
}

/* A damaged stream can hold any coefficients. */
static void check_inverse(InverseKernel *kernel, Trial *t, int size) {
    const Block dst = draw_block(t, size, size);
    const int16_t *coefficients = draw_coefficients(t, size * size);
    RUN(t, kernel(dst.at, dst.stride, coefficients));
}

static void check_forward_4x4(const Dsp *dsp, Trial *t) { check_forward(dsp->forward_4x4, t, 4); }
static void check_forward_8x8(const Dsp *dsp, Trial *t) { check_forward(dsp->forward_8x8, t, 8); }
static void check_inverse_4x4(const Dsp *dsp, Trial *t) { check_inverse(dsp->inverse_4x4, t, 4); }
static void check_inverse_8x8(const Dsp *dsp, Trial *t) { check_inverse(dsp->inverse_8x8, t, 8); }

static void check_exceeding(const Dsp *dsp, Trial *t) {
    const int count = draw(t, 0, 1) ? 16 : 64;
    const int16_t *coefficients = draw_coefficients(t, count), *limits = draw_values(t, count, 0, INT16_MAX);
    RUN(t, t->result = dsp->exceeding(coefficients, limits, count));
}

static Block draw_with_surroundings(Trial *t, int size) {
    const Block whole = draw_block(t, size + 2 * FILTER_REACH, size + 2 * FILTER_REACH);
    return (Block){sample_at(whole, FILTER_REACH, FILTER_REACH), whole.stride};
}

static void check_smooth(const Dsp *dsp, Trial *t) {
    const Block dst = draw_block(t, 8, 8), src = draw_with_surroundings(t, 8);
    const int16_t *weights = draw_values(t, SMOOTHING_TAPS * 64, -80, 80);
    const int limit = draw_extreme(t, 0, 63);
    RUN(t, dsp->smooth(dst.at, dst.stride, src.at, src.stride, (const int16_t (*)[64])weights, limit));
}

static void check_classify_cells(const Dsp *dsp, Trial *t) {
    const Block src = draw_with_surroundings(t, MB_SIZE);
    int16_t *classes = draw_coefficients(t, 16);
    const int quiet = draw_extreme(t, 1, 1023) >> draw(t, 0, 8);
    RUN(t, t->result = dsp->classify_cells(classes, src.at, src.stride, max(quiet, 1)));
}

static void check_filter_cells(const Dsp *dsp, Trial *t) {
    const Block dst = draw_block(t, MB_SIZE, MB_SIZE), src = draw_with_surroundings(t, MB_SIZE);
    const AlfFilter *table = (const AlfFilter *)draw_values(t, 4 * sizeof(AlfFilter) / sizeof(int16_t), -256, 256);
    const AlfFilter *filters[16];
    for (int cell = 0; cell < 16; cell++) filters[cell] = table + draw(t, 0, 3);
    const int outer = draw_extreme(t, 1, 255), inner = draw_extreme(t, 1, outer);
    RUN(t, dsp->filter_cells(dst.at, dst.stride, src.at, src.stride, filters, outer, inner));
}

/* The ranges are those of tables 8-16 and 8-17. */
static Edge draw_edge(Trial *t) {
    Edge edge = {.vertical = draw(t, 0, 1)};
    edge.strong = !draw(t, 0, 2);
    edge.alpha = draw_extreme(t, 4, 255);
    edge.beta = draw_extreme(t, 2, 18);
    for (int i = 0; i < 4; i++) edge.tc0[i] = (int8_t)draw_extreme(t, edge.strong ? 0 : -1, 25);
    return edge;
}

/* Returns q0. Noise is hardly ever filtered, so most edges get steps that lie around the thresholds. */
static uint8_t *draw_across_edge(Trial *t, const Edge *edge, int length, ptrdiff_t stride) {
    const Block block = draw_block_with_stride(t, edge->vertical ? 8 : length, edge->vertical ? length : 8, stride);
    const ptrdiff_t across = edge->vertical ? 1 : stride, along = edge->vertical ? stride : 1;
    const int lines = draw(t, 0, 7) ? length : 0;
    for (int line = 0; line < lines; line++) {
        const int reach = edge->alpha >> draw(t, 0, 3), p = draw_extreme(t, 0, 255), q = p + draw(t, -reach, reach);
        for (int i = 0; i < 8; i++) {
            const int ripple = i == 3 || i == 4 ? 0 : draw(t, -edge->beta, edge->beta);
            block.at[line * along + i * across] = clip_sample((i < 4 ? p : q) + ripple);
        }
    }
    return block.at + 4 * across;
}

static void check_deblock_luma(const Dsp *dsp, Trial *t) {
    const Edge edge = draw_edge(t);
    const ptrdiff_t stride = draw_stride(t, 16);
    uint8_t *start = draw_across_edge(t, &edge, 16, stride);
    RUN(t, dsp->deblock_luma(start, stride, &edge));
}

static void check_deblock_chroma(const Dsp *dsp, Trial *t) {
    const Edge edge = draw_edge(t);
    const ptrdiff_t stride = draw_stride(t, 8);
    uint8_t *cb = draw_across_edge(t, &edge, 8, stride), *cr = draw_across_edge(t, &edge, 8, stride);
    RUN(t, dsp->deblock_chroma(cb, cr, stride, &edge));
}

/* A row of eight entries this large has more gain than any row of unit length. */
static const Basis *draw_basis(Trial *t) {
    return (const Basis *)draw_values(t, sizeof(Basis) / sizeof(int16_t), -4096, 4096);
}

static void check_project(const Dsp *dsp, Trial *t) {
    const Block source = draw_block(t, 8, 8), base = draw_block_with_stride(t, 8, 8, source.stride);
    const Basis *basis = draw_basis(t);
    int16_t *coefficients = draw_coefficients(t, 64);
    RUN(t, dsp->project(coefficients, source.at, base.at, source.stride, basis));
}

static void check_add_projection(const Dsp *dsp, Trial *t) {
    const Block dst = draw_block(t, 8, 8);
    const Basis *basis = draw_basis(t);
    const int16_t *coefficients = draw_coefficients(t, 64);
    RUN(t, dsp->add_projection(dst.at, dst.stride, coefficients, basis));
}

static const WideBasis *draw_wide_basis(Trial *t) {
    WideBasis *basis = (WideBasis *)draw_values(t, sizeof(WideBasis) / sizeof(int16_t), -2048, 2048);
    for (int row = 0; row < 16; row++) {
        for (int x = 0; x < 16; x++) {
            int16_t *entry = basis->matrix + 16 * row + x;
            if (x >= 8) *entry = (int16_t)(basis->matrix[16 * row + 15 - x] * (row % 2 ? -1 : 1));
            basis->transposed[16 * x + row] = *entry;
        }
    }
    return basis;
}

static void check_project_wide(const Dsp *dsp, Trial *t) {
    const Block source = draw_block(t, 16, 16), base = draw_block_with_stride(t, 16, 16, source.stride);
    const WideBasis *basis = draw_wide_basis(t);
    int16_t *coefficients = draw_coefficients(t, 256);
    RUN(t, dsp->project_wide(coefficients, source.at, base.at, source.stride, basis));
}

static void check_add_wide_projection(const Dsp *dsp, Trial *t) {
    const Block dst = draw_block(t, 16, 16);
    const WideBasis *basis = draw_wide_basis(t);
    const int16_t *coefficients = draw_coefficients(t, 256);
    RUN(t, dsp->add_wide_projection(dst.at, dst.stride, coefficients, basis));
}

static void check_bit_mask(const Dsp *dsp, Trial *t) {
    const int16_t *values = draw_coefficients(t, 64);
    const int lowest = 1 << draw(t, 0, 14), bits = draw(t, 0, 1) ? lowest : 0x7FFF & -lowest;
    RUN(t, t->result = dsp->bit_mask(values, bits));
}

static void check_log_energy(const Dsp *dsp, Trial *t) {
    const int16_t *coefficients = draw_coefficients(t, 64);
    const int largest = 1 << draw_extreme(t, 0, 29), knee = draw_extreme(t, 1, largest);
    RUN(t, t->result = dsp->log_energy(coefficients, knee));
}

static void check_count_skin(const Dsp *dsp, Trial *t) {
    const ptrdiff_t stride = draw_stride(t, 8);
    const Block y = draw_block_with_stride(t, 16, 15, 2 * stride), cb = draw_block_with_stride(t, 8, 8, stride);
    const Block cr = draw_block_with_stride(t, 8, 8, stride);
    const int y_bits = draw_extreme(t, 0, 8), cb_bits = draw_extreme(t, 0, 8);
    const int cr_bits = draw_extreme(t, 0, min(16 - y_bits - cb_bits, 8));
    const int words = ((1 << (y_bits + cb_bits + cr_bits)) + 31) / 32;
    const SkinTable table = {(const uint32_t *)draw_coefficients(t, 2 * words), {y_bits, cb_bits, cr_bits}};
    RUN(t, t->result = dsp->count_skin((View){{y.at, cb.at, cr.at}, 2 * stride}, &table));
}

#define CHECK(kernel, run) {#kernel, offsetof(Dsp, kernel), run}

const Check checks[] = {
    CHECK(sad, check_sad),
    CHECK(satd, check_satd),
    CHECK(ssd, check_ssd),
    CHECK(half_sample[0], check_half_horizontal),
    CHECK(half_sample[1], check_half_vertical),
    CHECK(half_sample[2], check_half_centre),
    CHECK(blend, check_blend),
    CHECK(chroma_sample, check_chroma_sample),
    CHECK(overlap, check_overlap),
    CHECK(border_means, check_border_means),
    CHECK(intra_direction, check_intra_direction),
    CHECK(intra_slope, check_intra_slope),
    CHECK(forward_4x4, check_forward_4x4),
    CHECK(forward_8x8, check_forward_8x8),
    CHECK(inverse_4x4, check_inverse_4x4),
    CHECK(inverse_8x8, check_inverse_8x8),
    CHECK(exceeding, check_exceeding),
    CHECK(deblock_luma, check_deblock_luma),
    CHECK(deblock_chroma, check_deblock_chroma),
    CHECK(project, check_project),
    CHECK(add_projection, check_add_projection),
    CHECK(project_wide, check_project_wide),
    CHECK(add_wide_projection, check_add_wide_projection),
    CHECK(bit_mask, check_bit_mask),
    CHECK(log_energy, check_log_energy),
    CHECK(smooth, check_smooth),
    CHECK(classify_cells, check_classify_cells),
    CHECK(filter_cells, check_filter_cells),
    CHECK(count_skin, check_count_skin),
};
const size_t check_count = sizeof checks / sizeof *checks;

_Static_assert(sizeof checks / sizeof *checks == sizeof(Dsp) / sizeof(void (*)(void)), "a kernel of Dsp has no check");
