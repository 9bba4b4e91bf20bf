#include "receiver/core/core.h"

#include <math.h>

#include "receiver/core/setup.h"
#include "support/array.h"
#include "support/clock.h"

/* A stall this long, with a request open, is put down to the origin. */
#define SLOW_ORIGIN_STALL_S 0.25

/* ---- Decoding ------------------------------------------------------------------------------- */

static bool has_job_to_run(const bc_core *core)
{
    return !core->delegates_decoding && bc_segment_store_has_work(core->segment_store);
}

static void run_one_job(bc_core *core)
{
    bc_decode_job *job =
        has_job_to_run(core) ? bc_segment_store_next_job(core->segment_store) : NULL;
    if (!job)
        return;
    bc_decode_job_run(job);
    bc_segment_store_finish_job(core->segment_store, job, 0);
}

/* ---- Time and packets ----------------------------------------------------------------------- */

static bc_status take_announcement(bc_core *core, const bc_packet *packet, bool *is_urgent)
{
    const bc_announcement *announcement = &core->plan_fetch.announcement;
    bc_status status = bc_plan_fetch_input(&core->plan_fetch, &core->groups, packet);
    if (status != BC_OK)
        return status == BC_AGAIN ? BC_OK : status;

    *is_urgent = true;
    return bc_core_prepare_from_fetch(core, announcement->file, announcement->file_bytes);
}

bool bc_core_input_packet(bc_core *core, int64_t now_ns, const bc_packet *packet)
{
    if (bc_core_is_over(core))
        return false;
    bc_core_set_time(core, now_ns);
    bc_stats *stats = &core->viewing.stats;
    stats->packets++;

    bool is_urgent = false;
    bc_status status = BC_OK;
    if (!packet) {
        stats->damaged_packets++;
    } else if (packet->session != core->session) {
        stats->foreign_packets++;
        core->groups.foreign_s = core->viewing.now_s;
    } else if (core->is_prepared != (packet->object != BC_OBJECT_ANNOUNCEMENT)) {
        stats->surplus_packets++;
    } else if (core->is_prepared) {
        stats->multicast_bytes += core->viewing.plan->timing.symbol_bytes;
        status = bc_downloads_input(&core->downloads, packet, &is_urgent);
    } else {
        stats->multicast_bytes += packet->payload_bytes;
        status = take_announcement(core, packet, &is_urgent);
    }
    return bc_core_fail_unless_ok(core, status) != BC_OK || is_urgent;
}

bool bc_core_input(bc_core *core, int64_t now_ns, const uint8_t *datagram, size_t size_bytes)
{
    bc_packet packet;
    bc_packet_verdict verdict = bc_packet_parse(datagram, size_bytes, &packet);
    if (verdict != BC_PACKET_STRAY)
        return bc_core_input_packet(core, now_ns, verdict == BC_PACKET_VALID ? &packet : NULL);
    core->viewing.stats.packets++;
    core->viewing.stats.stray_packets++;
    return false;
}

static bool has_played_out(const bc_core *core)
{
    return core->playlist.is_final && core->playout.next.step == core->playlist.steps.end &&
           core->viewing.position_s >= core->playlist.end_s;
}

/* The earliest item that the clock or the reader has yet to finish with. */
static bc_cursor first_needed(const bc_core *core)
{
    if (core->playout.gap && core->playout.gap_s <= core->viewing.position_s)
        return core->playlist.released;
    bool is_behind =
        core->has_store && bc_cursor_is_before(core->output.cursor, core->playout.next);
    return is_behind ? core->output.cursor : core->playout.next;
}

/* When the clock or the output next has something to do, given a position that matters too. */
static double playback_wake_s(const bc_core *core, double due_s)
{
    const bc_playout *playout = &core->playout;
    double wake_s = bc_output_wake_s(&core->output);
    if (has_played_out(core))
        return wake_s;
    due_s = fmin(due_s, bc_choices_due_s(&core->choices));
    due_s = fmin(due_s, bc_playout_next_deadline_s(playout));
    double before_wait_s = nextafter(playout->choice_limit_s, -INFINITY);
    if (core->viewing.position_s <= before_wait_s)
        due_s = fmin(due_s, before_wait_s);

    /* A packet that completes a piece asks for no advance, so a gap is tried just before it is due.
     */
    double last_try_s = bc_playout_time_at(playout, playout->gap_s) - BC_READ_TICK_S / 2;
    if (core->viewing.has_origin && playout->gap && last_try_s > core->viewing.now_s)
        wake_s = fmin(wake_s, last_try_s);
    return fmin(wake_s, bc_playout_time_at(playout, due_s));
}

static void end_viewing(bc_core *core)
{
    core->has_ended = true;
    bc_viewing_post(&core->viewing, BC_EVENT_END, BC_NONE);
    bc_prefetches_release_oldest(&core->patching.option_heads, &core->downloads, SIZE_MAX);
    bc_origin_cancel_all(&core->origin);
}

