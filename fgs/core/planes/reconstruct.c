/* Reconstructs a picture, one row of macroblocks after another, so that each is filtered while it is in the cache. */
#include "planes/filter.h"

typedef struct {
    uint8_t filtered[256];
    Added added[4];
    bool is_filtered;
} Pending;

/* A row is filtered once the row below has its coefficients, and put back once that row has been filtered. */
enum { PENDING_ROWS = 3 };

size_t fgs_reconstruction_workspace_size(int mb_columns) { return sizeof(Pending) * PENDING_ROWS * (size_t)mb_columns; }

/* Values are scattered over more memory than the cache holds. */
INLINE void prefetch_values(const Layer *layer, int mb) {
    for (int index = mb * BLOCKS_PER_MB; index < (mb + 1) * BLOCKS_PER_MB; index++)
        if (layer->peaks[index])
            __builtin_prefetch(layer->values[index]), __builtin_prefetch(layer->values[index] + 32);
}

static void add_row(const Layer *layer, int passes, int y, View base, View output, Pending *row) {
    const View to = view_at(output, 0, y * MB_SIZE);
    copy_macroblock_row(to, view_at(base, 0, y * MB_SIZE));
    for (int x = 0, mb = y * layer->mb_columns; x < layer->mb_columns; x++, mb++) {
        prefetch_values(layer, min(mb + 2, layer->mb_columns * layer->mb_rows - 1));
        add_macroblock(layer, mb, depth_after(layer, passes, mb), view_at(to, x * MB_SIZE, 0), row[x].added);
        row[x].is_filtered = is_filtered(layer, mb, row[x].added);
    }
}

static void filter_row(const Layer *layer, int passes, int y, View output, Pending *row) {
    for (int x = 0; x < layer->mb_columns; x++)
        if (row[x].is_filtered)
            filter_macroblock(layer, passes, output, x * MB_SIZE, y * MB_SIZE, row[x].added, row[x].filtered);
}

static void put_row_back(const Layer *layer, int y, View output, const Pending *row) {
    for (int x = 0; x < layer->mb_columns; x++)
        if (row[x].is_filtered)
            copy_rows(view_at(output, x * MB_SIZE, y * MB_SIZE).plane[0], output.stride, row[x].filtered, MB_SIZE,
                      MB_SIZE, MB_SIZE);
}

void fgs_reconstruct(const Layer *layer, View base, int passes, void *workspace, View output) {
    Pending *pending = workspace;
    const int columns = layer->mb_columns, rows = layer->mb_rows;
    for (int y = 0; y < rows + 2; y++) {
        if (y < rows) add_row(layer, passes, y, base, output, pending + y % PENDING_ROWS * columns);
        if (y >= 1 && y <= rows) filter_row(layer, passes, y - 1, output, pending + (y - 1) % PENDING_ROWS * columns);
        if (y >= 2) put_row_back(layer, y - 2, output, pending + (y - 2) % PENDING_ROWS * columns);
    }
}
