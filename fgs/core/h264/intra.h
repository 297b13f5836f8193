/* Intra prediction (clause 8.3). Every mode is safe anywhere: missing neighbours read as mid-grey. */
#ifndef FGS_H264_INTRA_H
#define FGS_H264_INTRA_H

#include "h264/slice.h"

/* 16x16 has the first three modes and this one. Chroma has the same four, with DC and vertical exchanged. */
enum { INTRA_PLANE = 3 };

INLINE int mode_of_chroma(int chroma_mode) { return chroma_mode & 1 ? chroma_mode : chroma_mode ^ 2; }

/* Of the 4x4 or 8x8 luma block that starts at 4x4 block `block`. */
void fgs_block_border(Border *border, const Site *site, int block, int size);
void fgs_predict_block(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size);

/* Of a whole plane of the macroblock. */
void fgs_plane_border(Border *border, const Site *site, int plane);
void fgs_predict_plane(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const Border *border, int mode, int plane);

/* A bit for each mode that a conforming stream may use. */
INLINE unsigned allowed_modes(const Border *border, bool whole_plane) {
    if (border->has_left && border->has_top) return whole_plane ? 0xF : 0x1FF;
    const unsigned with_top = 1 << INTRA_VERTICAL | 1 << INTRA_DIAGONAL_DOWN_LEFT | 1 << INTRA_VERTICAL_LEFT;
    const unsigned with_left = 1 << INTRA_HORIZONTAL | 1 << INTRA_HORIZONTAL_UP;
    const unsigned modes = 1 << INTRA_DC | (border->has_top ? with_top : 0) | (border->has_left ? with_left : 0);
    return whole_plane ? modes & 7 : modes;
}

/* Clauses 8.3.1.1 and 8.3.2.1 */
INLINE int predicted_intra_mode(const Site *site, const Macroblock *mb, int block) {
    const int x = block_column(block), y = block_row(block);
    const Macroblock *left = x ? mb : site->left, *top = y ? mb : site->top;
    if (!left || !top) return INTRA_DC;
    return min(left->type == MB_INTRA_NXN ? left->intra_mode[y * 4 + (x + 3) % 4] : INTRA_DC,
               top->type == MB_INTRA_NXN ? top->intra_mode[(y + 3) % 4 * 4 + x] : INTRA_DC);
}

INLINE void set_intra_mode(Macroblock *mb, int block, int mode) {
    uint8_t *modes = mb->intra_mode + block_raster(block);
    modes[0] = (uint8_t)mode;
    if (mb->transform_8x8) modes[1] = modes[4] = modes[5] = (uint8_t)mode;
}

INLINE uint8_t *luma_block(View view, int block) {
    return view.plane[0] + block_row(block) * 4 * view.stride + block_column(block) * 4;
}

#endif
