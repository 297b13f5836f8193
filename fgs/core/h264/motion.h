/* Motion vector prediction (clause 8.4.1). */
#ifndef FGS_H264_MOTION_H
#define FGS_H264_MOTION_H

#include "h264/slice.h"

/* `current` holds the partitions of this macroblock that come before `partition`. */
Mv fgs_predict_mv(const Site *site, const Motion *current, Partition partition, int list, int ref);

/* The motion of P_Skip in a P slice, and of spatial direct prediction in a B slice. */
Motion fgs_inferred_motion(const Site *site);

#endif
