/* A title file put on the air for this player alone, by branchcast-pack and branchcast-send. */
#ifndef BC_RECEIVER_PLAYER_PREVIEW_H
#define BC_RECEIVER_PLAYER_PREVIEW_H

#include <limits.h>
#include <sys/types.h>

#include "support/cli/command.h"
#include "support/error.h"

/* Start with all zero, but for the options. */
typedef struct bc_preview {
    bc_text_list overrides; /* these three go to the packer; the texts may be NULL */
    const char *network;
    const char *key_file;

    char folder[PATH_MAX]; /* temporary; empty until it is made */
    char package[PATH_MAX + 16];
    pid_t sender;
} bc_preview;

/* Whether an operand names a title file, rather than a link, a plan or a package. */
bool bc_preview_is_title(const char *location);

/* Packs the title, and returns once it is being sent on loopback. Stop the preview either way. */
bc_status bc_preview_start(bc_preview *preview, const char *title, bc_error *error);

/* Ends the sender and removes the package. */
void bc_preview_stop(bc_preview *preview);

#endif
