#include "gateway/sessions/hls.h"

#include <inttypes.h>
#include <math.h>

#include "gateway/hls/playlist.h"
#include "support/array.h"
#include "support/text.h"

#define READ_AHEAD_S 10
#define READ_BYTES   (64 << 10)

/*
 * The playlist has this many segments before the last that was fetched, and at most this after: it
 * must go on growing while the player is paused (RFC 8216, 6.2.1).
 */
#define SEGMENTS_BEHIND 30
#define SEGMENTS_AHEAD  1800

/*
 * Players join a live playlist three segments from its end (RFC 8216, 6.3.3), so it shows no more
 * until one has been fetched. It is held back until it has three, or Chromium fails. Chromium joins
 * afresh whenever it has fetched all that it was shown, so then too there are only three more.
 */
#define FIRST_SEGMENTS 3

/*
 * Players give up on an empty playlist, on one that stands still, and on a silent connection. So
 * one that has to wait is sent its first line, and then blank ones, which mean nothing (4.1).
 * During a stall it waits at most MOST_STALL_MS, since hls.js lets a request take no longer.
 */
#define BLANK_LINE_MS 2000
#define STALE_MS      (UINT64_C(1500) * BC_HLS_TARGET_S)
#define MOST_STALL_MS 18000

/* Players and link previews often open index.m3u8 just to look. */
#define UNCLAIMED_TIMEOUT_S 10

/* Besides one for each rendition, since some players open them all. */
#define SPARE_REQUESTS 7

typedef struct hls_session hls_session;

typedef struct hls_request {
    hls_session *session;
    bc_exchange *exchange; /* NULL if the entry is free */
    bc_hls_resource resource;
    bc_spool_range range; /* of a segment or a header */

    /* Of a playlist. */
    uint64_t opened_ms;
    uint64_t line_due_ms;
    bc_buffer text; /* that is yet to be sent */
    bool is_written;
} hls_request;

struct hls_session {
    bc_viewer_session base;
    bc_ts_framer framer;
    bc_hls_packager packager;
    uint64_t portion_count; /* of the path, whose durations are in `path_s` */
    double path_s;
    uint64_t fetched; /* past the furthest segment that has been asked for */
    struct {
        uint64_t fetched; /* the same, of this one alone */
        uint64_t listed;  /* past the last that its playlist has shown */
    } renditions[BC_HLS_MAX_RENDITIONS];
    uint64_t grown_ms;
    bool has_ended;
    bc_error failure;
    hls_request requests[BC_HLS_MAX_RENDITIONS + SPARE_REQUESTS];
};

static uint64_t now_ms(const hls_session *self)
{
    return uv_now(self->base.sessions->loop);
}

/* ---- Making segments ------------------------------------------------------------------------ */

/* Tells the segmenter where the portion that it is in will end. */
static void find_join(hls_session *self)
{
    bc_segmenter *segmenter = &self->packager.segmenter;
    bc_stats stats;
    bc_receiver_stats(self->base.receiver, &stats, sizeof stats);
    const char *name;
    while (segmenter->join_ticks == 0 && self->portion_count >= stats.forgotten_portions &&
           bc_receiver_path(self->base.receiver,
                            (size_t)(self->portion_count - stats.forgotten_portions),
                            &name) == BC_OK) {
        const bc_served_portion *portion = bc_served_title_find_portion(self->base.title, name);
        self->portion_count++;
        self->path_s += portion ? portion->info.duration_s : 0;
        int64_t ticks = BC_STREAM_CLOCK_START + llround(self->path_s * BC_TS_TICKS_PER_S);
        segmenter->join_ticks = ticks > segmenter->clock_ticks ? ticks : 0;
    }
}

static bc_status take_bytes(hls_session *self, const uint8_t *bytes, size_t size_bytes)
{
    bc_hls_packager *packager = &self->packager;
    bc_cue cue;
    while (bc_receiver_next_cue(self->base.receiver, &cue, sizeof cue) == BC_OK)
        if (!bc_cue_window_add(&packager->cues, &cue))
            return bc_fail_memory(&self->failure);
    const uint8_t *packet;
    while ((packet = bc_ts_next_packet(&self->framer, &bytes, &size_bytes))) {
        if (packager->segmenter.join_ticks == 0)
            find_join(self);
        BC_TRY(bc_hls_packager_add(packager, packet, &self->failure));
    }
    return BC_OK;
}

