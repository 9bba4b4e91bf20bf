#include "receiver/core/viewing/lanes/downloads.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"
#include "support/units.h"

/* A block that is wrong this often in a row is wrong at the sender. */
#define MOST_BAD_TRIES 10

/* Symbols that cannot be stored are collected again. A segment that fails for this long is lost.
 */
#define SPOOL_PATIENCE_S 3.0

bc_status bc_downloads_init(bc_downloads *downloads, bc_context *context, bc_title_core *title,
                            uint32_t lane_count, uint32_t group_count)
{
    *downloads = (bc_downloads){
        .context = context,
        .store = title->store,
        .receptions = bc_array_new(context->plan->segment_count, sizeof(bc_reception *)),
        .queues = {context, &title->memberships, title->store,
                   bc_array_new(group_count, sizeof(bc_lane)),
                   .history = {.entry_bytes = sizeof(bc_download)}},
        .failed_s = -INFINITY,
        .plays_by_piece = bc_title_core_has_origin(title),
        .modelled_decode_bps = title->modelled_decode_bps,
    };
    if (!downloads->receptions || !downloads->queues.lanes)
        return bc_fail_memory(&context->error);
    downloads->queues.group_count = group_count;
    downloads->queues.limit = lane_count;
    return BC_OK;
}

static void destroy_reception(bc_downloads *downloads, uint32_t segment)
{
    bc_segment_store_release(downloads->store, segment);
    free(downloads->receptions[segment]);
    downloads->receptions[segment] = NULL;
}

void bc_downloads_abandon(bc_downloads *downloads)
{
    bc_queues *queues = &downloads->queues;
    for (uint32_t i = 0; i < queues->group_count; i++) {
        const bc_reception *active = queues->lanes[i].active;
        bc_download *entry = active ? bc_queues_entry(queues, active) : NULL;
        if (entry)
            bc_queues_count(queues, active, entry);
        bc_memberships_leave(queues->memberships, &queues->lanes[i].listener);
        queues->lanes[i] = (bc_lane){0};
    }
    for (uint32_t i = 0; downloads->receptions && i < downloads->context->plan->segment_count; i++)
        if (downloads->receptions[i])
            destroy_reception(downloads, i);
}

void bc_downloads_clear(bc_downloads *downloads)
{
    bc_downloads_abandon(downloads);
    free(downloads->receptions);
    free(downloads->queues.lanes);
    free(downloads->queues.history.entries);
    *downloads = (bc_downloads){0};
}

/* measured delay = max over segments of (playable - offset), less any time the viewer has paused.
 */
static void note_playable(bc_downloads *downloads, double time_s, double held_s, double offset_s)
{
    bc_context *context = downloads->context;
    context->stats.measured_delay_s =
        fmax(context->stats.measured_delay_s,
             time_s - held_s - fmax(offset_s, context->playhead->start_s));
}

static void measure_delay(bc_downloads *downloads, const bc_reception *reception)
{
    if (reception->state == BC_RECEPTION_READY && !isnan(reception->offset_s) &&
        isnan(reception->entered_s))
        note_playable(downloads, reception->ready_s, reception->held_s, reception->offset_s);
}

void bc_downloads_note_entry(bc_downloads *downloads, bc_reception *reception, double time_s)
{
    if (bc_reception_has_been_ready(reception) || !isnan(reception->entered_s))
        return;
    reception->entered_s = time_s;
    note_playable(downloads, time_s, downloads->context->playhead->held_s, reception->offset_s);
    bc_download *entry = bc_queues_entry(&downloads->queues, reception);
    if (entry)
        entry->ready_s = time_s;
}

void bc_downloads_restart_measuring(bc_downloads *downloads)
{
    for (uint32_t i = 0; i < downloads->context->plan->segment_count; i++)
        if (downloads->receptions[i])
            downloads->receptions[i]->held_s = downloads->context->playhead->held_s;
}

/* ---- References ----------------------------------------------------------------------------- */

