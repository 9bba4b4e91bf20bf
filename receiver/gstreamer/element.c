/*
 * branchcastsrc: one viewing as a GStreamer source. It is not live, since it can pause and seek,
 * and it prerolls at the promised delay.
 */
#include <gst/base/gstpushsrc.h>
#include <math.h>

#include "receiver/gstreamer/messages.h"
#include "receiver/gstreamer/monitor.h"
#include "receiver/gstreamer/properties.h"

#define BUFFER_BYTES  (BC_TS_PACKET_BYTES * 348) /* about 64 KiB */
#define EVENT_WAIT_US 1000                       /* for the monitor to take the receiver's events */

#define MEDIA_CAPS "video/mpegts, systemstream = (boolean) true, packetsize = (int) 188"
#define DATA_CAPS  "application/octet-stream"

enum {
    PROPERTY_STATS = BC_GST_PROPERTY_END
};

typedef struct BcSrc {
    GstPushSrc parent;

    GMutex lock; /* over the properties, and over `receiver` outside the streaming thread */
    bc_gst_properties properties;
    bc_receiver *receiver; /* from start to stop, as are the next two */
    bc_gst_monitor *monitor;
    GstPoll *poll;            /* on the receiver's descriptor */
    GstStructure *last_stats; /* of the viewing before, or NULL */

    bool has_described; /* the caps and tags are out */
    bool has_moved;     /* by reading or seeking, from the start of the path */
    bool awaits_first;  /* the next buffer starts a segment */
} BcSrc;

typedef struct BcSrcClass {
    GstPushSrcClass parent;
} BcSrcClass;

static void init_uri_handler(gpointer interface, gpointer data);
GType bc_src_get_type(void);

/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
G_DEFINE_TYPE_WITH_CODE(BcSrc, bc_src, GST_TYPE_PUSH_SRC,
                        G_IMPLEMENT_INTERFACE(GST_TYPE_URI_HANDLER, init_uri_handler))

/* ---- Starting and stopping ------------------------------------------------------------------ */

static gboolean start(GstBaseSrc *source)
{
    BcSrc *self = (BcSrc *)source;
    bc_error error = {.status = BC_ERR_IO, .message = "cannot make a descriptor to poll"};
    GstPoll *poll = gst_poll_new(TRUE);
    g_mutex_lock(&self->lock);
    bool is_open =
        poll && bc_gst_properties_open(&self->properties, &self->receiver, &error) == BC_OK;
    bool may_wait = g_value_get_boolean(&self->properties.values[BC_GST_WAIT]);
    if (is_open) {
        GstPollFD readable = {.fd = bc_receiver_fd(self->receiver), .idx = -1};
        gst_poll_add_fd(poll, &readable);
        gst_poll_fd_ctl_read(poll, &readable, TRUE);
        self->poll = g_steal_pointer(&poll);
    }
    g_mutex_unlock(&self->lock);
    if (!is_open) {
        g_clear_pointer(&poll, gst_poll_free);
        bc_gst_post_error(GST_ELEMENT(self), &error);
        return FALSE;
    }
    self->has_described = self->has_moved = false;
    self->monitor = bc_gst_monitor_start(source, self->receiver, may_wait);
    return TRUE;
}

static gboolean stop(GstBaseSrc *source)
{
    BcSrc *self = (BcSrc *)source;
    g_clear_pointer(&self->monitor, bc_gst_monitor_stop);
    g_mutex_lock(&self->lock);
    gst_clear_structure(&self->last_stats);
    self->last_stats = self->receiver ? bc_gst_describe_viewing(self->receiver) : NULL;
    g_clear_pointer(&self->poll, gst_poll_free);
    g_clear_pointer(&self->receiver, bc_receiver_close);
    g_mutex_unlock(&self->lock);
    return TRUE;
}

static gboolean set_flushing(BcSrc *self, bool is_flushing)
{
    g_mutex_lock(&self->lock);
    if (self->poll)
        gst_poll_set_flushing(self->poll, is_flushing);
    g_mutex_unlock(&self->lock);
    return TRUE;
}

static gboolean unlock(GstBaseSrc *source)
{
    return set_flushing((BcSrc *)source, true);
}

