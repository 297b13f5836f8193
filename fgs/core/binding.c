/* The Python module fgs._core; fgs/_core.pyi describes it.
 *
 * Arguments are plain Python objects whose attributes are read by name. Every number is checked against its range and
 * every buffer against its size, so no call from Python can make the core step outside its memory. The interpreter lock
 * is released while the core runs. */
#include <Python.h>

#include "h264/encoder/encode.h"
#include "h264/inter.h"
#include "lookahead/lookahead.h"
#include "planes/layer.h"

#define FIELD(object, target, name, low, high) ((target).name = integer(object, #name, low, high))

enum { MAX_BUFFERS = 48, READ = PyBUF_SIMPLE, WRITE = PyBUF_WRITABLE };

typedef struct {
    Dsp dsp;
} ModuleState;

/* The buffers that one call holds. After an error every reader below does nothing, so one check serves them all. */
typedef struct {
    Py_buffer buffers[MAX_BUFFERS];
    int count;
    const Dsp *dsp;
    int mb_columns, mb_rows; /* of the first picture read; all others must match */
} Call;

static void begin(Call *call, PyObject *module) {
    call->count = call->mb_columns = call->mb_rows = 0;
    call->dsp = &((ModuleState *)PyModule_GetState(module))->dsp;
}

static bool failed(void) { return PyErr_Occurred() != NULL; }

/* Releases the buffers, and returns the result described by `format` unless there was an error. */
static PyObject *finish(Call *call, const char *format, ...) {
    while (call->count) PyBuffer_Release(&call->buffers[--call->count]);
    if (failed()) return NULL;
    va_list values;
    va_start(values, format);
    PyObject *result = Py_VaBuildValue(format, values);
    va_end(values);
    return result;
}

static void require(bool condition, const char *what) {
    if (!condition && !failed()) PyErr_Format(PyExc_ValueError, "%s is out of range", what);
}

static PyObject *attribute(PyObject *object, const char *name) {
    return failed() ? NULL : PyObject_GetAttrString(object, name);
}

static PyObject *item(PyObject *sequence, int index) { return failed() ? NULL : PySequence_GetItem(sequence, index); }

static int length(PyObject *sequence, int most, const char *name) {
    const Py_ssize_t count = failed() ? 0 : PySequence_Size(sequence);
    require(count <= most, name);
    return failed() ? 0 : (int)count;
}

static int integer(PyObject *object, const char *name, int low, int high) {
    PyObject *number = attribute(object, name);
    const long value = number ? PyLong_AsLong(number) : low;
    Py_XDECREF(number);
    require(value >= low && value <= high, name);
    return failed() ? low : (int)value;
}

/* A buffer of any size. */
static Py_buffer hold(Call *call, PyObject *object, int access) {
    require(call->count < MAX_BUFFERS, "the number of buffers");
    if (failed() || PyObject_GetBuffer(object, call->buffers + call->count, access)) return (Py_buffer){0};
    return call->buffers[call->count++];
}

static void *memory(Call *call, PyObject *object, size_t size, int access, const char *name) {
    const Py_buffer buffer = hold(call, object, access);
    if (!failed() && (size_t)buffer.len != size)
        PyErr_Format(PyExc_ValueError, "%s has %zd bytes instead of %zu", name, buffer.len, size);
    return buffer.buf;
}

static void *member(Call *call, PyObject *object, const char *name, size_t size, int access) {
    PyObject *value = attribute(object, name);
    void *address = memory(call, value, size, access, name);
    Py_XDECREF(value);
    return address;
}

static size_t macroblocks(const Call *call) { return (size_t)call->mb_columns * (size_t)call->mb_rows; }

static void read_grid(Call *call, PyObject *object) {
    const int columns = integer(object, "mb_columns", 1, MAX_MB_COLUMNS);
    const int rows = integer(object, "mb_rows", 1, MAX_MB_COLUMNS);
    require(!call->mb_rows || (columns == call->mb_columns && rows == call->mb_rows), "the size of a picture");
    call->mb_columns = columns, call->mb_rows = rows;
}

