/*
 * Branchcast's receiver: turns a broadcast into one verified byte stream for a player.
 *
 * A receiver joins the groups that its path needs, never more than its lanes can carry, and spools
 * what arrives. At the promised delay it starts to hand over bytes, in order and at playback pace.
 * It never hands over a byte that does not match the plan's digests. If a segment misses its
 * deadline, playback stalls, and resumes when the segment is in.
 *
 * With an origin, which is the package's folder on a web server, the receiver fetches by HTTP what
 * the broadcast cannot bring in time. It can then start and seek at once, ride out an outage, and
 * play where there is no multicast. With none, it makes no connection.
 *
 * There are three ways to make a receiver. Every other call serves all three.
 *
 *   1. Blocking      bc_receiver_open() runs it on a thread of its own. Call bc_receiver_read()
 *                    until BC_END, then bc_receiver_close().
 *   2. Non-blocking  Poll bc_receiver_fd() of such a receiver, or run one on your libuv loop with
 *                    bc_receiver_open_on_loop(). When woken, call bc_receiver_next_event() and
 *                    bc_receiver_try_read() until each returns BC_AGAIN.
 *   3. Without I/O   <branchcast/sans_io.h> makes one that has no socket, file, thread or clock.
 *
 * Threads      Any thread may make any call, except that bc_receiver_close() must be the last and
 *              overlap no other. A process may have many receivers; see also <branchcast/share.h>.
 * Memory       Arguments are copied unless said otherwise. Strings that a receiver gives out are
 *              UTF-8, and live until it is closed.
 * Failure      The library never prints, exits or aborts. Once a receiver has failed, reads return
 *              that status, and bc_receiver_error() has the message.
 * Time         Fields that end in _s are seconds. Moments count from the start of the viewing, when
 *              the first segment's group is joined, and are NAN until they have happened. A
 *              position is an offset in playback.
 * Extension    Later releases add fields at the ends of structs, and values to enums. Calls take
 *              the size of your struct, so that your program keeps working: pass its sizeof.
 */
#ifndef BRANCHCAST_RECEIVER_H
#define BRANCHCAST_RECEIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <branchcast/sans_io.h>
#include <branchcast/statistics.h>
#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bc_receiver bc_receiver;

/* ---- Settings ------------------------------------------------------------------------------- */

/* Start from bc_settings_init(), then change what you need. */
typedef struct bc_settings {
    size_t size;

    /*
     * What to watch: a client that the plan lists, or a path and a capacity. With neither client
     * nor path, the plan's heaviest client is taken. A capacity overrides the client's.
     *
     * If the title lets viewers choose as they watch, and `choose` is set, the path is settled by
     * bc_receiver_choose(), and only its first portion is taken from here. A client that has no
     * path always chooses.
     */
    const char *client;
    const char *const *path; /* portion names */
    size_t path_length;
    uint32_t capacity; /* lanes: one group each, or several slow ones if the plan looks ahead */
    bool choose;

    const char *interface;       /* name or address; NULL for loopback */
    const char *source;          /* the sender's address, for source-specific joins; a link may
                                    carry it instead */
    const char *spool_directory; /* NULL for $TMPDIR, or else /var/tmp */

    bool manual_start;        /* wait for bc_receiver_start(), so as to look at the promise first */
    double read_ahead_s;      /* how far reads may run ahead of playback; default 0 */
    double silence_timeout_s; /* fail when a group is silent this long; default 20, 0: never */

    const char *origin;  /* an http or https URL; NULL for the link's, if any; "" for none */
    const char *ca_file; /* PEM certificates to trust for https, in place of the system's */
    bool instant;        /* start as soon as the origin has sent the first piece */
    double seek_s;       /* the position to start at, as for bc_receiver_seek() */
    const char *resume;  /* from bc_receiver_save(); it takes the place of the client and path, and
                            of the capacity and `seek_s` if those are 0 */

    /* For an encrypted title, one of these. Without I/O, only `key` will do. */
    const char *key_file;
    const void *key; /* the contents of a key file */
    size_t key_bytes;

    bool no_offload; /* keep the kernel from merging packets, so that a packet filter sees each */

    /*
     * These four are for a player with a viewer at the controls, and apply to `seek_s` and `resume`
     * as they do to bc_receiver_seek(). They follow `reserved`, which keeps them clear of the
     * padding of earlier releases.
     */
    uint64_t reserved;
    bool seek_stops_at_choice; /* a seek lands shortly before a choice that is not yet made */
    bool seeks_exactly;    /* playback goes on at the position asked for, and not at the key frame:
                              bytes start there, for the player to decode and drop */
    bool starts_when_held; /* a seek into a segment that is held has no wait, and so no promise */
    bool holds_choices;    /* every choice holds playback as one that `waits` does, so that the
                              player can close it by its own screen; seeks stop at it */

    const char *title; /* which of a catalog's titles to watch; see <branchcast/catalog.h> */

    /*
     * A receiver that overloads its link sheds lanes, and takes them back when there is room. With
     * too few it fetches the rest from the origin, or else announces a wait. If even one lane
     * overloads the link, it fails with BC_ERR_CONGESTION.
     */
    bool auto_capacity; /* with no `capacity`: as many lanes as shorten the delay, and as fit */
    bool no_adapt;      /* hold the lanes whatever the loss */
    uint8_t reserved_2[6];
} bc_settings;