static gboolean unlock_stop(GstBaseSrc *source)
{
    return set_flushing((BcSrc *)source, false);
}

/* ---- Streaming ------------------------------------------------------------------------------ */

static GstClockTime to_clock_time(double time_s)
{
    return (GstClockTime)llround(time_s * GST_SECOND);
}

/* What the stream is cannot be known before the plan, so the first buffer sets the caps. */
static gboolean negotiate(GstBaseSrc *source)
{
    (void)source;
    return TRUE;
}

static void describe_stream(BcSrc *self, const bc_promise *promise)
{
    GstCaps *caps = gst_caps_from_string(promise->is_media ? MEDIA_CAPS : DATA_CAPS);
    gst_base_src_set_caps(GST_BASE_SRC(self), caps);
    gst_caps_unref(caps);
    GstTagList *tags = *promise->title ? gst_tag_list_new(GST_TAG_TITLE, promise->title, NULL)
                                       : gst_tag_list_new_empty();
    gst_tag_list_set_scope(tags, GST_TAG_SCOPE_GLOBAL);
    gst_element_send_event(GST_ELEMENT(self), gst_event_new_tag(tags));
    gst_element_post_message(GST_ELEMENT(self), gst_message_new_duration_changed(GST_OBJECT(self)));
    self->has_described = true;
}

/* A demuxer takes the first buffer's time for that of the first clock reference. */
static void mark_first(BcSrc *self, GstBuffer *buffer)
{
    bc_promise promise;
    if (bc_receiver_promise(self->receiver, &promise, sizeof promise) != BC_OK)
        return;
    if (!self->has_described)
        describe_stream(self, &promise);
    GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = to_clock_time(promise.start_s);
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    self->awaits_first = false;
    self->has_moved = true;
}

/* Returns BC_AGAIN if the wait is called off. */
static bc_status read_bytes(BcSrc *self, void *bytes, size_t size_bytes, size_t *read_bytes)
{
    for (bool was_woken = false;; was_woken = true) {
        bc_status status = bc_receiver_try_read(self->receiver, bytes, size_bytes, read_bytes);
        if (status != BC_AGAIN)
            return status;
        if (was_woken) {
            bc_gst_monitor_wake(self->monitor);
            g_usleep(EVENT_WAIT_US);
        }
        if (gst_poll_wait(self->poll, GST_CLOCK_TIME_NONE) < 0 && errno == EBUSY)
            return BC_AGAIN;
    }
}

static GstFlowReturn fill(GstPushSrc *source, GstBuffer *buffer)
{
    BcSrc *self = (BcSrc *)source;
    GstMapInfo map;
    if (!gst_buffer_map(buffer, &map, GST_MAP_WRITE))
        return GST_FLOW_ERROR;
    size_t size_bytes = 0;
    bc_status status = read_bytes(self, map.data, map.size, &size_bytes);
    gst_buffer_unmap(buffer, &map);
    gst_buffer_set_size(buffer, (gssize)size_bytes);

    bc_error error;
    switch (status) {
    case BC_OK:
        if (self->awaits_first)
            mark_first(self, buffer);
        return GST_FLOW_OK;
    case BC_AGAIN:
        return GST_FLOW_FLUSHING;
    case BC_END:
        bc_gst_post(GST_ELEMENT(self), bc_gst_describe_viewing(self->receiver));
        return GST_FLOW_EOS;
    default:
        bc_receiver_error(self->receiver, &error);
        bc_gst_post_error(GST_ELEMENT(self), &error);
        return GST_FLOW_ERROR;
    }
}

/* ---- Seeking -------------------------------------------------------------------------------- */

static gboolean is_seekable(GstBaseSrc *source)
{
    (void)source;
    return TRUE;
}

