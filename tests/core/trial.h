/* One call of one kernel on seeded inputs. A check runs once for each level and draws the same inputs each time. */
#ifndef FGS_TESTS_TRIAL_H
#define FGS_TESTS_TRIAL_H

#include "dsp/dsp.h"

enum { MAX_BUFFERS = 8 };

typedef struct {
    uint64_t random;
    uint64_t result; /* a check stores here what its kernel returns */
    void *buffers[MAX_BUFFERS];
    size_t sizes[MAX_BUFFERS];
    int buffer_count;
    int repeats;
    double seconds;
} Trial;

typedef struct {
    uint8_t *at;
    ptrdiff_t stride;
} Block;

Trial start_trial(uint64_t seed, int repeats);
/* Compares the results and every byte of every buffer, so a stray write counts too. */
bool trials_agree(const Trial *a, const Trial *b);
void end_trial(Trial *trial);

/* Both ends are included. */
int draw(Trial *trial, int low, int high);
/* Often one of the ends. */
int draw_extreme(Trial *trial, int low, int high);
ptrdiff_t draw_stride(Trial *trial, int width);

/* Buffers end where their contents do, so AddressSanitizer sees a kernel that reads too far. */
Block draw_block(Trial *trial, int width, int height);
Block draw_block_with_stride(Trial *trial, int width, int height, ptrdiff_t stride);
int16_t *draw_values(Trial *trial, int count, int low, int high);

INLINE uint8_t *sample_at(Block block, int x, int y) { return block.at + y * block.stride + x; }

double seconds_now(void);

/* Wraps the call of the kernel, so that it can be timed without the drawing of its inputs. */
#define RUN(trial, call)                                                                                               \
    do {                                                                                                               \
        (trial)->seconds = -seconds_now();                                                                             \
        for (int repeat = 0; repeat < (trial)->repeats; repeat++) (call);                                              \
        (trial)->seconds += seconds_now();                                                                             \
    } while (0)

typedef struct {
    const char *name;
    size_t offset; /* of the kernel in Dsp */
    void (*run)(const Dsp *dsp, Trial *trial);
} Check;

extern const Check checks[];
extern const size_t check_count;

#endif