static Picture read_picture(Call *call, PyObject *object, int access) {
    read_grid(call, object);
    const size_t luma = macroblocks(call) * 256;
    uint8_t *samples = member(call, object, "samples", luma * 3 / 2, access);
    if (failed()) return (Picture){0};
    const View view = {{samples, samples + luma, samples + luma * 5 / 4}, (ptrdiff_t)call->mb_columns * MB_SIZE};
    return (Picture){view, call->mb_columns, call->mb_rows};
}

/* ---- Base layer ---- */

static void read_references(Call *call, PyObject *object, Slice *slice, int list, bool searched) {
    PyObject *pictures = attribute(object, list ? "list1" : "list0");
    slice->reference_count[list] = length(pictures, MAX_REFERENCES, "the number of references");
    require((slice->reference_count[list] > 0) == (slice->type != SLICE_I && list < list_count(slice)), "a list");
    for (int i = 0; i < slice->reference_count[list]; i++) {
        PyObject *source = item(pictures, i);
        const Picture picture = read_picture(call, source, READ);
        const uint8_t *planes =
            searched ? member(call, source, "search_planes", 4 * search_plane_size(&picture), READ) : 0;
        slice->references[list][i].view = picture.view;
        for (int phase = 0; phase < 4 && planes; phase++)
            slice->references[list][i].phase[phase] = planes + search_origin(&picture, phase);
        Py_XDECREF(source);
    }
    Py_XDECREF(pictures);
}

static Slice read_slice(Call *call, PyObject *object, bool searched) {
    Slice slice = {.dsp = call->dsp};
    FIELD(object, slice, type, SLICE_P, SLICE_I);
    FIELD(object, slice, qp, 0, MAX_QP);
    FIELD(object, slice, cabac_init_idc, 0, 2);
    FIELD(object, slice, chroma_qp_offset, -12, 12);
    FIELD(object, slice, alpha_offset, -12, 12);
    FIELD(object, slice, beta_offset, -12, 12);
    PyObject *picture = attribute(object, "picture");
    slice.picture = read_picture(call, picture, WRITE);
    Py_XDECREF(picture);
    slice.macroblocks = member(call, object, "macroblocks", macroblocks(call) * sizeof(Macroblock), WRITE);
    slice.hints = member(call, object, "hints", macroblocks(call) * sizeof(BaseHint), WRITE);
    for (int list = 0; list < 2; list++) read_references(call, object, &slice, list, searched);
    if (slice.type == SLICE_B) {
        slice.colocated = member(call, object, "colocated", macroblocks(call) * sizeof(Macroblock), READ);
        const void *weights = member(call, object, "list1_weights", sizeof slice.list1_weight, READ);
        if (!failed()) copy_bytes(slice.list1_weight, weights, sizeof slice.list1_weight);
    }
    return slice;
}

static Effort read_effort(PyObject *object) {
    Effort effort;
    FIELD(object, effort, skip_below, 0, 1000);
    FIELD(object, effort, skip_margin, -1000, 1000);
    FIELD(object, effort, split_above, 0, 1000);
    FIELD(object, effort, pair_margin, -1000, 1000);
    FIELD(object, effort, widen_above, 0, 10000);
    FIELD(object, effort, older_above, 0, 10000);
    FIELD(object, effort, reference_margin, 0, 64);
    FIELD(object, effort, trial_margin, 0, 64);
    FIELD(object, effort, subpel_steps, 0, 8);
    FIELD(object, effort, bipred_rounds, 0, 8);
    FIELD(object, effort, split_references, 0, 1);
    FIELD(object, effort, weigh_vectors, 0, 8);
    FIELD(object, effort, intra_trials, 1, 9);
    FIELD(object, effort, try_4x4, 0, 1);
    FIELD(object, effort, credit_residual, 0, 1);
    return effort;
}

