#include "gateway/sessions/web.h"

#include <arpa/inet.h>
#include <branchcast/tracks.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/remux/fragmenter.h"
#include "gateway/sessions/messages.h"
#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

#define PLAY_READ_AHEAD_S  8
#define WATCH_READ_AHEAD_S 15
#define READ_BYTES         (64 << 10)

/* A screen that has not reported for this long is taken to stand still. */
#define REPORT_TIMEOUT_MS 3000

/* The most of the stream that goes into fragments before those have been sent. */
#define BATCH_BYTES (256 << 10)

/* Past this, a client that is not reading gets no notices and may not seek. */
#define MOST_BACKLOG_BYTES (4 << 20)

#define STATE_INTERVAL_MS 200

/* The frames that a fragmenter has been given since its last fragment. */
typedef struct open_fragment {
    bool has_frames;
    bool is_key;
    int64_t start_ticks;
} open_fragment;

typedef struct web_session {
    bc_viewer_session base;
    bc_buffer output; /* records that wait to be sent */
    bc_pes_demuxer demuxer;
    bc_fragmenter fragmenters[BC_MAX_STREAMS];
    open_fragment fragments[BC_MAX_STREAMS];
    uint64_t announced_portions;
    double announced_s; /* where the last of those ends */
    double ahead_s;     /* what follows it with no choice */
    bool forks;         /* a choice comes after that */
    uint64_t reported_ms;
    uint64_t state_due_ms;
    bool is_due;    /* the receiver may have bytes */
    bool has_ended; /* the stream, though a seek may bring more */
    bool has_failed;
} web_session;

/* ---- Records -------------------------------------------------------------------------------- */

/* Two lengths of 32 bits, a JSON message, and any media. Takes over `message`. */
static void put_record(web_session *self, json_t *message, const void *media, size_t media_bytes)
{
    char *text = message ? json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(12)) : NULL;
    json_decref(message);
    if (!text) {
        self->output.has_failed = true;
        return;
    }
    const uint32_t lengths[] = {htonl((uint32_t)strlen(text)), htonl((uint32_t)media_bytes)};
    bc_buffer_append(&self->output, lengths, sizeof lengths);
    bc_buffer_append(&self->output, text, strlen(text));
    bc_buffer_append(&self->output, media, media_bytes);
    free(text);
}

static void put_message(web_session *self, json_t *message)
{
    put_record(self, message, NULL, 0);
}

static void put_fault(web_session *self, const char *type, bc_status status, const char *text)
{
    put_message(self, json_pack("{s:s, s:s, s:o}", "type", type, "cause", bc_session_cause(status),
                                "text", bc_json_text(text)));
}

static void on_fragment(void *context, unsigned pid, const bc_fragment *fragment)
{
    web_session *self = context;
    size_t index = 0;
    while (self->fragmenters[index].pid != pid)
        index++;
    open_fragment *frames = &self->fragments[index];
    const bc_codec_config *config = fragment->config;
    json_t *message =
        config ? json_pack("{s:s, s:i, s:s, s:s}", "type", "init", "pid", (int)pid, "codec",
                           config->name, "media_type", config->media_type)
               : json_pack("{s:s, s:i, s:f, s:f, s:b}", "type", "media", "pid", (int)pid, "start",
                           (double)frames->start_ticks / BC_TS_TICKS_PER_S, "end",
                           (double)fragment->end_ticks / BC_TS_TICKS_PER_S, "key", frames->is_key);
    if (!config)
        frames->has_frames = false;
    put_record(self, message, fragment->bytes, fragment->size_bytes);
}

/* ---- Remuxing ------------------------------------------------------------------------------- */

static json_t *describe_streams(const bc_pes_demuxer *demuxer)
{
    json_t *video = json_array(), *audio = json_array();
    for (size_t i = 0; i < demuxer->stream_count; i++)
        bc_json_append(demuxer->streams[i].is_sound ? &audio : &video,
                       json_integer(demuxer->streams[i].pid));
    return json_pack("{s:s, s:o, s:o}", "type", "streams", "video", video, "audio", audio);
}

static bc_status flush_fragmenters(web_session *self)
{
    for (size_t i = 0; i < self->demuxer.stream_count; i++)
        BC_TRY(bc_fragmenter_flush(&self->fragmenters[i]));
    return BC_OK;
}

