/*
 * All that the gateway serves: the titles on its command line, and whatever its catalogs list at
 * the time. A version that has left its list is kept for as long as it has viewers.
 */
#ifndef BC_GATEWAY_LIBRARY_H
#define BC_GATEWAY_LIBRARY_H

#include <uv.h>

#include "gateway/title.h"

typedef struct bc_followed_catalog {
    struct bc_library *library;
    bc_catalog *catalog;
    bc_settings settings; /* for its titles */
    uint64_t number;      /* of the list that has been taken up */
    bc_listing *only;     /* the one title that its link names, or NULL */
    bc_error failure;     /* its status is BC_OK unless the first list lacked that title */
} bc_followed_catalog;

/* Set the loop and the access link, and the rest to zero. It must not be moved. */
typedef struct bc_library {
    uv_loop_t *loop;
    bc_access_link *access_link; /* through which all its titles come */
    bc_listing **listings;       /* by number; none is ever removed */
    size_t listing_count, listing_room;
    bc_followed_catalog **catalogs;
    size_t catalog_count, catalog_room;
    LIST_HEAD(, bc_served_title) titles;
} bc_library;

/* Adds a title or a catalog. What the settings point to must outlive the library. */
bc_status bc_library_add(bc_library *library, const char *location, const bc_settings *settings,
                         bc_error *error);

/* Takes up new lists, fetches cards, and closes what nobody watches. Call it now and then. */
void bc_library_tick(bc_library *library);

/* Fails if something on the command line has proved unusable. A title of a catalog fails alone. */
bc_status bc_library_check(const bc_library *library, bc_error *error);

/* Whether some catalog has no list yet, and whether a title that it lists still lacks its card. */
bool bc_library_lacks_list(const bc_library *library);
bool bc_library_lacks_card(const bc_library *library);

/* The name of its only catalog, or NULL. */
const char *bc_library_name(const bc_library *library);

/* By name, or else by number. NULL if there is none. */
bc_listing *bc_library_find(const bc_library *library, const char *name, size_t length);

/*
 * The version whose digest is in `wanted`, such as a saved viewing, if that is still kept; or else
 * the current one. Either may be NULL.
 */
bc_served_title *bc_library_version(const bc_library *library, const bc_listing *listing,
                                    const char *wanted);

/* Close its sessions first, and let the loop run afterwards. */
void bc_library_close(bc_library *library);

#endif
