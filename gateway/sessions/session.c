#include "gateway/sessions/session.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/sessions/query.h"
#include "support/cli/console.h"

/* How long a request waits for its title to be on the air. */
#define AIR_TIMEOUT_MS 5000

#define LOG_INTERVAL_MS     10000
#define HANDED_SENIORITY_MS 10000

#define REPLACES_HEADER "Branchcast-Replaces"
#define KEEPS_HEADER    "Branchcast-Keeps"

static void add_stats(bc_session_totals *totals, bc_receiver *receiver)
{
    if (!receiver)
        return;
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    totals->stalls += stats.stalls;
    totals->stall_time_s += stats.stall_time_s;
    totals->unicast_bytes += stats.unicast_bytes;
}

static void close_session(bc_viewer_session *session)
{
    if (session->exchange)
        bc_exchange_abort(session->exchange);
    if (session->protocol->clear)
        session->protocol->clear(session);
    add_stats(&session->sessions->totals, session->receiver);
    bc_receiver_close(session->receiver);
    session->sessions->viewers[session->protocol->id]--;
    session->title->listing->viewers--;
    session->title->sessions--;
    session->title->used_ms = uv_now(session->sessions->loop);
    LIST_REMOVE(session, link);
    free(session);
}

void bc_session_keep(bc_viewer_session *session, double timeout_s)
{
    session->expires_ms =
        timeout_s > 0 ? uv_now(session->sessions->loop) + (uint64_t)(timeout_s * 1000) : 0;
}

static bool is_parked(const bc_viewer_session *session)
{
    return session->protocol->follows_screen && !session->exchange;
}

static void park(bc_viewer_session *session)
{
    if (session->exchange)
        bc_exchange_abort(session->exchange);
    session->exchange = NULL;
    bc_share_park(session->receiver);
    bc_session_keep(session, session->sessions->idle_timeout_s);
}

const char *bc_session_cause(bc_status status)
{
    if (status == BC_ERR_LINK_FULL || status == BC_ERR_CONGESTION)
        return status == BC_ERR_LINK_FULL ? "full" : "narrow";
    return status == BC_ERR_SILENCE ? "off-air" : status == BC_ERR_STALE ? "repacked" : "fault";
}

void bc_session_refuse(bc_exchange *exchange, const bc_error *error)
{
    unsigned status = BC_HTTP_UNAVAILABLE;
    if (error->status == BC_ERR_INPUT || error->status == BC_ERR_LIMIT ||
        error->status == BC_ERR_INFEASIBLE)
        status = BC_HTTP_BAD_REQUEST;
    else if (error->status == BC_ERR_STATE)
        status = BC_HTTP_CONFLICT;
    else
        bc_exchange_add_header(exchange, "Branchcast-Cause", bc_session_cause(error->status));
    bc_exchange_refuse(exchange, status, "%s", error->message);
}

/* ---- The receiver --------------------------------------------------------------------------- */

static void serve(bc_viewer_session *session)
{
    if (session->has_begun && !is_parked(session))
        session->protocol->serve(session);
    else if (session->exchange)
        bc_exchange_wake(session->exchange);
}

/* What befalls one viewing befalls them all, so a title's lines are spaced out. */
void bc_session_log_fault(bc_viewer_session *session, bool is_failure, const char *message)
{
    session->sessions->totals.failures += is_failure;
    uint64_t *due_ms =
        is_failure ? &session->title->failure_due_ms : &session->title->warning_due_ms;
    uint64_t now_ms = uv_now(session->sessions->loop);
    if (now_ms < *due_ms)
        return;
    *due_ms = now_ms + LOG_INTERVAL_MS;
    bc_console_warn("title %s: %s%s", session->title->listing->name,
                    is_failure ? "a viewing has failed: " : "", message);
}

static void take_event(bc_viewer_session *session, const bc_event *event)
{
    if (event->type == BC_EVENT_ERROR || event->type == BC_EVENT_WARNING ||
        event->type == BC_EVENT_LANES)
        bc_session_log_fault(session, event->type == BC_EVENT_ERROR, event->message);
    if (event->type == BC_EVENT_CHOSEN && session->asked_portion)
        bc_listing_count_choice(session->title->listing, session->asked_portion, event->portion);
    if (event->type == BC_EVENT_CHOICE)
        session->asked_portion = event->portion;
    if (session->has_begun && session->protocol->on_event)
        session->protocol->on_event(session, event);
}

/* Bytes alone wait for the tick. The first ones, and any after a wait, come with an event. */
static void on_wake(bc_receiver *receiver, void *context)
{
    bc_event event;
    bool had_event = false;
    while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK) {
        take_event(context, &event);
        had_event = true;
    }
    if (had_event)
        serve(context);
}