BC_API void bc_settings_init(bc_settings *settings, size_t size);

/* ---- 1. Blocking ---------------------------------------------------------------------------- */

/*
 * Opens `location`, a branchcast:// link or the name of a plan file. It does not wait for the
 * network, so there is a receiver to cancel at every stage. `settings` may be NULL.
 */
BC_API bc_status bc_receiver_open(const char *location, const bc_settings *settings,
                                  bc_receiver **receiver, bc_error *error);

/*
 * Waits until media is due, then returns BC_OK with at least one byte. Otherwise it returns BC_END
 * after the last byte, BC_ERR_CANCELLED, or the receiver's failure. Reading slowly, or not at all,
 * loses nothing: playback waits for a reader that has fallen behind.
 */
BC_API bc_status bc_receiver_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                                  size_t *read_bytes);

/*
 * Makes one bc_receiver_read() return BC_AGAIN: the one that is waiting, or else the next. The
 * viewing goes on, so a player can use this to free its reading thread for a seek.
 */
BC_API void bc_receiver_interrupt(bc_receiver *receiver);

/* Stops receiving, and makes present and future reads return BC_ERR_CANCELLED. */
BC_API void bc_receiver_cancel(bc_receiver *receiver);

/* Leaves all groups and frees the receiver. Accepts NULL. */
BC_API void bc_receiver_close(bc_receiver *receiver);

/* Returns BC_OK, or the receiver's failure and its message. */
BC_API bc_status bc_receiver_error(bc_receiver *receiver, bc_error *error);

/* ---- 2. Non-blocking ------------------------------------------------------------------------ */

/* Like bc_receiver_read(), but returns BC_AGAIN in place of waiting. */
BC_API bc_status bc_receiver_try_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                                      size_t *read_bytes);

/*
 * A descriptor that polls as readable while there is an event to take, or bc_receiver_try_read()
 * has something other than BC_AGAIN to say; but once that has said BC_END, it waits for
 * BC_EVENT_END. Do not read or close it. It is -1 unless the receiver came from bc_receiver_open().
 */
BC_API int bc_receiver_fd(bc_receiver *receiver);

struct uv_loop_s;
typedef void (*bc_wake_callback)(bc_receiver *receiver, void *context);

/*
 * Like bc_receiver_open(), but on your loop, with a thread only to decode. `wake` is called from
 * the loop when there are events or bytes to take. It may make any call, including
 * bc_receiver_close(). Open and close on the loop's thread, and let the loop run after closing, so
 * that it can release its handles. bc_receiver_read() must not be called on the loop's thread.
 */
BC_API bc_status bc_receiver_open_on_loop(struct uv_loop_s *loop, const char *location,
                                          const bc_settings *settings, bc_wake_callback wake,
                                          void *context, bc_receiver **receiver, bc_error *error);

/* ---- Events --------------------------------------------------------------------------------- */

