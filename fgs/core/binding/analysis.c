/* The look-ahead, MCTF, mbtree and skin counts, for Python. */
#include "binding/call.h"

#include "lookahead/lookahead.h"
#include "planes/layer.h"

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
    PyObject *current, *references, *between[2], *model, *mb_stats, *histograms;
    StatsJob job = {0};
    if (!PyArg_ParseTuple(arguments, "OO(OO)OOiO", &current, &references, between, between + 1, &model, &mb_stats,
                          &job.sample_period, &histograms))
        return NULL;
    Call call;
    begin(&call, module);
    job.dsp = call.dsp;
    job.current = read_lookahead_picture(&call, current);
    job.reference_count = read_lookahead_pictures(&call, references, job.references, 2);
    job.dct = member(&call, model, "bases", BASES * sizeof(Basis), READ);
    const size_t stats_size = macroblocks(&call) * sizeof(MbStats);
    job.mb_stats = memory(&call, mb_stats, stats_size, WRITE, "mb_stats");
    for (int list = 0; list < 2; list++)
        if (between[list] != Py_None) job.between[list] = memory(&call, between[list], stats_size, READ, "between");
    require(job.sample_period > 0, "the sample period");
    if (!failed())
        job.histograms = memory(&call, histograms, sample_count(&job) * sizeof(Histogram), WRITE, "histograms");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_gather_stats(&job);
        Py_END_ALLOW_THREADS;
    }
    return finish(&call, "");
}

static PyObject *mctf(PyObject *module, PyObject *arguments) {
    PyObject *current, *earlier, *later, *output;
    FilterJob job;
    if (!PyArg_ParseTuple(arguments, "OOOfO", &current, &earlier, &later, &job.tolerance, &output)) return NULL;
    Call call;
    begin(&call, module);
    job.dsp = call.dsp;
    job.current = read_lookahead_picture(&call, current);
    job.count = job.earlier = read_lookahead_pictures(&call, earlier, job.neighbours, MAX_NEIGHBOURS / 2);
    job.count += read_lookahead_pictures(&call, later, job.neighbours + job.earlier, MAX_NEIGHBOURS / 2);
    job.output = read_picture(&call, output, WRITE).view;
    require(job.tolerance > 0 && job.tolerance < 1e9F, "the tolerance");
    if (!failed()) {
        Py_BEGIN_ALLOW_THREADS;
        fgs_mctf(&job);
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

PyMethodDef fgs_analysis_methods[] = {
    METHOD(make_thumbnail), METHOD(count_skin),        METHOD(novelty),       METHOD(gather_stats),
    METHOD(mctf),           METHOD(propagate_weights), {NULL, NULL, 0, NULL},
};