/* Returns BC_AGAIN until the plan is in hand. */
static bc_status open_receiver(bc_viewer_session *session, bc_error *error)
{
    const bc_protocol *protocol = session->protocol;
    bc_settings settings = session->title->settings;
    bc_name_list path;
    bc_status status = bc_query_read(session->exchange, &path, &settings, error);
    settings.manual_start = true;
    settings.read_ahead_s = protocol->read_ahead_s;
    settings.choose = protocol->is_interactive && !settings.client && !settings.path;
    settings.holds_choices = settings.seeks_exactly = settings.starts_when_held =
        protocol->follows_screen;
    settings.auto_capacity |= protocol->follows_screen && !settings.client && !settings.no_adapt;
    session->seek_s = settings.seek_s;
    if (status == BC_OK)
        status = bc_share_open_successor(session->title->share, &settings, session->seniority_s,
                                         on_wake, session, &session->receiver, error);
    bc_name_list_clear(&path);
    return status;
}

/* ---- The request that opens a session ------------------------------------------------------- */

/* The first of the sessions that a header names, from `*ids` on; or NULL. */
static bc_viewer_session *next_named(bc_sessions *sessions, const char **ids)
{
    while (*ids && **ids) {
        size_t length = strcspn(*ids, ",");
        bc_viewer_session *found = bc_sessions_find(sessions, *ids, length);
        *ids += length + strspn(*ids + length, ", ");
        if (found && found->protocol->follows_screen && found->has_begun)
            return found;
    }
    return NULL;
}

/* Parks the sessions that a header names. Returns the greatest seniority among them. */
static double hand_over(bc_sessions *sessions, const bc_exchange *exchange, const char *header)
{
    const char *ids = bc_exchange_header(exchange, header);
    double seniority_s = 0;
    for (bc_viewer_session *earlier; (earlier = next_named(sessions, &ids));) {
        park(earlier);
        /* The library gives it only once, and this request may yet fail. */
        double handed_s = bc_share_hand_over(earlier->receiver);
        if (handed_s > 0) {
            earlier->handed_seniority_s = handed_s;
            earlier->handed_until_ms = uv_now(sessions->loop) + HANDED_SENIORITY_MS;
        }
        if (uv_now(sessions->loop) < earlier->handed_until_ms)
            seniority_s = fmax(seniority_s, earlier->handed_seniority_s);
    }
    return seniority_s;
}

static void begin(bc_viewer_session *session, bc_exchange *exchange)
{
    /* Only now, so that the segments which both need are not let go in between. */
    const char *ids = bc_exchange_header(exchange, REPLACES_HEADER);
    for (bc_viewer_session *replaced; (replaced = next_named(session->sessions, &ids));)
        close_session(replaced);
    ids = bc_exchange_header(exchange, KEEPS_HEADER);
    for (bc_viewer_session *kept; (kept = next_named(session->sessions, &ids));)
        kept->handed_seniority_s = 0;

    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    char delay[32];
    snprintf(delay, sizeof delay, "%.3f", promise.promised_delay_s);
    bc_exchange_add_header(exchange, "Branchcast-Promised-Delay", delay);
    session->has_begun = true;
    session->sessions->totals.viewings[session->protocol->id]++;
    session->title->listing->viewings++;
    session->protocol->begin(session, exchange);
}

/* A title that is not on the air gets a while to come on, as its sender may be just starting. */
static bc_status await_receiver(bc_viewer_session *session, bc_error *error)
{
    bc_status air = bc_served_title_check_air(session->title, error);
    bc_status status = air == BC_OK ? open_receiver(session, error) : BC_AGAIN;
    if (status != BC_AGAIN ||
        uv_now(session->sessions->loop) - session->opened_ms <= AIR_TIMEOUT_MS)
        return status;
    if (air >= 0)
        bc_error_set(error, BC_ERR_SILENCE, "its plan has not reached the gateway");
    bc_error_locate(error, "the title is not on the air");
    bc_session_log_fault(session, false, error->message);
    return error->status;
}

/* A stream's head waits for its admission, since after that it is too late for a 503. */
static bc_status start(bc_viewer_session *session, bc_error *error)
{
    bc_status status = await_receiver(session, error);
    if (status != BC_OK)
        return status;
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    if (session->protocol->needs_video && !promise.is_media)
        return bc_fail(error, BC_ERR_STATE,
                       "this title holds data, not video; fetch it as stream.ts");
    if (!session->protocol->read || strcmp(session->exchange->method, "HEAD") == 0)
        return BC_OK;
    bc_receiver_start(session->receiver);
    return BC_AGAIN;
}

static void respond(void *context, bc_exchange *exchange)
{
    bc_viewer_session *session = context;
    bc_error error;
    bc_status status =
        session->receiver ? bc_share_admission(session->receiver, &error) : start(session, &error);
    if (status == BC_OK)
        begin(session, exchange);
    else if (status != BC_AGAIN)
        bc_session_refuse(exchange, &error);
}

static bc_status read_body(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes,
                           size_t *read_bytes)
{
    (void)offset_bytes;
    bc_viewer_session *session = context;
    return session->protocol->read(session, bytes, size_bytes, read_bytes);
}

