/* Arithmetic coding, and the distortion that each pass removes. */
#include "planes/encode.c"
#include "rows.cuh"

enum { WARP_THREADS = 32 };

struct Outcome {
    int64_t fits;
    PassRecord passes[MAX_PASSES];
};

/* A stream is serial, and any two branch differently at once. So each has a warp to itself, in which one thread codes.
 * The speed comes from the number of streams. */
extern "C" __global__ void __launch_bounds__(WARP_THREADS) code_streams(const StreamRow *streams, Outcome *outcomes) {
    const StreamRow &stream = streams[blockIdx.x];
    const size_t words = workspace_size((int)stream.layer.mb_columns, (int)stream.rows) / sizeof(uint64_t);
    for (size_t i = threadIdx.x; i < words; i += blockDim.x) stream.workspace[i] = 0;
    __syncthreads();
    if (threadIdx.x) return;
    const Layer layer = layer_of(stream.layer, (int)stream.planes);
    const LayerSlice slice = {&layer, (int)stream.first_row, (int)stream.rows, stream.workspace};
    Outcome &outcome = outcomes[blockIdx.x];
    outcome.fits = fgs_encode_planes(&slice, (int)stream.passes, stream.output, stream.capacity, outcome.passes);
}

/* Puts the streams end to end, so that one copy fetches them and none of their spare room. */
extern "C" __global__ void gather_pieces(const PieceRow *pieces, uint8_t *whole) {
    const PieceRow &piece = pieces[blockIdx.x];
    for (int64_t i = threadIdx.x; i < piece.size; i += blockDim.x) whole[piece.offset + i] = piece.bytes[i];
}
