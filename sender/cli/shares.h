/*
 * Which titles of a catalog keep the version that is on the air, and what the others get.
 *
 * A title whose share changes must be coded again, so those that have not changed keep theirs. If
 * that leaves the others too little, those with the most for each viewer give way, as few as will
 * do.
 */
#ifndef BC_SENDER_CLI_SHARES_H
#define BC_SENDER_CLI_SHARES_H

#include "libplanner/cli/catalog_planning.h"
#include "sender/catalog/edition.h"

/* A title in the next edition. */
typedef struct bc_next_title {
    bc_version_record record; /* its digest is not set until it is kept or packed */
    bc_package *unchanged;    /* the listed version that was made from the same, or NULL */
    double replaced_bps;      /* the share of the listed version of that name, or 0 */
    bool is_kept;
} bc_next_title;

/* Fills in `record`, `unchanged` and `replaced_bps` for each title. `key` may be NULL. */
bc_status bc_shares_compare(const bc_catalog_source *source, const bc_edition *edition,
                            const bc_key *key, bc_next_title *titles, bc_error *error);

/* Sets `is_kept`, and plans every title that is not. */
bc_status bc_shares_settle(bc_catalog_planning *planning, const bc_edition *edition,
                           bool rebalances, bc_next_title *titles, bc_error *error);

#endif
