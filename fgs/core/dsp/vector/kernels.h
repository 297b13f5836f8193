/* All the vector kernels. A processor family defines its primitives and then includes this file. */
#include "dsp/vector/alf.h"
#include "dsp/vector/deblock.h"
#include "dsp/vector/interpolation.h"
#include "dsp/vector/intra.h"
#include "dsp/vector/metric.h"
#include "dsp/vector/planes.h"
#include "dsp/vector/skin.h"
#include "dsp/vector/transform.h"

static void install_kernels(Dsp *dsp) {
    dsp->sad = sad;
    dsp->satd = satd;
    dsp->ssd = ssd;
    dsp->half_sample[0] = half_horizontal;
    dsp->half_sample[1] = half_vertical;
    dsp->half_sample[2] = half_centre;
    dsp->blend = blend;
    dsp->chroma_sample = chroma_sample;
    dsp->overlap = overlap;
    dsp->border_means = border_means;
    dsp->intra_direction = intra_direction;
    dsp->intra_slope = intra_slope;
    dsp->forward_4x4 = forward_4x4;
    dsp->forward_8x8 = forward_8x8;
    dsp->inverse_4x4 = inverse_4x4;
    dsp->inverse_8x8 = inverse_8x8;
    dsp->exceeding = exceeding;
    dsp->deblock_luma = deblock_luma;
    dsp->deblock_chroma = deblock_chroma;
    dsp->project = project;
    dsp->add_projection = add_projection;
    dsp->project_wide = project_wide;
    dsp->add_wide_projection = add_wide_projection;
    dsp->bit_mask = bit_mask;
    dsp->log_energy = log_energy;
    dsp->smooth = smooth;
    dsp->classify_cells = classify_cells;
    dsp->filter_cells = filter_cells;
    dsp->count_skin = count_skin;
}
