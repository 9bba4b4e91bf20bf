/* The import of one portion, and how its stages speak to the user. */
#ifndef BC_MEDIA_JOB_H
#define BC_MEDIA_JOB_H

#include "media/media.h"
#include "support/error.h"

typedef struct bc_job {
    const bc_title *title;
    const bc_title_portion *portion;
    bc_media_hooks hooks;
    double done;  /* the share of the whole call's work that came before this stage */
    double share; /* and the share that this stage is */
} bc_job;

void bc_job_note(const bc_job *job, const char *format, ...) BC_PRINTF(2, 3);

/* Reports how much of this stage is done. Returns BC_ERR_CANCELLED if the user has had enough. */
bc_status bc_job_progress(const bc_job *job, double fraction, bc_error *error);

/* Puts the title's file and line before the message of a failure, and returns `status`. */
bc_status bc_job_locate(const bc_job *job, bc_status status, bc_error *error);

#endif
