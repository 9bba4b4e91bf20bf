/* A progress bar on the status line. Where that is not a terminal, a message now and then. */
#ifndef BC_SUPPORT_CLI_PROGRESS_H
#define BC_SUPPORT_CLI_PROGRESS_H

#include <stdbool.h>

#include "support/error.h"

/* Start with `{.label = "packing"}`. */
typedef struct bc_progress {
    const char *label;
    double started_s;
    double due_s;
} bc_progress;

/*
 * Call it as often as you like: it draws a few times a second, and not at all for a short job.
 * `done` is from 0 to 1, or NAN where the end is not known. The text follows the bar.
 */
void bc_progress_show(bc_progress *progress, double done, const char *format, ...) BC_PRINTF(3, 4);

void bc_progress_end(bc_progress *progress);

#endif
