#include "support/cli/progress.h"

#include <math.h>
#include <stdarg.h>

#include "support/cli/console.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define FIRST_DRAW_S 0.3
#define REDRAW_S     0.1
#define LOG_EVERY_S  10.0

static const char bar_full[] = "####################", bar_empty[] = "....................";

static void draw(const bc_progress *progress, double done, double elapsed_s, const char *detail)
{
    char line[256];
    if (isnan(done)) {
        snprintf(line, sizeof line, "%s", bc_format_time(floor(elapsed_s)).text);
    } else {
        done = fmin(fmax(done, 0), 1);
        int filled = (int)(done * (double)(sizeof bar_full - 1));
        double left_s = done > 0 ? ceil(elapsed_s * (1 - done) / done) : NAN;
        snprintf(line, sizeof line, "[%.*s%s] %3d%%, %s left", filled, bar_full, bar_empty + filled,
                 (int)(done * 100), bc_format_time(left_s).text);
    }
    if (bc_console_is_live())
        bc_console_status("%s %s  %s", progress->label, line, detail);
    else
        bc_console_note("%s %s  %s", progress->label, line, detail);
}

void bc_progress_show(bc_progress *progress, double done, const char *format, ...)
{
    double now_s = bc_stopwatch_s();
    if (progress->due_s == 0) {
        progress->started_s = now_s;
        progress->due_s = now_s + (bc_console_is_live() ? FIRST_DRAW_S : LOG_EVERY_S);
    }
    if (now_s < progress->due_s)
        return;
    progress->due_s = now_s + (bc_console_is_live() ? REDRAW_S : LOG_EVERY_S);
    char detail[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    draw(progress, done, now_s - progress->started_s, detail);
}

void bc_progress_end(bc_progress *progress)
{
    progress->due_s = 0;
    bc_console_clear_status();
}
