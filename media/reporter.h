/* Passes one source's notes, progress and errors to the caller. */
#ifndef BC_MEDIA_REPORTER_H
#define BC_MEDIA_REPORTER_H

#include "media/media.h"
#include "support/error.h"

typedef struct bc_reporter {
    const bc_media_source *source;
    bc_media_hooks hooks;
    double done;  /* the share of the whole call's work that came before this stage */
    double share; /* and the share that this stage is */
} bc_reporter;

void bc_reporter_note(const bc_reporter *reporter, const char *format, ...) BC_PRINTF(2, 3);

/* Reports how much of this stage is done. Returns BC_ERR_CANCELLED if the user has had enough. */
bc_status bc_reporter_progress(const bc_reporter *reporter, double fraction, bc_error *error);

/* Puts the source's place before the message of a failure, and returns `status`. */
bc_status bc_reporter_locate(const bc_reporter *reporter, bc_status status, bc_error *error);

#endif
