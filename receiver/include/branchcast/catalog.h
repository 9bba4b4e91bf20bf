/*
 * A catalog: many titles under one link, which never changes. To watch one of them, open the
 * catalog's link with `title` in the settings. These calls list the titles, and follow the list.
 *
 * Make every call on a catalog from one thread, which is the loop's if it has one. The strings that
 * it gives out live until its list next changes, which happens only while the loop runs.
 */
#ifndef BRANCHCAST_CATALOG_H
#define BRANCHCAST_CATALOG_H

#include <branchcast/share.h>
#include <branchcast/title_info.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bc_catalog bc_catalog;

/* Whether a link, or a file or folder, stands for a whole catalog rather than for one title. */
BC_API bool bc_is_catalog(const char *location);

#define BC_LISTED_NAME_BYTES 129

/* Whether it is a catalog's link that names one title, whose name it then gives. */
BC_API bool bc_is_listed_title(const char *location, char name[BC_LISTED_NAME_BYTES]);

/*
 * Waits for the list, and then stops listening. Of the settings, which may be NULL, it takes the
 * interface, source, origin, certificates and silence time-out.
 */
BC_API bc_status bc_catalog_fetch(const char *location, const bc_settings *settings,
                                  bc_catalog **catalog, bc_error *error);

/* `warning` is NULL for a newer list, or a failure. Do not close the catalog in this call. */
typedef void (*bc_catalog_callback)(bc_catalog *catalog, const char *warning, void *context);

/*
 * Follows the list on your libuv loop, with no time-out. An older list never replaces a newer one.
 * A catalog's folder gives its first list at once.
 */
BC_API bc_status bc_catalog_follow(struct uv_loop_s *loop, const char *location,
                                   const bc_settings *settings, bc_catalog_callback on_news,
                                   void *context, bc_catalog **catalog, bc_error *error);

/* Let any loop run afterwards. Accepts NULL. */
BC_API void bc_catalog_close(bc_catalog *catalog);

typedef struct bc_catalog_info {
    const char *name;
    uint64_t number; /* of the list, which rises with each packing; 0 until there is one */
    size_t title_count;
    bool is_on_air;           /* the newest list keeps coming, by multicast or from the origin */
    uint64_t malformed_pages; /* that were dropped; also those with a wrong signature */
    uint64_t stale_pages;     /* of older lists, which were dropped too */
} bc_catalog_info;

/* Fills in `info` either way, and returns BC_OK or the catalog's failure. */
BC_API bc_status bc_catalog_describe(bc_catalog *catalog, bc_catalog_info *info, size_t size,
                                     bc_error *error);

#define BC_LINK_BYTES 8192

/* The duration and the promise are those of a viewer who names no client and answers no choice. */
typedef struct bc_catalog_title {
    const char *name; /* in the catalog */
    const char *title;
    double duration_s;
    double promised_delay_s;
    bool chooses;
    char plan_digest[65];
    char link[BC_LINK_BYTES]; /* of this version of it, with the origin and any credentials */
} bc_catalog_title;

/* BC_END past the last. */
BC_API bc_status bc_catalog_title_at(bc_catalog *catalog, size_t index, bc_catalog_title *title,
                                     size_t size, bc_error *error);

/*
 * Tells a share of one of its titles, on the same loop, where to ask for what is sent on demand. By
 * itself the share may take many seconds to learn that. It is cheap, so call it now and then.
 */
BC_API void bc_catalog_name_senders(bc_catalog *catalog, bc_shared_title *share);

#ifdef __cplusplus
}
#endif

#endif
