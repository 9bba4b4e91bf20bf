/*
 * One viewer's viewing: a receiver, and the protocol by which its stream is delivered.
 *
 * A session ends when its viewer hangs up or has been idle too long. It has an id that cannot be
 * guessed, by which later requests find it. One that follows a screen is first parked for the idle
 * time-out: it is paused, yields its lanes, and holds its segments for the next connection.
 */
#ifndef BC_GATEWAY_SESSIONS_SESSION_H
#define BC_GATEWAY_SESSIONS_SESSION_H

#include <sys/queue.h>
#include <uv.h>

#include "gateway/http/exchange.h"
#include "gateway/title.h"

/* A session is served this often, or at once on an event: far fewer system calls than per read. */
#define BC_SESSION_TICK_MS 100

#define BC_SESSION_ID_BYTES 16

typedef enum bc_protocol_id {
    BC_PROTOCOL_TS,
    BC_PROTOCOL_HLS,
    BC_PROTOCOL_WEB,
    BC_PROTOCOL_COUNT,
} bc_protocol_id;

typedef struct bc_viewer_session bc_viewer_session;

typedef struct bc_protocol {
    bc_protocol_id id;
    size_t session_bytes; /* of its own struct, which starts with a bc_viewer_session */
    double read_ahead_s;
    bool needs_video;
    bool is_interactive; /* the viewer can choose */
    bool follows_screen; /* the player closes choices, and seeks by opening another session */

    /* Answers the request that opened the session, once the plan is in hand. */
    void (*begin)(bc_viewer_session *session, bc_exchange *exchange);
    /* The body of that answer, if it is streamed. The session then ends with that exchange. */
    bc_status (*read)(bc_viewer_session *session, void *bytes, size_t size_bytes,
                      size_t *read_bytes);
    /* There may be bytes to take from the receiver, or it may have failed. */
    void (*serve)(bc_viewer_session *session);

    /* These may be NULL. */
    void (*on_event)(bc_viewer_session *session, const bc_event *event);
    /* A request for /viewings/ID/NAME. */
    void (*handle)(bc_viewer_session *session, const char *name, bc_exchange *exchange);
    void (*clear)(bc_viewer_session *session);
} bc_protocol;

/* Sums over viewings, present and past. */
typedef struct bc_session_totals {
    uint64_t viewings[BC_PROTOCOL_COUNT];
    uint64_t failures;
    uint64_t stalls;
    double stall_time_s;
    uint64_t unicast_bytes;
} bc_session_totals;

/* Set the first three fields, and the rest to zero. */
typedef struct bc_sessions {
    uv_loop_t *loop;
    unsigned max_viewers;
    double idle_timeout_s;

    LIST_HEAD(, bc_viewer_session) list;
    unsigned viewers[BC_PROTOCOL_COUNT];
    bc_session_totals totals; /* less the figures of receivers that are still open */
} bc_sessions;

struct bc_viewer_session {
    const bc_protocol *protocol;
    bc_sessions *sessions;
    bc_served_title *title;
    bc_receiver *receiver; /* NULL while it waits for the plan */
    char id[2 * BC_SESSION_ID_BYTES + 1];
    bc_exchange *exchange; /* that opened it, until that is over */
    bool has_begun;
    double seniority_s;        /* on the link, from the sessions that it goes on from */
    double handed_seniority_s; /* its own, from when it is handed over until a successor begins */
    uint64_t handed_until_ms;  /* when that lapses */
    double seek_s;             /* the position that it was asked to start at */
    const char *asked_portion; /* at whose end the latest choice opened, or NULL */
    uint64_t opened_ms;
    uint64_t expires_ms; /* 0 for never */
    LIST_ENTRY(bc_viewer_session) link;
};

/* Starts the viewing that the request's query describes, or else refuses the request. */
void bc_sessions_open(bc_sessions *sessions, const bc_protocol *protocol, bc_served_title *title,
                      bc_exchange *exchange);

/* Returns NULL if there is none. */
bc_viewer_session *bc_sessions_find(bc_sessions *sessions, const char *id, size_t id_length);

/* Call every BC_SESSION_TICK_MS. */
void bc_sessions_tick(bc_sessions *sessions);

bc_session_totals bc_sessions_sum(bc_sessions *sessions);
void bc_sessions_close(bc_sessions *sessions);

/* Ends the session unless this is called again within `timeout_s`. With 0, it does not expire. */
void bc_session_keep(bc_viewer_session *session, double timeout_s);

/* Logs a warning, or logs and counts the failure of the viewing. */
void bc_session_log_fault(bc_viewer_session *session, bool is_failure, const char *message);

/* One word for the player, which has its own way to say each: see gateway/web/words.js. */
const char *bc_session_cause(bc_status status);

/* Responds with the status that suits an error of the receiver's. */
void bc_session_refuse(bc_exchange *exchange, const bc_error *error);

#endif