static PyObject *encode_slice(PyObject *module, PyObject *arguments) {
    PyObject *slice, *source, *aim, *effort, *output;
    int vertical_range;
    if (!PyArg_ParseTuple(arguments, "OOOOOi", &slice, &source, &aim, &effort, &output, &vertical_range)) return NULL;
    Call call;
    begin(&call, module);
    PictureJob job = {.slice = read_slice(&call, slice, true)};
    job.source = read_picture(&call, source, READ).view;
    job.nominal_qp = member(&call, aim, "nominal_qp", macroblocks(&call), READ);
    job.seeds = member(&call, aim, "seeds", macroblocks(&call) * 2 * sizeof(Mv), READ);
    FIELD(aim, job, motion_qp_offset, 0, MAX_QP);
    FIELD(aim, job, lambda_scale, 1, 4096);
    job.vertical_range = vertical_range;
    require(vertical_range >= 64, "vertical_range");
    job.effort = read_effort(effort);
    uint8_t *bytes = memory(&call, output, slice_capacity(macroblocks(&call)), WRITE, "output");
    SliceData data = {0, 0};
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        data = fgs_encode_slice(&job, bytes);
        Py_END_ALLOW_THREADS;
        require(data.size, "the size of a slice");
    }
    return finish(&call, "nL", (Py_ssize_t)data.size, (long long)data.bin_count);
}

static PyObject *decode_slice(PyObject *module, PyObject *arguments) {
    PyObject *object, *data;
    if (!PyArg_ParseTuple(arguments, "OO", &object, &data)) return NULL;
    Call call;
    begin(&call, module);
    const Slice slice = read_slice(&call, object, false);
    const Py_buffer bytes = hold(&call, data, READ);
    DecodeStatus status = DECODE_OK;
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        status = fgs_decode_slice(&slice, bytes.buf, (size_t)bytes.len);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "i", (int)status);
}

