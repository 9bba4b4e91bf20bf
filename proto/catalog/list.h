/*
 * A catalog's list: the titles that are on the air, under a number that rises with each packing.
 *
 * It travels in pages of one packet, each signed by itself. So a forged page spoils nothing, and
 * a receiver that wants one title needs one page. docs/formats.md gives the format. No I/O.
 */
#ifndef BC_PROTO_CATALOG_LIST_H
#define BC_PROTO_CATALOG_LIST_H

#include "proto/crypto/signature.h"
#include "proto/plan/card.h"
#include "proto/wire/link.h"
#include "proto/wire/packet.h"

#define BC_MAX_CATALOG_TITLES 1000
#define BC_MAX_PAGE_BYTES     1200 /* with its headers, the least MTU of IPv6 */

/* A version of a title is a package in this folder of the catalog's. */
#define BC_VERSIONS_FOLDER      "titles"
#define BC_VERSION_FOLDER_BYTES (sizeof BC_VERSIONS_FOLDER + 17)

typedef struct bc_list_entry {
    char name[BC_MAX_LISTED_NAME_BYTES + 1]; /* in the catalog */
    char title[BC_MAX_NAME_BYTES + 1];
    uint8_t digest[BC_DIGEST_BYTES]; /* of its plan */
    bc_address group;
    bc_usual_viewing usual;
} bc_list_entry;

typedef struct bc_title_list {
    char name[BC_MAX_NAME_BYTES + 1];
    uint64_t number; /* 0 for no list */
    bc_list_entry *entries;
    uint32_t count;
} bc_title_list;

typedef struct bc_list_page {
    uint32_t size_bytes;
    uint8_t bytes[BC_MAX_PAGE_BYTES];
} bc_list_page;

/* Whether a name can stand in a list, and so in a URL: not empty, "." or "..", and no "/". */
bool bc_list_name_is_valid(const char *name);

/* NULL if there is none. */
const bc_list_entry *bc_list_find(const bc_title_list *list, const char *name);

/* The folder of the version with this plan, from the catalog's folder. */
const char *bc_version_folder(const uint8_t digest[BC_DIGEST_BYTES],
                              char folder[BC_VERSION_FOLDER_BYTES]);

/* The link of an entry's version. Fails if the origin's URL would be too long. */
bc_status bc_list_entry_link(const bc_list_entry *entry, const bc_link *catalog, bc_link *link,
                             bc_error *error);

/* Signs the list for the link's group and port. The caller frees `*pages`, even after a failure. */
bc_status bc_list_sign(const bc_title_list *list, const bc_link *catalog, const bc_key *private_key,
                       bc_list_page **pages, uint32_t *page_count, bc_error *error);

/* ---- On the air ----------------------------------------------------------------------------- */

/* The most that a list of so many titles takes on the wire, with its beacons and theirs. */
double bc_list_wire_bps(uint32_t title_count);

/* The time from one page to the next. */
double bc_list_page_interval_s(const bc_list_page *pages, uint32_t page_count,
                               uint32_t title_count);

/* Writes a page's packet, and returns its size. */
size_t bc_list_page_packet(const bc_link *catalog, const bc_list_page *page, uint32_t index,
                           uint8_t datagram[BC_PACKET_HEADER_BYTES + BC_MAX_PAGE_BYTES]);

/* ---- Receiving ------------------------------------------------------------------------------ */

/* Puts together the newest list. Start with all zero but the link, which is borrowed. */
typedef struct bc_list_collector {
    const bc_link *catalog;
    bc_title_list list;    /* the newest that is whole */
    bc_title_list partial; /* the newest of which a page has come; a missing entry has no name */
    uint32_t missing;      /* of its entries */
    uint8_t (*page_digests)[BC_DIGEST_BYTES]; /* by first entry, so as to verify each page once */
} bc_list_collector;

/*
 * Accepts any input. Returns BC_OK if the page completes a newer list, and BC_AGAIN for any other
 * page of the newest. It drops a page of an older list with BC_ERR_STALE, one of a later format
 * with BC_ERR_UNSUPPORTED, and one that is malformed or not signed for the link with
 * BC_ERR_DAMAGED. The only other results are BC_ERR_MEMORY and BC_ERR_CRYPTO.
 */
bc_status bc_list_collector_add(bc_list_collector *collector, const uint8_t *page,
                                size_t size_bytes, bc_error *error);

void bc_list_collector_clear(bc_list_collector *collector);

#endif
