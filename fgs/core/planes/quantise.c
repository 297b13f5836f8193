/* Quantises a picture, one macroblock after another. */
#include "planes/quantise.h"

#include "dsp/prefetch.h"

int fgs_quantise_layer(const Layer *layer, View source, View base, const QuantiseOptions *options) {
    Scale scales[MAX_SHIFT + 1][2];
    for (int i = 0; i < 2 * (MAX_SHIFT + 1); i++) scales[i / 2][i % 2] = scale_for(layer, i % 2, i / 2, options);
    uint32_t lifted_peak = 0;
    for (int mb = 0; mb < layer->mb_columns * layer->mb_rows; mb++) {
        const int x = mb % layer->mb_columns * MB_SIZE, y = mb / layer->mb_columns * MB_SIZE;
        const int ahead = min(mb + layer->mb_columns, layer->mb_columns * layer->mb_rows - 1);
        prefetch_samples(source, ahead), prefetch_samples(base, ahead);
        lifted_peak |= quantise_macroblock(layer, mb, view_at(source, x, y), view_at(base, x, y),
                                           scales[layer->shifts[mb]], options->bases);
    }
    return planes_for(lifted_peak);
}