static PyObject *overlap_motion(PyObject *module, PyObject *arguments) {
    PyObject *object, *output_object;
    int searched = 0;
    if (!PyArg_ParseTuple(arguments, "OOp", &object, &output_object, &searched)) return NULL;
    Call call;
    begin(&call, module);
    const Slice slice = read_slice(&call, object, searched);
    const View output = read_picture(&call, output_object, WRITE).view;
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_overlap_motion(&slice, output);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *build_search_planes(PyObject *module, PyObject *arguments) {
    PyObject *object, *output;
    if (!PyArg_ParseTuple(arguments, "OO", &object, &output)) return NULL;
    Call call;
    begin(&call, module);
    const Picture picture = read_picture(&call, object, READ);
    uint8_t *planes = memory(&call, output, 4 * search_plane_size(&picture), WRITE, "planes");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_build_search_planes(call.dsp, &picture, planes);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

/* ---- Enhancement layer ---- */

static void require_at_most(const uint8_t *values, size_t count, int most, const char *what) {
    uint8_t highest = 0;
    for (size_t i = 0; i < count && values; i++) highest = values[i] > highest ? values[i] : highest;
    require(highest <= most, what);
}

/* NULL if the version has no such table. */
static const void *table(Call *call, PyObject *model, const char *name, size_t size) {
    PyObject *value = attribute(model, name);
    const void *address = value == Py_None ? NULL : memory(call, value, size, READ, name);
    Py_XDECREF(value);
    return address;
}

static Model read_model(Call *call, PyObject *object) {
    Model model;
    model.bases = member(call, object, "bases", BASES * sizeof(Basis), READ);
    model.probabilities = member(call, object, "probabilities", PROBABILITY_STEPS * sizeof(uint16_t), READ);
    model.smoothing = table(call, object, "smoothing", SMOOTHING_CLASSES * sizeof *model.smoothing);
    model.wide = table(call, object, "wide", sizeof *model.wide);
    model.filters = table(call, object, "filters", ALF_STATES * sizeof *model.filters);
    model.weights = member(call, object, "weights", fgs_plane_weight_count(model.wide) * sizeof(int32_t), READ);
    require(model.smoothing || model.filters, "the number of loop filters");
    return model;
}

static void require_hints(const Layer *layer, int first_row, int rows) {
    if (failed() || !layer->hints) return;
    bool are_valid = true;
    for (int mb = first_row * layer->mb_columns; mb < (first_row + rows) * layer->mb_columns; mb++)
        are_valid &= layer->hints[mb].kind < HINT_KINDS && layer->hints[mb].qp <= MAX_QP;
    require(are_valid, "a hint");
}

static Layer read_layer(Call *call, PyObject *object) {
    read_grid(call, object);
    const size_t blocks = macroblocks(call) * BLOCKS_PER_MB;
    Layer layer = {.dsp = call->dsp, .mb_columns = call->mb_columns, .mb_rows = call->mb_rows};
    PyObject *model = attribute(object, "model");
    layer.model = read_model(call, model);
    Py_XDECREF(model);
    FIELD(object, layer, step, 0, MAX_STEP);
    FIELD(object, layer, chroma_step_offset, -12, 12);
    FIELD(object, layer, planes, 0, MAX_PLANES);
    FIELD(object, layer, received, 0, MAX_PASSES);
    layer.hints = member(call, object, "hints", macroblocks(call) * sizeof(BaseHint), READ);
    layer.shifts = member(call, object, "shifts", macroblocks(call), WRITE);
    layer.values = member(call, object, "values", blocks * sizeof *layer.values, WRITE);
    layer.peaks = member(call, object, "peaks", blocks * sizeof *layer.peaks, WRITE);
    layer.bases = member(call, object, "bases", blocks, WRITE);
    if (!failed()) require_at_most(layer.shifts, macroblocks(call), MAX_SHIFT, "a shift");
    if (!failed()) require_at_most(layer.bases, blocks, WIDE + 3, "a basis");
    return layer;
}

static PyObject *quantise_layer(PyObject *module, PyObject *arguments) {
    PyObject *object, *source, *base, *settings;
    if (!PyArg_ParseTuple(arguments, "OOOO", &object, &source, &base, &settings)) return NULL;
    Call call;
    begin(&call, module);
    const Layer layer = read_layer(&call, object);
    const View wanted = read_picture(&call, source, READ).view, have = read_picture(&call, base, READ).view;
    QuantiseOptions options;
    FIELD(settings, options, lowest_plane, 0, MAX_SHIFT);
    FIELD(settings, options, bases, 1, BASES);
    int planes = 0;
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        planes = fgs_quantise_layer(&layer, wanted, have, &options);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "i", planes);
}

static void *workspace_of(size_t size, bool zeroed) {
    void *workspace = failed() ? NULL : zeroed ? PyMem_Calloc(1, size) : PyMem_Malloc(size);
    if (!workspace && !failed()) PyErr_NoMemory();
    return workspace;
}

static PyObject *reconstruct(PyObject *module, PyObject *arguments) {
    PyObject *object, *base_object, *output_object;
    int passes;
    if (!PyArg_ParseTuple(arguments, "OOiO", &object, &base_object, &passes, &output_object)) return NULL;
    Call call;
    begin(&call, module);
    const Layer layer = read_layer(&call, object);
    const View base = read_picture(&call, base_object, READ).view;
    const View output = read_picture(&call, output_object, WRITE).view;
    require(passes >= 0, "passes");
    require_hints(&layer, 0, layer.mb_rows);
    void *workspace = workspace_of(fgs_reconstruction_workspace_size(layer.mb_columns), false);
    if (workspace) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_reconstruct(&layer, base, passes, workspace, output);
        Py_END_ALLOW_THREADS;
        PyMem_Free(workspace);
    }
    return finish(&call, "");
}

