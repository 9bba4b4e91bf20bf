/*
 * Many viewings of one title in one process, for the cost of one broadcast.
 *
 * Receivers that are opened through a share have one plan, one socket for each group, one client
 * for the origin and one copy of each segment. A packet or a range is fetched, stored and decoded
 * once, however many of them want it, and a segment that one holds is ready for the next with no
 * join. Each keeps its own path, clock and promise, and answers every call of
 * <branchcast/receiver.h>. Together they may hold more groups than any one's capacity, but never
 * more than the title has.
 *
 * Threads      Make every call on a share and on its receivers from the loop's thread.
 * Statistics   A receiver's spool is the share's. Its unicast counts are of its own requests, which
 *              may serve others too.
 */
#ifndef BRANCHCAST_SHARE_H
#define BRANCHCAST_SHARE_H

#include <branchcast/receiver.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bc_shared_title bc_shared_title;

/*
 * Opens a title as bc_receiver_open_on_loop() does, but only to get its plan. `settings` gives the
 * interface, source, spool directory, origin and key for all the viewings. `wake` is called with
 * the receiver that bc_share_title_info() returns, which reports BC_EVENT_PLAN or a failure.
 */
BC_API bc_status bc_share_open(struct uv_loop_s *loop, const char *location,
                               const bc_settings *settings, bc_wake_callback wake, void *context,
                               bc_shared_title **share, bc_error *error);

/* The plan file that a share has fetched, which lives as long as it does; or NULL. */
BC_API const void *bc_share_plan_file(bc_shared_title *share, size_t *size_bytes);

typedef struct bc_known_title {
    const char *link;
    const void *plan_file; /* ignored if it is NULL, or not the plan that the link names */
    size_t plan_file_bytes;
} bc_known_title;

/* The same as bc_share_open(), with no wait for a plan of which you have kept a copy. */
BC_API bc_status bc_share_reopen(struct uv_loop_s *loop, const bc_known_title *title,
                                 const bc_settings *settings, bc_wake_callback wake, void *context,
                                 bc_shared_title **share, bc_error *error);

/*
 * A receiver for asking about the title: its events, error, promise, clients, portions and tracks.
 * It is the share's, so make no other call on it.
 */
BC_API bc_receiver *bc_share_title_info(bc_shared_title *share);
BC_API bc_receiver *bc_share_catalog(bc_shared_title *share); /* the same */

/*
 * BC_OK while the title's packets arrive, and BC_AGAIN until the first, and its plan, have.
 * Otherwise it returns BC_ERR_SILENCE, BC_ERR_STALE if another version is on the air, or the
 * share's failure. A share that holds no channel listens for one packet every 3 s, so it knows
 * within about 4 s.
 */
BC_API bc_status bc_share_on_air(bc_shared_title *share, bc_error *error);

/*
 * Opens a viewing. What `settings` says of the things that the share was given is ignored, but for
 * `ca_file`, which then serves all. Returns BC_AGAIN, with no receiver, while the plan is being
 * fetched. It fails with BC_ERR_LINK_FULL if the link has proved narrow, and the viewing's lanes
 * would not fit beside the others.
 */
BC_API bc_status bc_share_open_receiver(bc_shared_title *share, const bc_settings *settings,
                                        bc_wake_callback wake, void *context,
                                        bc_receiver **receiver, bc_error *error);

/*
 * A link's rate is known only from an overload, so the first viewing too many fails with
 * BC_ERR_LINK_FULL only once it has joined. This returns BC_AGAIN while that may yet happen: for at
 * most 4 s, and not once playback has begun. Then it returns what bc_receiver_error() does. Ask
 * after the viewing has been started, and has woken its host.
 */
BC_API bc_status bc_share_admission(bc_receiver *receiver, bc_error *error);

/* Pauses a viewing that is kept only for its segments. It gets just the lanes that others leave. */
BC_API void bc_share_park(bc_receiver *receiver);

/*
 * On a full link, those who came first are served first. For a viewing that goes on as another,
 * bc_share_hand_over() parks it and returns its seniority, for bc_share_open_successor(). That is
 * 0 if it has been handed over before, or if it has been parked for 10 s.
 */
BC_API double bc_share_hand_over(bc_receiver *receiver);
BC_API bc_status bc_share_open_successor(bc_shared_title *share, const bc_settings *settings,
                                         double seniority_s, bc_wake_callback wake, void *context,
                                         bc_receiver **receiver, bc_error *error);

/*
 * A share adapts to its link as a whole. Shares on one loop that are received through the same link
 * should adapt together: give each the same bc_access_link before opening a viewing of it, and
 * destroy that after closing them all. A share that was opened with `no_adapt` ignores it.
 */
typedef struct bc_access_link bc_access_link;
BC_API bc_access_link *bc_access_link_create(void); /* NULL when out of memory */
BC_API void bc_access_link_destroy(bc_access_link *link);
BC_API bc_status bc_share_use_link(bc_shared_title *share, bc_access_link *link, bc_error *error);

typedef struct bc_share_totals {
    uint32_t joined; /* channels */
    uint32_t max_joined;
    uint64_t packets; /* datagrams read, each counted once */
    uint64_t packet_bytes;
    uint64_t kernel_drops;
    uint64_t spool_bytes;
} bc_share_totals;

BC_API void bc_share_stats(bc_shared_title *share, bc_share_totals *totals, size_t size);

/* Close its viewings first, and let the loop run afterwards. Accepts NULL. */
BC_API void bc_share_close(bc_shared_title *share);

#ifdef __cplusplus
}
#endif

#endif
