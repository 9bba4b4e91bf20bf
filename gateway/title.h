/*
 * One version of a title that the gateway serves. One on the command line is always open. One of a
 * catalog is open only while it is watched, or its card is being fetched, so that a long list draws
 * nothing from a sender on demand.
 */
#ifndef BC_GATEWAY_TITLE_H
#define BC_GATEWAY_TITLE_H

#include <sys/queue.h>

#include "gateway/card.h"
#include "gateway/listing.h"

typedef struct bc_served_portion {
    bc_portion_info info;
    size_t number; /* in the plan */
} bc_served_portion;

typedef struct bc_served_title {
    bc_listing *listing;
    struct uv_loop_s *loop;
    bc_access_link *access_link; /* the gateway's */
    char *location;
    bc_settings settings; /* for its viewings, but for what each asks to watch */
    bc_served_card card;
    void *plan_file; /* kept while it is closed, so that no viewer waits for it; or NULL */
    size_t plan_file_bytes;

    /* While it is open. */
    bc_shared_title *share;
    bool has_plan;
    bc_promise promise;          /* of the heaviest client */
    bc_served_portion *portions; /* by name */
    size_t portion_count;

    bc_error failure; /* its status is BC_OK unless its latest opening has proved unusable */

    unsigned sessions;
    uint64_t used_ms;      /* when it was opened, or last had a session */
    uint64_t card_due_ms;  /* when its card may next be sought */
    bool has_been_watched; /* since it was opened */

    /* When the log may next have a line of each kind about its viewings. */
    uint64_t warning_due_ms;
    uint64_t failure_due_ms;
    LIST_ENTRY(bc_served_title) link;
} bc_served_title;

/* Does nothing to a title that is open. A failure is kept in `failure`. */
bc_status bc_served_title_open(bc_served_title *title);

/* It must have no session. It keeps its card and its plan. */
void bc_served_title_close(bc_served_title *title);

/* Takes up a plan that has just arrived. Returns whether it is in hand. */
bool bc_served_title_refresh(bc_served_title *title);

/* Of an open title: fails with the cause if it is off the air, and has no origin to play from. */
bc_status bc_served_title_check_air(const bc_served_title *title, bc_error *error);

/* Whether its sender is heard. For one of a catalog, the list vouches until the title knows. */
bool bc_served_title_is_on_air(const bc_served_title *title);

/* Returns NULL if there is none of that name, no name, or no plan yet. */
const bc_served_portion *bc_served_title_find_portion(bc_served_title *title, const char *name);

#endif
