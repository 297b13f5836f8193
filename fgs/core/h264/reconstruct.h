/* From a macroblock's syntax to its samples (clause 8.5). The encoder and the decoder both end here. */
#ifndef FGS_H264_RECONSTRUCT_H
#define FGS_H264_RECONSTRUCT_H

#include "h264/slice.h"

extern const uint8_t fgs_zigzag_4x4[16];

/* Which column of the scaling tables a raster position uses (equations 8-315 and 8-318). */
extern const uint8_t fgs_scale_class_4x4[16], fgs_scale_class_8x8[64];

/* Table 8-15 */
INLINE int chroma_qp(int luma_qp, int offset) {
    static const uint8_t from_30[] = {29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36,
                                      36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39};
    const int index = clamp(luma_qp + offset, 0, MAX_QP);
    return index < 30 ? index : from_30[index - 30];
}

void fgs_hadamard_4x4(int values[16]);

INLINE void hadamard_2x2(int values[4]) {
    const int sum0 = values[0] + values[1], sum1 = values[2] + values[3];
    const int difference0 = values[0] - values[1], difference1 = values[2] - values[3];
    values[0] = sum0 + sum1, values[1] = difference0 + difference1;
    values[2] = sum0 - sum1, values[3] = difference0 - difference1;
}

/* Adds the residual of one 4x4 or 8x8 luma block. */
void fgs_add_luma_block(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const int16_t *levels, int qp, int size);

/* Writes the macroblock's samples, before deblocking, and its hint for the plane coder. An inter
 * macroblock's prediction is in place already. */
void fgs_reconstruct_macroblock(const Site *site, const Macroblock *mb, const Levels *levels);

#endif
