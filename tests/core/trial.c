/* Seeded inputs for the kernels: random, smooth, and at the ends of their ranges. */
#include "trial.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef enum { NOISE, ENDS, ALL_LOW, ALL_HIGH, STRIPES, CHEQUERS, SMOOTH, SPARSE, PATTERNS } Pattern;

Trial start_trial(uint64_t seed, int repeats) { return (Trial){.random = seed, .repeats = repeats}; }

bool trials_agree(const Trial *a, const Trial *b) {
    for (int i = 0; i < a->buffer_count; i++)
        if (memcmp(a->buffers[i], b->buffers[i], a->sizes[i]) != 0) return false;
    return a->result == b->result;
}

void end_trial(Trial *trial) {
    while (trial->buffer_count) free(trial->buffers[--trial->buffer_count]);
}

/* SplitMix64, since neighbouring seeds must give unrelated numbers. */
int draw(Trial *trial, int low, int high) {
    uint64_t bits = trial->random += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return low + (int)((bits >> 32) * (uint64_t)(high - low + 1) >> 32);
}

int draw_extreme(Trial *trial, int low, int high) {
    const int choice = draw(trial, 0, 3);
    return choice == 0 ? low : choice == 1 ? high : draw(trial, low, high);
}

ptrdiff_t draw_stride(Trial *trial, int width) { return width + draw_extreme(trial, 0, 19); }

static void *allocate(Trial *trial, size_t size) {
    void *buffer = malloc(size);
    if (!buffer || trial->buffer_count == MAX_BUFFERS) abort();
    trial->sizes[trial->buffer_count] = size;
    return trial->buffers[trial->buffer_count++] = buffer;
}

static int draw_in_pattern(Trial *trial, Pattern pattern, int x, int y, int low, int high) {
    switch (pattern) {
    case ENDS: return draw(trial, 0, 1) ? high : low;
    case ALL_LOW: return low;
    case ALL_HIGH: return high;
    case STRIPES: return (x % 3 == 1) == (y % 3 == 1) ? high : low; /* the signs of the six-tap filter */
    case CHEQUERS: return (x + y) % 2 ? high : low;
    case SMOOTH: return clamp((low + high) / 2 + draw(trial, -4, 4), low, high);
    case SPARSE: return draw(trial, 0, 7) ? clamp(0, low, high) : draw(trial, low, high);
    default: return draw(trial, low, high);
    }
}

Block draw_block_with_stride(Trial *trial, int width, int height, ptrdiff_t stride) {
    const int size = (height - 1) * (int)stride + width;
    const Block block = {allocate(trial, size), stride};
    const Pattern pattern = (Pattern)draw(trial, 0, PATTERNS - 1);
    for (int i = 0; i < size; i++)
        block.at[i] = (uint8_t)draw_in_pattern(trial, pattern, i % (int)stride, i / (int)stride, 0, 255);
    return block;
}

Block draw_block(Trial *trial, int width, int height) {
    return draw_block_with_stride(trial, width, height, draw_stride(trial, width));
}

int16_t *draw_values(Trial *trial, int count, int low, int high) {
    int16_t *values = allocate(trial, count * sizeof *values);
    const Pattern pattern = (Pattern)draw(trial, 0, PATTERNS - 1);
    const int shift = draw_extreme(trial, 0, 10);
    for (int i = 0; i < count; i++)
        values[i] = (int16_t)draw_in_pattern(trial, pattern, i % 8, i / 8, low >> shift, high >> shift);
    return values;
}

double seconds_now(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)(now.tv_sec % 100000) + (double)now.tv_nsec * 1e-9;
}
