/*
 * A thread that keeps a receiver and its pipeline in step: it posts the receiver's events, and
 * tells the receiver of pauses and of what the sinks are showing. The streaming thread cannot,
 * since a paused pipeline blocks it.
 */
#ifndef BC_RECEIVER_GSTREAMER_MONITOR_H
#define BC_RECEIVER_GSTREAMER_MONITOR_H

#include <gst/base/gstbasesrc.h>

#include <branchcast/receiver.h>

#include "proto/ts.h"

/* From a stream's first clock reference to its first picture. The sinks run this far behind. */
#define BC_GST_PICTURE_DELAY                                                                       \
    (GST_SECOND * (BC_TS_PICTURE_START - BC_TS_CLOCK_START) / BC_TS_TICKS_PER_S)

typedef struct bc_gst_monitor bc_gst_monitor;

/* It starts the receiver. Unless `may_wait` is set, it answers each choice that holds playback. */
bc_gst_monitor *bc_gst_monitor_start(GstBaseSrc *source, bc_receiver *receiver, bool may_wait);

/* Has the thread look at once. */
void bc_gst_monitor_wake(bc_gst_monitor *monitor);

/* Frees the monitor. */
void bc_gst_monitor_stop(bc_gst_monitor *monitor);

#endif
