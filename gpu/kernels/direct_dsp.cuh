/* The plain sample kernels, called directly. Through pointers they could not be inlined. */
#include "dsp/edges.c"
#include "dsp/plain/alf.c"
#include "dsp/plain/metric.c"
#include "dsp/plain/planes.c"
#include "dsp/plain/transform.c"

#define DIRECT(name)                                                                                                   \
    template <typename... Arguments> INLINE auto name(Arguments... arguments) { return ::name(arguments...); }

struct LayerDsp {
    DIRECT(ssd)
    DIRECT(project)
    DIRECT(log_energy)
    DIRECT(exceeding)
    DIRECT(bit_mask)
    DIRECT(add_projection)
    DIRECT(project_wide)
    DIRECT(add_wide_projection)
    DIRECT(smooth)
    DIRECT(classify_cells)
    DIRECT(filter_cells)
};

static const LayerDsp direct_dsp = {};
