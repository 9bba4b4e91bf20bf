/*
 * The catalog is a receiver that never starts. It fetches the plan, checks the key, and
 * owns the segment store and the thread that decodes for it. Each viewing borrows the plan and the
 * store, and has a transport that joins through the shared memberships.
 */
#include <branchcast/share.h>

#include <assert.h>
#include <stdlib.h>

#include "receiver/io/lock.h"
#include "receiver/io/open.h"
#include "receiver/io/sized.h"
#include "receiver/share/memberships.h"
#include "support/array.h"
#include "support/clock.h"

typedef struct shared_transport {
    bc_transport base;
    bc_shared_title *share;
    bc_driver *driver;
    bc_subscriber lanes[BC_MAX_CAPACITY];
    LIST_ENTRY(shared_transport) link;
} shared_transport;

struct bc_shared_title {
    bc_transport observer; /* on the catalog's driver, to hear of finished decode jobs */
    bc_receiver *catalog;
    bc_memberships memberships;
    LIST_HEAD(, shared_transport) viewings;
    uint64_t seen_changes; /* of the store */
};

/* A segment that one viewing completes, or that is decoded, may be what any other waits for. */
static void announce_changes(bc_shared_title *share)
{
    const bc_segment_store *store = bc_core_own_segment_store(share->catalog->core);
    if (!store)
        return;
    const bc_segment_store_stats *stats = bc_segment_store_statistics(store);
    uint64_t changes = stats->changes + (stats->failure.status != BC_OK);
    if (changes == share->seen_changes)
        return;
    share->seen_changes = changes;
    for (shared_transport *each = LIST_FIRST(&share->viewings); each; each = LIST_NEXT(each, link))
        bc_driver_wake(each->driver);
}

/* ---- Transports. Neither has a handle of its own, or begins a turn. ------------------------- */

static bool arm_nothing(bc_transport *transport)
{
    (void)transport;
    return true;
}

static void poll_nothing(bc_transport *transport, bool is_late)
{
    (void)transport, (void)is_late;
}

static void do_nothing(bc_transport *transport)
{
    (void)transport;
}

static bool observe(bc_transport *transport)
{
    announce_changes((bc_shared_title *)transport);
    return false;
}

static const bc_transport_ops observer_ops = {observe, poll_nothing, do_nothing, arm_nothing,
                                              do_nothing};

static bool submit(bc_transport *transport)
{
    shared_transport *self = (shared_transport *)transport;
    bc_shared_title *share = self->share;
    bc_membership change;
    while (bc_core_next_membership(transport->host->core, &change) == BC_OK) {
        bc_subscriber *lane = &self->lanes[change.lane];
        lane->core = transport->host->core;
        lane->driver = self->driver;
        if (change.join)
            bc_memberships_join(&share->memberships, lane, &change);
        else
            bc_memberships_leave(lane);
    }
    if (bc_segment_store_has_work(bc_core_own_segment_store(share->catalog->core)))
        bc_driver_wake(share->catalog->driver);
    announce_changes(share);
    return false;
}

static void drain_if_late(bc_transport *transport, bool is_late)
{
    if (is_late)
        bc_memberships_drain(&((shared_transport *)transport)->share->memberships,
                             transport->host->now_ns);
}

static void close_transport(bc_transport *transport)
{
    shared_transport *self = (shared_transport *)transport;
    for (size_t i = 0; i < BC_COUNT(self->lanes); i++)
        bc_memberships_leave(&self->lanes[i]);
    LIST_REMOVE(self, link);
    free(self);
}

static const bc_transport_ops viewing_ops = {submit, drain_if_late, do_nothing, arm_nothing,
                                             close_transport};

/* ---- The public calls ----------------------------------------------------------------------- */

static bc_status set_up(bc_shared_title *share, uv_loop_t *loop, const char *location,
                        const bc_settings *their_settings, bc_wake_callback wake, void *context,
                        bc_error *error)
{
    bc_settings settings;
    BC_TRY(bc_settings_take(their_settings, &settings, error));
    settings.manual_start = true;
    settings.instant = false;
    settings.seek_s = 0;
    settings.resume = NULL;
    BC_TRY(bc_memberships_init(&share->memberships, loop, settings.interface, error));
    BC_TRY(
        bc_receiver_open_lending(loop, location, &settings, wake, context, &share->catalog, error));
    share->observer = (bc_transport){.ops = &observer_ops, .due_ns = BC_NEVER_NS};
    bc_driver_add(share->catalog->driver, &share->observer);
    return BC_OK;
}

bc_status bc_share_open(struct uv_loop_s *loop, const char *location, const bc_settings *settings,
                        bc_wake_callback wake, void *context, bc_shared_title **share,
                        bc_error *error)
{
    *share = calloc(1, sizeof **share);
    if (!*share)
        return bc_fail_memory(error);
    bc_status status = set_up(*share, loop, location, settings, wake, context, error);
    if (status != BC_OK) {
        bc_share_close(*share);
        *share = NULL;
    }
    return status;
}

bc_receiver *bc_share_catalog(bc_shared_title *share)
{
    return share->catalog;
}

bc_status bc_share_open_receiver(bc_shared_title *share, const bc_settings *their_settings,
                                 bc_wake_callback wake, void *context, bc_receiver **receiver,
                                 bc_error *error)
{
    *receiver = NULL;
    bc_settings settings;
    BC_TRY(bc_settings_take(their_settings, &settings, error));
    BC_TRY(bc_receiver_error(share->catalog, error));
    if (!bc_core_own_segment_store(share->catalog->core))
        return BC_AGAIN;
    settings.interface = share->memberships.interface;

    shared_transport *transport = calloc(1, sizeof *transport);
    if (!transport)
        return bc_fail_memory(error);
    bc_status status = bc_receiver_open_borrowing(share->memberships.loop, share->catalog,
                                                  &settings, wake, context, receiver, error);
    if (status != BC_OK) {
        free(transport);
        return status;
    }
    transport->base = (bc_transport){.ops = &viewing_ops, .due_ns = BC_NEVER_NS};
    transport->share = share;
    transport->driver = (*receiver)->driver;
    LIST_INSERT_HEAD(&share->viewings, transport, link);
    bc_driver_add(transport->driver, &transport->base);
    return BC_OK;
}

void bc_share_stats(bc_shared_title *share, bc_share_totals *totals, size_t size)
{
    const bc_segment_store *store = bc_core_own_segment_store(share->catalog->core);
    bc_share_totals ours = share->memberships.totals;
    ours.spool_bytes = store ? bc_segment_store_statistics(store)->spool_bytes : 0;
    bc_sized_give(totals, size, &ours, sizeof ours);
}

void bc_share_close(bc_shared_title *share)
{
    if (!share)
        return;
    assert(LIST_EMPTY(&share->viewings));
    bc_receiver_close(share->catalog);
    bc_memberships_clear(&share->memberships);
    free(share);
}