/* While this does not read, after a very long pause or on a full disk, playback waits. */
static void read_receiver(hls_session *self)
{
    bc_hls_packager *packager = &self->packager;
    uint64_t end = packager->end;
    bc_status status = self->has_ended ? BC_END : self->failure.status;
    bool had_failed = self->failure.status != BC_OK;
    bc_hls_log_flush(&packager->log);
    while (status == BC_OK && packager->log.write_cause == 0 &&
           packager->end < self->fetched + SEGMENTS_AHEAD) {
        uint8_t bytes[READ_BYTES];
        size_t size_bytes;
        status = bc_receiver_try_read(self->base.receiver, bytes, sizeof bytes, &size_bytes);
        if (status == BC_OK)
            status = take_bytes(self, bytes, size_bytes);
        else if (status == BC_END)
            self->has_ended = bc_hls_packager_add(packager, NULL, &self->failure) == BC_OK;
        else if (status < 0)
            bc_receiver_error(self->base.receiver, &self->failure);
    }
    if (packager->log.write_cause != 0) {
        bc_error cause;
        bc_error_set(&cause, BC_ERR_IO, "HLS waits, since it cannot write to the spool: %s",
                     strerror(packager->log.write_cause));
        bc_session_log_fault(&self->base, false, cause.message);
    }
    /* The receiver's own failures come as events. */
    if (!had_failed && self->failure.status != BC_OK &&
        bc_receiver_error(self->base.receiver, NULL) == BC_OK)
        bc_session_log_fault(&self->base, true, self->failure.message);
    if (packager->end > end)
        self->grown_ms = now_ms(self);
}

static void serve(bc_viewer_session *session)
{
    hls_session *self = (hls_session *)session;
    read_receiver(self);
    for (size_t i = 0; i < BC_COUNT(self->requests); i++) {
        if (self->requests[i].exchange) {
            bc_session_keep(session, session->sessions->idle_timeout_s);
            bc_exchange_wake(self->requests[i].exchange);
        }
    }
}

/* ---- Playlists ------------------------------------------------------------------------------ */

/* It has failed, and the player has fetched every segment that was made before that. */
static bool is_exhausted(const hls_session *self)
{
    return self->failure.status != BC_OK && self->fetched == self->packager.end;
}

static bool must_wait(const hls_request *request)
{
    const hls_session *self = request->session;
    if (self->has_ended || self->failure.status != BC_OK)
        return false;
    if (self->fetched == 0)
        return self->packager.end < FIRST_SEGMENTS;
    return self->fetched == self->packager.end && now_ms(self) - self->grown_ms > STALE_MS &&
           now_ms(self) - request->opened_ms < MOST_STALL_MS;
}

static void write_playlist(hls_request *request)
{
    hls_session *self = request->session;
    size_t rendition = request->resource.rendition;
    uint64_t end = self->packager.end, fetched = self->renditions[rendition].fetched;
    uint64_t *listed = &self->renditions[rendition].listed;
    if (fetched == 0 ? self->fetched <= FIRST_SEGMENTS && !self->has_ended
                     : fetched >= *listed && fetched > self->packager.first)
        end = BC_MIN(end, fetched + FIRST_SEGMENTS);
    *listed = end;
    bc_hls_write_playlist(&self->packager, rendition, end,
                          self->has_ended && end == self->packager.end, &request->text);
    request->is_written = true;
}

static void start_playlist(hls_request *request)
{
    const hls_session *self = request->session;
    bool waits = must_wait(request);
    if (is_exhausted(self)) {
        bc_session_refuse(request->exchange, &self->failure);
        return;
    }
    if (waits && now_ms(self) < request->line_due_ms)
        return;
    bc_buffer_printf(&request->text, BC_HLS_FIRST_LINE);
    if (!waits)
        write_playlist(request);
    bc_exchange_stream(request->exchange, BC_HLS_PLAYLIST_TYPE,
                       waits ? BC_UNKNOWN_LENGTH : request->text.size_bytes);
}

static bc_status read_playlist(hls_request *request, void *bytes, size_t size_bytes,
                               size_t *read_bytes)
{
    const hls_session *self = request->session;
    if (!request->is_written && is_exhausted(self))
        return self->failure.status; /* the player's next request is told why */
    if (!request->is_written && !must_wait(request))
        write_playlist(request);
    if (!request->is_written && now_ms(self) >= request->line_due_ms) {
        bc_buffer_printf(&request->text, "\n");
        request->line_due_ms = now_ms(self) + BLANK_LINE_MS;
    }
    if (request->text.has_failed)
        return BC_ERR_MEMORY;
    *read_bytes = bc_buffer_take(&request->text, bytes, size_bytes);
    return *read_bytes > 0 ? BC_OK : request->is_written ? BC_END : BC_AGAIN;
}

