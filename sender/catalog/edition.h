/*
 * Writing the next edition of a catalog's folder. New versions are added beside the old, and then
 * catalog.bcl is replaced in one step. Without that step, closing removes what was added.
 */
#ifndef BC_SENDER_CATALOG_EDITION_H
#define BC_SENDER_CATALOG_EDITION_H

#include "sender/catalog/folder.h"
#include "sender/catalog/groups.h"
#include "sender/pack/output_dir.h"
#include "sender/pack/pack.h"

typedef struct bc_edition {
    bc_output_dir output;
    bc_catalog_file previous; /* its list's number is 0 if there is none */
    bc_group_pool groups;     /* with those of every version in the folder taken */
    bool has_versions;

    bc_catalog_file
        next; /* for the caller to fill in: the link, list, budget and listed versions */
    bc_path *added;
    size_t added_count, added_room;
} bc_edition;

/*
 * Makes and locks the folder, reads its catalog, and removes the versions whose time is up. The
 * range is that of `groups`. Close the edition either way.
 */
bc_status bc_edition_open(bc_edition *edition, const char *directory, bc_group_pool groups,
                          bc_error *error);

/* Makes room in `next` for so many titles. */
bc_status bc_edition_begin_list(bc_edition *edition, uint32_t count, bc_error *error);

/* bc_pack(), into a version's own folder. */
bc_status bc_edition_add(bc_edition *edition, const bc_title *title, bc_plan *plan,
                         bc_pack_settings settings, bc_error *error);

/* Numbers and signs the list, unless it is the same as before, and starts the others' lingering. */
bc_status bc_edition_commit(bc_edition *edition, const bc_key *private_key, bc_error *error);

void bc_edition_close(bc_edition *edition);

#endif
