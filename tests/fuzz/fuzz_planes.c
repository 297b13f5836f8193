/* Fuzzes the plane decoder and the reconstruction with one slice of one picture. seeds.py writes such inputs. */
#include "input.h"
#include "planes/contexts.h"

enum { MOST_MACROBLOCKS = MOST_MACROBLOCKS_A_SIDE * MOST_MACROBLOCKS_A_SIDE };

enum { VERSIONS = 2 };

static Model models[VERSIONS];

/* Each follows its size. */
static void *read_table(FILE *file) {
    uint32_t size = 0;
    expect(fread(&size, sizeof size, 1, file) == 1, "a table's size");
    void *table = size ? unset_memory(size, 0) : NULL;
    expect(!size || fread(table, size, 1, file) == 1, "a whole table");
    return table;
}

int LLVMFuzzerInitialize(const int *argc, char ***argv) {
    (void)argc, (void)argv;
    const char *path = getenv("FGS_FUZZ_MODEL");
    FILE *file = path ? fopen(path, "rb") : NULL;
    expect(file, "FGS_FUZZ_MODEL to name the model that seeds.py writes");
    for (Model *model = models; model < models + VERSIONS; model++) {
        model->bases = read_table(file), model->probabilities = read_table(file), model->weights = read_table(file);
        model->smoothing = read_table(file), model->wide = read_table(file), model->filters = read_table(file);
    }
    return fclose(file);
}

typedef struct {
    Layer layer; /* with no arrays but its hints */
    int vector_level, first_row, passes, reference_passes, prefix_share, base_slope;
    BaseHint hints[MOST_MACROBLOCKS];
} Case;

static void read_case(Input *input, Case *c) {
    Layer *layer = &c->layer;
    *layer = (Layer){.model = models[take(input, 0, VERSIONS - 1)], .hints = c->hints};
    layer->mb_columns = take(input, 1, MOST_MACROBLOCKS_A_SIDE);
    layer->mb_rows = take(input, 1, MOST_MACROBLOCKS_A_SIDE);
    layer->step = take(input, 0, MAX_STEP);
    layer->chroma_step_offset = take(input, -12, 12);
    layer->planes = take(input, 0, MAX_PLANES);
    c->passes = take(input, 0, layer->planes * PASSES_PER_PLANE);
    c->reference_passes = take(input, 0, layer->planes * PASSES_PER_PLANE);
    c->vector_level = take(input, DSP_PORTABLE, DSP_AVX2);
    c->first_row = take(input, 0, layer->mb_rows - 1);
    c->prefix_share = take(input, 0, 255);
    c->base_slope = take(input, 0, 255);
    for (BaseHint *hint = c->hints; hint < c->hints + (ptrdiff_t)layer->mb_columns * layer->mb_rows; hint++) {
        *hint = (BaseHint){.kind = (uint8_t)take(input, 0, HINT_KINDS - 1)};
        hint->qp = (uint8_t)take(input, 0, 51);
        const int coded_blocks = take(input, 0, 63);
        for (int block = 0; block < BLOCKS_PER_MB; block++)
            for (int row = 0; row < 8 && coded_blocks >> block & 1; row++)
                hint->coded[block] |= (uint64_t)take(input, 0, 255) << 8 * row;
    }
}

static int macroblocks_of(const Layer *layer) { return layer->mb_columns * layer->mb_rows; }

/* Gives the layer its arrays, and returns the number of passes begun. */
static int decode(const Case *c, Layer *layer, const uint8_t *stream, size_t size, int run) {
    const size_t macroblocks = (size_t)macroblocks_of(layer), blocks = macroblocks * BLOCKS_PER_MB;
    layer->shifts = unset_memory(macroblocks, 0);
    layer->peaks = unset_memory(blocks * sizeof *layer->peaks, 0);
    layer->bases = unset_memory(blocks, 0);
    layer->values = unset_memory(blocks * sizeof *layer->values, run);
    const int rows = layer->mb_rows - c->first_row;
    void *workspace = unset_memory(workspace_size(layer->mb_columns, rows), 0);
    uint8_t *data = copy_of(stream, size);
    layer->received = fgs_decode_planes(&(LayerSlice){layer, c->first_row, rows, workspace}, c->passes, data, size);
    free(data), free(workspace);
    for (size_t mb = 0; mb < macroblocks; mb++) expect(layer->shifts[mb] <= MAX_SHIFT, "a shift in range");
    for (size_t block = 0; block < blocks; block++) expect(layer->bases[block] < WIDE + 4, "a basis in range");
    return passes_begun(layer->received, c->passes);
}

static void release(const Layer *layer) {
    free(layer->shifts), free(layer->peaks), free(layer->bases), free(layer->values);
}

static void expect_equal_pictures(const Case *c, const Layer layers[RUNS], int passes) {
    const int columns = c->layer.mb_columns, rows = c->layer.mb_rows;
    const size_t size = sample_count(columns * rows);
    const View base = new_view(columns, rows, 0);
    for (size_t i = 0; i < size; i++) base.plane[0][i] = (uint8_t)(128 + i * (size_t)c->base_slope / 4);
    View outputs[RUNS];
    for (int run = 0; run < RUNS; run++) {
        void *workspace = unset_memory(fgs_reconstruction_workspace_size(columns), run);
        outputs[run] = new_view(columns, rows, run);
        fgs_reconstruct(layers + run, base, passes, workspace, outputs[run]);
        free(workspace);
    }
    expect(!memcmp(outputs[0].plane[0], outputs[1].plane[0], size), "equal samples");
    free(base.plane[0]), free(outputs[0].plane[0]), free(outputs[1].plane[0]);
}

/* A prefix may know less than the whole stream, but never anything else. */
static void expect_nothing_invented(const Layer *prefix, const Layer *whole) {
    for (int block = 0; block < macroblocks_of(whole) * BLOCKS_PER_MB; block++) {
        if (!prefix->peaks[block]) continue;
        expect(whole->peaks[block] && prefix->bases[block] == whole->bases[block], "the same basis from a prefix");
        for (int i = 0; i < 64; i++) {
            const int rough = prefix->values[block][i], half_interval = rough & -rough;
            expect(!rough || magnitude(whole->values[block][i] - rough) < half_interval,
                   "the same value from a prefix");
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Input input = {data, data + size};
    Case c;
    read_case(&input, &c);
    const size_t stream_size = (size_t)(input.end - input.next);
    const Dsp kernels[RUNS] = {kernels_for(0, c.vector_level), kernels_for(1, c.vector_level)};
    Layer layers[RUNS] = {c.layer, c.layer};
    layers[0].dsp = kernels, layers[1].dsp = kernels + 1;
    Layer prefix = layers[1];

    const int begun = decode(&c, layers, input.next, stream_size, 0);
    expect(decode(&c, layers + 1, input.next, stream_size, 1) == begun, "equal numbers of passes");
    expect_equal_pictures(&c, layers, begun);
    if (c.reference_passes < begun) expect_equal_pictures(&c, layers, c.reference_passes);
    decode(&c, &prefix, input.next, stream_size * (size_t)c.prefix_share / 256, 1);
    if (begun) expect_nothing_invented(&prefix, layers);
    release(layers), release(layers + 1), release(&prefix);
    return 0;
}
