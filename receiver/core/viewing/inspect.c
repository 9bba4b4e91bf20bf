/* The calls of viewing.h that only look. */
#include <math.h>

#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "receiver/core/viewing/state.h"
#include "support/array.h"

bool bc_viewing_has_event(const bc_viewing *viewing)
{
    return viewing->context.events_taken < viewing->context.events_posted;
}

bool bc_viewing_awaits_end(const bc_viewing *viewing)
{
    return viewing->has_given_end && !bc_viewing_is_over(viewing);
}

bc_place bc_viewing_last_read(const bc_viewing *viewing)
{
    const bc_output *output = &viewing->output;
    return (bc_place){&viewing->context.plan->portions[output->read_portion],
                      output->read_offset_bytes, output->read_position_s};
}

bc_status bc_viewing_error(const bc_viewing *viewing, bc_error *error)
{
    if (viewing->phase != BC_VIEWING_FAILED)
        return BC_OK;
    if (error)
        *error = viewing->context.error;
    return viewing->context.error.status;
}

const bc_plan *bc_viewing_plan(const bc_viewing *viewing)
{
    return viewing->context.plan;
}

bc_status bc_viewing_promise(const bc_viewing *viewing, bc_promise *promise)
{
    if (!viewing->context.plan)
        return viewing->phase == BC_VIEWING_FAILED ? viewing->context.error.status : BC_AGAIN;
    const bc_plan *plan = viewing->context.plan;
    const bc_viewer *viewer = &viewing->viewer;
    const bc_scheduler *scheduler = viewing->scheduler;
    uint32_t first = viewer->path_length > 0 ? viewer->path[0] : plan->start;
    *promise = (bc_promise){
        .title = plan->title,
        .client = viewer->client ? viewer->client->name : NULL,
        .capacity = viewing->adaptation.claim.capacity,
        .is_media = plan->portions[first].content == BC_CONTENT_MEDIA,
        .chooses = viewer->chooses,
        .bitrate_bps = plan->timing.bitrate_bps,
        .ideal_delay_s = scheduler->forecast.ideal_delay_s,
        .promised_delay_s = scheduler->forecast.promised_delay_s,
        .duration_s = scheduler->duration_s,
        .buffer_bytes = scheduler->forecast.buffer_bytes,
        .format_version = plan->timing.format,
        .origin = bc_title_core_has_origin(viewing->title) ? viewing->title->origin.name : NULL,
        .is_instant = viewing->patching.is_instant,
        .start_s = viewing->playout.head.start_s,
        .preroll_s = viewing->output.preroll_s,
    };
    bc_digest_format(plan->digest, promise->plan_digest);
    return BC_OK;
}

static double remaining_s(const bc_viewing *viewing, double position_s)
{
    return fmax(0, position_s - viewing->playout.head.position_s) + viewing->playout.player_lag_s;
}

static bool is_held_for_choice(const bc_viewing *viewing)
{
    return viewing->playout.head.position_s >= viewing->playout.choice_limit_s;
}

static double closing_s(const bc_viewing *viewing, const bc_decision_option *option)
{
    return option->is_open && bc_choices_waits(&viewing->choices) ? viewing->playout.choice_limit_s
                                                                  : option->closes_s;
}

bc_status bc_viewing_choice(const bc_viewing *viewing, bc_choice *choice)
{
    if (!viewing->choices.is_open || viewing->phase == BC_VIEWING_FAILED)
        return BC_AGAIN;
    const bc_decision *decision = &viewing->scheduler->decision;
    double closes_s = closing_s(viewing, &decision->options[decision->default_option]);
    *choice = (bc_choice){
        .number = viewing->choices.number,
        .after = bc_context_name(&viewing->context, decision->after),
        .option_count = decision->count,
        .closes_at_s = closes_s,
        .remaining_s = remaining_s(viewing, closes_s),
        .prompt = viewing->context.plan->portions[decision->after].prompt.text,
        .waits = bc_choices_waits(&viewing->choices),
        .is_holding = is_held_for_choice(viewing),
    };
    return BC_OK;
}

