/* The best motion for a given shape of macroblock, by the cheap estimate. */
#ifndef FGS_H264_ENCODER_PARTITION_H
#define FGS_H264_ENCODER_PARTITION_H

#include "h264/encoder/search.h"

typedef struct {
    MacroblockType type;
    Motion motion;
    uint8_t direct_quadrants;
    int estimate;
} Shape;

/* What earlier shapes of this macroblock found, for the later ones to start from. */
typedef struct {
    Motion inferred;
    int inferred_satd[4];
    Mv whole[2][MAX_REFERENCES];
    int whole_ref[2];
    Match quadrant[2][4];
} Findings;

/* Call with MB_16X16 first, and with MB_8X8 before the other two. Gives up once the estimate passes `limit`. */
Shape fgs_search_shape(const Encoder *encoder, MacroblockType type, Findings *findings, int limit);

#endif