typedef enum { PLANES_ENCODE, PLANES_DECODE, PLANES_TRACE } PlaneTask;

/* (layer, first row, rows, data, passes, [records]) */
static PyObject *walk_planes(PyObject *module, PyObject *arguments, PlaneTask task) {
    PyObject *object, *data, *records_object = Py_None;
    LayerSlice slice;
    int passes = 0;
    if (!PyArg_ParseTuple(arguments, "OiiOi|O", &object, &slice.first_row, &slice.rows, &data, &passes,
                          &records_object))
        return NULL;
    Call call;
    begin(&call, module);
    const Layer layer = read_layer(&call, object);
    slice.layer = &layer;
    require(slice.first_row >= 0 && slice.rows > 0 && slice.rows <= layer.mb_rows - slice.first_row, "a slice's rows");
    require(passes >= 0 && passes <= layer.planes * PASSES_PER_PLANE, "passes");
    require_hints(&layer, slice.first_row, slice.rows);
    const Py_buffer bytes = hold(&call, data, task == PLANES_DECODE ? READ : WRITE);
    PassRecord *records =
        task == PLANES_ENCODE ? memory(&call, records_object, passes * sizeof *records, WRITE, "records") : NULL;
    slice.workspace = workspace_of(fgs_plane_workspace_size(layer.mb_columns, slice.rows), true);
    if (!slice.workspace) return finish(&call, "");
    size_t result, size = (size_t)bytes.len;
    Py_BEGIN_ALLOW_THREADS;
    if (task == PLANES_ENCODE) result = fgs_encode_planes(&slice, passes, bytes.buf, size, records);
    else if (task == PLANES_DECODE) result = (size_t)fgs_decode_planes(&slice, passes, bytes.buf, size);
    else result = fgs_trace_planes(&slice, passes, bytes.buf, size / sizeof(Decision));
    Py_END_ALLOW_THREADS;
    PyMem_Free(slice.workspace);
    return finish(&call, "n", (Py_ssize_t)result);
}

static PyObject *encode_planes(PyObject *module, PyObject *arguments) {
    return walk_planes(module, arguments, PLANES_ENCODE);
}

static PyObject *decode_planes(PyObject *module, PyObject *arguments) {
    return walk_planes(module, arguments, PLANES_DECODE);
}

static PyObject *trace_planes(PyObject *module, PyObject *arguments) {
    return walk_planes(module, arguments, PLANES_TRACE);
}

/* ---- Lookahead ---- */

static Thumbnail read_thumbnail(Call *call, PyObject *object, int access) {
    uint8_t *buffer = memory(call, object, thumbnail_size(call->mb_columns, call->mb_rows), access, "thumbnail");
    return failed() ? (Thumbnail){0} : thumbnail_in(buffer, call->mb_columns);
}

static LookaheadPicture read_lookahead_picture(Call *call, PyObject *object) {
    LookaheadPicture read = {.picture = read_picture(call, object, READ)};
    PyObject *thumbnail = attribute(object, "thumbnail");
    read.thumbnail = read_thumbnail(call, thumbnail, READ);
    Py_XDECREF(thumbnail);
    return read;
}

static int read_lookahead_pictures(Call *call, PyObject *objects, LookaheadPicture *pictures, int most) {
    const int count = length(objects, most, "the number of pictures");
    for (int i = 0; i < count; i++) {
        PyObject *object = item(objects, i);
        pictures[i] = read_lookahead_picture(call, object);
        Py_XDECREF(object);
    }
    return count;
}