static void end(void *context)
{
    bc_viewer_session *session = context;
    bool was_only_a_look = strcmp(session->exchange->method, "HEAD") == 0;
    session->exchange = NULL;
    if (session->has_begun && session->protocol->follows_screen)
        park(session);
    else if (!session->has_begun || session->protocol->read || was_only_a_look)
        close_session(session);
}

static const bc_responder responder = {respond, read_body, end};

/* ---- All sessions --------------------------------------------------------------------------- */

static bc_status make_id(bc_viewer_session *session, bc_error *error)
{
    uint8_t bytes[BC_SESSION_ID_BYTES];
    int result = uv_random(NULL, NULL, bytes, sizeof bytes, 0, NULL);
    if (result != 0)
        return bc_fail(error, BC_ERR_IO, "cannot get random bytes: %s", uv_strerror(result));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(session->id + 2 * i, 3, "%02x", bytes[i]);
    return BC_OK;
}

static bc_status create(bc_sessions *sessions, const bc_protocol *protocol, bc_served_title *title,
                        bc_exchange *exchange, double seniority_s, bc_error *error)
{
    if (bc_served_title_open(title) != BC_OK)
        return bc_fail(error, BC_ERR_IO, "%s", title->failure.message);
    bc_viewer_session *session = calloc(1, protocol->session_bytes);
    if (!session)
        return bc_fail_memory(error);
    *session = (bc_viewer_session){.protocol = protocol,
                                   .sessions = sessions,
                                   .title = title,
                                   .exchange = exchange,
                                   .seniority_s = seniority_s,
                                   .opened_ms = uv_now(sessions->loop)};
    bc_status status = make_id(session, error);
    if (status != BC_OK) {
        free(session);
        return status;
    }
    LIST_INSERT_HEAD(&sessions->list, session, link);
    sessions->viewers[protocol->id]++;
    title->listing->viewers++;
    title->sessions++;
    title->has_been_watched = true;
    bc_exchange_delegate(exchange, &responder, session);
    return BC_OK;
}

/* A parked session gives way, the oldest first. */
static bool make_room(bc_sessions *sessions)
{
    unsigned viewers = 0;
    for (size_t i = 0; i < BC_PROTOCOL_COUNT; i++)
        viewers += sessions->viewers[i];
    if (viewers < sessions->max_viewers)
        return true;
    bc_viewer_session *spare = NULL;
    for (bc_viewer_session *each = LIST_FIRST(&sessions->list); each; each = LIST_NEXT(each, link))
        if (is_parked(each))
            spare = each;
    if (spare)
        close_session(spare);
    return spare != NULL;
}

void bc_sessions_open(bc_sessions *sessions, const bc_protocol *protocol, bc_served_title *title,
                      bc_exchange *exchange)
{
    bc_error error;
    double seniority_s = fmax(hand_over(sessions, exchange, REPLACES_HEADER),
                              hand_over(sessions, exchange, KEEPS_HEADER));
    if (!make_room(sessions)) {
        bc_exchange_add_header(exchange, "Branchcast-Cause", "full");
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE,
                           "the gateway has its limit of %u viewer%s; try again later",
                           sessions->max_viewers, sessions->max_viewers == 1 ? "" : "s");
    } else if (create(sessions, protocol, title, exchange, seniority_s, &error) != BC_OK) {
        bc_session_refuse(exchange, &error);
    }
}

/* It takes the same time wherever they differ, so that an id cannot be found letter by letter. */
static bool has_id(const bc_viewer_session *session, const char *id)
{
    int difference = 0;
    for (size_t i = 0; i < sizeof session->id - 1; i++)
        difference |= session->id[i] ^ id[i];
    return difference == 0;
}

bc_viewer_session *bc_sessions_find(bc_sessions *sessions, const char *id, size_t id_length)
{
    bc_viewer_session *session = LIST_FIRST(&sessions->list);
    if (id_length != sizeof session->id - 1)
        return NULL;
    while (session && !has_id(session, id))
        session = LIST_NEXT(session, link);
    return session;
}

void bc_sessions_tick(bc_sessions *sessions)
{
    for (bc_viewer_session *next, *session = LIST_FIRST(&sessions->list); session; session = next) {
        next = LIST_NEXT(session, link);
        if (!session->expires_ms || uv_now(sessions->loop) < session->expires_ms) {
            serve(session);
        } else if (session->protocol->follows_screen && session->exchange) {
            park(session);
        } else {
            close_session(session);
        }
    }
}

bc_session_totals bc_sessions_sum(bc_sessions *sessions)
{
    bc_session_totals totals = sessions->totals;
    for (bc_viewer_session *each = LIST_FIRST(&sessions->list); each; each = LIST_NEXT(each, link))
        add_stats(&totals, each->receiver);
    return totals;
}

void bc_sessions_close(bc_sessions *sessions)
{
    for (bc_viewer_session *next, *session = LIST_FIRST(&sessions->list); session; session = next) {
        next = LIST_NEXT(session, link);
        close_session(session);
    }
}
