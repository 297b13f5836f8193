/* The sample-level kernels. Each has one plain version, which defines it; vector versions give the same bits. */
#ifndef FGS_DSP_H
#define FGS_DSP_H

#include "dsp/intra.h"

/* Width is 8 or 16 and height 8 or 16. SATD also takes 4x4. */
typedef int MetricKernel(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                         int height);
/* Clause 8.4.2.2.1. Reads 2 samples before the block and 3 after it. Width is 8 or 16, height 8 or 16. */
typedef void HalfSampleKernel(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                              int height);
/* Transforms `source - prediction` into coefficients in raster order. */
typedef void ForwardKernel(int16_t *coefficients, const uint8_t *source, ptrdiff_t source_stride,
                           const uint8_t *prediction, ptrdiff_t prediction_stride);
/* Adds the inverse transform to `dst`. Intermediate values wrap at 16 bits, which no conforming stream reaches. */
typedef void InverseKernel(uint8_t *dst, ptrdiff_t stride, const int16_t *coefficients);

/* One edge of a macroblock, with the thresholds of clause 8.7.2.2. */
typedef struct {
    bool vertical;
    bool strong; /* bS is 4 */
    int alpha, beta;
    int8_t tc0[4]; /* per quarter of the edge; -1 where bS is 0 */
} Edge;

/* A separable 8x8 transform of the enhancement layer. Rows are basis functions, scaled by 2^13. */
typedef struct {
    int16_t vertical[64], vertical_transposed[64];
    int16_t horizontal[64], horizontal_transposed[64];
} Basis;

/* The 16x16 transform of the enhancement layer, laid out as one direction of a Basis. It is a DCT: even rows are
 * symmetric, odd rows are antisymmetric, and no row is longer than 1. */
typedef struct {
    int16_t matrix[256], transposed[256];
} WideBasis;

/* Of OBMC, in 64ths, by the distance from the edge. */
static const int8_t overlap_weights[8] = {22, 16, 10, 6, 3, 1, 0, 0};

/* The loop filter works on the 16 cells of 4x4 samples in a macroblock. Each has one of ALF_CLASSES. */
enum { ALF_PAIRS = 6, ALF_GRADIENTS = 4, ALF_ACTIVITIES = 9, ALF_LEANS = 5, ALF_SHARPNESS = 2000 };
enum { ALF_CLASSES = ALF_ACTIVITIES * ALF_LEANS * ALF_LEANS };

/* Rows and columns from a sample to one of each pair of opposite neighbours. The first four give the gradients. */
static const int8_t alf_pairs[ALF_PAIRS][2] = {{0, 1}, {1, 0}, {1, 1}, {1, -1}, {0, 2}, {2, 0}};

/* In 256ths, by pair: of its differences under each of two clips. Each is there four times, for the columns of a cell.
 */
typedef struct {
    int16_t weights[ALF_PAIRS][2][4];
} AlfFilter;

enum { SMOOTHING_TAPS = 12, FILTER_REACH = 2 };

/* Rows and columns from a sample to each of its neighbours. */
static const int8_t smoothing_taps[SMOOTHING_TAPS][2] = {{0, 1},  {0, -1},  {1, 0}, {-1, 0}, {1, 1}, {1, -1},
                                                         {-1, 1}, {-1, -1}, {0, 2}, {0, -2}, {2, 0}, {-2, 0}};

/* A bit for each colour, indexed by the top `bits` of Y, Cb and Cr, which add up to at most 16. */
typedef struct {
    const uint32_t *cells;
    int bits[3];
} SkinTable;

