/* A title file put on the air for this player alone, by branchcast-pack and branchcast-send. */
#ifndef BC_RECEIVER_PLAYER_PREVIEW_H
#define BC_RECEIVER_PLAYER_PREVIEW_H

#include <limits.h>
#include <sys/types.h>

#include "support/cli/command.h"
#include "support/error.h"

#define BC_PACKER_OPTIONS 6 /* that take one value */

/* It points into itself, so it must not be moved. */
typedef struct bc_preview {
    bc_parameter table[BC_PACKER_OPTIONS + 2]; /* of options that go to the packer as typed */
    bool has_options;
    const char *values[BC_PACKER_OPTIONS]; /* in the table's order; NULL where not given */
    bc_text_list overrides;
    const char *key_file; /* for the command to set, or NULL */

    char folder[PATH_MAX]; /* temporary; empty until it is made */
    char package[PATH_MAX + 16];
    pid_t sender;
} bc_preview;

void bc_preview_init(bc_preview *preview);

/* Whether an operand names a title file, rather than a link, a plan or a package. */
bool bc_preview_is_title(const char *location);

/* Packs the title, and returns once it is being sent on loopback. Stop the preview either way. */
bc_status bc_preview_start(bc_preview *preview, const char *title, bc_error *error);

/* Ends the sender and removes the package. */
void bc_preview_stop(bc_preview *preview);

#endif
