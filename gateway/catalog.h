/* The titles that the gateway serves: those on its command line, and no others. */
#ifndef BC_GATEWAY_CATALOG_H
#define BC_GATEWAY_CATALOG_H

#include <branchcast/catalog.h>
#include <branchcast/share.h>

#include "support/error.h"

typedef struct bc_catalog_entry {
    size_t number;
    bc_settings settings; /* for its viewings, but for what each asks to watch */
    bc_shared_title *share;
    bool has_plan;
    bc_promise promise;        /* of the heaviest client */
    bc_portion_info *portions; /* by name */
    size_t portion_count;

    bc_error failure; /* its status is BC_OK unless the title has proved unusable */

    /* When the log may next have a line of each kind about its viewings. */
    uint64_t warning_due_ms;
    uint64_t failure_due_ms;
} bc_catalog_entry;

/* Set the first two fields, and the rest to zero. Close it even if this fails. */
bc_status bc_catalog_open(bc_catalog_entry *title, struct uv_loop_s *loop, const char *location,
                          bc_error *error);
void bc_catalog_close(bc_catalog_entry *title);

/* Takes up a plan that has just arrived. Returns whether it is in hand. */
bool bc_catalog_refresh(bc_catalog_entry *title);

/* Returns NULL if there is none, or no plan yet. */
const bc_portion_info *bc_catalog_find_portion(bc_catalog_entry *title, const char *name);

#endif
