/* What core/common.h takes from the C compiler and its headers, which NVRTC lacks. */
#define FGS_DEVICE

#ifdef __CUDACC_RTC__
typedef signed char int8_t;
typedef unsigned char uint8_t;
typedef short int16_t;
typedef unsigned short uint16_t;
typedef int int32_t;
typedef unsigned uint32_t;
typedef long long int64_t;
typedef unsigned long long uint64_t;
#define INT16_MIN (-32768)
#define INT16_MAX 32767
#define INT32_MAX 0x7FFFFFFF
#define UINT32_MAX 0xFFFFFFFFU
#define __builtin_prefetch(...) ((void)0)
#endif

#define INLINE static __forceinline__
#define OUTLINED static __noinline__
#define ALIGNED alignas(16)
#define LITERAL(Type) Type
#define UNROLLED /* short loops unroll unasked, and the long ones would overflow the instruction cache */
#define ROLLED _Pragma("unroll 1")

#define __builtin_popcountll(mask) __popcll(mask)
#define __builtin_ctzll(mask) (__ffsll((long long)(mask)) - 1)
#define __builtin_clz(value) __clz((int)(value))

/* The core's own take and give int. CUDA's overloads would follow the types of their arguments. */
#define min int_min
#define max int_max

/* Told nothing of alignment, the compiler moves one byte at a time. */
template <typename To, typename From> INLINE void copy_bytes(To *to, const From *from, size_t size) {
    memcpy(__builtin_assume_aligned((void *)to, alignof(To)),
           __builtin_assume_aligned((const void *)from, alignof(From)), size);
}

template <typename To> INLINE void fill_bytes(To *to, int byte, size_t size) {
    memset(__builtin_assume_aligned((void *)to, alignof(To)), byte, size);
}