typedef enum bc_event_type {
    BC_EVENT_PLAN = 0,    /* the plan is in hand, so bc_receiver_promise() works */
    BC_EVENT_READY = 1,   /* playback starts, at first or after a seek */
    BC_EVENT_SEGMENT = 2, /* a segment of `portion` is complete */
    BC_EVENT_PORTION = 3, /* playback enters `portion` */
    BC_EVENT_STALL = 4,   /* a segment of `portion` missed its deadline */
    BC_EVENT_RESUME = 5,  /* after a stall of `duration_s` */
    BC_EVENT_CHOICE = 6,  /* a choice of what follows `portion` opens, for `duration_s` */
    BC_EVENT_CHOSEN = 7,  /* the choice is settled on `portion`, which is NULL for the end */
    BC_EVENT_WARNING = 8, /* silence, another title on the air, a wrong digest, a faulty origin */
    BC_EVENT_END = 9,     /* playback is over, and every byte has been read */
    BC_EVENT_ERROR = 10,  /* the receiver has failed */
    BC_EVENT_SEEK = 11, /* the stream resumes at `position_s`, in `portion`, within `duration_s` */
    BC_EVENT_NOTICE = 12, /* a `message` that is no fault: multicast is back */
    BC_EVENT_LANES = 13,  /* the lanes in use have changed, and `message` says why */
    BC_EVENT_WAIT =
        14, /* for want of lanes, playback stands for `duration_s` from now. That is a
               stall, unless `auto_capacity` has yet to start and this is its promise. */
} bc_event_type;

typedef struct bc_event {
    bc_event_type type;
    bc_status status; /* for a warning or an error */
    double time_s;    /* 0 before the viewing starts */
    double position_s;
    double duration_s;
    const char *portion; /* or NULL */
    uint32_t channel;    /* for a segment, a stall or a resumption */
    char message[512];   /* for a warning, a notice, an error, lanes or a wait */
} bc_event;

/* The oldest event, or BC_AGAIN. You may ignore events: only the latest 128 are kept. */
BC_API bc_status bc_receiver_next_event(bc_receiver *receiver, bc_event *event, size_t size);

/* ---- The promise, and playback -------------------------------------------------------------- */

typedef struct bc_promise {
    const char *title;
    const char *client;      /* NULL for a path or capacity that the plan does not list */
    uint32_t capacity;       /* the lanes in use */
    bool is_media;           /* the stream is MPEG-TS */
    bool chooses;            /* there may be choices to make */
    double bitrate_bps;      /* of playback */
    double ideal_delay_s;    /* in the paper's model, with no packets, loss or latency */
    double promised_delay_s; /* with the network's allowances */
    double duration_s;       /* of playback; NAN when it depends on choices */
    uint64_t buffer_bytes;   /* the most spool needed, unless playback is held up, or a choice is
                                made before its portion starts */

    /* With `seek_s`, the promised delay is that of a start from there. */
    char plan_digest[65];    /* in hexadecimal, as in the link */
    uint32_t format_version; /* of the package; version 1 makes no use of an origin */
    const char *origin;      /* the one in use, without credentials; or NULL */
    bool is_instant;         /* it starts at once, or at the promised delay if the origin fails */
    double start_s;          /* the position at which playback starts */
    double preroll_s; /* with `seeks_exactly`, how far before that the first byte is; or else 0 */
} bc_promise;

/* BC_AGAIN while the plan is still being fetched. */
BC_API bc_status bc_receiver_promise(bc_receiver *receiver, bc_promise *promise, size_t size);

/* Starts a viewing that was opened with `manual_start`, as soon as the plan is in hand. */
BC_API void bc_receiver_start(bc_receiver *receiver);

/* Holds or releases playback, with its deadlines and choices. Downloads carry on. */
BC_API void bc_receiver_pause(bc_receiver *receiver, bool paused);

/*
 * Tells the receiver what the player is showing. A player reads ahead, and starts a little late; if
 * it reports its position a few times a second, choices close by what the viewer sees. A report
 * can hold playback back, but never moves it ahead of the promise.
 */
BC_API void bc_receiver_set_position(bc_receiver *receiver, double position_s);

