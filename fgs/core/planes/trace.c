/* The passes, on a Coder that records each decision for training. */
#include "planes/contexts.h"

enum { READING = false };

typedef struct {
    const Weight *first_weight;
    Decision *decisions;
    size_t count, capacity;
} Coder;

INLINE bool is_spent(const Coder *coder) { return (void)coder, false; }
INLINE void note_gain(Coder *coder, int64_t gain) { (void)coder, (void)gain; }
INLINE int code_even(Coder *coder, int bit) { return (void)coder, bit; }

static int code_modelled(Coder *coder, int probability, Weight *const *features, int count, int bit) {
    (void)probability;
    Decision decision = {.bit = (uint16_t)bit};
    for (int i = 0; i < count; i++) decision.features[i] = (uint16_t)(features[i] - coder->first_weight);
    if (coder->count < coder->capacity) coder->decisions[coder->count] = decision;
    coder->count++;
    return bit;
}

#include "planes/slice_order.h"

size_t fgs_trace_planes(const LayerSlice *slice, int passes, Decision *decisions, size_t capacity) {
    Walk walk = start_walk((Coder){slice->workspace, decisions, 0, capacity}, slice);
    for (int pass = 0; pass < passes; pass++) code_pass(&walk, pass);
    return walk.coder.count;
}
