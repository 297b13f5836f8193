/* The base-layer encoder's interface: one picture at a time. */
#ifndef FGS_H264_ENCODER_ENCODE_H
#define FGS_H264_ENCODER_ENCODE_H

#include "h264/slice.h"

/* How hard to look. Thresholds are in bits, so that they follow lambda. */
typedef struct {
    int skip_below;       /* skip at once when the error of skipping is worth fewer bits than this */
    int skip_margin;      /* skip unless the search beats skipping by this many bits */
    int split_above;      /* try partitions when the whole macroblock costs more than this */
    int pair_margin;      /* try two partitions when four cost at most this much more than one */
    int widen_above;      /* search on the wide ring when the best seed costs more than this */
    int older_above;      /* search the older references when the nearest costs more than this */
    int reference_margin; /* give up on a reference that is this many 64ths behind the best */
    int trial_margin;     /* weigh every shape within this many 64ths of the best */
    int subpel_steps;     /* at each of half- and quarter-sample precision */
    int bipred_rounds;    /* of refining the two vectors of a bi-prediction in turn */
    int split_references; /* search every reference for partitions, not only the whole macroblock's best */
    int weigh_vectors;    /* rounds of nudging the final vectors by their full cost */
    int intra_trials;     /* modes to weigh for each intra block */
    int try_4x4;          /* the 4x4 transform in inter macroblocks */
    int credit_residual;  /* compare predictions by what coding their residual would leave, not by their error */
} Effort;

enum { MAX_NOMINAL_QP = 75 };

typedef struct {
    Slice slice;
    View source;
    /* Per macroblock. Above MAX_QP only lambda goes on rising. */
    const uint8_t *nominal_qp;
    /* Per macroblock and list, a starting point for the search in the first reference. */
    const Mv *seeds;
    /* Motion serves every cut, so it is chosen as if the QP were this much lower. */
    int motion_qp_offset;
    /* Lambda over the squared quantiser step, in 1024ths. */
    int lambda_scale;
    /* MaxVmvR of Table A-1, in samples. */
    int vertical_range;
    Effort effort;
} PictureJob;

/* Clause A.3.1 allows 3200 bits a macroblock. The rest is room for one whose size was underestimated. */
INLINE size_t slice_capacity(size_t macroblocks) { return macroblocks * 512 + 8192; }

typedef struct {
    size_t size; /* 0 if the data outgrew slice_capacity() */
    int64_t bin_count;
} SliceData;

/* Writes slice_data() to `output`, and the decoded picture, macroblocks and hints to the job's slice. */
SliceData fgs_encode_slice(const PictureJob *job, uint8_t *output);

#endif
