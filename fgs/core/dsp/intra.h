/* What the kernels of intra prediction (clause 8.3) work on. */
#ifndef FGS_DSP_INTRA_H
#define FGS_DSP_INTRA_H

#include "common.h"

/* Table 8-2 */
typedef enum {
    INTRA_VERTICAL,
    INTRA_HORIZONTAL,
    INTRA_DC,
    INTRA_DIAGONAL_DOWN_LEFT,
    INTRA_DIAGONAL_DOWN_RIGHT,
    INTRA_VERTICAL_RIGHT,
    INTRA_HORIZONTAL_DOWN,
    INTRA_VERTICAL_LEFT,
    INTRA_HORIZONTAL_UP,
    INTRA_MODES
} IntraMode;

/* The samples around a block, as one line: up the left side, through the corner at BORDER_CORNER, along the top. */
enum { BORDER_CORNER = 16, BORDER_LENGTH = 40, BORDER_MEANS = 32 };

typedef struct {
    uint8_t line[BORDER_LENGTH];
    uint8_t pair_mean[BORDER_LENGTH];   /* of each sample and the next; 4x4 and 8x8 only */
    uint8_t triple_mean[BORDER_LENGTH]; /* of each sample, twice, and both its neighbours */
    bool has_left, has_top;
} Border;

/* Clauses 8.3.3.4 and 8.3.4.4: sample (x, y) is (start + across * x + down * y) >> 5. */
typedef struct {
    int start, across, down;
} Slope;

#endif