/* Refused here, a seek leaves the pipeline as it was. Later on, it would already have flushed. */
static gboolean take_event(GstBaseSrc *source, GstEvent *event)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_SEEK) {
        double rate;
        GstFormat format;
        GstSeekType start_type;
        gint64 position, duration;
        gst_event_parse_seek(event, &rate, &format, NULL, &start_type, &position, NULL, NULL);
        if (rate != 1 || format != GST_FORMAT_TIME || start_type != GST_SEEK_TYPE_SET ||
            position < 0 ||
            (gst_element_query_duration(GST_ELEMENT(source), GST_FORMAT_TIME, &duration) &&
             duration >= 0 && position >= duration))
            return FALSE;
    }
    return GST_BASE_SRC_CLASS(bc_src_parent_class)->event(source, event);
}

/* The base class also calls this at the start, with a segment from 0. */
static gboolean do_seek(GstBaseSrc *source, GstSegment *segment)
{
    BcSrc *self = (BcSrc *)source;
    GstClockTime position = segment->start;
    if (position > 0 || self->has_moved) {
        bc_error error;
        if (bc_receiver_seek(self->receiver, (double)position / GST_SECOND, &error) != BC_OK) {
            GST_ELEMENT_WARNING(self, RESOURCE, SEEK, ("%s", error.message), (NULL));
            return FALSE;
        }
        self->has_moved = true;
    }
    /* Stream time is the position along the path, and a picture's timestamp is a little later. */
    segment->time = position;
    segment->start = segment->position = position + BC_GST_PICTURE_DELAY;
    if (GST_CLOCK_TIME_IS_VALID(segment->stop))
        segment->stop += BC_GST_PICTURE_DELAY;
    segment->base += BC_GST_PICTURE_DELAY;
    self->awaits_first = true;
    return TRUE;
}

static gboolean query(GstBaseSrc *source, GstQuery *question)
{
    BcSrc *self = (BcSrc *)source;
    GstFormat format = GST_FORMAT_UNDEFINED;
    if (GST_QUERY_TYPE(question) == GST_QUERY_DURATION)
        gst_query_parse_duration(question, &format, NULL);
    else if (GST_QUERY_TYPE(question) == GST_QUERY_SEEKING)
        gst_query_parse_seeking(question, &format, NULL, NULL, NULL);
    if (format != GST_FORMAT_TIME)
        return GST_BASE_SRC_CLASS(bc_src_parent_class)->query(source, question);

    bc_promise promise;
    g_mutex_lock(&self->lock);
    bool is_known = self->receiver &&
                    bc_receiver_promise(self->receiver, &promise, sizeof promise) == BC_OK &&
                    isfinite(promise.duration_s);
    g_mutex_unlock(&self->lock);
    gint64 duration = is_known ? (gint64)to_clock_time(promise.duration_s) : -1;
    if (GST_QUERY_TYPE(question) == GST_QUERY_DURATION)
        gst_query_set_duration(question, format, duration);
    else
        gst_query_set_seeking(question, format, TRUE, 0, duration);
    return TRUE;
}

/* ---- Properties, signals and URIs ----------------------------------------------------------- */

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    (void)spec;
    BcSrc *self = (BcSrc *)object;
    g_mutex_lock(&self->lock);
    g_value_copy(value, &self->properties.values[id]);
    g_mutex_unlock(&self->lock);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    (void)spec;
    BcSrc *self = (BcSrc *)object;
    g_mutex_lock(&self->lock);
    if (id != PROPERTY_STATS)
        g_value_copy(&self->properties.values[id], value);
    else if (self->receiver)
        g_value_take_boxed(value, bc_gst_describe_viewing(self->receiver));
    else
        g_value_set_boxed(value, self->last_stats);
    g_mutex_unlock(&self->lock);
}

static gboolean answer(BcSrc *self, guint64 number, const char *portion,
                       bc_status (*act)(bc_receiver *, uint64_t, const char *, bc_error *))
{
    bc_error error = {.message = "no choice is open: the element has not started"};
    g_mutex_lock(&self->lock);
    bool is_taken = self->receiver && act(self->receiver, number, portion, &error) == BC_OK;
    g_mutex_unlock(&self->lock);
    if (!is_taken)
        GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS, ("%s", error.message), (NULL));
    return is_taken;
}

static gboolean choose(BcSrc *self, guint64 number, const char *portion)
{
    return answer(self, number, portion, bc_receiver_choose);
}

