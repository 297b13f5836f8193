#include "h264/intra.h"

enum { MID_GREY = 128 };

INLINE void gather(Border *border, const uint8_t *origin, ptrdiff_t stride, int size) {
    uint8_t *corner = border->line + BORDER_CORNER;
    fill_bytes(border->line, MID_GREY, BORDER_LENGTH);
    if (border->has_top) copy_bytes(corner + 1, origin - stride, size);
    for (int y = 0; y < size && border->has_left; y++) corner[-1 - y] = origin[y * stride - 1];
    if (border->has_left && border->has_top) *corner = origin[-stride - 1];
}

/* Repeating the last sample at each end makes the standard's special cases there regular. */
INLINE void extend_ends(Border *border, int size) {
    uint8_t *corner = border->line + BORDER_CORNER;
    fill_bytes(border->line, corner[-size], BORDER_CORNER - size);
    corner[2 * size + 1] = corner[2 * size];
}

/* Clause 8.3.2.2.1 */
INLINE void smooth(const Dsp *dsp, Border *border) {
    uint8_t *corner = border->line + BORDER_CORNER;
    if (!border->has_left || !border->has_top) *corner = corner[border->has_top ? 1 : -1];
    dsp->border_means(border);
    copy_bytes(border->line + 1, border->triple_mean + 1, BORDER_MEANS);
    extend_ends(border, 8);
}

INLINE bool has_top_right(const Site *site, int block, int size) {
    const int beyond = block_column(block) + size / 4;
    if (block_row(block) == 0) return beyond < 4 ? site->top : site->top_right;
    return beyond < 4 && (size == 8 || block % 4 != 3);
}

INLINE void block_border(Border *border, const Site *site, int block, int size) {
    const uint8_t *origin = luma_block(site->view, block);
    uint8_t *top = border->line + BORDER_CORNER + 1;
    border->has_left = block_column(block) || site->left;
    border->has_top = block_row(block) || site->top;
    gather(border, origin, site->view.stride, size);
    if (has_top_right(site, block, size)) copy_bytes(top + size, origin - site->view.stride + size, size);
    else fill_bytes(top + size, top[size - 1], size);
    extend_ends(border, size);
    if (size == 8) smooth(site->slice->dsp, border);
    site->slice->dsp->border_means(border);
}

void fgs_block_border(Border *border, const Site *site, int block, int size) {
    if (size == 4) block_border(border, site, block, 4);
    else block_border(border, site, block, 8);
}

INLINE int border_mean(const Border *border, int x, int y, int size, bool use_top, bool use_left) {
    const uint8_t *corner = border->line + BORDER_CORNER;
    int top = 0, left = 0;
    for (int i = 0; i < size; i++) top += corner[1 + x + i], left += corner[-1 - y - i];
    if (use_top && use_left) return (top + left + size) / (2 * size);
    return use_top || use_left ? ((use_top ? top : left) + size / 2) / size : MID_GREY;
}

INLINE void fill_block(uint8_t *dst, ptrdiff_t stride, int value, int size) {
    for (int y = 0; y < size; y++) fill_bytes(dst + y * stride, value, size);
}

INLINE void predict_dc(uint8_t *dst, ptrdiff_t stride, const Border *border, int size) {
    fill_block(dst, stride, border_mean(border, 0, 0, size, border->has_top, border->has_left), size);
}

void fgs_predict_block(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size) {
    if (mode != INTRA_DC) dsp->intra_direction(dst, stride, border, mode, size);
    else if (size == 4) predict_dc(dst, stride, border, 4);
    else predict_dc(dst, stride, border, 8);
}

void fgs_plane_border(Border *border, const Site *site, int plane) {
    border->has_left = site->left;
    border->has_top = site->top;
    if (plane) gather(border, site->view.plane[plane], site->view.stride / 2, 8);
    else gather(border, site->view.plane[0], site->view.stride, MB_SIZE);
}

/* Clauses 8.3.3.4 and 8.3.4.4 */
INLINE Slope slope_of(const Border *border, int size) {
    const uint8_t *corner = border->line + BORDER_CORNER;
    const int half = size / 2, scale = size == MB_SIZE ? 5 : 34;
    int across = 0, down = 0;
    for (int i = 1; i <= half; i++) {
        across += i * (corner[half + i] - corner[half - i]);
        down += i * (corner[-half - i] - corner[-half + i]);
    }
    const int a = 16 * (corner[size] + corner[-size]), b = (scale * across + 32) >> 6, c = (scale * down + 32) >> 6;
    return (Slope){a + (b + c) * (1 - half) + 16, b, c};
}

/* Clause 8.3.4.1 to 8.3.4.3: the two blocks off the diagonal prefer the side that they touch. */
static void predict_chroma_dc(uint8_t *dst, ptrdiff_t stride, const Border *border) {
    for (int y = 0; y < 8; y += 4) {
        for (int x = 0; x < 8; x += 4) {
            const bool use_top = border->has_top && !(x < y && border->has_left);
            const bool use_left = border->has_left && !(x > y && border->has_top);
            fill_block(dst + y * stride + x, stride, border_mean(border, x, y, 4, use_top, use_left), 4);
        }
    }
}

INLINE void predict_plane(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const Border *border, int mode, int size) {
    const uint8_t *corner = border->line + BORDER_CORNER;
    if (mode == INTRA_VERTICAL) copy_rows(dst, stride, corner + 1, 0, size, size);
    else if (mode == INTRA_HORIZONTAL)
        for (int y = 0; y < size; y++) fill_bytes(dst + y * stride, corner[-1 - y], size);
    else if (mode == INTRA_PLANE) dsp->intra_slope(dst, stride, slope_of(border, size), size);
    else if (size == 8) predict_chroma_dc(dst, stride, border);
    else predict_dc(dst, stride, border, size);
}

void fgs_predict_plane(const Dsp *dsp, uint8_t *dst, ptrdiff_t stride, const Border *border, int mode, int plane) {
    if (plane) predict_plane(dsp, dst, stride, border, mode, 8);
    else predict_plane(dsp, dst, stride, border, mode, MB_SIZE);
}
