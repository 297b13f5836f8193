/* The vector primitives on AVX2. Only this file is compiled for it, and only a run-time check leads here. */
#include "dsp/dsp.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#include "dsp/vector/types.h"

enum { SWAP_MIDDLE_QUARTERS = 0xD8 };

INLINE __m128i load_64_bits(const uint8_t *src) { return _mm_loadl_epi64((const __m128i *)src); }
INLINE __m128i load_128_bits(const uint8_t *src) { return _mm_loadu_si128((const __m128i *)src); }
INLINE __m128i load_two_64_bits(const uint8_t *a, const uint8_t *b) {
    return _mm_unpacklo_epi64(load_64_bits(a), load_64_bits(b));
}
INLINE __m128i low_half(Shorts v) { return _mm256_castsi256_si128((__m256i)v); }
INLINE __m128i high_half(Shorts v) { return _mm256_extracti128_si256((__m256i)v, 1); }
INLINE __m128i clipped_bytes(Shorts v) { return _mm_packus_epi16(low_half(v), high_half(v)); }

INLINE Shorts shorts_of(int value) { return (Shorts)_mm256_set1_epi16((int16_t)value); }
INLINE Ints ints_of(int value) { return (Ints)_mm256_set1_epi32(value); }

INLINE Shorts load_16(const uint8_t *src) { return (Shorts)_mm256_cvtepu8_epi16(load_128_bits(src)); }
INLINE Shorts load_8x2(const uint8_t *a, const uint8_t *b) {
    return (Shorts)_mm256_cvtepu8_epi16(load_two_64_bits(a, b));
}
INLINE Shorts load_4(const uint8_t *src) { return (Shorts)_mm256_cvtepu8_epi16(_mm_cvtsi32_si128(load_word(src))); }
INLINE void store_16(uint8_t *dst, Shorts v) { _mm_storeu_si128((__m128i *)dst, clipped_bytes(v)); }
INLINE void store_8x2(uint8_t *a, uint8_t *b, Shorts v) {
    const __m128i bytes = clipped_bytes(v);
    _mm_storel_epi64((__m128i *)a, bytes);
    _mm_storel_epi64((__m128i *)b, _mm_unpackhi_epi64(bytes, bytes));
}
INLINE void store_4(uint8_t *dst, Shorts v) {
    store_word(dst, _mm_cvtsi128_si32(_mm_packus_epi16(low_half(v), low_half(v))));
}

INLINE Bytes load_bytes_16x2(const uint8_t *src, ptrdiff_t stride) {
    return (Bytes)_mm256_set_m128i(load_128_bits(src + stride), load_128_bits(src));
}
INLINE Bytes load_bytes_8x4(const uint8_t *src, ptrdiff_t stride) {
    return (Bytes)_mm256_set_m128i(load_two_64_bits(src + 2 * stride, src + 3 * stride),
                                   load_two_64_bits(src, src + stride));
}
INLINE Ints byte_distances(Bytes a, Bytes b) { return (Ints)_mm256_sad_epu8((__m256i)a, (__m256i)b); }
INLINE Bytes byte_means(Bytes a, Bytes b) { return (Bytes)_mm256_avg_epu8((__m256i)a, (__m256i)b); }
INLINE void store_means(uint8_t *dst, const uint8_t *a, const uint8_t *b, int width) {
    if (width == 16) _mm_storeu_si128((__m128i *)dst, _mm_avg_epu8(load_128_bits(a), load_128_bits(b)));
    else _mm_storel_epi64((__m128i *)dst, _mm_avg_epu8(load_64_bits(a), load_64_bits(b)));
}

