/* Following a long job with a progress bar, and cancelling it on Ctrl-C. */
#ifndef BC_SENDER_PROGRESS_BAR_H
#define BC_SENDER_PROGRESS_BAR_H

#include "sender/package/package.h"
#include "support/cli/progress.h"

bc_progress_hook bc_progress_bar_hook(bc_progress *progress);

#endif
