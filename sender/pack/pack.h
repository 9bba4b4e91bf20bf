/* Packing: from a title and its plan to a package on disk. */
#ifndef BC_SENDER_PACK_H
#define BC_SENDER_PACK_H

#include "libplanner/title/title.h"
#include "sender/package/package.h"

#define BC_DEFAULT_GROUP "239.192.0.1" /* organisation-local scope (RFC 2365) */
#define BC_DEFAULT_PORT  5000

typedef struct bc_pack_settings {
    const char *directory;     /* made if it is missing */
    bc_address group;          /* the first of the range; no address for the default */
    uint16_t port;             /* 0 for the default */
    const bc_key *key;         /* to encrypt with, or NULL */
    bc_progress_hook progress; /* optional */
} bc_pack_settings;

/* Refuses what no plan could put right, so that a command can do so before it plans. */
bc_status bc_pack_check(const bc_title *title, const bc_pack_settings *settings, bc_error *error);

/* Parts of bc_pack_check(): the title's network, and the range of groups. */
bc_status bc_pack_check_title(const bc_title *title, bc_error *error);
bc_status bc_pack_check_groups(const bc_address *first, uint32_t channels, bc_error *error);

/*
 * Codes the title's portions as `plan` says, which is of version 2 or later, and fills in the
 * plan's group, port, encryption and hashes. A package already in the folder is replaced in one
 * step, or stays whole if this fails.
 */
bc_status bc_pack(const bc_title *title, bc_plan *plan, const bc_pack_settings *settings,
                  bc_error *error);

#endif
