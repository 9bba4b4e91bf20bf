#include "receiver/core/state.h"

#include <math.h>

#include "receiver/core/playback/seek.h"
#include "support/array.h"
#include "support/clock.h"

/* In one call, so that a loop of very short portions cannot keep the host waiting. */
#define MOST_EXPIRIES 1024

bool bc_core_is_over(const bc_core *core)
{
    return core->has_failed || core->has_ended;
}

bc_status bc_core_fail_unless_ok(bc_core *core, bc_status status)
{
    if (status == BC_OK || core->has_failed)
        return status;
    core->has_failed = true;
    bc_groups_leave_all(&core->groups);
    bc_origin_cancel_all(&core->origin);
    if (status != BC_ERR_CANCELLED)
        bc_viewing_report(&core->viewing, BC_EVENT_ERROR, &core->viewing.error);
    return status;
}

void bc_core_set_time(bc_core *core, int64_t now_ns)
{
    if (!core->has_clock) {
        core->first_ns = core->epoch_ns = core->now_ns = now_ns;
        core->origin.random.state = (uint64_t)now_ns;
    }
    core->has_clock = true;
    core->now_ns = BC_MAX(core->now_ns, now_ns);
    core->origin.now_s = bc_seconds(core->now_ns - core->first_ns);
    if (core->viewing.has_started || !core->is_prepared)
        core->viewing.now_s = bc_seconds(core->now_ns - core->epoch_ns);
}

/* Whether the origin has answered, if it has been asked, and has not failed since. */
static bool is_origin_sound(const bc_core *core)
{
    return core->origin.faults == 0 && !core->downloads.has_wrong_unicast &&
           (core->viewing.stats.unicast_bytes > 0 || !bc_origin_is_busy(&core->origin));
}

bc_status bc_core_catch_up(bc_core *core)
{
    if (!core->viewing.has_started)
        return BC_OK;
    /* Any piece that has come in by now must count, as must one that is missing. */
    if (core->viewing.has_origin) {
        BC_TRY(bc_output_prepare(&core->output));
        core->playout.can_start_early = !core->playout.has_begun && is_origin_sound(core) &&
                                        bc_output_has_head_start(&core->output) &&
                                        bc_patching_has_option_heads(&core->patching);
    }
    for (int i = 0; i < MOST_EXPIRIES; i++) {
        if (!bc_playout_run(&core->playout, bc_choices_due_s(&core->choices)))
            break;
        BC_TRY(bc_choices_expire(&core->choices));
    }
    bc_choices_open(&core->choices);
    if (core->playout.has_begun && isnan(core->began_s))
        core->began_s = core->viewing.now_s - (core->viewing.position_s - core->viewing.start_s);
    if (!core->has_store && core->playout.has_begun && isnan(core->viewing.stats.started_after_s))
        core->viewing.stats.started_after_s = core->viewing.now_s;
    return BC_OK;
}

bool bc_core_is_live(bc_core *core)
{
    return core->is_prepared && !bc_core_is_over(core) &&
           bc_core_fail_unless_ok(core, bc_core_catch_up(core)) == BC_OK;
}

static double promised_wait_s(const bc_core *core)
{
    return core->viewing.start_s - core->viewing.position_s;
}

bc_status bc_core_move(bc_core *core, double position_s)
{
    bc_viewing *viewing = &core->viewing;
    bc_origin_cancel_all(&core->origin);
    bc_origin_forgive(&core->origin);
    bc_patching_invalidate(&core->patching);
    BC_TRY(bc_seek(&core->output, &core->choices, position_s));
    core->has_ended = core->has_given_end = false;
    core->playout.is_instant = viewing->has_origin;
    if (!viewing->has_started)
        core->scheduler->forecast.promised_delay_s = promised_wait_s(core);

    /* From here on, a download that uses up the announced wait measures as the promised delay. */
    viewing->held_s = core->playout.epoch_s - core->scheduler->forecast.promised_delay_s;
    for (uint32_t i = 0; i < viewing->plan->segment_count; i++)
        if (core->downloads.receptions[i])
            core->downloads.receptions[i]->held_s = viewing->held_s;

    const bc_step *step = bc_history_at(&core->playlist.steps, core->playout.next.step);
    bc_event *event = bc_viewing_post(viewing, BC_EVENT_SEEK, step->portion);
    event->position_s = viewing->start_s;
    event->duration_s = core->playout.is_instant ? 0 : promised_wait_s(core);
    bc_choices_open(&core->choices);
    return BC_OK;
}