static bc_status create_reception(bc_downloads *downloads, uint32_t segment)
{
    BC_TRY(bc_segment_store_retain(downloads->store, segment, &downloads->context->error));
    downloads->receptions[segment] = malloc(sizeof(bc_reception));
    if (!downloads->receptions[segment]) {
        destroy_reception(downloads, segment);
        return bc_fail_memory(&downloads->context->error);
    }
    *downloads->receptions[segment] = (bc_reception){
        .segment = segment,
        .entry = UINT64_MAX,
        .ready_s = NAN,
        .entered_s = NAN,
        .listen_s = INFINITY,
        .start_offset_s = NAN,
        .offset_s = NAN,
        .inherited = *bc_segment_store_log(downloads->store, segment),
        .seen = *bc_segment_store_log(downloads->store, segment),
        .failed_s = NAN,
    };
    if (bc_segment_store_is_complete(downloads->store, segment))
        downloads->check_s = 0;
    return BC_OK;
}

bc_status bc_downloads_retain(bc_downloads *downloads, uint32_t segment, double offset_s)
{
    if (!downloads->receptions[segment])
        BC_TRY(create_reception(downloads, segment));
    bc_reception *reception = downloads->receptions[segment];
    reception->references++;
    if (isnan(reception->offset_s)) {
        reception->start_offset_s = reception->offset_s = offset_s;
        bc_download *entry = bc_queues_entry(&downloads->queues, reception);
        if (entry)
            entry->offset_s = offset_s;
        measure_delay(downloads, reception);
    }
    return BC_OK;
}

void bc_downloads_release(bc_downloads *downloads, uint32_t segment)
{
    bc_reception *reception = downloads->receptions[segment];
    assert(reception && reception->references > 0);
    if (--reception->references > 0)
        return;
    if (reception->state == BC_RECEPTION_QUEUED || reception->state == BC_RECEPTION_COLLECTING)
        bc_queues_withdraw(&downloads->queues, reception);
    destroy_reception(downloads, segment);
}

/* ---- Wrong digests, and symbols that could not be stored ------------------------------------ */

static bc_status report_wrong_block(bc_downloads *downloads, const bc_reception *reception,
                                    const bc_segment_log *news)
{
    bc_context *context = downloads->context;
    uint32_t segment = reception->segment;
    const char *name = bc_context_name(context, context->plan->segments[segment].portion);
    context->stats.failed_blocks += news->wrong_count - reception->seen.wrong_count;
    if (news->repeats >= reception->inherited.most_repeats + MOST_BAD_TRIES)
        return bc_fail(&context->error, BC_ERR_DAMAGED,
                       "block %u of channel %u (\"%s\") had a wrong digest %u times: the sender's "
                       "package is damaged, or another host is sending to its groups",
                       news->wrong_block, segment, name, news->repeats);
    /* If the fault may be the origin's, its next piece will tell. */
    if (news->unicast_bytes == 0)
        bc_context_report(context, BC_EVENT_WARNING, BC_ERR_DAMAGED,
                          "block %u of channel %u (\"%s\") has a wrong digest, and %s",
                          news->wrong_block, segment, name,
                          context->plan->timing.format >= 2 ? "needs more symbols"
                                                            : "is collected again");
    return BC_OK;
}

static bc_status report_failure(bc_downloads *downloads, bc_reception *reception)
{
    bc_context *context = downloads->context;
    const bc_error *failure = &bc_segment_store_statistics(downloads->store)->failure;
    uint64_t held = bc_segment_store_collector(downloads->store, reception->segment)->held_symbols;
    if (isnan(reception->failed_s) || held > reception->failed_symbols + 1)
        reception->failed_s = context->now_s; /* something has been stored in between */
    reception->failed_symbols = BC_MAX(reception->failed_symbols, held);
    downloads->failed_s = context->now_s;
    if (context->now_s > reception->failed_s + SPOOL_PATIENCE_S) {
        context->error = *failure;
        return failure->status;
    }
    bc_context_warn_once(context, BC_WARNING_SPOOL, failure);
    return BC_OK;
}

static bc_status recollect(bc_downloads *downloads, bc_reception *reception)
{
    const bc_context *context = downloads->context;
    const bc_segment_log *news = bc_segment_store_log(downloads->store, reception->segment);
    bool is_wrong = news->wrong_count != reception->seen.wrong_count;
    if (is_wrong)
        BC_TRY(report_wrong_block(downloads, reception, news));
    if (news->failures != reception->seen.failures)
        BC_TRY(report_failure(downloads, reception));
    reception->seen = *news;
    if (!bc_reception_is_complete(reception) ||
        bc_segment_store_is_complete(downloads->store, reception->segment))
        return BC_OK;

    const bc_segment *segment = &context->plan->segments[reception->segment];
    bc_layout layout = bc_plan_layout(context->plan, reception->segment);
    double offset_bytes = is_wrong ? (double)news->wrong_block * layout.block_media_bytes : 0;
    reception->offset_s = reception->start_offset_s +
                          offset_bytes / (double)segment->size_bytes * segment->duration_s;
    if (bc_reception_has_been_ready(reception))
        reception->held_s = context->playhead->held_s;
    bc_queues_preempt(&downloads->queues, reception);
    return BC_OK;
}