static bc_status play(bc_core *core, double *wake_s)
{
    run_one_job(core);
    BC_TRY(bc_downloads_check(&core->downloads, wake_s));
    BC_TRY(bc_core_catch_up(core));
    BC_TRY(bc_output_prepare(&core->output));
    if (core->playout.gap && core->playout.gap_filled_s == core->viewing.now_s) {
        BC_TRY(bc_core_catch_up(core));
        BC_TRY(bc_output_prepare(&core->output));
    }

    double release_s = bc_playlist_release_played(&core->playlist, first_needed(core));
    if (has_played_out(core) && (!core->has_store || bc_output_is_drained(&core->output))) {
        end_viewing(core);
        return BC_OK;
    }
    *wake_s = fmin(*wake_s, playback_wake_s(core, release_s));
    BC_TRY(bc_queues_start(&core->downloads.queues, wake_s));
    return bc_patching_run(&core->patching, wake_s);
}

/* Silence ends the viewing only if the origin is failing too, and then the message names both. */
static bc_status watch_network(bc_core *core, double *wake_s)
{
    bc_viewing *viewing = &core->viewing;
    bc_origin *origin = &core->origin;
    bc_groups *groups = &core->groups;
    if (!groups->has_fallback)
        return bc_groups_watch(groups, wake_s);

    if (core->downloads.has_wrong_unicast) {
        core->downloads.has_wrong_unicast = false;
        bc_origin_note_wrong_bytes(origin);
        BC_TRY(bc_symbol_requests_retract(&core->patching.requests));
    }
    if (core->playout.stalled_s > SLOW_ORIGIN_STALL_S && bc_origin_is_busy(origin))
        bc_origin_note_slow(origin);
    *wake_s = fmin(*wake_s, viewing->now_s + bc_origin_watch(origin));

    groups->fallback_failed_s =
        origin->faults > 0 ? viewing->now_s - (origin->now_s - origin->failing_s) : INFINITY;
    bool was_silent = groups->is_silent;
    bc_status status = bc_groups_watch(groups, wake_s);
    if (status != BC_OK)
        bc_error_locate(&viewing->error, "the origin %.200s: %s; and by multicast", origin->name,
                        origin->fault);
    /* If no multicast has ever come, there is nothing to wait for. */
    core->playout.is_instant |=
        groups->is_silent && (viewing->stats.multicast_bytes == 0 || groups->has_only_announcement);
    if (groups->is_silent != was_silent) {
        bc_patching_invalidate(&core->patching);
        *wake_s = viewing->now_s;
    }
    return status;
}

int64_t bc_core_advance(bc_core *core, int64_t now_ns)
{
    core->idle_ns = now_ns;
    if (bc_core_is_over(core))
        return BC_NEVER_NS;
    bc_core_set_time(core, now_ns);
    if (core->is_prepared && !core->viewing.has_started) {
        if (!core->wants_start || core->now_ns < core->may_start_ns)
            return core->wants_start ? core->may_start_ns : BC_NEVER_NS;
        if (core->playout.choice_limit_s <= core->viewing.position_s)
            return BC_NEVER_NS; /* the first joins would close an option */
        core->viewing.has_started = true;
        core->epoch_ns = core->now_ns;
        if (bc_core_fail_unless_ok(core, bc_choices_close_due(&core->choices)) != BC_OK)
            return BC_NEVER_NS;
    }

    double wake_s = INFINITY;
    if (!core->is_prepared)
        bc_plan_fetch_run(&core->plan_fetch, &core->groups, &core->origin, &wake_s);
    if (!core->is_prepared || bc_core_fail_unless_ok(core, play(core, &wake_s)) == BC_OK)
        bc_core_fail_unless_ok(core, watch_network(core, &wake_s));
    if (bc_core_is_over(core))
        return BC_NEVER_NS;
    if (core->is_prepared && (has_job_to_run(core) || bc_downloads_need_check(&core->downloads)))
        return core->now_ns;
    if (isinf(wake_s))
        return BC_NEVER_NS;
    /* Always a little later, so that whatever is due then is past, rounding or not. */
    return BC_MAX(core->epoch_ns + bc_ns(wake_s), core->now_ns) + 1;
}

/* ---- What comes out ------------------------------------------------------------------------- */

bc_status bc_core_next_membership(bc_core *core, bc_membership *membership)
{
    return bc_groups_next_change(&core->groups, membership);
}

bc_status bc_core_next_event(bc_core *core, bc_event *event)
{
    if (!bc_core_has_event(core))
        return BC_AGAIN;
    *event = core->viewing.events[core->viewing.events_taken++ % BC_KEPT_EVENTS];
    return BC_OK;
}

/* A reader that does not read ahead learns of the end together with BC_EVENT_END. */
static bool is_drained(const bc_core *core)
{
    return core->has_ended ||
           (core->is_prepared && core->read_ahead_s > 0 && bc_output_is_drained(&core->output));
}

bool bc_core_is_readable(const bc_core *core)
{
    return core->has_failed || is_drained(core) || bc_output_has_bytes(&core->output);
}

bool bc_core_awaits_end(const bc_core *core)
{
    return core->has_given_end && !bc_core_is_over(core);
}

bc_status bc_core_read(bc_core *core, uint8_t *buffer, size_t size_bytes, size_t *read_bytes)
{
    *read_bytes = 0;
    if (!core->has_failed && core->is_prepared)
        bc_core_fail_unless_ok(core, bc_output_read(&core->output, buffer, size_bytes, read_bytes));
    if (*read_bytes > 0)
        return BC_OK;
    if (core->has_failed)
        return core->viewing.error.status;
    core->has_given_end = is_drained(core);
    return core->has_given_end ? BC_END : BC_AGAIN;
}
