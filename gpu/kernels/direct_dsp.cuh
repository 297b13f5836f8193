/* The plain sample kernels, called directly. Through pointers they could not be inlined. */
#include "dsp/edges.c"
#include "dsp/plain/alf.c"
#include "dsp/plain/interpolation.c"
#include "dsp/plain/metric.c"
#include "dsp/plain/planes.c"
#include "dsp/plain/transform.c"

#define DIRECT(name)                                                                                                   \
    template <typename... Arguments> INLINE auto name(Arguments... arguments) { return ::name(arguments...); }

/* Stands for the array of three. */
struct HalfSamples {
    __forceinline__ auto operator[](int index) const {
        return [index](auto... arguments) {
            if (index == 0) half_horizontal(arguments...);
            else if (index == 1) half_vertical(arguments...);
            else half_centre(arguments...);
        };
    }
};

struct Kernels {
    HalfSamples half_sample;
    DIRECT(blend)
    DIRECT(chroma_sample)
    DIRECT(overlap)
    DIRECT(sad)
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

static const Kernels direct_dsp = {};
