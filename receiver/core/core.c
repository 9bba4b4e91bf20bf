#include "receiver/core/core.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/plan_file.h"
#include "proto/policy.h"
#include "receiver/core/state.h"
#include "support/array.h"
#include "support/clock.h"

/* In one call, so that a loop of very short portions cannot keep the host waiting. */
#define MOST_EXPIRIES 1024

static bool is_over(const bc_core *core)
{
    return core->has_failed || core->has_ended;
}

/* Ends the viewing unless `status` is BC_OK. The viewing's error has the message. */
static bc_status fail_unless_ok(bc_core *core, bc_status status)
{
    if (status == BC_OK || core->has_failed)
        return status;
    core->has_failed = true;
    bc_groups_leave_all(&core->groups);
    if (status != BC_ERR_CANCELLED)
        bc_viewing_report(&core->viewing, BC_EVENT_ERROR, &core->viewing.error);
    return status;
}

void bc_core_fail(bc_core *core, const bc_error *cause)
{
    if (core->has_failed || (core->has_ended && cause->status != BC_ERR_CANCELLED))
        return;
    core->viewing.error = *cause;
    fail_unless_ok(core, cause->status);
}

/* ---- Setting up ----------------------------------------------------------------------------- */

static bc_status create_scheduler(bc_core *core)
{
    const bc_plan *plan = core->viewing.plan;
    const bc_viewer *viewer = &core->viewer;
    bc_error *error = &core->viewing.error;
    if (viewer->path_length == 0)
        return bc_scheduler_at_branch(plan, viewer, &core->scheduler, error);
    if (viewer->chooses)
        return bc_scheduler_deferred(plan, viewer, &core->scheduler, error);
    return bc_scheduler_fixed(plan, viewer, &core->scheduler, error);
}

static bc_status create_segment_store(bc_core *core)
{
    bc_status status = bc_segment_store_create(
        core->viewing.plan, core->has_store ? &core->store : NULL,
        core->has_key ? &core->key : NULL, &core->segment_store, &core->viewing.error);
    bc_secret_wipe(&core->key, sizeof core->key);
    return status;
}

static bc_status prepare(bc_core *core, const bc_plan *plan)
{
    bc_viewing *viewing = &core->viewing;
    if (plan->timing.network.ideal)
        return bc_fail(&viewing->error, BC_ERR_INPUT, "a plan for an ideal network has no packets");
    viewing->plan = plan;
    viewing->now_s = 0;
    core->session = bc_packet_session(plan->digest);
    BC_TRY(bc_groups_set_address(&core->groups, &plan->group, plan->port, &viewing->error));
    BC_TRY(bc_viewer_resolve(&core->viewer, plan, &viewing->error));
    BC_TRY(create_scheduler(core));

    if (!core->borrows_segment_store)
        BC_TRY(create_segment_store(core));
    BC_TRY(bc_downloads_init(&core->downloads, &core->groups, core->segment_store,
                             core->scheduler->lane_count));
    core->downloads.modelled_decode_bps = core->modelled_decode_bps;
    bc_playlist_init(&core->playlist, &core->downloads);
    bc_playout_init(&core->playout, &core->playlist, core->scheduler->forecast.promised_delay_s);
    BC_TRY(bc_output_init(&core->output, &core->playout, core->read_ahead_s));
    core->playout.is_paused = core->wants_pause;
    core->choices.scheduler = core->scheduler;
    core->scheduler->playlist = &core->playlist;
    BC_TRY(core->scheduler->ops->begin(core->scheduler));

    core->is_prepared = true;
    bc_viewing_post(viewing, BC_EVENT_PLAN, BC_NONE);
    bc_choices_open(&core->choices);
    return BC_OK;
}