static bc_status on_frame(void *context, size_t index, const bc_coded_frame *frame)
{
    web_session *self = context;
    if (!self->fragmenters[0].on_fragment) {
        put_message(self, describe_streams(&self->demuxer));
        for (size_t i = 0; i < self->demuxer.stream_count; i++)
            self->fragmenters[i] = (bc_fragmenter){
                .on_fragment = on_fragment, .context = self, .pid = self->demuxer.streams[i].pid};
    }
    /* The player can start decoding only where a fragment starts. */
    if (frame->is_key && !self->demuxer.streams[index].is_sound)
        BC_TRY(flush_fragmenters(self));
    BC_TRY(bc_fragmenter_add(&self->fragmenters[index], self->demuxer.streams[index].codec, frame));
    if (!self->fragments[index].has_frames)
        self->fragments[index] =
            (open_fragment){self->fragmenters[index].has_frames, frame->is_key, frame->pts};
    return BC_OK;
}

static void clear_remuxer(web_session *self)
{
    for (size_t i = 0; i < self->demuxer.stream_count; i++)
        bc_fragmenter_clear(&self->fragmenters[i]);
    memset(self->fragments, 0, sizeof self->fragments);
    bc_pes_demuxer_clear(&self->demuxer);
}

static void restart_remuxer(web_session *self, double position_s)
{
    clear_remuxer(self);
    self->demuxer.on_frame = on_frame;
    self->demuxer.context = self;
    self->demuxer.clock_ticks = (int64_t)(position_s * BC_TS_TICKS_PER_S);
    self->has_ended = false;
}

static void put_cues(web_session *self)
{
    bc_cue cue;
    while (bc_receiver_next_cue(self->base.receiver, &cue, sizeof cue) == BC_OK)
        put_message(self, json_pack("{s:s, s:i, s:f, s:f, s:o}", "type", "cue", "track",
                                    (int)cue.track, "start", cue.start_s, "end", cue.end_s, "text",
                                    bc_json_text(cue.text)));
}

/* Only at the end of the path is the last frame whole. A deferred choice may hold it sooner. */
static bool awaits_choice(const web_session *self)
{
    bc_choice choice;
    bc_stats stats;
    if (bc_receiver_choice(self->base.receiver, &choice, sizeof choice) != BC_OK ||
        !choice.is_holding)
        return false;
    bc_receiver_stats(self->base.receiver, &stats, sizeof stats);
    return stats.position_s > self->announced_s - 1e-3;
}

static bc_status remux(web_session *self)
{
    bc_status status = BC_OK;
    for (size_t total_bytes = 0; status == BC_OK && total_bytes < BATCH_BYTES;) {
        uint8_t bytes[READ_BYTES];
        size_t size_bytes;
        status = bc_receiver_try_read(self->base.receiver, bytes, sizeof bytes, &size_bytes);
        if (status < 0)
            return status;
        BC_TRY(bc_pes_demuxer_push(&self->demuxer, bytes, size_bytes));
        put_cues(self);
        total_bytes += size_bytes;
    }
    if (status == BC_END || (status == BC_AGAIN && awaits_choice(self)))
        BC_TRY(bc_pes_demuxer_flush(&self->demuxer));
    BC_TRY(flush_fragmenters(self));
    self->has_ended = status == BC_END;
    if (self->has_ended)
        put_message(self, json_pack("{s:s}", "type", "end"));
    return status;
}

/* ---- The response --------------------------------------------------------------------------- */

static void put_state(web_session *self)
{
    bc_receiver *receiver = self->base.receiver;
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    self->announced_portions = BC_MAX(self->announced_portions, stats.forgotten_portions);
    const bc_served_portion *portion = NULL;
    const char *name;
    while (bc_receiver_path(receiver, self->announced_portions - stats.forgotten_portions, &name) ==
               BC_OK &&
           (portion = bc_served_title_find_portion(self->base.title, name))) {
        put_message(self, bc_message_portion(portion, self->announced_portions++));
        self->announced_s += portion->info.duration_s;
    }
    if (portion && !stats.is_path_final)
        self->forks = bc_receiver_ahead(receiver, &self->ahead_s) != BC_END;
    json_t *state = bc_message_state(&self->base);
    bc_json_set(&state, "ahead", bc_json_number(stats.is_path_final ? 0 : self->ahead_s));
    bc_json_set(&state, "forks", json_boolean(!stats.is_path_final && self->forks));
    put_message(self, state);
}