/*
 * Moves playback to a position along the path: opaque data to that byte, and video to the key frame
 * at or before it. Reads that begin after this returns give only bytes from there on, as a stream
 * that starts afresh, whose clock still counts from the start of the path. BC_EVENT_SEEK says where
 * that is, and how long it will take: 0 with an origin, or else a wait that is kept as a promise
 * is.
 *
 * Seeking back keeps the choices that were made. Seeking past a choice takes its default. It fails
 * with BC_ERR_INPUT for a position outside the path, or BC_ERR_LIMIT for one that is over 16,384
 * portions beyond what is settled, and playback goes on; where the path's length
 * depends on choices, such a seek goes to its end. It works after BC_END too.
 */
BC_API bc_status bc_receiver_seek(bc_receiver *receiver, double position_s, bc_error *error);

/* About how long such a seek would have to wait, which is 0 with an origin. It changes nothing. */
BC_API bc_status bc_receiver_seek_wait(bc_receiver *receiver, double position_s, double *wait_s,
                                       bc_error *error);

/*
 * Describes the viewing, with its position and choices, as one line of text for `resume`. That
 * position is never past the last byte read. Like snprintf(), it sets `*length` to the text's whole
 * length, and returns BC_ERR_LIMIT if that and a terminator do not fit. It works after cancelling,
 * and after a failure.
 */
BC_API bc_status bc_receiver_save(bc_receiver *receiver, char *text, size_t size_bytes,
                                  size_t *length, bc_error *error);

/* ---- Choices -------------------------------------------------------------------------------- */

/*
 * At most one choice is open at a time. With no answer, the default is taken: the author's if it is
 * still open, or else the heaviest open option. A choice that `waits` takes no default, but holds
 * playback until it is answered. None waits unless the settings have `choose`.
 *
 * A choice at the branch opens when its portion starts, or sooner to give ten seconds' notice. A
 * deferred choice opens as soon as the one before is settled, and the first with BC_EVENT_PLAN. An
 * option whose download would have to start at once closes as the viewing starts, so use
 * `manual_start` to choose among all.
 */
typedef struct bc_choice {
    uint64_t number;     /* counts the choices of this viewing, from 1 */
    const char *after;   /* the portion whose successor is being chosen */
    size_t option_count; /* including any that have closed */
    double closes_at_s;  /* the position at which it is settled; negative before playback starts */
    double remaining_s;  /* from now until then */

    /* Show the author's words as plain text, never as markup. */
    const char *prompt; /* the question, or NULL */
    bool waits;         /* at `closes_at_s`, playback is held until there is an answer */
    bool is_holding;    /* it is held now, and the phase is BC_PHASE_PAUSED */
} bc_choice;

typedef struct bc_option {
    const char *portion; /* NULL for ending here, where one listed path stops and others go on */
    double weight;
    bool open;
    bool is_default;
    double closes_at_s; /* with deferred choice, some options close before others */
    double remaining_s;

    const char *label; /* the author's, or else the portion's name or "End here" */
} bc_option;

/* These return BC_AGAIN while no choice is open; the second returns BC_END past the last option. */
BC_API bc_status bc_receiver_choice(bc_receiver *receiver, bc_choice *choice, size_t size);
BC_API bc_status bc_receiver_option(bc_receiver *receiver, size_t index, bc_option *option,
                                    size_t size);

/*
 * Settles choice `number`, or whichever is open if that is 0. It fails with BC_ERR_INPUT for a
 * portion that is not an option, and BC_ERR_STATE if the choice or option has closed. Either way,
 * playback goes on.
 */
BC_API bc_status bc_receiver_choose(bc_receiver *receiver, uint64_t number, const char *portion,
                                    bc_error *error);

/* Closes one option, which frees the lanes for the others. The last one left is chosen. */
BC_API bc_status bc_receiver_rule_out(bc_receiver *receiver, uint64_t number, const char *portion,
                                      bc_error *error);

/*
 * Takes back the choice that was made after portion `index` of bc_receiver_path(), and all that
 * followed. Playback goes back to shortly before it, if it is further, as in a seek, and it opens
 * again with every option. It fails with BC_ERR_INPUT if no choice was made there, and playback
 * goes on.
 */
BC_API bc_status bc_receiver_choose_again(bc_receiver *receiver, size_t index, bc_error *error);

#ifdef __cplusplus
}
#endif

#endif
