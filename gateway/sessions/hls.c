#include "gateway/sessions/hls.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/remux/segmenter.h"
#include "support/array.h"
#include "support/text.h"

#define PLAYLIST_TYPE "application/vnd.apple.mpegurl"
#define PLAYLIST_NAME "media.m3u8"

#define READ_AHEAD_S 10
#define READ_BYTES   (64 << 10)

/* The playlist has this many segments before the last that was fetched, and at most this after. */
#define SEGMENTS_BEHIND 30
#define SEGMENTS_AHEAD  30
#define WINDOW_SEGMENTS 128

/*
 * Players join a live playlist three segments from its end (RFC 8216, 6.3.3), so it shows no more
 * until one has been fetched. It is held back until it has enough to keep a player going.
 */
#define FIRST_SEGMENTS 3
#define FIRST_S        (2 * BC_HLS_TARGET_S)

/* Players and link previews often open index.m3u8 just to look. */
#define UNCLAIMED_TIMEOUT_S 10

#define MOST_REQUESTS 8

typedef struct hls_session hls_session;

typedef struct hls_request {
    hls_session *session;
    bc_exchange *exchange; /* NULL if the entry is free */
    bool is_playlist;
    uint64_t number; /* of the segment */
} hls_request;

struct hls_session {
    bc_viewer_session base;
    bc_store spool;
    uint64_t spool_bytes;
    bc_ts_framer framer;
    bc_segmenter segmenter;
    bc_hls_segment segments[WINDOW_SEGMENTS]; /* a ring */
    uint64_t first;                           /* that is still kept */
    uint64_t end;
    uint64_t fetched; /* past the furthest that has been asked for */
    double cut_s;     /* the duration of all segments so far */
    bool has_ended;
    bc_error failure;
    hls_request requests[MOST_REQUESTS];
};

static bc_hls_segment *segment_at(hls_session *self, uint64_t number)
{
    return &self->segments[number % WINDOW_SEGMENTS];
}

/* ---- Making segments ------------------------------------------------------------------------ */

static void drop_first(hls_session *self)
{
    const bc_hls_segment *segment = segment_at(self, self->first++);
    self->spool.release(self->spool.context, 0, segment->offset_bytes + segment->size_bytes);
}

static void add_segment(hls_session *self, const bc_hls_segment *segment)
{
    if (self->end - self->first == WINDOW_SEGMENTS)
        drop_first(self);
    *segment_at(self, self->end++) = *segment;
    self->cut_s += segment->duration_s;
}

static bc_status take_bytes(hls_session *self, const uint8_t *bytes, size_t size_bytes)
{
    int cause = self->spool.write(self->spool.context, self->spool_bytes, bytes, size_bytes);
    if (cause != 0)
        return bc_fail(&self->failure, BC_ERR_IO, "cannot write to the spool: %s", strerror(cause));
    self->spool_bytes += size_bytes;
    const uint8_t *packet;
    bc_hls_segment segment;
    while ((packet = bc_ts_next_packet(&self->framer, &bytes, &size_bytes)))
        if (bc_segmenter_add(&self->segmenter, packet, &segment))
            add_segment(self, &segment);
    return BC_OK;
}

/* When this stops reading, for a player that has paused, the receiver's playback waits. */
static void read_receiver(hls_session *self)
{
    bc_status status = self->has_ended ? BC_END : self->failure.status;
    while (status == BC_OK && self->end < self->fetched + SEGMENTS_AHEAD) {
        uint8_t bytes[READ_BYTES];
        size_t size_bytes;
        bc_hls_segment last;
        status = bc_receiver_try_read(self->base.receiver, bytes, sizeof bytes, &size_bytes);
        self->has_ended = status == BC_END;
        if (status == BC_OK)
            status = take_bytes(self, bytes, size_bytes);
        else if (status == BC_END && bc_segmenter_finish(&self->segmenter, &last))
            add_segment(self, &last);
        else if (status < 0)
            bc_receiver_error(self->base.receiver, &self->failure);
    }
}

static bool has_playlist(const hls_session *self)
{
    return self->has_ended || self->end >= FIRST_SEGMENTS || self->cut_s >= FIRST_S;
}

static void serve(bc_viewer_session *session)
{
    hls_session *self = (hls_session *)session;
    read_receiver(self);
    for (size_t i = 0; i < MOST_REQUESTS; i++) {
        bc_exchange *exchange = self->requests[i].exchange;
        if (exchange)
            bc_session_keep(session, session->sessions->idle_timeout_s);
        if (exchange && (has_playlist(self) || self->failure.status != BC_OK))
            bc_exchange_wake(exchange);
    }
}

/* ---- Answering ------------------------------------------------------------------------------ */

