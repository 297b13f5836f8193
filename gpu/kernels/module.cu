/* Every kernel. The arithmetic is the C core's own; these files only share it out among threads.
 *
 * A launch takes a table with a row for each picture or stream, so one launch may mix sizes and settings. */
// clang-format off
#include "dialect.cuh"
#include "direct_dsp.cuh"

#include "prediction.cuh"
#include "analysis.cuh"
#include "quantise.cuh"
#include "reconstruct.cuh"
#include "coding.cuh"
#include "skin.cuh"
