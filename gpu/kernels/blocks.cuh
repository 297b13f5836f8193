/* Kernels with a thread for each 8x8 block: x runs over the blocks of a picture, and y over the pictures. */
#include "rows.cuh"

enum { GROUP_THREADS = 128 };

INLINE int thread_index() { return (int)(blockIdx.x * blockDim.x + threadIdx.x); }

INLINE View view_of(const Layer &layer, uint8_t *samples) {
    const size_t luma = (size_t)layer.mb_columns * layer.mb_rows * 256;
    return {{samples, samples + luma, samples + luma * 5 / 4}, layer.mb_columns * MB_SIZE};
}

/* A private copy of a block, so that its rows cross the memory bus whole. In a picture they are 8-byte aligned. */
struct Tile {
    uint64_t rows[8];
    uint8_t *samples() { return (uint8_t *)rows; }
};

struct Block {
    int index, mb, number; /* in the layer; its macroblock; in the macroblock */
    int x, y;              /* of the macroblock */

    Block(const Layer &layer, int layer_index)
        : index(layer_index), mb(index / BLOCKS_PER_MB), number(index % BLOCKS_PER_MB),
          x(mb % layer.mb_columns * MB_SIZE), y(mb / layer.mb_columns * MB_SIZE) {}

    bool is_chroma() const { return number >= 4; }

    uint64_t *row(View picture, int line) const {
        const ptrdiff_t stride = plane_stride(picture, block_plane(number));
        return (uint64_t *)(block_origin(view_at(picture, x, y), number) + line * stride);
    }

    Tile load(View picture) const {
        Tile tile;
        for (int line = 0; line < 8; line++) tile.rows[line] = *row(picture, line);
        return tile;
    }

    void store(View picture, const Tile &tile) const {
        for (int line = 0; line < 8; line++) *row(picture, line) = tile.rows[line];
    }
};