/* ---- Becoming playable ---------------------------------------------------------------------- */

bc_status bc_downloads_finish_if_complete(bc_downloads *downloads, bc_reception *reception)
{
    if (bc_reception_is_complete(reception) ||
        !bc_segment_store_is_complete(downloads->store, reception->segment))
        return BC_OK;
    BC_TRY(bc_queues_finish(&downloads->queues, reception));
    reception->state = BC_RECEPTION_COLLECTED;
    reception->collected_s = downloads->context->now_s;
    downloads->check_s = 0;
    return BC_OK;
}

/* The timing model allows each block BC_DECODE_S, and its bits at the planned rate. */
static void judge_decoding(bc_downloads *downloads, const bc_segment_store_stats *measured)
{
    bc_context *context = downloads->context;
    double bits = 8 * (double)measured->timed_bytes;
    double planned_bps = context->plan->timing.network.decode_bps;
    if (context->stats.decodes_slowly || measured->timed_blocks == 0 ||
        measured->timed_s <= (double)measured->timed_blocks * BC_DECODE_S + bits / planned_bps)
        return;
    context->stats.decodes_slowly = true;
    bc_context_report(
        context, BC_EVENT_WARNING, BC_ERR_LIMIT,
        "this host decodes %s, but the promise assumes %s, so playback may stall; plan "
        "the title with a lower network.decode_rate",
        bc_format_rate(bits / measured->timed_s).text, bc_format_rate(planned_bps).text);
}

static void make_ready(bc_downloads *downloads, bc_reception *reception)
{
    reception->state = BC_RECEPTION_READY;
    reception->ready_s = downloads->context->now_s;
    bc_download *entry = bc_queues_entry(&downloads->queues, reception);
    if (entry)
        entry->ready_s = fmin(reception->entered_s, reception->ready_s);
    measure_delay(downloads, reception);
    bc_context_post_segment(downloads->context, BC_EVENT_SEGMENT, reception->segment);
}

static double modelled_ready_s(const bc_downloads *downloads, const bc_reception *reception)
{
    const bc_plan *plan = downloads->context->plan;
    bc_timing timing = plan->timing;
    if (downloads->modelled_decode_bps == 0 || timing.format < 2)
        return reception->collected_s;
    timing.network.decode_bps = downloads->modelled_decode_bps;
    return reception->collected_s +
           bc_timing_block_decode_s(&timing, &plan->segments[reception->segment].code);
}

bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s)
{
    const bc_context *context = downloads->context;
    const bc_segment_store_stats *stats = bc_segment_store_statistics(downloads->store);
    if (stats->changes != downloads->store_changes || context->now_s >= downloads->check_s) {
        downloads->store_changes = stats->changes;
        judge_decoding(downloads, stats);
        double check_s = INFINITY;
        for (uint32_t i = 0; i < context->plan->segment_count; i++) {
            bc_reception *reception = downloads->receptions[i];
            if (!reception)
                continue;
            BC_TRY(recollect(downloads, reception));
            BC_TRY(bc_downloads_finish_if_complete(downloads, reception));
            if (reception->state != BC_RECEPTION_COLLECTED ||
                !bc_segment_store_is_playable(downloads->store, i))
                continue;
            if (context->now_s >= modelled_ready_s(downloads, reception))
                make_ready(downloads, reception);
            else
                check_s = fmin(check_s, modelled_ready_s(downloads, reception));
        }
        downloads->check_s = check_s;
    }
    *wake_s = fmin(*wake_s, downloads->check_s);
    return BC_OK;
}

uint64_t bc_downloads_playable_until(const bc_downloads *downloads, const bc_reception *reception,
                                     uint64_t from_bytes, uint64_t enough_bytes)
{
    if (!bc_downloads_may_play(downloads, reception))
        return from_bytes;
    return bc_segment_store_playable_until(downloads->store, reception->segment, from_bytes,
                                           enough_bytes);
}
