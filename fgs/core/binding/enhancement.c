/* The enhancement layer, for Python. */
#include "binding/call.h"

#include "h264/slice.h"
#include "planes/layer.h"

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

PyMethodDef fgs_enhancement_methods[] = {
    METHOD(quantise_layer), METHOD(reconstruct),  METHOD(encode_planes),
    METHOD(decode_planes),  METHOD(trace_planes), {NULL, NULL, 0, NULL},
};