static gboolean rule_out(BcSrc *self, guint64 number, const char *portion)
{
    return answer(self, number, portion, bc_receiver_rule_out);
}

static GstURIType get_uri_type(GType type)
{
    (void)type;
    return GST_URI_SRC;
}

static const gchar *const *get_protocols(GType type)
{
    (void)type;
    static const gchar *const protocols[] = {"branchcast", NULL};
    return protocols;
}

static gchar *get_uri(GstURIHandler *handler)
{
    gchar *uri = NULL;
    g_object_get(handler, "uri", &uri, NULL);
    return uri && !gst_uri_is_valid(uri) ? (g_free(uri), NULL) : uri;
}

static gboolean set_uri(GstURIHandler *handler, const gchar *uri, GError **error)
{
    (void)error;
    g_object_set(handler, "uri", uri, NULL);
    return TRUE;
}

static void init_uri_handler(gpointer interface, gpointer data)
{
    (void)data;
    GstURIHandlerInterface *handler = interface;
    handler->get_type = get_uri_type;
    handler->get_protocols = get_protocols;
    handler->get_uri = get_uri;
    handler->set_uri = set_uri;
}

/* ---- The class and the plugin --------------------------------------------------------------- */

static void bc_src_init(BcSrc *self)
{
    g_mutex_init(&self->lock);
    bc_gst_properties_init(&self->properties);
    gst_base_src_set_format(GST_BASE_SRC(self), GST_FORMAT_TIME);
    gst_base_src_set_automatic_eos(GST_BASE_SRC(self), FALSE);
    gst_base_src_set_blocksize(GST_BASE_SRC(self), BUFFER_BYTES);
}

static void finalize(GObject *object)
{
    BcSrc *self = (BcSrc *)object;
    gst_clear_structure(&self->last_stats);
    bc_gst_properties_clear(&self->properties);
    g_mutex_clear(&self->lock);
    G_OBJECT_CLASS(bc_src_parent_class)->finalize(object);
}

static void add_action(BcSrcClass *class, const char *name, GCallback handler)
{
    g_signal_new_class_handler(name, G_TYPE_FROM_CLASS(class),
                               (GSignalFlags)(G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION), handler, NULL,
                               NULL, NULL, G_TYPE_BOOLEAN, 2, G_TYPE_UINT64, G_TYPE_STRING);
}

static void bc_src_class_init(BcSrcClass *class)
{
    GObjectClass *object = G_OBJECT_CLASS(class);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    bc_gst_properties_install(object);
    g_object_class_install_property(
        object, PROPERTY_STATS,
        g_param_spec_boxed("stats", "Statistics", "The viewing's delays and counters",
                           GST_TYPE_STRUCTURE,
                           (GParamFlags)(G_PARAM_READABLE | G_PARAM_STATIC_STRINGS)));
    add_action(class, "choose", G_CALLBACK(choose));
    add_action(class, "rule-out", G_CALLBACK(rule_out));

    static GstStaticPadTemplate pad = GST_STATIC_PAD_TEMPLATE(
        "src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(MEDIA_CAPS "; " DATA_CAPS));
    gst_element_class_add_static_pad_template(GST_ELEMENT_CLASS(class), &pad);
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(class), "Branchcast source", "Source/Network",
        "Receives a branching title from a Branchcast broadcast", "Branchcast developers");

    GstBaseSrcClass *source = GST_BASE_SRC_CLASS(class);
    source->start = start;
    source->stop = stop;
    source->unlock = unlock;
    source->unlock_stop = unlock_stop;
    source->negotiate = negotiate;
    source->is_seekable = is_seekable;
    source->event = take_event;
    source->do_seek = do_seek;
    source->query = query;
    GST_PUSH_SRC_CLASS(class)->fill = fill;
}

static gboolean register_plugin(GstPlugin *plugin)
{
    return gst_element_register(plugin, "branchcastsrc", GST_RANK_PRIMARY, bc_src_get_type());
}

#define PACKAGE "branchcast"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, branchcast,
                  "Branching video over multicast", register_plugin, BC_VERSION,
                  GST_LICENSE_UNKNOWN, "Branchcast", "Branchcast")
