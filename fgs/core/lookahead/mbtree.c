/* A macroblock's error lives on in whatever is predicted from it. */
#include "lookahead/lookahead.h"

enum { MB_SPAN = 4 * MB_SIZE };

/* Shares `amount` among the macroblocks that the block at (x, y), in quarter samples, overlaps. */
INLINE void spread(float *weights, int columns, int rows, int x, int y, float amount) {
    x = clamp(x, 0, (columns - 1) * MB_SPAN), y = clamp(y, 0, (rows - 1) * MB_SPAN);
    float *first = weights + y / MB_SPAN * columns + x / MB_SPAN;
    const float right = (float)(x % MB_SPAN) / MB_SPAN, lower = amount * (float)(y % MB_SPAN) / MB_SPAN;
    first[0] += (amount - lower) * (1 - right);
    if (x % MB_SPAN) first[1] += (amount - lower) * right;
    if (y % MB_SPAN) first[columns] += lower * (1 - right);
    if (x % MB_SPAN && y % MB_SPAN) first[columns + 1] += lower * right;
}

void fgs_propagate_weights(const MbStats *mb_stats, int mb_columns, int mb_rows, const float *weights,
                           const float share[256], float past_share, float *const reference_weights[2]) {
    const float list_share[2] = {past_share, 1 - past_share};
    for (int y = 0, index = 0; y < mb_rows; y++) {
        for (int x = 0; x < mb_columns; x++, index++) {
            const MbStats *stats = mb_stats + index;
            const float amount = weights[index] * share[stats->log_error];
            for (int list = 0; list < 2; list++)
                if (stats->lists >> list & 1 && reference_weights[list])
                    spread(reference_weights[list], mb_columns, mb_rows, x * MB_SPAN + stats->mv[list].x,
                           y * MB_SPAN + stats->mv[list].y, stats->lists == 3 ? amount * list_share[list] : amount);
        }
    }
}
