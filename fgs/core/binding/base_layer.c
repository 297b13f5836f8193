/* The base layer, for Python. */
#include "binding/call.h"

#include "h264/encoder/encode.h"
#include "h264/inter.h"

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

PyMethodDef fgs_base_layer_methods[] = {
    METHOD(encode_slice),        METHOD(decode_slice),  METHOD(overlap_motion),
    METHOD(build_search_planes), {NULL, NULL, 0, NULL},
};
