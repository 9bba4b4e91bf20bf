/* What a title core holds while it listens for a catalog's list. */
#ifndef BC_RECEIVER_CORE_TITLE_LIST_FETCH_H
#define BC_RECEIVER_CORE_TITLE_LIST_FETCH_H

#include "proto/catalog/list.h"

/* Times are by the title's clock. */
typedef struct bc_list_fetch {
    bc_link link; /* its `title` is the one wanted, or empty */
    bc_list_collector collector;
    uint64_t malformed; /* pages, or files from the origin, that were dropped */
    uint64_t stale;
    bc_error latest_drop;
    bool is_current; /* the air or the origin has given a page of the newest, and not only a file */
    double downloaded_s; /* when the origin last gave the newest list */
    double found_s;      /* when a page first named the wanted title */
} bc_list_fetch;

#endif
