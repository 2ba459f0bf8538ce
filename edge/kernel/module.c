/* The Python face of the kernel; _kernel.pyi describes it. Every size is checked here, so the rest need not.
 * An object takes its memory once, when it is made. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "bank.h"
#include "excesses.h"

enum { ANY = -1, CACHE_LINE = 64 };

typedef struct {
    const char *name, *formats;
    Py_ssize_t item_bytes;
} item_type;

static const item_type INT32_ITEMS = {"int32", "il", 4}; /* NumPy calls it a long on Windows */
static const item_type FLOAT32_ITEMS = {"float32", "f", 4};
static const item_type FLOAT64_ITEMS = {"float64", "d", 8};

typedef struct {
    PyObject_HEAD
    vs_bank bank;
    void *memory;
} Bank;

typedef struct {
    PyObject_HEAD
    vs_window window;
    void *memory;
    PyObject *bank;
    Py_buffer window_uv, power_uv2;
} Window;

typedef struct {
    PyObject *bank_type;
} module_state;

static bool require(bool holds, const char *complaint)
{
    if (!holds)
        PyErr_SetString(PyExc_ValueError, complaint);
    return holds;
}

static bool has_layout(const Py_buffer *view, const item_type *type, int ndim, const Py_ssize_t *shape)
{
    const char *format = view->format;
    if (format == NULL || strlen(format) != 1 || strchr(type->formats, format[0]) == NULL)
        return false;
    if (view->itemsize != type->item_bytes || view->ndim != ndim || !PyBuffer_IsContiguous(view, 'C'))
        return false;
    for (int axis = 0; axis < ndim; axis++) {
        if (shape[axis] != ANY && shape[axis] != view->shape[axis])
            return false;
    }
    return view->len == 0 || (uintptr_t)view->buf % (uintptr_t)type->item_bytes == 0;
}

/* `view` starts zeroed, and the caller releases it whether or not this succeeds. */
static bool borrow(PyObject *array, Py_buffer *view, int access, const char *name, const item_type *type,
                   int ndim, const Py_ssize_t *shape)
{
    if (PyObject_GetBuffer(array, view, access) < 0)
        return false;
    if (has_layout(view, type, ndim, shape))
        return true;
    PyErr_Format(PyExc_ValueError, "%s must be C-contiguous %s, of the shape that the filters were made for",
                 name, type->name);
    return false;
}

static bool borrow_counts(PyObject *array, Py_buffer *view, const vs_bank *bank)
{
    const Py_ssize_t shape[] = {ANY, (Py_ssize_t)bank->n_channels};
    return borrow(array, view, PyBUF_RECORDS_RO, "counts", &INT32_ITEMS, 2, shape);
}

static bool are_apart(const Py_buffer *one, const Py_buffer *other)
{
    const uintptr_t start = (uintptr_t)one->buf, other_start = (uintptr_t)other->buf;
    return start + (uintptr_t)one->len <= other_start || other_start + (uintptr_t)other->len <= start;
}

/* Returns zeroed memory that starts on a cache line. `*owned` is what to free. */
static void *reserve(size_t n_bytes, void **owned)
{
    *owned = PyMem_Calloc(n_bytes + CACHE_LINE, 1);
    if (*owned == NULL)
        return PyErr_NoMemory();
    return (char *)*owned + (CACHE_LINE - (uintptr_t)*owned % CACHE_LINE);
}

