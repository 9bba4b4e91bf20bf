#include "media/reporter.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

bc_reporter bc_reporter_of(const bc_media_source *source, const bc_media_hooks *hooks, size_t index,
                           size_t count)
{
    return (bc_reporter){.place = source->place,
                         .hooks = hooks ? *hooks : (bc_media_hooks){0},
                         .done = (double)index / (double)count,
                         .share = 1 / (double)count};
}

void bc_reporter_begin_stage(const bc_media_hooks *hooks, const char *name)
{
    if (hooks && hooks->stage)
        hooks->stage(hooks->context, name);
}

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
    done = fmin(done, 1);
    if (reporter->hooks.progress && !reporter->hooks.progress(reporter->hooks.context, done))
        return bc_fail(error, BC_ERR_CANCELLED, "cancelled");
    return BC_OK;
}

bc_status bc_reporter_locate(const bc_reporter *reporter, bc_status status, bc_error *error)
{
    if (status < BC_OK && status != BC_ERR_CANCELLED)
        bc_error_locate(error, "%s", reporter->place);
    return status;
}