static bc_status prepare_from_file(bc_core *core, const uint8_t *bytes, size_t size_bytes)
{
    bc_error *error = &core->viewing.error;
    BC_TRY(bc_plan_decode(bytes, size_bytes, &core->own_plan, error));
    for (uint32_t i = 0; i < core->own_plan->policy_count; i++) {
        bc_status status = bc_policy_verify(core->own_plan, &core->own_plan->policies[i], error);
        if (status == BC_ERR_INFEASIBLE) {
            bc_error_locate(error, "the plan cannot keep its promise");
            status = error->status = BC_ERR_DAMAGED;
        }
        BC_TRY(status);
    }
    return prepare(core, core->own_plan);
}

static bc_status set_up(bc_core *core, const bc_plan_source *source, const bc_settings *settings)
{
    bc_error *error = &core->viewing.error;
    if (!(settings->read_ahead_s >= 0) || !(settings->silence_timeout_s >= 0))
        return bc_fail(error, BC_ERR_INPUT,
                       "the read-ahead and the silence time-out must be 0 or more seconds");
    BC_TRY(bc_viewer_init(&core->viewer, settings, error));
    BC_TRY(bc_groups_init(&core->groups, &core->viewing, settings, error));
    core->has_key = settings->key != NULL;
    if (core->has_key)
        BC_TRY(bc_key_parse(settings->key, settings->key_bytes, &core->key, error));
    if (source->plan)
        return prepare(core, source->plan);
    if (!source->link)
        return prepare_from_file(core, source->plan_file, source->plan_file_bytes);

    const bc_link *link = source->link;
    if (!core->groups.source.version)
        core->groups.source = link->source;
    core->session = bc_packet_session(link->digest);
    memcpy(core->plan_fetch.announcement.digest, link->digest, BC_DIGEST_BYTES);
    BC_TRY(bc_groups_set_address(&core->groups, &link->group, link->port, error));
    bc_groups_join(&core->groups, 0, BC_OBJECT_ANNOUNCEMENT);
    return BC_OK;
}

bc_status bc_core_create(const bc_plan_source *source, const bc_settings *settings,
                         const bc_store *store, bc_core **core, bc_error *error)
{
    bc_core *self = *core = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->segment_store = source->segment_store;
    self->borrows_segment_store = self->delegates_decoding = source->segment_store != NULL;
    self->has_store =
        source->segment_store ? bc_segment_store_has_spool(source->segment_store) : store != NULL;
    if (store)
        self->store = *store;
    self->read_ahead_s = fmin(settings->read_ahead_s, 1e9);
    self->choices = (bc_choices){
        .viewing = &self->viewing, .playout = &self->playout, .may_wait = settings->choose};
    self->wants_start = !settings->manual_start;
    self->may_start_ns = INT64_MIN;
    self->viewing.stats.measured_delay_s = self->viewing.stats.started_after_s = NAN;

    bc_status status = set_up(self, source, settings);
    if (status != BC_OK) {
        if (error)
            *error = self->viewing.error;
        bc_core_destroy(self);
        *core = NULL;
    }
    return status;
}

void bc_core_destroy(bc_core *core)
{
    if (!core)
        return;
    bc_output_clear(&core->output);
    bc_playlist_clear(&core->playlist);
    bc_downloads_clear(&core->downloads);
    bc_segment_store_destroy(bc_core_own_segment_store(core));
    bc_secret_wipe(&core->key, sizeof core->key);
    if (core->scheduler)
        core->scheduler->ops->destroy(core->scheduler);
    bc_viewer_clear(&core->viewer);
    bc_announcement_clear(&core->plan_fetch.announcement);
    bc_plan_destroy(core->own_plan);
    free(core);
}

/* ---- Decoding ------------------------------------------------------------------------------- */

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

/* Time stands at 0 between fetching the plan and starting the viewing. */
static void set_time(bc_core *core, int64_t now_ns)
{
    if (!core->has_clock)
        core->epoch_ns = core->now_ns = now_ns;
    core->has_clock = true;
    core->now_ns = BC_MAX(core->now_ns, now_ns);
    if (core->viewing.has_started || !core->is_prepared)
        core->viewing.now_s = bc_seconds(core->now_ns - core->epoch_ns);
}

