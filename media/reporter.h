/* Passes one source's notes, progress and errors to the caller. */
#ifndef BC_MEDIA_REPORTER_H
#define BC_MEDIA_REPORTER_H

#include "media/source.h"
#include "support/error.h"

typedef struct bc_reporter {
    const char *place;
    bc_media_hooks hooks;
    double done;  /* the share of the stage that came before this step */
    double share; /* and the share that this step is */
} bc_reporter;

/* For step `index` of `count` equal ones. */
bc_reporter bc_reporter_of(const bc_media_source *source, const bc_media_hooks *hooks, size_t index,
                           size_t count);

void bc_reporter_begin_stage(const bc_media_hooks *hooks, const char *name);

void bc_reporter_note(const bc_reporter *reporter, const char *format, ...) BC_PRINTF(2, 3);

/* Reports how much of this step is done. Returns BC_ERR_CANCELLED if the caller cancels. */
bc_status bc_reporter_progress(const bc_reporter *reporter, double fraction, bc_error *error);

/* Puts the source's place before the message of a failure, and returns `status`. */
bc_status bc_reporter_locate(const bc_reporter *reporter, bc_status status, bc_error *error);

#endif
