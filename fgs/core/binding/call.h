/* Reads the arguments of a call from Python.
 *
 * They are plain objects whose attributes are read by name. Every number is checked against its range and every buffer
 * against its size, so no call can make the core step outside its memory. The interpreter lock is released while the
 * core runs. */
#ifndef FGS_BINDING_CALL_H
#define FGS_BINDING_CALL_H

#include <Python.h>

#include "dsp/dsp.h"

#define METHOD(name) {#name, name, METH_VARARGS, NULL}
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

static inline void begin(Call *call, PyObject *module) {
    call->count = call->mb_columns = call->mb_rows = 0;
    call->dsp = &((ModuleState *)PyModule_GetState(module))->dsp;
}

static inline bool failed(void) { return PyErr_Occurred() != NULL; }

/* Releases the buffers, and returns the result described by `format` unless there was an error. */
static inline PyObject *finish(Call *call, const char *format, ...) {
    while (call->count) PyBuffer_Release(&call->buffers[--call->count]);
    if (failed()) return NULL;
    va_list values;
    va_start(values, format);
    PyObject *result = Py_VaBuildValue(format, values);
    va_end(values);
    return result;
}

static inline void require(bool condition, const char *what) {
    if (!condition && !failed()) PyErr_Format(PyExc_ValueError, "%s is out of range", what);
}

static inline PyObject *attribute(PyObject *object, const char *name) {
    return failed() ? NULL : PyObject_GetAttrString(object, name);
}

static inline PyObject *item(PyObject *sequence, int index) {
    return failed() ? NULL : PySequence_GetItem(sequence, index);
}

static inline int length(PyObject *sequence, int most, const char *name) {
    const Py_ssize_t count = failed() ? 0 : PySequence_Size(sequence);
    require(count <= most, name);
    return failed() ? 0 : (int)count;
}

static inline int integer(PyObject *object, const char *name, int low, int high) {
    PyObject *number = attribute(object, name);
    const long value = number ? PyLong_AsLong(number) : low;
    Py_XDECREF(number);
    require(value >= low && value <= high, name);
    return failed() ? low : (int)value;
}

/* A buffer of any size. */
static inline Py_buffer hold(Call *call, PyObject *object, int access) {
    require(call->count < MAX_BUFFERS, "the number of buffers");
    if (failed() || PyObject_GetBuffer(object, call->buffers + call->count, access)) return (Py_buffer){0};
    return call->buffers[call->count++];
}

static inline void *memory(Call *call, PyObject *object, size_t size, int access, const char *name) {
    const Py_buffer buffer = hold(call, object, access);
    if (!failed() && (size_t)buffer.len != size)
        PyErr_Format(PyExc_ValueError, "%s has %zd bytes instead of %zu", name, buffer.len, size);
    return buffer.buf;
}

static inline void *member(Call *call, PyObject *object, const char *name, size_t size, int access) {
    PyObject *value = attribute(object, name);
    void *address = memory(call, value, size, access, name);
    Py_XDECREF(value);
    return address;
}

static inline size_t macroblocks(const Call *call) { return (size_t)call->mb_columns * (size_t)call->mb_rows; }

static inline void read_grid(Call *call, PyObject *object) {
    const int columns = integer(object, "mb_columns", 1, MAX_MB_COLUMNS);
    const int rows = integer(object, "mb_rows", 1, MAX_MB_COLUMNS);
    require(!call->mb_rows || (columns == call->mb_columns && rows == call->mb_rows), "the size of a picture");
    call->mb_columns = columns, call->mb_rows = rows;
}

static inline Picture read_picture(Call *call, PyObject *object, int access) {
    read_grid(call, object);
    const size_t luma = macroblocks(call) * 256;
    uint8_t *samples = member(call, object, "samples", luma * 3 / 2, access);
    if (failed()) return (Picture){0};
    const View view = {{samples, samples + luma, samples + luma * 5 / 4}, (ptrdiff_t)call->mb_columns * MB_SIZE};
    return (Picture){view, call->mb_columns, call->mb_rows};
}

extern PyMethodDef fgs_base_layer_methods[], fgs_enhancement_methods[], fgs_analysis_methods[];

#endif
