/* Kernels with one mistake each, to show that the emulator notices. */

extern "C" __global__ void __launch_bounds__(32) number_threads(int32_t *numbers) {
    numbers[threadIdx.x] = (int32_t)threadIdx.x;
}

extern "C" __global__ void store_misaligned(uint8_t *bytes) { *(uint64_t *)(bytes + 4) = 0; }

extern "C" __global__ void skip_barrier(int32_t *numbers) {
    if (threadIdx.x % 2) __syncthreads();
    numbers[threadIdx.x] = 0;
}

extern "C" __global__ void broadcast_without_barrier(int32_t *numbers) {
    if (threadIdx.x == 0) numbers[0] = 7;
    numbers[threadIdx.x] = numbers[0];
}