/* Only once all that came before has been sent, so that a slow client cannot fill memory. */
static void refill(web_session *self)
{
    bc_status status = BC_OK;
    while (status == BC_OK && !self->has_ended && self->output.size_bytes == 0 &&
           !self->output.has_failed)
        status = remux(self);
    self->is_due = status == BC_OK && !self->has_ended;
    if (status < 0) {
        bc_error error;
        if (bc_receiver_error(self->base.receiver, &error) == BC_OK)
            bc_error_set(&error, status, "the stream cannot be written as MP4: %s",
                         bc_status_text(status));
        put_fault(self, "error", error.status, error.message);
        self->has_failed = true;
    }
    uint64_t now_ms = uv_now(self->base.sessions->loop);
    if (now_ms >= self->state_due_ms && !self->has_failed) {
        put_state(self);
        self->state_due_ms = now_ms + STATE_INTERVAL_MS;
    }
}

static bc_status read_records(bc_viewer_session *session, void *bytes, size_t size_bytes,
                              size_t *read_bytes)
{
    web_session *self = (web_session *)session;
    if (self->output.has_failed)
        return BC_ERR_MEMORY;
    *read_bytes = bc_buffer_take(&self->output, bytes, size_bytes);
    if (*read_bytes > 0)
        return BC_OK;
    if (self->has_failed)
        return BC_END;
    bc_buffer_clear(&self->output);
    if (self->is_due)
        refill(self);
    *read_bytes = bc_buffer_take(&self->output, bytes, size_bytes);
    return *read_bytes > 0 ? BC_OK : BC_AGAIN;
}

static void begin(bc_viewer_session *session, bc_exchange *exchange)
{
    web_session *self = (web_session *)session;
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    restart_remuxer(self, promise.start_s);
    put_message(self, bc_message_viewing(session));
    self->is_due = true;
    self->reported_ms = uv_now(session->sessions->loop);
    bc_session_keep(session, session->sessions->idle_timeout_s);
    bc_exchange_add_header(exchange, "X-Accel-Buffering", "no"); /* for nginx in front */
    bc_exchange_stream(exchange, "application/octet-stream", BC_UNKNOWN_LENGTH);
}

static void serve(bc_viewer_session *session)
{
    web_session *self = (web_session *)session;
    if (session->protocol->follows_screen &&
        uv_now(session->sessions->loop) - self->reported_ms > REPORT_TIMEOUT_MS)
        bc_receiver_pause(session->receiver, true);
    self->is_due = true;
    if (session->exchange)
        bc_exchange_wake(session->exchange);
}

static void on_event(bc_viewer_session *session, const bc_event *event)
{
    web_session *self = (web_session *)session;
    self->state_due_ms = 0;
    /* Other warnings are for whoever runs the gateway, and go only to its log. */
    bool is_off_air = event->type == BC_EVENT_WARNING &&
                      (event->status == BC_ERR_SILENCE || event->status == BC_ERR_STALE);
    if (is_off_air && self->output.size_bytes < MOST_BACKLOG_BYTES)
        put_fault(self, "notice", event->status, event->message);
}

/* ---- Commands ------------------------------------------------------------------------------- */

static bc_status read_number(const bc_exchange *exchange, const char *name, double *number,
                             bc_error *error)
{
    const char *text = bc_exchange_parameter(exchange, name);
    if (!text || bc_parse_number(text, number, NULL) != BC_OK || *number < 0 || *number > 1e9)
        return bc_fail(error, BC_ERR_INPUT, "\"%s\" must be a number from 0 to a billion", name);
    return BC_OK;
}

static bc_status report(web_session *self, const bc_exchange *exchange, bc_error *error)
{
    double position_s, is_paused;
    BC_TRY(read_number(exchange, "position", &position_s, error));
    BC_TRY(read_number(exchange, "paused", &is_paused, error));
    self->reported_ms = uv_now(self->base.sessions->loop);
    bc_receiver_pause(self->base.receiver, is_paused > 0 || !self->base.exchange);
    bc_receiver_set_position(self->base.receiver, position_s);
    return BC_OK;
}