static void write_playlist(hls_session *self, bc_exchange *exchange)
{
    uint64_t end = self->end;
    if (self->fetched == 0 && !self->has_ended)
        end = BC_MIN(end, FIRST_SEGMENTS);
    bc_buffer text = {0};
    bc_buffer_printf(&text,
                     "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:%d\n"
                     "#EXT-X-MEDIA-SEQUENCE:%" PRIu64 "\n#EXT-X-START:TIME-OFFSET=0\n",
                     BC_HLS_TARGET_S, self->first);
    for (uint64_t number = self->first; number < end; number++)
        bc_buffer_printf(&text, "#EXTINF:%.3f,\n%" PRIu64 ".ts\n",
                         segment_at(self, number)->duration_s, number);
    if (self->has_ended)
        bc_buffer_printf(&text, "#EXT-X-ENDLIST\n");
    bc_exchange_respond_buffer(exchange, PLAYLIST_TYPE, &text);
}

static void start_segment(hls_session *self, uint64_t number, bc_exchange *exchange)
{
    if (number < self->first || number >= self->end) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND, "segment %" PRIu64 " is %s", number,
                           number < self->first ? "no longer kept" : "not in the playlist");
        return;
    }
    self->fetched = BC_MAX(self->fetched, number + 1);
    /* A playlist that has ended may not change. */
    while (!self->has_ended && self->first + SEGMENTS_BEHIND < number)
        drop_first(self);
    bc_exchange_stream(exchange, "video/mp2t", segment_at(self, number)->size_bytes);
}

static void respond(void *context, bc_exchange *exchange)
{
    const hls_request *request = context;
    hls_session *self = request->session;
    if (!request->is_playlist)
        start_segment(self, request->number, exchange);
    else if (self->failure.status != BC_OK && self->fetched == self->end)
        bc_session_refuse(exchange, &self->failure);
    else if (has_playlist(self) || self->failure.status != BC_OK)
        write_playlist(self, exchange);
}

static bc_status read_segment(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes,
                              size_t *read_bytes)
{
    const hls_request *request = context;
    hls_session *self = request->session;
    if (request->number < self->first)
        return BC_ERR_STATE;
    const bc_hls_segment *segment = segment_at(self, request->number);
    *read_bytes = (size_t)BC_MIN(size_bytes, segment->size_bytes - offset_bytes);
    int cause = self->spool.read(self->spool.context, segment->offset_bytes + offset_bytes, bytes,
                                 *read_bytes);
    return cause == 0 ? BC_OK : BC_ERR_IO;
}

static void end_request(void *context)
{
    hls_request *request = context;
    request->exchange = NULL;
}

static const bc_responder responder = {respond, read_segment, end_request};

static bool parse_segment_name(const char *name, uint64_t *number)
{
    char *suffix;
    *number = strtoull(name, &suffix, 10);
    return *name >= '0' && *name <= '9' && strcmp(suffix, ".ts") == 0;
}

static void handle(bc_viewer_session *session, const char *name, bc_exchange *exchange)
{
    hls_session *self = (hls_session *)session;
    hls_request request = {self, exchange, .is_playlist = strcmp(name, PLAYLIST_NAME) == 0};
    size_t slot = 0;
    while (slot < MOST_REQUESTS && self->requests[slot].exchange)
        slot++;
    if (!request.is_playlist && !parse_segment_name(name, &request.number)) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND, "the viewing has no \"%s\"",
                           bc_text_excerpt(name).text);
    } else if (slot == MOST_REQUESTS) {
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE,
                           "a viewing may have %d requests open at once", MOST_REQUESTS);
    } else {
        bc_session_keep(session, session->sessions->idle_timeout_s);
        bc_receiver_start(session->receiver);
        self->requests[slot] = request;
        bc_exchange_delegate(exchange, &responder, &self->requests[slot]);
    }
}

static void begin(bc_viewer_session *session, bc_exchange *exchange)
{
    hls_session *self = (hls_session *)session;
    bc_session_keep(session, fmin(UNCLAIMED_TIMEOUT_S, session->sessions->idle_timeout_s));
    if (bc_spool_open(session->title->settings.spool_directory, &self->spool, sizeof self->spool,
                      &self->failure) != BC_OK) {
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE, "%s", self->failure.message);
        return;
    }
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    bc_buffer text = {0};
    bc_buffer_printf(
        &text, "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=%.0f\n../../viewings/%s/" PLAYLIST_NAME "\n",
        promise.bitrate_bps, session->id);
    bc_exchange_respond_buffer(exchange, PLAYLIST_TYPE, &text);
}

static void clear(bc_viewer_session *session)
{
    hls_session *self = (hls_session *)session;
    for (size_t i = 0; i < MOST_REQUESTS; i++)
        if (self->requests[i].exchange)
            bc_exchange_abort(self->requests[i].exchange);
    bc_spool_close(&self->spool);
}

const bc_protocol bc_hls_protocol = {
    .id = BC_PROTOCOL_HLS,
    .session_bytes = sizeof(hls_session),
    .read_ahead_s = READ_AHEAD_S,
    .needs_video = true,
    .begin = begin,
    .serve = serve,
    .handle = handle,
    .clear = clear,
};
