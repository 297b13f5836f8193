/* Kernels with a thread for each macroblock: x runs over those of a picture, and y over the pictures. */
#include "rows.cuh"

enum { GROUP_THREADS = 128 };

INLINE int thread_index() { return (int)(blockIdx.x * blockDim.x + threadIdx.x); }

/* `grid` is a layer, or a row of a table. */
template <typename Grid> INLINE View view_of(const Grid &grid, uint8_t *samples) {
    const size_t luma = (size_t)grid.mb_columns * grid.mb_rows * 256;
    return {{samples, samples + luma, samples + luma * 5 / 4}, grid.mb_columns * MB_SIZE};
}

template <typename Grid> INLINE Picture picture_of(const Grid &grid, uint8_t *samples) {
    return {view_of(grid, samples), (int)grid.mb_columns, (int)grid.mb_rows};
}

/* Rows cross the memory bus whole, eight bytes at a time. In a picture they are aligned to that. */
INLINE void copy_plane(View to, View from, int plane) {
    const int size = plane ? 8 : MB_SIZE;
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x += 8)
            *(uint64_t *)(to.plane[plane] + y * plane_stride(to, plane) + x) =
                *(const uint64_t *)(from.plane[plane] + y * plane_stride(from, plane) + x);
}

INLINE void copy_planes(View to, View from) {
    for (int plane = 0; plane < 3; plane++) copy_plane(to, from, plane);
}

/* This thread's macroblock. */
struct Place {
    int mb, x, y;
    bool is_inside;

    explicit Place(const Layer &layer)
        : mb(thread_index()), x(mb % layer.mb_columns * MB_SIZE), y(mb / layer.mb_columns * MB_SIZE),
          is_inside(mb < layer.mb_columns * layer.mb_rows) {}

    View in(const Layer &layer, uint8_t *picture) const { return view_at(view_of(layer, picture), x, y); }
};
