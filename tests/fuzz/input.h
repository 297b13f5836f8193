/* What the C fuzz targets share: reading parameters from the input, and memory that shows misuse.
 *
 * Each target decodes its input twice: with the plain kernels in memory full of zeros, and with vector kernels in
 * memory full of ones. The results must be equal, which finds reads of unset memory as well as kernels that differ. */
#ifndef FGS_FUZZ_INPUT_H
#define FGS_FUZZ_INPUT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/dsp.h"

enum { MOST_MACROBLOCKS_A_SIDE = 4, RUNS = 2 };

typedef struct {
    const uint8_t *next, *end;
} Input;

/* One byte, folded into a range. Past the end, the lowest value. */
static inline int take(Input *input, int low, int high) {
    return low + (input->next < input->end ? *input->next++ : 0) % (high - low + 1);
}

static inline void expect(bool condition, const char *what) {
    if (condition) return;
    (void)fprintf(stderr, "expected: %s\n", what);
    abort();
}

/* Exactly `size` bytes, so that AddressSanitizer sees one too many. */
static inline void *unset_memory(size_t size, int run) {
    void *memory = malloc(size);
    expect(memory, "memory");
    return memset(memory, run ? 0xFF : 0, size);
}

static inline void *copy_of(const uint8_t *data, size_t size) { return memcpy(unset_memory(size, 0), data, size); }

static inline Dsp kernels_for(int run, int vector_level) {
    Dsp dsp;
    if (!fgs_dsp_init(&dsp, run ? (DspLevel)vector_level : DSP_PLAIN)) fgs_dsp_init(&dsp, DSP_PORTABLE);
    return dsp;
}

static inline size_t sample_count(int macroblocks) { return (size_t)macroblocks * sizeof(MacroblockSamples); }

/* The three planes in one buffer, as Python lays them out. */
static inline View new_view(int mb_columns, int mb_rows, int run) {
    const size_t luma = (size_t)mb_columns * (size_t)mb_rows * 256;
    uint8_t *samples = unset_memory(sample_count(mb_columns * mb_rows), run);
    return (View){{samples, samples + luma, samples + luma * 5 / 4}, (ptrdiff_t)mb_columns * MB_SIZE};
}

#endif