static bc_status take_announcement(bc_core *core, const bc_packet *packet, bool *is_urgent)
{
    bc_viewing *viewing = &core->viewing;
    bc_announcement *announcement = &core->plan_fetch.announcement;
    bc_status status = bc_plan_fetch_input(&core->plan_fetch, &core->groups, packet);
    if (status != BC_OK)
        return status == BC_AGAIN ? BC_OK : status;

    *is_urgent = true;
    bc_groups_leave(&core->groups, 0);
    core->groups.foreign_s = -INFINITY;
    BC_TRY(prepare_from_file(core, announcement->file, announcement->file_bytes));
    bc_announcement_clear(announcement);
    core->groups.has_only_announcement = true;
    core->may_start_ns = core->now_ns + bc_ns(viewing->plan->timing.network.leave_s);
    viewing->stats.plan_fetch_s = bc_seconds(core->may_start_ns - core->epoch_ns);
    return BC_OK;
}

bool bc_core_input_packet(bc_core *core, int64_t now_ns, const bc_packet *packet)
{
    if (is_over(core))
        return false;
    set_time(core, now_ns);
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
    return fail_unless_ok(core, status) != BC_OK || is_urgent;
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

/* Brings playback, and the choices on its way, up to the present. */
static bc_status catch_up(bc_core *core)
{
    if (!core->viewing.has_started)
        return BC_OK;
    for (int i = 0; i < MOST_EXPIRIES; i++) {
        if (!bc_playout_run(&core->playout, bc_choices_due_s(&core->choices)))
            break;
        BC_TRY(bc_choices_expire(&core->choices));
    }
    bc_choices_open(&core->choices);
    if (!core->has_store && core->playout.has_begun && isnan(core->viewing.stats.started_after_s))
        core->viewing.stats.started_after_s = core->viewing.now_s;
    return BC_OK;
}

static bool has_played_out(const bc_core *core)
{
    return core->playlist.is_final && core->playout.next.step == core->playlist.steps.end &&
           core->viewing.position_s >= core->playlist.end_s;
}

/* The earliest item that the clock or the reader has yet to finish with. */
static bc_cursor first_needed(const bc_core *core)
{
    if (core->playout.gap)
        return core->playlist.released;
    bool is_behind =
        core->has_store && bc_cursor_is_before(core->output.cursor, core->playout.next);
    return is_behind ? core->output.cursor : core->playout.next;
}

static bc_status play(bc_core *core, double *wake_s)
{
    bc_playout *playout = &core->playout;
    run_one_job(core);
    BC_TRY(bc_downloads_check(&core->downloads, wake_s));
    BC_TRY(catch_up(core));
    BC_TRY(bc_output_prepare(&core->output));
    if (playout->gap && playout->gap_filled_s == core->viewing.now_s) {
        BC_TRY(catch_up(core));
        BC_TRY(bc_output_prepare(&core->output));
    }

    double due_s = bc_playlist_release_played(&core->playlist, first_needed(core));
    if (!has_played_out(core)) {
        due_s = fmin(due_s, bc_choices_due_s(&core->choices));
        due_s = fmin(due_s, bc_playout_next_deadline_s(playout));
        double before_wait_s = nextafter(playout->choice_limit_s, -INFINITY);
        if (core->viewing.position_s <= before_wait_s)
            due_s = fmin(due_s, before_wait_s);
        *wake_s = fmin(*wake_s, bc_playout_time_at(playout, due_s));
    } else if (!core->has_store || bc_output_is_drained(&core->output)) {
        core->has_ended = true;
        bc_viewing_post(&core->viewing, BC_EVENT_END, BC_NONE);
    }
    *wake_s = fmin(*wake_s, bc_output_wake_s(&core->output));
    return bc_queues_start(&core->downloads.queues, wake_s);
}

int64_t bc_core_advance(bc_core *core, int64_t now_ns)
{
    if (is_over(core))
        return BC_NEVER_NS;
    set_time(core, now_ns);
    if (core->is_prepared && !core->viewing.has_started) {
        if (!core->wants_start || core->now_ns < core->may_start_ns)
            return core->wants_start ? core->may_start_ns : BC_NEVER_NS;
        if (core->playout.choice_limit_s <= core->viewing.position_s)
            return BC_NEVER_NS; /* the first joins would close an option */
        core->viewing.has_started = true;
        core->epoch_ns = core->now_ns;
        if (fail_unless_ok(core, bc_choices_close_due(&core->choices)) != BC_OK)
            return BC_NEVER_NS;
    }

    double wake_s = INFINITY;
    if (!core->is_prepared || fail_unless_ok(core, play(core, &wake_s)) == BC_OK)
        fail_unless_ok(core, bc_groups_watch(&core->groups, &wake_s));
    if (is_over(core))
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

static bool is_drained(const bc_core *core)
{
    return core->has_ended || (core->is_prepared && bc_output_is_drained(&core->output));
}

bool bc_core_is_readable(const bc_core *core)
{
    return core->has_failed || is_drained(core) || bc_output_has_bytes(&core->output);
}

bc_status bc_core_read(bc_core *core, uint8_t *buffer, size_t size_bytes, size_t *read_bytes)
{
    *read_bytes = 0;
    if (!core->has_failed && core->is_prepared)
        fail_unless_ok(core, bc_output_read(&core->output, buffer, size_bytes, read_bytes));
    if (*read_bytes > 0)
        return BC_OK;
    if (core->has_failed)
        return core->viewing.error.status;
    return is_drained(core) ? BC_END : BC_AGAIN;
}

/* ---- The viewer's calls --------------------------------------------------------------------- */

void bc_core_start(bc_core *core)
{
    core->wants_start = true;
}

/* Whether the viewing is going on, with playback brought up to the present. */
static bool is_live(bc_core *core)
{
    return core->is_prepared && !is_over(core) && fail_unless_ok(core, catch_up(core)) == BC_OK;
}

void bc_core_pause(bc_core *core, bool paused)
{
    core->wants_pause = paused;
    if (is_live(core))
        core->playout.is_paused = paused;
}

void bc_core_set_position(bc_core *core, double position_s)
{
    if (is_live(core))
        bc_playout_follow(&core->playout, position_s);
}

static bc_status answer(bc_core *core, uint64_t number, const char *portion,
                        bc_status (*act)(bc_choices *, uint32_t), bc_error *error)
{
    /* An answer that comes too late must not settle the choice that has opened since. */
    if (number == 0 && core->choices.is_open)
        number = core->choices.number;
    if (!is_live(core))
        return bc_fail(error, BC_ERR_STATE, "no choice is open: %s",
                       is_over(core) ? "the viewing is over" : "the plan has not arrived yet");
    uint32_t option;
    BC_TRY(bc_choices_find(&core->choices, number, portion, &option, error));
    fail_unless_ok(core, act(&core->choices, option));
    return bc_core_error(core, error);
}

bc_status bc_core_choose(bc_core *core, uint64_t number, const char *portion, bc_error *error)
{
    return answer(core, number, portion, bc_choices_take, error);
}

bc_status bc_core_rule_out(bc_core *core, uint64_t number, const char *portion, bc_error *error)
{
    return answer(core, number, portion, bc_choices_close, error);
}

/* ---- The host's calls ----------------------------------------------------------------------- */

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
    if (is_over(core) || !core->has_clock)
        return;
    set_time(core, from_ns);
    bool was_live = is_live(core);
    double duration_s = bc_seconds(until_ns - core->now_ns);
    set_time(core, until_ns);
    bc_groups_excuse(&core->groups, duration_s);
    if (was_live)
        bc_playout_stall_until_now(&core->playout);
}
