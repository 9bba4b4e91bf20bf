/*
 * The link: all that a receiver needs, of one version of a title or of a catalog.
 *
 *     branchcast://[SOURCE@]GROUP:PORT/DIGEST[?origin=URL][&sender=ADDRESS:PORT]
 *     branchcast://[SOURCE@]GROUP:PORT/catalog/KEY[?origin=URL][&title=NAME]
 */
#ifndef BC_PROTO_WIRE_LINK_H
#define BC_PROTO_WIRE_LINK_H

#include "proto/erasure/code.h"
#include "proto/wire/url.h"
#include "support/address.h"
#include "support/error.h"

#define BC_MAX_LISTED_NAME_BYTES 128 /* of a title, in a catalog */
#define BC_LINK_TEXT_BYTES       (320 + 3 * (BC_URL_BYTES + BC_MAX_LISTED_NAME_BYTES))

typedef struct bc_link {
    bc_address source; /* no address, unless the multicast is source-specific */
    bc_address group;  /* of the announcement */
    uint16_t port;
    uint8_t digest[BC_DIGEST_BYTES]; /* of the plan file; or a catalog's public key */
    char origin[BC_URL_BYTES];       /* empty for none; bc_url_check() accepts any other */
    bc_address sender;               /* where to ask for a title on demand, before any beacon */
    uint16_t sender_port;            /* 0 for nowhere */
    bool is_catalog;
    char title[BC_MAX_LISTED_NAME_BYTES + 1]; /* one of the catalog's, or empty */
} bc_link;

/* Whether `text` is meant as a link, rather than as a file name. */
bool bc_link_recognise(const char *text);

bc_status bc_link_parse(const char *text, bc_link *link, bc_error *error);
const char *bc_link_format(const bc_link *link, char text[BC_LINK_TEXT_BYTES]);

#endif