static void free_object(PyObject *self)
{
    PyObject *type = (PyObject *)Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

static bool set_up_bank(Bank *self, const Py_buffer *sections, const Py_buffer *section_counts,
                        const Py_buffer *rails, const Py_buffer *guard_bits)
{
    vs_bank *bank = &self->bank;
    const int32_t *coefficients = sections->buf, *counts = section_counts->buf, *bits = guard_bits->buf;
    bank->n_bands = (size_t)section_counts->shape[0];
    bank->n_channels = (size_t)guard_bits->shape[0];
    if (!require(bank->n_bands >= 1 && bank->n_bands <= VS_MAX_BANDS, "a bank takes 1 to 32 bands") ||
        !require(bank->n_channels >= 1 && bank->n_channels <= VS_MAX_CHANNELS,
                 "a bank takes 1 to 256 channels"))
        return false;
    for (size_t band = 0; band < bank->n_bands; band++) {
        if (!require(counts[band] >= 1 && counts[band] <= VS_MAX_SECTIONS, "a band takes 1 to 16 sections"))
            return false;
        bank->section_counts[band] = (size_t)counts[band];
        bank->n_sections += (size_t)counts[band];
    }
    if (!require(bank->n_sections == (size_t)sections->shape[0],
                 "section_counts must add up to the sections"))
        return false;
    for (size_t section = 0; section < bank->n_sections; section++) {
        if (!require(vs_section_fits(coefficients + section * VS_TAPS),
                     "a section's coefficients could overflow"))
            return false;
    }
    for (size_t channel = 0; channel < bank->n_channels; channel++) {
        if (!require(bits[channel] >= 0 && bits[channel] <= 30, "guard_bits must be 0 to 30"))
            return false;
    }
    void *memory = reserve(vs_bank_bytes(bank), &self->memory);
    if (memory != NULL)
        vs_bank_init(bank, memory, coefficients, rails->buf, bits);
    return memory != NULL;
}

static PyObject *bank_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    PyObject *arrays[4];
    int flat_samples, use_avx2;
    (void)keywords;
    if (!PyArg_ParseTuple(arguments, "OOOOip:Bank", &arrays[0], &arrays[1], &arrays[2], &arrays[3],
                          &flat_samples, &use_avx2) ||
        !require(flat_samples >= 1, "flat_samples must be positive") ||
        !require(!use_avx2 || vs_has_avx2(), "this processor has no AVX2"))
        return NULL;
    Bank *self = (Bank *)PyType_GenericAlloc(type, 0);
    if (self == NULL)
        return NULL;
    self->bank.flat_samples = (uint32_t)flat_samples;
    self->bank.use_avx2 = use_avx2 != 0;

    Py_buffer sections = {0}, section_counts = {0}, rails = {0}, guard_bits = {0};
    const int read = PyBUF_RECORDS_RO;
    const bool is_ready =
        borrow(arrays[0], &sections, read, "sections", &INT32_ITEMS, 2, (Py_ssize_t[]){ANY, VS_TAPS}) &&
        borrow(arrays[1], &section_counts, read, "section_counts", &INT32_ITEMS, 1, (Py_ssize_t[]){ANY}) &&
        borrow(arrays[2], &rails, read, "rails", &INT32_ITEMS, 2, (Py_ssize_t[]){2, ANY}) &&
        borrow(arrays[3], &guard_bits, read, "guard_bits", &INT32_ITEMS, 1, &rails.shape[1]) &&
        set_up_bank(self, &sections, &section_counts, &rails, &guard_bits);
    PyBuffer_Release(&sections);
    PyBuffer_Release(&section_counts);
    PyBuffer_Release(&rails);
    PyBuffer_Release(&guard_bits);
    if (!is_ready)
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void bank_dealloc(PyObject *self)
{
    PyMem_Free(((Bank *)self)->memory);
    free_object(self);
}

static PyObject *bank_filter(PyObject *self, PyObject *arguments)
{
    vs_bank *bank = &((Bank *)self)->bank;
    const Py_ssize_t out_shape[] = {ANY, (Py_ssize_t)bank->n_bands, (Py_ssize_t)bank->n_channels};
    PyObject *counts_array, *out_array, *flags = NULL;
    Py_buffer counts = {0}, out = {0};
    if (PyArg_UnpackTuple(arguments, "filter", 2, 2, &counts_array, &out_array) &&
        borrow_counts(counts_array, &counts, bank) &&
        borrow(out_array, &out, PyBUF_RECORDS, "out", &INT32_ITEMS, 3, out_shape) &&
        require(counts.shape[0] == out.shape[0], "counts and out must hold the same number of samples") &&
        require(are_apart(&counts, &out), "counts and out must not overlap"))
        flags = PyLong_FromLong(vs_bank_filter(bank, counts.buf, (size_t)counts.shape[0], out.buf));
    PyBuffer_Release(&counts);
    PyBuffer_Release(&out);
    return flags;
}

static PyObject *bank_saturations(PyObject *self, void *closure)
{
    (void)closure;
    return PyLong_FromUnsignedLongLong(((Bank *)self)->bank.saturations);
}

static bool set_up_window(Window *self, const double *microvolts_per_unit)
{
    vs_window *window = &self->window;
    const size_t n_bands = window->bank->n_bands, row = n_bands * window->bank->n_channels;
    window->n_leading_bands = (size_t)self->window_uv.shape[1];
    window->n_samples = (size_t)self->window_uv.shape[3];
    if (!require(window->n_leading_bands >= 1 && window->n_leading_bands <= n_bands,
                 "the window must hold some of the bank's bands") ||
        !require(
            window->n_samples >= 4 && window->n_samples <= VS_MAX_WINDOW_VALUES / row,
            "the window must hold at least 4 samples, and at most 2**27 values over all bands and channels"))
        return false;
    void *memory = reserve(vs_window_bytes(window), &self->memory);
    if (memory != NULL)
        vs_window_init(window, memory, microvolts_per_unit);
    return memory != NULL;
}

static PyObject *window_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    const module_state *state = PyType_GetModuleState(type);
    PyObject *bank, *arrays[3];
    (void)keywords;
    if (!PyArg_ParseTuple(arguments, "O!OOO:Window", state->bank_type, &bank, &arrays[0], &arrays[1],
                          &arrays[2]))
        return NULL;
    Window *self = (Window *)PyType_GenericAlloc(type, 0);
    if (self == NULL)
        return NULL;
    self->bank = Py_NewRef(bank);
    self->window.bank = &((Bank *)bank)->bank;

    const Py_ssize_t n_channels = (Py_ssize_t)self->window.bank->n_channels;
    const Py_ssize_t window_shape[] = {1, ANY, n_channels, ANY};
    const Py_ssize_t power_shape[] = {2, (Py_ssize_t)self->window.bank->n_bands, n_channels};
    Py_buffer scale = {0};
    const bool is_ready =
        borrow(arrays[0], &scale, PyBUF_RECORDS_RO, "microvolts_per_unit", &FLOAT64_ITEMS, 1, &n_channels) &&
        borrow(arrays[1], &self->window_uv, PyBUF_RECORDS, "window", &FLOAT32_ITEMS, 4, window_shape) &&
        borrow(arrays[2], &self->power_uv2, PyBUF_RECORDS, "power_uv2", &FLOAT64_ITEMS, 3, power_shape) &&
        set_up_window(self, scale.buf);
    PyBuffer_Release(&scale);
    if (!is_ready)
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void window_dealloc(PyObject *object)
{
    Window *self = (Window *)object;
    PyBuffer_Release(&self->window_uv);
    PyBuffer_Release(&self->power_uv2);
    PyMem_Free(self->memory);
    Py_XDECREF(self->bank);
    free_object(object);
}

static PyObject *window_push(PyObject *self, PyObject *counts_array)
{
    vs_window *window = &((Window *)self)->window;
    PyObject *flags = NULL;
    Py_buffer counts = {0};
    if (borrow_counts(counts_array, &counts, window->bank) &&
        require((size_t)counts.shape[0] <= window->n_samples,
                "counts must hold at most one window of samples"))
        flags = PyLong_FromLong(vs_window_push(window, counts.buf, (size_t)counts.shape[0]));
    PyBuffer_Release(&counts);
    return flags;
}

static PyObject *window_cut(PyObject *object, PyObject *nothing)
{
    Window *self = (Window *)object;
    (void)nothing;
    vs_window_cut(&self->window, self->window_uv.buf, self->power_uv2.buf);
    /* Not Py_RETURN_NONE: in newer headers it takes no reference, which Python 3.11 needs. */
    return Py_NewRef(Py_None);
}

static PyObject *find_excesses(PyObject *module, PyObject *const *arrays, Py_ssize_t n_arrays)
{
    PyObject *found = NULL;
    Py_buffer power = {0}, limits = {0};
    const int read = PyBUF_RECORDS_RO;
    (void)module;
    if (require(n_arrays == 2, "find_excesses takes power_uv2 and limits_uv2") &&
        borrow(arrays[1], &limits, read, "limits_uv2", &FLOAT64_ITEMS, 3, (Py_ssize_t[]){4, ANY, ANY}) &&
        borrow(arrays[0], &power, read, "power_uv2", &FLOAT64_ITEMS, 3,
               (Py_ssize_t[]){2, limits.shape[1], limits.shape[2]}))
        found = PyLong_FromLong(
            vs_find_excesses(power.buf, limits.buf, (size_t)(limits.shape[1] * limits.shape[2])));
    PyBuffer_Release(&power);
    PyBuffer_Release(&limits);
    return found;
}

static PyMethodDef bank_methods[] = {{"filter", bank_filter, METH_VARARGS, NULL}, {0}};
static PyGetSetDef bank_properties[] = {{"saturations", bank_saturations, NULL, NULL, NULL}, {0}};
static PyType_Slot bank_slots[] = {
    {Py_tp_new, (void *)bank_new},
    {Py_tp_dealloc, (void *)bank_dealloc},
    {Py_tp_methods, bank_methods},
    {Py_tp_getset, bank_properties},
    {0},
};
static PyType_Spec bank_spec = {"volistep_edge._filtering._kernel.Bank", sizeof(Bank), 0, Py_TPFLAGS_DEFAULT,
                                bank_slots};

static PyMethodDef window_methods[] = {
    {"push", window_push, METH_O, NULL},
    {"cut", window_cut, METH_NOARGS, NULL},
    {0},
};
static PyType_Slot window_slots[] = {
    {Py_tp_new, (void *)window_new},
    {Py_tp_dealloc, (void *)window_dealloc},
    {Py_tp_methods, window_methods},
    {0},
};
static PyType_Spec window_spec = {"volistep_edge._filtering._kernel.Window", sizeof(Window), 0,
                                  Py_TPFLAGS_DEFAULT, window_slots};

static int module_exec(PyObject *module)
{
    module_state *state = PyModule_GetState(module);
    state->bank_type = PyType_FromSpec(&bank_spec);
    if (PyModule_AddObjectRef(module, "Bank", state->bank_type) < 0)
        return -1;
    PyObject *window_type = PyType_FromModuleAndSpec(module, &window_spec, NULL);
    const int status = PyModule_AddObjectRef(module, "Window", window_type);
    Py_XDECREF(window_type);
    return status < 0 ? -1 : PyModule_AddObjectRef(module, "HAS_AVX2", vs_has_avx2() ? Py_True : Py_False);
}

static void module_free(void *module)
{
    module_state *state = PyModule_GetState(module);
    Py_CLEAR(state->bank_type);
}

static PyMethodDef module_methods[] = {
    {"find_excesses", (PyCFunction)(void (*)(void))find_excesses, METH_FASTCALL, NULL},
    {0},
};
static PyModuleDef_Slot module_slots[] = {{Py_mod_exec, (void *)module_exec}, {0}};
static PyModuleDef module_definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_kernel",
    .m_size = sizeof(module_state),
    .m_methods = module_methods,
    .m_slots = module_slots,
    .m_free = module_free,
};

PyMODINIT_FUNC PyInit__kernel(void)
{
    return PyModuleDef_Init(&module_definition);
}
