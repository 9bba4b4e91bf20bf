/*
 * One title, as it is received: its plan, its segment store, its groups and its origin. Viewings
 * (viewing/viewing.h) attach to it and say what they want. A lone receiver is a title with one.
 *
 * Packets and HTTP replies go in, and joins and requests come out. Like all of the core, it does no
 * I/O, reads no clock and takes no lock. advance.h moves it on in time. Each call does what the
 * call of <branchcast/sans_io.h> with the same ending does.
 */
#ifndef BC_RECEIVER_CORE_TITLE_TITLE_H
#define BC_RECEIVER_CORE_TITLE_TITLE_H

#include <branchcast/share.h>

#include "proto/wire/link.h"
#include "receiver/core/congestion/access_link.h"
#include "receiver/core/multicast/memberships.h"
#include "receiver/core/origin/symbol_requests.h"
#include "receiver/core/title/list_fetch.h"
#include "receiver/core/title/plan_fetch.h"

/* Where the plan comes from: set one of the three, or a link with a file that may be its plan. */
typedef struct bc_plan_source {
    const bc_link *link;
    const uint8_t *plan_file;
    size_t plan_file_bytes;
    const bc_plan *plan; /* borrowed, so that many simulated receivers can share it */
} bc_plan_source;

typedef struct bc_title_core {
    const bc_plan *plan;       /* NULL while it is being fetched */
    bc_segment_store *store;   /* the same */
    bc_list_fetch *list_fetch; /* NULL unless it is listening for a catalog's list */
    bc_plan_fetch plan_fetch;
    bc_memberships memberships;
    bc_origin origin;
    bc_symbol_requests requests; /* all zero unless the origin can serve media */
    LIST_HEAD(, bc_context) viewings;
    bc_link_member link_member;
    bc_access_link own_link; /* unless the host has several titles share one */

    /* A host may set these. */
    bool delegates_decoding;    /* it runs the store's jobs; or else each advance runs one */
    double modelled_decode_bps; /* in virtual time: the rate at which a first block is decoded */
    uint64_t socket_buffer_bytes;
    bool keeps_plan_file; /* that it fetches */

    int64_t now_ns;
    int64_t epoch_ns; /* of the title's clock, which stands still while the process is stopped */
    uint64_t changes; /* see bc_title_core_changes() */
    bc_share_totals totals;

    uint32_t session;
    bc_plan *own_plan;
    uint8_t *plan_file; /* or NULL */
    size_t plan_file_bytes;
    bc_spool spool; /* has no calls if there is none */
    bc_key key;     /* until the plan is in hand */
    bool has_key;
} bc_title_core;

/*
 * Of the settings, it takes the interface, source, origin, key and `no_adapt`. With no `spool`, it
 * keeps time but carries no media: it takes packets without payloads, and every block is right.
 */
bc_status bc_title_core_create(const bc_plan_source *source, const bc_settings *settings,
                               const bc_spool *spool, bc_title_core **title, bc_error *error);

/* Destroy its viewings first. Accepts NULL. */
void bc_title_core_destroy(bc_title_core *title);

/* Listens for what the link names. */
bc_status bc_title_core_listen_for(bc_title_core *title, const bc_link *link, bc_error *error);

/* Takes a plan that has been fetched, and ends the fetch. A failure is every viewing's. */
void bc_title_core_take_fetched_plan(bc_title_core *title, const uint8_t *bytes, size_t size_bytes);

/* These go to every viewing. */
void bc_title_core_fail(bc_title_core *title, const bc_error *cause);
void bc_title_core_warn_once(bc_title_core *title, bc_warning warning, const bc_error *cause);

void bc_title_core_set_time(bc_title_core *title, int64_t now_ns);

/* Grows with anything that every viewing should look at. */
uint64_t bc_title_core_changes(const bc_title_core *title);

/* Whether the origin can serve what is wanted now: the plan, or else media. */
static inline bool bc_title_core_has_origin(const bc_title_core *title)
{
    return (title->plan ? title->origin.media_url : title->origin.url) != NULL;
}

/* ---- catalog.c ------------------------------------------------------------------------------ */

/* Gives the core its `list_fetch`. `origin` is NULL or empty for none. */
bc_status bc_title_core_begin_list(bc_title_core *title, const bc_link *link, const char *origin,
                                   bc_error *error);
void bc_title_core_end_list(bc_title_core *title);

/*
 * Takes the contents of a catalog file, and returns whether they held the newest list. It may have
 * been saved long ago, so no title is looked up in it until the air or the origin agrees.
 */
bool bc_title_core_take_list_file(bc_title_core *title, const uint8_t *bytes, size_t size_bytes);

/* Takes a page, or a beacon that has been noted, and may end the list. False if it is dropped. */
bool bc_title_core_take_list_packet(bc_title_core *title, const bc_packet *packet);

/* Takes the whole reply that the origin has given to a viewing, and may end the list. */
void bc_title_core_take_list_download(bc_title_core *title, bc_context *owner);

/* ---- packets.c ------------------------------------------------------------------------------ */

/*
 * These return true if the packet calls for an advance now, rather than at the wake-up last given.
 * With a `source` of NULL, no beacon that names a host is believed. The second has none, and takes
 * a packet that has been parsed, or NULL for one that was damaged.
 */
bool bc_title_core_input_from(bc_title_core *title, int64_t now_ns, const bc_address *source,
                              const uint8_t *datagram, size_t size_bytes);
bool bc_title_core_input_packet(bc_title_core *title, int64_t now_ns, const bc_packet *packet);

/* A slot's socket cannot join or be read. Those who listen to it fail, unless they have an origin.
 */
void bc_title_core_fail_slot(bc_title_core *title, uint32_t slot, const bc_error *cause);

void bc_title_core_count_kernel_drops(bc_title_core *title, uint32_t slot, uint64_t packets);

/* ---- requests.c ----------------------------------------------------------------------------- */

/* Returns the same as bc_title_core_input_from(). */
bool bc_title_core_take_beacon(bc_title_core *title, const bc_beacon *beacon);

/* Learns of a sender from elsewhere than the title's own group. Returns whether that is news. */
bool bc_title_core_name_sender(bc_title_core *title, const bc_beacon *beacon);

/* Queues the requests that are due. Returns when to call again, by the title's clock. */
double bc_title_core_watch_leases(bc_title_core *title);

bc_status bc_title_core_next_datagram(bc_title_core *title, bc_datagram *datagram);

/* For messages: the errno value with which sending the latest datagram failed, or 0. */
void bc_title_core_note_sent(bc_title_core *title, int cause);

/* ---- replies.c. Advance after these. With no spool, `bytes` may be NULL but for the plan. --- */

bool bc_title_core_response_head(bc_title_core *title, int64_t now_ns, uint64_t id,
                                 const bc_http_response *response);
bool bc_title_core_response_body(bc_title_core *title, int64_t now_ns, uint64_t id,
                                 const uint8_t *bytes, size_t size_bytes);
void bc_title_core_response_end(bc_title_core *title, int64_t now_ns, uint64_t id,
                                const bc_error *failure);

#endif