/* ---- Answering ------------------------------------------------------------------------------ */

static void start_segment(hls_request *request)
{
    hls_session *self = request->session;
    bc_hls_packager *packager = &self->packager;
    bc_hls_resource *resource = &request->resource;
    uint64_t number = resource->number;
    bool is_header = resource->kind == BC_HLS_HEADER;
    if (is_header && number < packager->first &&
        bc_hls_packager_entry(packager, packager->first)->header_number == number)
        number = resource->number = packager->first;
    if (number < packager->first || number >= packager->end) {
        bc_exchange_refuse(request->exchange, BC_HTTP_NOT_FOUND, "segment %" PRIu64 " is %s",
                           number,
                           number < packager->first ? "no longer kept" : "not in the playlist");
        return;
    }
    const bc_hls_entry *entry = bc_hls_packager_entry(packager, number);
    request->range = is_header ? entry->header : entry->parts[resource->rendition];
    uint64_t *fetched = &self->renditions[resource->rendition].fetched;
    *fetched = BC_MAX(*fetched, number + 1);
    /* Subtitles may be fetched far ahead of the player's place. */
    if (!is_header && packager->renditions[resource->rendition].form != BC_HLS_WEBVTT) {
        self->fetched = BC_MAX(self->fetched, number + 1);
        /* A playlist that has ended may not change. */
        while (!self->has_ended && resource->rendition == 0 &&
               packager->first + SEGMENTS_BEHIND < number)
            bc_hls_packager_drop_first(packager);
    }
    bc_exchange_stream(request->exchange, bc_hls_media_type(packager, *resource),
                       request->range.size_bytes);
}

static void respond(void *context, bc_exchange *exchange)
{
    (void)exchange;
    hls_request *request = context;
    if (request->resource.kind == BC_HLS_PLAYLIST)
        start_playlist(request);
    else
        start_segment(request);
}

static bc_status read_body(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes,
                           size_t *read_bytes)
{
    hls_request *request = context;
    const bc_hls_packager *packager = &request->session->packager;
    if (request->resource.kind == BC_HLS_PLAYLIST)
        return read_playlist(request, bytes, size_bytes, read_bytes);
    if (request->resource.number < packager->first)
        return BC_ERR_STATE;
    *read_bytes = (size_t)BC_MIN(size_bytes, request->range.size_bytes - offset_bytes);
    return bc_hls_log_read(&packager->log, request->range.offset_bytes + offset_bytes, bytes,
                           *read_bytes, NULL);
}

static void end_request(void *context)
{
    hls_request *request = context;
    request->exchange = NULL;
    bc_buffer_clear(&request->text);
}

static const bc_responder responder = {respond, read_body, end_request};

static void handle(bc_viewer_session *session, const char *name, bc_exchange *exchange)
{
    hls_session *self = (hls_session *)session;
    hls_request request = {self, exchange, .opened_ms = now_ms(self),
                           .line_due_ms = now_ms(self) + BLANK_LINE_MS};
    size_t slot = 0, most = self->packager.rendition_count + SPARE_REQUESTS;
    while (slot < most && self->requests[slot].exchange)
        slot++;
    if (!bc_hls_parse_name(&self->packager, name, &request.resource)) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND, "the viewing has no \"%s\"",
                           bc_text_excerpt(name).text);
    } else if (slot == most) {
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE,
                           "a viewing may have %zu requests open at once", most);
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
    if (bc_hls_packager_open(&self->packager, session->receiver,
                             session->title->settings.spool_directory, &self->failure) != BC_OK) {
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE, "%s", self->failure.message);
        return;
    }
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    bc_buffer text = {0};
    bc_hls_write_master(&self->packager, session->id, promise.bitrate_bps, &text);
    bc_exchange_respond_buffer(exchange, BC_HLS_PLAYLIST_TYPE, &text);
}

static void clear(bc_viewer_session *session)
{
    hls_session *self = (hls_session *)session;
    for (size_t i = 0; i < BC_COUNT(self->requests); i++) {
        if (self->requests[i].exchange)
            bc_exchange_abort(self->requests[i].exchange);
        bc_buffer_clear(&self->requests[i].text);
    }
    bc_hls_packager_clear(&self->packager);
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
