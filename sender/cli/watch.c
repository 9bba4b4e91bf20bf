#include "sender/cli/watch.h"

#include "support/cli/signals.h"
#include "support/units.h"

static bool show(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    bc_progress_show(context, (double)done_bytes / (double)total_bytes, "%s of %s",
                     bc_format_size(done_bytes).text, bc_format_size(total_bytes).text);
    return !bc_signals_interrupted();
}

bc_watcher bc_watch_with(bc_progress *progress)
{
    return (bc_watcher){.report = show, .context = progress};
}