static bc_status answer(web_session *self, const bc_exchange *exchange,
                        bc_status (*act)(bc_receiver *, uint64_t, const char *, bc_error *),
                        bc_error *error)
{
    double number, index;
    BC_TRY(read_number(exchange, "choice", &number, error));
    BC_TRY(read_number(exchange, "option", &index, error));
    bc_receiver *receiver = self->base.receiver;
    bc_choice choice;
    bc_option option;
    if (bc_receiver_choice(receiver, &choice, sizeof choice) != BC_OK ||
        choice.number != (uint64_t)number)
        return bc_fail(error, BC_ERR_STATE, "that choice is not open");
    if (bc_receiver_option(receiver, (size_t)index, &option, sizeof option) != BC_OK)
        return bc_fail(error, BC_ERR_INPUT, "the choice has no option %.0f", index);
    self->state_due_ms = 0;
    return act(receiver, choice.number, option.portion, error);
}

static bc_status choose(web_session *self, const bc_exchange *exchange, bc_error *error)
{
    return answer(self, exchange, bc_receiver_choose, error);
}

static bc_status rule_out(web_session *self, const bc_exchange *exchange, bc_error *error)
{
    return answer(self, exchange, bc_receiver_rule_out, error);
}

static bc_status seek(web_session *self, const bc_exchange *exchange, bc_error *error)
{
    double position_s;
    BC_TRY(read_number(exchange, "position", &position_s, error));
    if (self->output.size_bytes > MOST_BACKLOG_BYTES)
        return bc_fail(error, BC_ERR_STATE, "read the stream before seeking again");
    BC_TRY(bc_receiver_seek(self->base.receiver, position_s, error));
    restart_remuxer(self, position_s);
    put_message(self, json_pack("{s:s, s:f}", "type", "seek", "position", position_s));
    return BC_OK;
}

static bc_status quote(web_session *self, const bc_exchange *exchange, bc_error *error)
{
    double position_s, wait_s;
    BC_TRY(read_number(exchange, "position", &position_s, error));
    BC_TRY(bc_receiver_seek_wait(self->base.receiver, position_s, &wait_s, error));
    if (self->output.size_bytes < MOST_BACKLOG_BYTES)
        put_message(self, json_pack("{s:s, s:f, s:f}", "type", "quote", "position", position_s,
                                    "wait", wait_s));
    return BC_OK;
}

static void handle(bc_viewer_session *session, const char *name, bc_exchange *exchange)
{
    static const struct {
        const char *name;
        bc_status (*run)(web_session *self, const bc_exchange *exchange, bc_error *error);
    } commands[] = {{"report", report},
                    {"choose", choose},
                    {"rule-out", rule_out},
                    {"seek", seek},
                    {"quote", quote}};
    size_t i = 0;
    while (i < BC_COUNT(commands) && strcmp(commands[i].name, name) != 0)
        i++;
    bc_error error;
    if (i == BC_COUNT(commands)) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND, "there is no command \"%s\"",
                           bc_text_excerpt(name).text);
    } else if (commands[i].run((web_session *)session, exchange, &error) != BC_OK) {
        bc_session_refuse(exchange, &error);
    } else {
        bc_session_keep(session, session->sessions->idle_timeout_s);
        bc_exchange_respond(exchange, BC_HTTP_NO_CONTENT, NULL, "", 0);
        serve(session);
    }
}

static void clear(bc_viewer_session *session)
{
    web_session *self = (web_session *)session;
    clear_remuxer(self);
    bc_buffer_clear(&self->output);
}

#define WEB_PROTOCOL                                                                               \
    .id = BC_PROTOCOL_WEB, .session_bytes = sizeof(web_session), .needs_video = true,              \
    .is_interactive = true, .begin = begin, .read = read_records, .serve = serve,                  \
    .on_event = on_event, .handle = handle, .clear = clear

const bc_protocol bc_play_protocol = {WEB_PROTOCOL, .read_ahead_s = PLAY_READ_AHEAD_S};
const bc_protocol bc_watch_protocol = {WEB_PROTOCOL, .read_ahead_s = WATCH_READ_AHEAD_S,
                                       .follows_screen = true};
