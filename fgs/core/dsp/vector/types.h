/* The vector kernels are written once, on these types and on the few primitives that each processor family supplies.
 *
 * A vector is two halves of 128 bits. Primitives whose name starts with `zip` or `pack` work within each half. */
#ifndef FGS_DSP_VECTOR_TYPES_H
#define FGS_DSP_VECTOR_TYPES_H

#include "dsp/dsp.h"

typedef uint8_t Bytes __attribute__((vector_size(32)));
typedef int16_t Shorts __attribute__((vector_size(32)));
typedef uint16_t Words __attribute__((vector_size(32)));
typedef int32_t Ints __attribute__((vector_size(32)));

INLINE Shorts load_shorts(const int16_t *src) {
    Shorts v;
    copy_bytes(&v, src, sizeof v);
    return v;
}

INLINE void store_shorts(int16_t *dst, Shorts v) { copy_bytes(dst, &v, sizeof v); }

INLINE int32_t load_word(const void *src) {
    int32_t word;
    copy_bytes(&word, src, sizeof word);
    return word;
}

INLINE void store_word(void *dst, int32_t word) { copy_bytes(dst, &word, sizeof word); }

INLINE Shorts six_tap(const Shorts v[6]) { return v[0] + v[5] + ((v[2] + v[3]) * 4 - v[1] - v[4]) * 5; }

INLINE Shorts choose(Shorts mask, Shorts if_set, Shorts otherwise) { return (mask & if_set) | (~mask & otherwise); }

#endif