static PyObject *make_thumbnail(PyObject *module, PyObject *arguments) {
    PyObject *object, *output;
    if (!PyArg_ParseTuple(arguments, "OO", &object, &output)) return NULL;
    Call call;
    begin(&call, module);
    const Picture picture = read_picture(&call, object, READ);
    const Thumbnail thumbnail = read_thumbnail(&call, output, WRITE);
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_make_thumbnail(&picture, thumbnail);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *count_skin(PyObject *module, PyObject *arguments) {
    PyObject *picture_object, *cells_object, *counts_object;
    SkinTable table;
    int *bits = table.bits;
    if (!PyArg_ParseTuple(arguments, "OO(iii)O", &picture_object, &cells_object, bits, bits + 1, bits + 2,
                          &counts_object))
        return NULL;
    Call call;
    begin(&call, module);
    for (int plane = 0; plane < 3; plane++) require(bits[plane] >= 0 && bits[plane] <= 8, "the shape of the table");
    require(bits[0] + bits[1] + bits[2] <= 16, "the size of the table");
    const Picture picture = read_picture(&call, picture_object, READ);
    table.cells = memory(&call, cells_object, (1 << 16) / 8, READ, "cells");
    uint8_t *counts = memory(&call, counts_object, macroblocks(&call), WRITE, "counts");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        for (int y = 0; y < picture.mb_rows; y++)
            for (int x = 0; x < picture.mb_columns; x++)
                *counts++ = (uint8_t)call.dsp->count_skin(view_at(picture.view, x * MB_SIZE, y * MB_SIZE), &table);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *novelty(PyObject *module, PyObject *arguments) {
    PyObject *current_object, *previous_object;
    if (!PyArg_ParseTuple(arguments, "OO", &current_object, &previous_object)) return NULL;
    Call call;
    begin(&call, module);
    const LookaheadPicture current = read_lookahead_picture(&call, current_object),
                           previous = read_lookahead_picture(&call, previous_object);
    int result = 0;
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        result = fgs_novelty(call.dsp, &current, &previous);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "i", result);
}

static PyObject *gather_stats(PyObject *module, PyObject *arguments) {
    PyObject *current_object, *reference_objects, *between_objects[2], *model, *mb_stats_object, *histograms_object;
    int period;
    if (!PyArg_ParseTuple(arguments, "OO(OO)OOiO", &current_object, &reference_objects, between_objects,
                          between_objects + 1, &model, &mb_stats_object, &period, &histograms_object))
        return NULL;
    Call call;
    begin(&call, module);
    const LookaheadPicture current = read_lookahead_picture(&call, current_object);
    LookaheadPicture references[2];
    const int count = read_lookahead_pictures(&call, reference_objects, references, 2);
    require(period > 0, "the sample period");
    const size_t samples = (macroblocks(&call) - 1) / max(period, 1) + 1;
    const Basis *bases = member(&call, model, "bases", BASES * sizeof(Basis), READ);
    MbStats *mb_stats = memory(&call, mb_stats_object, macroblocks(&call) * sizeof(MbStats), WRITE, "mb_stats");
    const MbStats *between[2] = {NULL, NULL};
    for (int list = 0; list < 2; list++)
        if (between_objects[list] != Py_None)
            between[list] = memory(&call, between_objects[list], macroblocks(&call) * sizeof(MbStats), READ, "between");
    Histogram *histograms = memory(&call, histograms_object, samples * sizeof *histograms, WRITE, "histograms");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_gather_stats(call.dsp, bases, &current, references, count, between, mb_stats, period, histograms);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *mctf(PyObject *module, PyObject *arguments) {
    PyObject *current_object, *neighbour_objects, *output_object;
    float tolerance;
    if (!PyArg_ParseTuple(arguments, "OOfO", &current_object, &neighbour_objects, &tolerance, &output_object))
        return NULL;
    Call call;
    begin(&call, module);
    const LookaheadPicture current = read_lookahead_picture(&call, current_object);
    LookaheadPicture neighbours[MAX_NEIGHBOURS];
    const int count = read_lookahead_pictures(&call, neighbour_objects, neighbours, MAX_NEIGHBOURS);
    const View output = read_picture(&call, output_object, WRITE).view;
    require(tolerance > 0 && tolerance < 1e9F, "the tolerance");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_mctf(call.dsp, &current, neighbours, count, tolerance, output);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *propagate_weights(PyObject *module, PyObject *arguments) {
    PyObject *mb_stats_object, *weights_object, *share_object, *targets[2];
    float past_share;
    int columns, rows;
    if (!PyArg_ParseTuple(arguments, "OiiOOf(OO)", &mb_stats_object, &rows, &columns, &weights_object, &share_object,
                          &past_share, targets, targets + 1))
        return NULL;
    Call call;
    begin(&call, module);
    require(min(rows, columns) > 0 && max(rows, columns) <= MAX_MB_COLUMNS, "the size of a picture");
    const size_t count = (size_t)rows * (size_t)columns;
    const MbStats *mb_stats = memory(&call, mb_stats_object, count * sizeof(MbStats), READ, "mb_stats");
    const float *weights = memory(&call, weights_object, count * sizeof(float), READ, "weights");
    const float *share = memory(&call, share_object, 256 * sizeof(float), READ, "share");
    float *references[2] = {NULL, NULL};
    for (int i = 0; i < 2; i++)
        if (targets[i] != Py_None) references[i] = memory(&call, targets[i], count * sizeof(float), WRITE, "weights");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_propagate_weights(mb_stats, columns, rows, weights, share, past_share, references);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

/* ---- The module ---- */

static PyObject *use_kernels(PyObject *module, PyObject *arguments) {
    int level;
    if (!PyArg_ParseTuple(arguments, "i", &level)) return NULL;
    Dsp dsp;
    const bool available = fgs_dsp_init(&dsp, (DspLevel)level);
    if (available) ((ModuleState *)PyModule_GetState(module))->dsp = dsp;
    return PyBool_FromLong(available);
}

static PyObject *buffer_sizes(PyObject *module, PyObject *arguments) {
    (void)module;
    Picture shape;
    if (!PyArg_ParseTuple(arguments, "ii", &shape.mb_rows, &shape.mb_columns)) return NULL;
    const size_t count = (size_t)shape.mb_rows * (size_t)shape.mb_columns;
    return Py_BuildValue("nnnnn", count * sizeof(Macroblock), count * sizeof(BaseHint), slice_capacity(count),
                         4 * search_plane_size(&shape), thumbnail_size(shape.mb_columns, shape.mb_rows));
}

static PyObject *plane_workspace_size(PyObject *module, PyObject *arguments) {
    (void)module;
    int rows, columns;
    if (!PyArg_ParseTuple(arguments, "ii", &rows, &columns)) return NULL;
    require(min(rows, columns) > 0 && max(rows, columns) <= MAX_MB_COLUMNS, "the size of a slice");
    return failed() ? NULL : PyLong_FromSize_t(fgs_plane_workspace_size(columns, rows));
}

static int set_up(PyObject *module) {
    Dsp *dsp = &((ModuleState *)PyModule_GetState(module))->dsp;
    for (int level = DSP_LEVELS - 1; !fgs_dsp_init(dsp, (DspLevel)level);) level--;
    return PyModule_AddIntConstant(module, "WEIGHT_COUNT", (long)fgs_plane_weight_count(true));
}

#define METHOD(name) {#name, name, METH_VARARGS, NULL}
static PyMethodDef methods[] = {
    METHOD(encode_slice),
    METHOD(overlap_motion),
    METHOD(decode_slice),
    METHOD(build_search_planes),
    METHOD(quantise_layer),
    METHOD(reconstruct),
    METHOD(encode_planes),
    METHOD(decode_planes),
    METHOD(trace_planes),
    METHOD(make_thumbnail),
    METHOD(novelty),
    METHOD(gather_stats),
    METHOD(mctf),
    METHOD(propagate_weights),
    METHOD(use_kernels),
    METHOD(buffer_sizes),
    METHOD(plane_workspace_size),
    METHOD(count_skin),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {{Py_mod_exec, set_up}, {0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "fgs._core", .m_size = sizeof(ModuleState),
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
