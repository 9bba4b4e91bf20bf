/* Following a long job with a progress bar, and cancelling it on Ctrl-C. */
#ifndef BC_SENDER_WATCH_H
#define BC_SENDER_WATCH_H

#include "sender/package/package.h"
#include "support/cli/progress.h"

bc_watcher bc_watch_with(bc_progress *progress);

#endif
