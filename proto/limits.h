/* The largest things that any part of Branchcast accepts. */
#ifndef BC_PROTO_LIMITS_H
#define BC_PROTO_LIMITS_H

#include <stdint.h>

#define BC_NONE UINT32_MAX /* no portion, segment, client or lane */

#define BC_MAX_PORTIONS    16384
#define BC_MAX_CLIENTS     16384
#define BC_MAX_CHANNELS    16384
#define BC_MAX_CAPACITY    256   /* lanes that a receiver uses; any more stay idle */
#define BC_MAX_GROUPS      512   /* that one viewing holds, where channels share lanes */
#define BC_MAX_PATH_LENGTH 16384 /* portions on one path */
#define BC_MAX_SUCCESSORS  256   /* of one portion */
#define BC_MAX_NAME_BYTES  255   /* of a title, portion or client */
#define BC_MAX_DURATION_S  3.6e6 /* of one portion: 1,000 hours */
#define BC_MAX_PLAN_TIME_S 1e9   /* of any time in a plan, so that sums fit a 64-bit clock */
#define BC_MAX_RATE_BPS    1e11  /* of playback, and of one channel */
#define BC_MIN_RATE_BPS    100.0
#define BC_MIN_MTU         256
#define BC_MAX_MTU         9216
#define BC_MAX_PLAN_BYTES  (UINT32_C(32) << 20)
#define BC_MAX_TITLE_BYTES (UINT64_C(1) << 44) /* of all portions' media together: 16 TiB */

#endif