typedef struct {
    MetricKernel *sad, *satd, *ssd;

    HalfSampleKernel *half_sample[3]; /* horizontal, vertical, centre */
    /* dst = (a * (64 - weight) + b * weight + 32) >> 6. Width is 4, 8 or 16; height a multiple of 4. */
    void (*blend)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b,
                  ptrdiff_t b_stride, int width, int height, int weight);
    /* Clause 8.4.2.2.2 for Cb and Cr at once. Width is 4 or 8; reads 9 columns and height + 1 rows. */
    void (*chroma_sample)(uint8_t *const dst[2], ptrdiff_t dst_stride, const uint8_t *const src[2],
                          ptrdiff_t src_stride, int x_fraction, int y_fraction, int width, int height);
    /* Pulls an 8x8 block toward its predictions by the motion to the left, above, to the right and below. They have a
     * stride of 16, and may be NULL. Each difference counts up to `limit`, which is at most 255. */
    void (*overlap)(uint8_t *block, ptrdiff_t stride, const uint8_t *const predictions[4], int limit);

    /* Fills places 1 to BORDER_MEANS of the means from the line. */
    void (*border_means)(Border *border);
    /* Any mode but DC. Size is 4 or 8. */
    void (*intra_direction)(uint8_t *dst, ptrdiff_t stride, const Border *border, IntraMode mode, int size);
    /* Size is 8 or 16. Sums wrap at 16 bits, which no border reaches. */
    void (*intra_slope)(uint8_t *dst, ptrdiff_t stride, Slope slope, int size);

    ForwardKernel *forward_4x4, *forward_8x8;
    InverseKernel *inverse_4x4, *inverse_8x8;
    /* Bit i is set where |coefficients[i]| > limits[i]. Count is 16 or 64. */
    uint64_t (*exceeding)(const int16_t *coefficients, const int16_t *limits, int count);

    void (*deblock_luma)(uint8_t *edge_start, ptrdiff_t stride, const Edge *edge);
    void (*deblock_chroma)(uint8_t *cb, uint8_t *cr, ptrdiff_t stride, const Edge *edge);

    /* Coefficients of `source - base`, in eighths of a sample. */
    void (*project)(int16_t coefficients[64], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                    const Basis *basis);
    void (*add_projection)(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[64], const Basis *basis);
    /* The same for the luma of a macroblock. */
    void (*project_wide)(int16_t coefficients[256], const uint8_t *source, const uint8_t *base, ptrdiff_t stride,
                         const WideBasis *basis);
    void (*add_wide_projection)(uint8_t *dst, ptrdiff_t stride, const int16_t coefficients[256],
                                const WideBasis *basis);
    /* Bit i is set where |values[i]| has any of `bits`. */
    uint64_t (*bit_mask)(const int16_t values[64], int bits);
    /* Sum of log2(knee + c * c) in 256ths: a proxy for the cost of coding a block. Knee is 1 to 2^29. */
    int (*log_energy)(const int16_t coefficients[64], int knee);
    /* Moves each sample of an 8x8 block toward its neighbours, by weights in 256ths that depend on its place. A
     * difference counts in full up to half of `limit`, and not at all from `limit` on. Limit is at most 63. */
    void (*smooth)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                   const int16_t weights[SMOOTHING_TAPS][64], int limit);
    /* By how busy each cell is next to `quiet`, which is 1 to 1023, and by which way its edges lean. Returns whether
     * any is as sharp as text. */
    bool (*classify_cells)(int16_t classes[16], const uint8_t *src, ptrdiff_t stride, int quiet);
    /* Filters the luma of a macroblock, each cell in its own way. Differences are clipped to `outer` and to `inner`,
     * which is less, and bounds the change too. Both are 1 to 255. Sums wrap at 16 bits. */
    void (*filter_cells)(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride,
                         const AlfFilter *const filters[16], int outer, int inner);

    /* How many of the 64 chroma samples are skin, each with the first of its four luma samples. */
    int (*count_skin)(View macroblock, const SkinTable *table);
} Dsp;

/* What code that is shared with the GPU calls them through. There, its members are direct calls. */
#ifdef FGS_DEVICE
struct Kernels;
#else
typedef Dsp Kernels;
#endif

typedef enum { DSP_PLAIN, DSP_PORTABLE, DSP_AVX2, DSP_LEVELS } DspLevel;

/* Fills `dsp` with the kernels of `level`. False if this build or this processor lacks it. */
bool fgs_dsp_init(Dsp *dsp, DspLevel level);

void fgs_dsp_plain_metric(Dsp *dsp);
void fgs_dsp_plain_interpolation(Dsp *dsp);
void fgs_dsp_plain_intra(Dsp *dsp);
void fgs_dsp_plain_transform(Dsp *dsp);
void fgs_dsp_plain_deblock(Dsp *dsp);
void fgs_dsp_plain_planes(Dsp *dsp);
void fgs_dsp_plain_alf(Dsp *dsp);
void fgs_dsp_plain_skin(Dsp *dsp);
bool fgs_dsp_portable(Dsp *dsp);
bool fgs_dsp_avx2(Dsp *dsp);

/* The shifts after the vertical and the horizontal stage of `project` and `add_projection`. */
enum { PROJECT_SHIFT_1 = 9, PROJECT_SHIFT_2 = 14, RESTORE_SHIFT_1 = 13, RESTORE_SHIFT_2 = 16 };

/* In samples. */
typedef struct {
    int x, y, width, height;
} Area;

/* Copies an area of a plane whose stride is its width. The area may lie anywhere. */
void fgs_copy_with_repeated_edges(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *plane, int width, int height,
                                  Area area);

INLINE void copy_rows(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, size_t width,
                      int height) {
    for (int y = 0; y < height; y++) copy_bytes(dst + y * dst_stride, src + y * src_stride, width);
}

INLINE void copy_macroblock(View dst, View src) {
    copy_rows(dst.plane[0], dst.stride, src.plane[0], src.stride, MB_SIZE, MB_SIZE);
    for (int plane = 1; plane < 3; plane++)
        copy_rows(dst.plane[plane], dst.stride / 2, src.plane[plane], src.stride / 2, 8, 8);
}

/* Of pictures with no padding, which may be the same one. */
INLINE void copy_macroblock_row(View dst, View src) {
    for (int plane = 0; plane < 3 && dst.plane[0] != src.plane[0]; plane++)
        copy_bytes(dst.plane[plane], src.plane[plane], (size_t)src.stride * (plane ? 4 : 16));
}

/* Width is 4, 8 or 16: constant sizes let the compiler use single moves. */
INLINE void copy_block(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int width,
                       int height) {
    if (width == 16) copy_rows(dst, dst_stride, src, src_stride, 16, height);
    else if (width == 8) copy_rows(dst, dst_stride, src, src_stride, 8, height);
    else copy_rows(dst, dst_stride, src, src_stride, 4, height);
}

#endif
