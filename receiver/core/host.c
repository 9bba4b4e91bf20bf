/* The calls of core.h by which the host tells of its own state, and takes on decoding. */
#include <inttypes.h>

#include "receiver/core/core.h"
#include "receiver/core/state.h"
#include "support/clock.h"

void bc_core_fail(bc_core *core, const bc_error *cause)
{
    if (core->has_failed || (core->has_ended && cause->status != BC_ERR_CANCELLED))
        return;
    core->viewing.error = *cause;
    bc_core_fail_unless_ok(core, cause->status);
}

void bc_core_fail_join(bc_core *core, const bc_error *cause)
{
    if (!core->groups.has_fallback)
        bc_core_fail(core, cause);
    else if (!core->has_failed_join)
        bc_viewing_report(&core->viewing, BC_EVENT_WARNING, cause);
    core->has_failed_join = true;
}

void bc_core_delegate_decoding(bc_core *core)
{
    core->delegates_decoding = true;
}

bc_segment_store *bc_core_own_segment_store(bc_core *core)
{
    return core->borrows_segment_store ? NULL : core->segment_store;
}

void bc_core_model_decoding(bc_core *core, double decode_bps)
{
    core->modelled_decode_bps = core->downloads.modelled_decode_bps = decode_bps;
}

void bc_core_count_kernel_drops(bc_core *core, uint64_t packets)
{
    bc_stats *stats = &core->viewing.stats;
    if (stats->kernel_drops == 0) {
        bc_error warning;
        bc_error_set(&warning, BC_ERR_LIMIT,
                     "packets were lost because a socket's buffer of %" PRIu64 " KiB overflowed: "
                     "this host is too busy, or the sysctl net.core.rmem_max is too low",
                     stats->socket_buffer_bytes >> 10);
        bc_viewing_report(&core->viewing, BC_EVENT_WARNING, &warning);
    }
    stats->kernel_drops += packets;
}

void bc_core_set_socket_buffer(bc_core *core, uint64_t size_bytes)
{
    core->viewing.stats.socket_buffer_bytes = size_bytes;
}

void bc_core_note_suspension(bc_core *core, int64_t from_ns, int64_t until_ns)
{
    if (bc_core_is_over(core) || !core->has_clock)
        return;
    bc_core_set_time(core, from_ns);
    bool was_live = bc_core_is_live(core);
    double duration_s = bc_seconds(until_ns - core->now_ns);
    bc_core_set_time(core, until_ns);
    bc_groups_excuse(&core->groups, duration_s);
    bc_origin_excuse(&core->origin, duration_s);
    if (was_live)
        bc_playout_stall_until_now(&core->playout);
}
