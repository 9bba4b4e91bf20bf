/* What branchcastsrc says on the bus, as docs/player.md lists it. Times are in seconds. */
#ifndef BC_RECEIVER_GSTREAMER_MESSAGES_H
#define BC_RECEIVER_GSTREAMER_MESSAGES_H

#include <gst/gst.h>

#include <branchcast/catalog.h>
#include <branchcast/tracks.h>

/* Each returns a new structure. Where there is nothing to say, the first two return NULL. */
GstStructure *bc_gst_describe_event(bc_receiver *receiver, const bc_event *event);
GstStructure *bc_gst_describe_choice(bc_receiver *receiver);
GstStructure *bc_gst_describe_cue(bc_receiver *receiver, const bc_cue *cue);

GstStructure *bc_gst_describe_catalog(bc_catalog *catalog);

/* The delays and counters so far. */
GstStructure *bc_gst_describe_viewing(bc_receiver *receiver);

/* Takes over the structure, which may be NULL. */
void bc_gst_post(GstElement *element, GstStructure *structure);

/* `type` is that of an error, a warning or information. */
void bc_gst_post_text(GstElement *element, GstMessageType type, bc_status status, const char *text);

#endif