/* Where the pairs for two taps lie among 13 samples, which have a gap of three bytes before sample `gap`. */
INLINE __m128i pair_places(int first_tap, int gap) {
    typedef int8_t Places __attribute__((vector_size(16)));
    const Places places = (Places){0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8} + (int8_t)first_tap;
    return (__m128i)(places + ((places >= (int8_t)gap) & 3));
}
INLINE Shorts six_taps_of(__m128i low, int low_gap, __m128i high, int high_gap) {
    static const int8_t taps[6] = {1, -5, 20, 20, -5, 1};
    Shorts sum = {0};
    UNROLLED
    for (int i = 0; i < 6; i += 2) {
        const __m256i places = _mm256_set_m128i(pair_places(i, high_gap), pair_places(i, low_gap));
        sum += (Shorts)_mm256_maddubs_epi16(_mm256_shuffle_epi8(_mm256_set_m128i(high, low), places),
                                            (__m256i)shorts_of(taps[i + 1] * 256 + (uint8_t)taps[i]));
    }
    return sum;
}
INLINE Shorts six_taps_16(const uint8_t *src) {
    return six_taps_of(load_128_bits(src - 2), 13, load_128_bits(src + 3), 0);
}
INLINE Shorts six_taps_8x2(const uint8_t *a, const uint8_t *b) {
    return six_taps_of(load_two_64_bits(a - 2, a + 3), 8, load_two_64_bits(b - 2, b + 3), 8);
}

#define BINARY(name, intrinsic)                                                                                        \
    INLINE Shorts name(Shorts a, Shorts b) { return (Shorts)intrinsic((__m256i)a, (__m256i)b); }
BINARY(minimum, _mm256_min_epi16)
BINARY(maximum, _mm256_max_epi16)
BINARY(excess, _mm256_subs_epu16)
BINARY(signed_like, _mm256_sign_epi16)
BINARY(greater, _mm256_cmpgt_epi16)
BINARY(zip_low_16, _mm256_unpacklo_epi16)
BINARY(zip_high_16, _mm256_unpackhi_epi16)
BINARY(zip_low_32, _mm256_unpacklo_epi32)
BINARY(zip_high_32, _mm256_unpackhi_epi32)
BINARY(zip_low_64, _mm256_unpacklo_epi64)
BINARY(zip_high_64, _mm256_unpackhi_epi64)

INLINE Ints float_bits(Ints v) { return (Ints)_mm256_cvtepi32_ps((__m256i)v); }
INLINE Shorts absolute(Shorts v) { return (Shorts)_mm256_abs_epi16((__m256i)v); }
INLINE Shorts low_halves(Shorts a, Shorts b) { return (Shorts)_mm256_permute2x128_si256((__m256i)a, (__m256i)b, 0x20); }
INLINE Shorts high_halves(Shorts a, Shorts b) {
    return (Shorts)_mm256_permute2x128_si256((__m256i)a, (__m256i)b, 0x31);
}
INLINE Shorts interleave_halves(Shorts v) {
    const __m256i quarters = _mm256_permute4x64_epi64((__m256i)v, SWAP_MIDDLE_QUARTERS);
    return (Shorts)_mm256_unpacklo_epi16(quarters, _mm256_bsrli_epi128(quarters, 8));
}
INLINE Shorts reversed_halves(Shorts v) {
    const __m128i places = _mm_setr_epi8(14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1);
    return (Shorts)_mm256_shuffle_epi8((__m256i)v, _mm256_set_m128i(places, places));
}
INLINE Ints multiply_pairs(Shorts a, Shorts b) { return (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b); }
INLINE Shorts pack(Ints a, Ints b) { return (Shorts)_mm256_packs_epi32((__m256i)a, (__m256i)b); }
INLINE Shorts narrow(Ints a, Ints b) {
    return (Shorts)_mm256_permute4x64_epi64((__m256i)pack(a, b), SWAP_MIDDLE_QUARTERS);
}
INLINE uint32_t lane_bits(Shorts first, Shorts second) {
    const __m256i bytes = _mm256_packs_epi16((__m256i)first, (__m256i)second);
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, SWAP_MIDDLE_QUARTERS));
}
INLINE Ints table_bits(const uint32_t *table, Ints places) {
    const __m256i words = _mm256_i32gather_epi32((const int *)table, (__m256i)(places >> 5), sizeof *table);
    return (Ints)_mm256_srlv_epi32(words, (__m256i)(places & 31)) & 1;
}
INLINE int total(Ints v) {
    __m128i sum = _mm_add_epi32(low_half((Shorts)v), high_half((Shorts)v));
    sum = _mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum));
    return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_epi64(sum, 32)));
}

#include "dsp/vector/kernels.h"

bool fgs_dsp_avx2(Dsp *dsp) {
    install_kernels(dsp);
    return true;
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
