#include "sender/cli/progress_bar.h"

#include "support/cli/signals.h"
#include "support/units.h"

static bool show(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    bc_progress_show(context, (double)done_bytes / (double)total_bytes, "%s of %s",
                     bc_format_size(done_bytes).text, bc_format_size(total_bytes).text);
    return !bc_signals_interrupted();
}

bc_progress_hook bc_progress_bar_hook(bc_progress *progress)
{
    return (bc_progress_hook){.report = show, .context = progress};
}
