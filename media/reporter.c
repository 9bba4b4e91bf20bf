#include "media/reporter.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void bc_reporter_note(const bc_reporter *reporter, const char *format, ...)
{
    if (!reporter->hooks.note)
        return;
    bc_error note = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note.message, sizeof note.message, format, arguments);
    va_end(arguments);
    bc_reporter_locate(reporter, BC_ERR_INPUT, &note);
    reporter->hooks.note(reporter->hooks.context, note.message);
}

bc_status bc_reporter_progress(const bc_reporter *reporter, double fraction, bc_error *error)
{
    double done = reporter->done + reporter->share * fmin(fmax(fraction, 0), 1);
    if (reporter->hooks.progress && !reporter->hooks.progress(reporter->hooks.context, done))
        return bc_fail(error, BC_ERR_CANCELLED, "cancelled");
    return BC_OK;
}

bc_status bc_reporter_locate(const bc_reporter *reporter, bc_status status, bc_error *error)
{
    if (status < BC_OK && status != BC_ERR_CANCELLED)
        bc_error_locate(error, "%s", reporter->source->place);
    return status;
}
