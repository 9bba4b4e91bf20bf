#include "media/job.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void bc_job_note(const bc_job *job, const char *format, ...)
{
    if (!job->hooks.note)
        return;
    bc_error note = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note.message, sizeof note.message, format, arguments);
    va_end(arguments);
    bc_job_locate(job, BC_ERR_INPUT, &note);
    job->hooks.note(job->hooks.context, note.message);
}

bc_status bc_job_progress(const bc_job *job, double fraction, bc_error *error)
{
    double done = job->done + job->share * fmin(fmax(fraction, 0), 1);
    if (job->hooks.progress && !job->hooks.progress(job->hooks.context, done))
        return bc_fail(error, BC_ERR_CANCELLED, "cancelled");
    return BC_OK;
}

bc_status bc_job_locate(const bc_job *job, bc_status status, bc_error *error)
{
    if (status < BC_OK && status != BC_ERR_CANCELLED)
        bc_error_locate(error, "%s:%u: portion \"%s\"", job->title->file, job->portion->line,
                        job->portion->name);
    return status;
}