bc_status bc_viewing_option(const bc_viewing *viewing, size_t index, bc_option *option)
{
    if (!viewing->choices.is_open || viewing->phase == BC_VIEWING_FAILED)
        return BC_AGAIN;
    const bc_decision *decision = &viewing->scheduler->decision;
    if (index >= decision->count)
        return BC_END;
    const bc_decision_option *found = &decision->options[index];
    *option = (bc_option){
        .portion = bc_context_name(&viewing->context, found->portion),
        .weight = found->weight,
        .open = found->is_open,
        .is_default = index == decision->default_option,
        .closes_at_s = closing_s(viewing, found),
        .remaining_s = found->is_open ? remaining_s(viewing, closing_s(viewing, found)) : 0,
        .label = bc_choices_label(viewing->context.plan, decision->after, found->portion),
    };
    return BC_OK;
}

static bc_phase phase_of(const bc_viewing *viewing)
{
    const bc_playout *playout = &viewing->playout;
    if (bc_viewing_is_over(viewing))
        return viewing->phase == BC_VIEWING_ENDED ? BC_PHASE_ENDED : BC_PHASE_FAILED;
    if (is_held_for_choice(viewing))
        return BC_PHASE_PAUSED;
    if (viewing->phase != BC_VIEWING_RUNNING)
        return viewing->phase == BC_VIEWING_IDLE ? BC_PHASE_IDLE : BC_PHASE_FETCHING;
    if (playout->is_paused && playout->head.position_s >= playout->head.start_s)
        return BC_PHASE_PAUSED;
    if (bc_playout_is_stalled(playout))
        return BC_PHASE_STALLED;
    return bc_playout_has_begun(playout) ? BC_PHASE_PLAYING : BC_PHASE_WAITING;
}

static void add_title_stats(const bc_title_core *title, bc_stats *stats)
{
    stats->is_unicast_only = bc_title_core_has_origin(title) && title->memberships.is_silent;
    stats->socket_buffer_bytes = title->socket_buffer_bytes;
    const bc_access_link *link = title->link_member.link;
    if (link && isfinite(link->control.budget_bps))
        stats->link_rate_bps = link->control.budget_bps;
    if (!title->plan)
        return;
    const bc_segment_store_stats *store = bc_segment_store_statistics(title->store);
    stats->spool_bytes = store->spool_bytes;
    stats->max_spool_bytes = store->max_spool_bytes;
    stats->planned_decode_rate_bps = title->plan->timing.network.decode_bps;
    if (store->timed_blocks > 0)
        stats->decode_rate_bps = 8 * (double)store->timed_bytes / store->timed_s;
}

void bc_viewing_stats(const bc_viewing *viewing, bc_stats *stats)
{
    const bc_context *context = &viewing->context;
    const bc_playout *playout = &viewing->playout;
    *stats = context->stats;
    stats->phase = phase_of(viewing);
    stats->time_s = context->now_s;
    stats->position_s = bc_context_shown_position_s(context);
    stats->portion = playout->portion;
    stats->forgotten_portions = viewing->playlist.steps.first;
    stats->is_path_final = viewing->playlist.is_final;
    stats->wait_s = fmax(0, playout->head.start_s - playout->head.position_s);
    if (isfinite(playout->resume_s))
        stats->wait_s = fmax(stats->wait_s, playout->resume_s - context->now_s);
    stats->lanes = viewing->adaptation.lanes;
    stats->lane_changes = viewing->adaptation.changes.end;
    if (viewing->phase == BC_VIEWING_IDLE || viewing->phase == BC_VIEWING_RUNNING)
        stats->buffered_s = bc_playout_buffered_s(playout);
    /* A stall in mid-segment shows in no download's time. */
    if (viewing->downloads.plays_by_piece && stats->stalls > 0)
        stats->measured_delay_s =
            fmax(stats->measured_delay_s, playout->began_s + stats->stall_time_s);
    /* Drops leave no gap in the carousel's order if they are last, or fill a whole cycle. */
    stats->lost_packets = BC_MAX(stats->lost_packets, stats->kernel_drops);
    add_title_stats(viewing->title, stats);
}

bc_status bc_viewing_lane(const bc_viewing *viewing, size_t lane, bc_lane_state *state)
{
    if (lane >= viewing->adaptation.claim.capacity)
        return BC_END;
    const bc_reception *active = viewing->downloads.queues.lanes[lane].active;
    *state = (bc_lane_state){0};
    if (active) {
        const bc_plan *plan = viewing->context.plan;
        const bc_portion *portion = &plan->portions[plan->segments[active->segment].portion];
        *state = (bc_lane_state){
            .portion = portion->name,
            .channel = active->segment,
            .index = active->segment - portion->first_segment,
            .progress = bc_collector_progress(
                bc_segment_store_collector(viewing->title->store, active->segment)),
        };
    }
    return BC_OK;
}

