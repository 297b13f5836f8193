/* The one place where faster kernels replace the plain ones. */
#include "dsp/dsp.h"

bool fgs_dsp_init(Dsp *dsp, DspLevel level) {
    fgs_dsp_plain_metric(dsp);
    fgs_dsp_plain_interpolation(dsp);
    fgs_dsp_plain_intra(dsp);
    fgs_dsp_plain_transform(dsp);
    fgs_dsp_plain_deblock(dsp);
    fgs_dsp_plain_planes(dsp);
    fgs_dsp_plain_alf(dsp);
    fgs_dsp_plain_skin(dsp);
    if (level == DSP_PORTABLE) return fgs_dsp_portable(dsp);
#ifdef __x86_64__
    if (level == DSP_AVX2) return __builtin_cpu_supports("avx2") && fgs_dsp_avx2(dsp);
#endif
    return level == DSP_PLAIN;
}
