/* Skin classification, with a thread for each macroblock. */
#include "dsp/plain/skin.c"
#include "macroblocks.cuh"

extern "C" __global__ void __launch_bounds__(GROUP_THREADS) count_macroblocks(const FrameRow *frames) {
    const FrameRow &frame = frames[blockIdx.y];
    const int height = (int)frame.height, width = (int)frame.width;
    const int columns = (width + 7) / 8, rows = (height + 7) / 8, mb = thread_index();
    if (mb >= columns * rows) return;
    MacroblockSamples samples; /* only the luma that goes with a chroma sample is filled, or read */
    const View macroblock = samples_view(&samples);
    for (int i = 0; i < 64; i++) {
        /* The last row and column repeat to fill the macroblocks at the edges. */
        const int y = min(mb / columns * 8 + i / 8, height - 1), x = min(mb % columns * 8 + i % 8, width - 1);
        const View here = view_at(macroblock, i % 8 * 2, i / 8 * 2);
        for (int plane = 0; plane < 3; plane++) *here.plane[plane] = frame.colours[(plane * height + y) * width + x];
    }
    const SkinTable table = {frame.cells, {(int)frame.y_bits, (int)frame.cb_bits, (int)frame.cr_bits}};
    frame.counts[mb] = (uint8_t)count_skin(macroblock, &table);
}