/* The `index`th entry that is still kept, or NULL. */
static const void *kept_entry(const bc_history *history, size_t index)
{
    return index < history->end ? bc_history_at(history, history->first + index) : NULL;
}

bc_status bc_viewing_lane_change(const bc_viewing *viewing, size_t index, bc_lane_change *change)
{
    const bc_lane_change *entry = kept_entry(&viewing->adaptation.changes, index);
    if (!entry)
        return BC_END;
    *change = *entry;
    return BC_OK;
}

bc_status bc_viewing_download(const bc_viewing *viewing, size_t index, bc_download *download)
{
    const bc_download *entry = kept_entry(&viewing->downloads.queues.history, index);
    if (!entry)
        return BC_END;
    *download = *entry;
    const bc_reception *reception = viewing->downloads.receptions[entry->channel];
    if (reception && bc_queues_entry(&viewing->downloads.queues, reception) == entry)
        bc_queues_count(&viewing->downloads.queues, reception, download);
    if (isnan(entry->deadline_s))
        download->deadline_s = viewing->playout.time_s + viewing->playout.player_lag_s +
                               (entry->offset_s - viewing->playout.head.position_s);
    return BC_OK;
}

bc_status bc_viewing_path(const bc_viewing *viewing, size_t index, const char **portion)
{
    const bc_step *step = kept_entry(&viewing->playlist.steps, index);
    if (!step)
        return BC_END;
    *portion = bc_context_name(&viewing->context, step->portion);
    return BC_OK;
}

bc_status bc_viewing_variable(const bc_viewing *viewing, size_t index, bc_variable *variable)
{
    const bc_plan *plan = viewing->context.plan;
    if (!plan || !plan->story || index >= plan->story->named_count)
        return plan ? BC_END : BC_AGAIN;
    int32_t state[BC_MAX_VARIABLES];
    double position_s = bc_context_shown_position_s(&viewing->context);
    bc_playlist_state_at(&viewing->playlist, bc_playlist_find(&viewing->playlist, position_s),
                         state);
    const bc_story_variable *declared = &plan->story->variables[index];
    *variable = (bc_variable){declared->name, declared->is_flag, state[index]};
    return BC_OK;
}

bc_status bc_viewing_save(const bc_viewing *viewing, double latest_s, char *text, size_t size_bytes,
                          size_t *length, bc_error *error)
{
    *length = 0;
    if (!viewing->context.plan)
        return bc_fail(error, BC_ERR_STATE, "there is nothing to save: the plan has not arrived");
    const bc_history *steps = &viewing->playlist.steps;
    if (steps->first > 0 || steps->end > BC_MAX_SAVED_PORTIONS)
        return bc_fail(error, BC_ERR_LIMIT, "a walk of over %d portions cannot be saved",
                       BC_MAX_SAVED_PORTIONS);
    /* The clock runs ahead of a slow reader. A saved position is rounded up to a microsecond. */
    const bc_playout *playout = &viewing->playout;
    double unread_s = fmin(viewing->output.due_s, playout->gap_s);
    latest_s =
        fmin(fmin(latest_s, unread_s) - 1e-6, playout->head.position_s - playout->player_lag_s);
    bc_saved_state state = {
        .capacity = viewing->viewer.capacity,
        .chooses = viewing->viewer.chooses,
        .is_final = viewing->playlist.is_final,
        .position_s = fmax(playout->head.start_s, latest_s),
        .path = bc_array_new((size_t)steps->end, sizeof(uint32_t)),
        .path_length = (uint32_t)steps->end,
    };
    if (!state.path)
        return bc_fail_memory(error);
    memcpy(state.digest, viewing->context.plan->digest, sizeof state.digest);
    for (uint32_t i = 0; i < state.path_length; i++)
        state.path[i] = ((const bc_step *)bc_history_at(steps, i))->portion;
    *length = bc_saved_state_format(&state, text, size_bytes);
    free(state.path);
    if (*length >= size_bytes)
        return bc_fail(error, BC_ERR_LIMIT, "the saved viewing takes %zu bytes", *length + 1);
    return BC_OK;
}
