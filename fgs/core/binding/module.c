/* The Python module fgs._core; fgs/_core.pyi describes it. */
#include "binding/call.h"

#include "h264/encoder/encode.h"
#include "h264/inter.h"
#include "lookahead/lookahead.h"
#include "planes/layer.h"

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
    if (PyModule_AddFunctions(module, fgs_base_layer_methods) ||
        PyModule_AddFunctions(module, fgs_enhancement_methods) || PyModule_AddFunctions(module, fgs_analysis_methods))
        return -1;
    return PyModule_AddIntConstant(module, "WEIGHT_COUNT", (long)fgs_plane_weight_count(true));
}

static PyMethodDef methods[] = {
    METHOD(use_kernels),
    METHOD(buffer_sizes),
    METHOD(plane_workspace_size),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {{Py_mod_exec, set_up}, {0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "fgs._core", .m_size = sizeof(ModuleState),
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
