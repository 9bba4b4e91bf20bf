#include "receiver/core/reception/downloads.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"
#include "support/units.h"

/* A block that is wrong this often in a row is wrong at the sender. */
#define MOST_BAD_TRIES 10

bc_status bc_downloads_init(bc_downloads *downloads, bc_groups *groups, bc_segment_store *store,
                            uint32_t lane_count)
{
    bc_viewing *viewing = groups->viewing;
    *downloads = (bc_downloads){
        .viewing = viewing,
        .store = store,
        .receptions = bc_array_new(viewing->plan->segment_count, sizeof(bc_reception *)),
        .queues = {viewing, groups, store, bc_array_new(lane_count, sizeof(bc_lane)),
                   .history = {.entry_bytes = sizeof(bc_download)}},
    };
    if (!downloads->receptions || !downloads->queues.lanes)
        return bc_fail_memory(&viewing->error);
    downloads->queues.lane_count = lane_count;
    return BC_OK;
}

static void destroy_reception(bc_downloads *downloads, uint32_t segment)
{
    bc_segment_store_release(downloads->store, segment);
    free(downloads->receptions[segment]);
    downloads->receptions[segment] = NULL;
}

void bc_downloads_clear(bc_downloads *downloads)
{
    for (uint32_t i = 0; downloads->receptions && i < downloads->viewing->plan->segment_count; i++)
        if (downloads->receptions[i])
            destroy_reception(downloads, i);
    free(downloads->receptions);
    free(downloads->queues.lanes);
    free(downloads->queues.history.entries);
    *downloads = (bc_downloads){0};
}

/* measured delay = max over segments of (playable - offset), less any time the viewer has paused.
 */
static void note_playable(bc_downloads *downloads, double time_s, double held_s, double offset_s)
{
    bc_viewing *viewing = downloads->viewing;
    viewing->stats.measured_delay_s =
        fmax(viewing->stats.measured_delay_s, time_s - held_s - fmax(offset_s, viewing->start_s));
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
    note_playable(downloads, time_s, downloads->viewing->held_s, reception->offset_s);
    bc_download *entry = bc_queues_entry(&downloads->queues, reception);
    if (entry)
        entry->ready_s = time_s;
}

/* ---- References ----------------------------------------------------------------------------- */

static bc_status create_reception(bc_downloads *downloads, uint32_t segment)
{
    BC_TRY(bc_segment_store_retain(downloads->store, segment, &downloads->viewing->error));
    downloads->receptions[segment] = malloc(sizeof(bc_reception));
    if (!downloads->receptions[segment]) {
        destroy_reception(downloads, segment);
        return bc_fail_memory(&downloads->viewing->error);
    }
    *downloads->receptions[segment] = (bc_reception){
        .segment = segment,
        .entry = UINT64_MAX,
        .ready_s = NAN,
        .entered_s = NAN,
        .start_offset_s = NAN,
        .offset_s = NAN,
        .damage_count = bc_segment_store_damage(downloads->store, segment).count,
    };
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

static void remove_from_unchecked(bc_downloads *downloads, const bc_reception *reception)
{
    bc_reception **link = &downloads->unchecked;
    while (*link && *link != reception)
        link = &(*link)->next;
    if (*link)
        *link = reception->next;
}

void bc_downloads_release(bc_downloads *downloads, uint32_t segment)
{
    bc_reception *reception = downloads->receptions[segment];
    assert(reception && reception->references > 0);
    if (--reception->references > 0)
        return;
    if (reception->state == BC_RECEPTION_QUEUED || reception->state == BC_RECEPTION_COLLECTING)
        bc_queues_withdraw(&downloads->queues, reception);
    remove_from_unchecked(downloads, reception);
    destroy_reception(downloads, segment);
}

/* ---- Packets -------------------------------------------------------------------------------- */

static bool fits_plan(const bc_downloads *downloads, const bc_packet *packet)
{
    const bc_plan *plan = downloads->viewing->plan;
    if (packet->object > plan->segment_count)
        return false;
    const bc_code *code = &plan->segments[packet->object - 1].code;
    return packet->id.block < code->blocks && packet->id.symbol < code->total_symbols &&
           packet->source_symbols == code->source_symbols &&
           (!bc_segment_store_has_spool(downloads->store) ||
            packet->payload_bytes == plan->timing.symbol_bytes);
}

bc_status bc_downloads_finish_if_complete(bc_downloads *downloads, bc_reception *reception)
{
    if (bc_reception_is_complete(reception) ||
        !bc_segment_store_is_complete(downloads->store, reception->segment))
        return BC_OK;
    BC_TRY(bc_queues_finish(&downloads->queues, reception));
    reception->state = BC_RECEPTION_COLLECTED;
    reception->collected_s = downloads->viewing->now_s;
    reception->next = downloads->unchecked;
    downloads->unchecked = reception;
    return BC_OK;
}

bc_status bc_downloads_input(bc_downloads *downloads, const bc_packet *packet, bool *is_urgent)
{
    bc_stats *stats = &downloads->viewing->stats;
    if (!fits_plan(downloads, packet)) {
        stats->damaged_packets++;
        return BC_OK;
    }
    bc_reception *reception = downloads->receptions[packet->object - 1];
    if (!reception || reception->state != BC_RECEPTION_COLLECTING) {
        stats->surplus_packets++;
        return BC_OK;
    }
    bc_groups_note_packet(downloads->queues.groups, reception->lane);
    bc_loss_counter *counts = &reception->counts;
    bc_download *entry =
        counts->packets == 0 ? bc_queues_entry(&downloads->queues, reception) : NULL;
    if (entry)
        entry->first_packet_s = downloads->viewing->now_s;

    bc_arrival arrival;
    BC_TRY(bc_segment_store_add(downloads->store, reception->segment, packet->id, packet->payload,
                                &arrival, &downloads->viewing->error));
    stats->lost_packets -= counts->lost_packets;
    bc_loss_counter_add(counts, &downloads->viewing->plan->segments[reception->segment].code,
                        packet->id, arrival == BC_ARRIVAL_DUPLICATE);
    stats->lost_packets += counts->lost_packets;
    stats->duplicate_packets += arrival == BC_ARRIVAL_DUPLICATE;
    stats->surplus_packets += arrival == BC_ARRIVAL_SURPLUS;

    /* A version 1 store may have found the first block wrong already. */
    bool is_damaged =
        bc_segment_store_statistics(downloads->store)->damage_count != downloads->damage_count;
    BC_TRY(bc_downloads_finish_if_complete(downloads, reception));
    *is_urgent = is_damaged || bc_reception_is_complete(reception);
    return BC_OK;
}

bc_status bc_downloads_input_unicast(bc_downloads *downloads, uint32_t segment, bc_symbol_id id,
                                     const uint8_t *symbol)
{
    bc_reception *reception = downloads->receptions[segment];
    if (!reception || bc_reception_is_complete(reception))
        return BC_OK;
    reception->unicast_bytes += downloads->viewing->plan->timing.symbol_bytes;
    BC_TRY(bc_segment_store_add(downloads->store, segment, id, symbol, NULL,
                                &downloads->viewing->error));
    return bc_downloads_finish_if_complete(downloads, reception);
}

/* ---- Wrong digests -------------------------------------------------------------------------- */

static bc_status report_damage(bc_downloads *downloads, uint32_t segment, bc_damage damage)
{
    bc_viewing *viewing = downloads->viewing;
    const char *name = bc_viewing_name(viewing, viewing->plan->segments[segment].portion);
    if (damage.repeats >= MOST_BAD_TRIES)
        return bc_fail(&viewing->error, BC_ERR_DAMAGED,
                       "block %u of channel %u (\"%s\") had a wrong digest %u times: the sender's "
                       "package is damaged, or another host is sending to its groups",
                       damage.block, segment, name, damage.repeats);
    bc_error warning;
    bc_error_set(&warning, BC_ERR_DAMAGED,
                 "block %u of channel %u (\"%s\") has a wrong digest, and %s", damage.block,
                 segment, name,
                 viewing->plan->timing.format >= 2 ? "needs more symbols" : "is collected again");
    bc_viewing_report(viewing, BC_EVENT_WARNING, &warning);
    return BC_OK;
}

static bc_status recollect(bc_downloads *downloads, bc_reception *reception)
{
    bc_viewing *viewing = downloads->viewing;
    bc_damage damage = bc_segment_store_damage(downloads->store, reception->segment);
    if (damage.count == reception->damage_count)
        return BC_OK;
    viewing->stats.failed_blocks += damage.count - reception->damage_count;
    reception->damage_count = damage.count;
    downloads->has_wrong_unicast |= reception->unicast_bytes > 0;
    if (reception->unicast_bytes == 0 || damage.repeats >= MOST_BAD_TRIES)
        BC_TRY(report_damage(downloads, reception->segment, damage));
    if (!bc_reception_is_complete(reception) ||
        bc_segment_store_is_complete(downloads->store, reception->segment))
        return BC_OK;

    const bc_segment *segment = &viewing->plan->segments[reception->segment];
    bc_layout layout = bc_plan_layout(viewing->plan, reception->segment);
    double share = (double)damage.block * layout.block_media_bytes / (double)segment->size_bytes;
    reception->offset_s = reception->start_offset_s + share * segment->duration_s;
    if (bc_reception_has_been_ready(reception))
        reception->held_s = viewing->held_s;
    remove_from_unchecked(downloads, reception);
    return bc_queues_preempt(&downloads->queues, reception);
}

static bc_status follow_damage(bc_downloads *downloads)
{
    uint64_t count = bc_segment_store_statistics(downloads->store)->damage_count;
    if (count == downloads->damage_count)
        return BC_OK;
    downloads->damage_count = count;
    for (uint32_t i = 0; i < downloads->viewing->plan->segment_count; i++)
        if (downloads->receptions[i])
            BC_TRY(recollect(downloads, downloads->receptions[i]));
    return BC_OK;
}

/* ---- Becoming playable ---------------------------------------------------------------------- */

/* The timing model allows each block BC_DECODE_S, and its bits at the planned rate. */
static void judge_decoding(bc_downloads *downloads, const bc_segment_store_stats *measured)
{
    bc_viewing *viewing = downloads->viewing;
    double bits = 8 * (double)measured->timed_bytes;
    double planned_bps = viewing->plan->timing.network.decode_bps;
    if (viewing->stats.decodes_slowly || measured->timed_blocks == 0 ||
        measured->timed_s <= (double)measured->timed_blocks * BC_DECODE_S + bits / planned_bps)
        return;
    viewing->stats.decodes_slowly = true;
    bc_error warning;
    bc_error_set(&warning, BC_ERR_LIMIT,
                 "this host decodes %s, but the promise assumes %s, so playback may stall; plan "
                 "the title with a lower network.decode_rate",
                 bc_format_rate(bits / measured->timed_s).text, bc_format_rate(planned_bps).text);
    bc_viewing_report(viewing, BC_EVENT_WARNING, &warning);
}

static bc_status follow_completions(bc_downloads *downloads)
{
    for (uint32_t i = 0; i < downloads->queues.lane_count; i++) {
        bc_lane *lane = &downloads->queues.lanes[i];
        if (lane->active)
            BC_TRY(bc_downloads_finish_if_complete(downloads, lane->active));
        while (lane->first && bc_segment_store_is_complete(downloads->store, lane->first->segment))
            BC_TRY(bc_downloads_finish_if_complete(downloads, lane->first));
    }
    return BC_OK;
}

static void make_ready(bc_downloads *downloads, bc_reception *reception)
{
    reception->state = BC_RECEPTION_READY;
    reception->ready_s = downloads->viewing->now_s;
    bc_download *entry = bc_queues_entry(&downloads->queues, reception);
    if (entry)
        entry->ready_s = fmin(reception->entered_s, reception->ready_s);
    measure_delay(downloads, reception);
    bc_viewing_post_segment(downloads->viewing, BC_EVENT_SEGMENT, reception->segment);
}

static double modelled_ready_s(const bc_downloads *downloads, const bc_reception *reception)
{
    const bc_plan *plan = downloads->viewing->plan;
    bc_timing timing = plan->timing;
    if (downloads->modelled_decode_bps == 0 || timing.format < 2)
        return reception->collected_s;
    timing.network.decode_bps = downloads->modelled_decode_bps;
    return reception->collected_s +
           bc_timing_block_decode_s(&timing, &plan->segments[reception->segment].code);
}

/* It takes two calls, so that the time of readiness includes any decoding done within the first. */
static void check_unchecked(bc_downloads *downloads, double *wake_s)
{
    double now_s = downloads->viewing->now_s;
    for (bc_reception **link = &downloads->unchecked; *link;) {
        bc_reception *reception = *link;
        double earliest_s = modelled_ready_s(downloads, reception);
        if (reception->state == BC_RECEPTION_CHECKED && now_s >= earliest_s) {
            *link = reception->next;
            make_ready(downloads, reception);
            continue;
        }
        if (bc_segment_store_is_playable(downloads->store, reception->segment)) {
            reception->state = BC_RECEPTION_CHECKED;
            *wake_s = fmin(*wake_s, fmax(now_s, earliest_s));
        }
        link = &reception->next;
    }
}

bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s)
{
    const bc_segment_store_stats *stats = bc_segment_store_statistics(downloads->store);
    if (stats->failure.status != BC_OK) {
        downloads->viewing->error = stats->failure;
        return stats->failure.status;
    }
    judge_decoding(downloads, stats);
    BC_TRY(follow_damage(downloads));
    BC_TRY(follow_completions(downloads));
    check_unchecked(downloads, wake_s);
    return BC_OK;
}

bool bc_downloads_need_check(const bc_downloads *downloads)
{
    if (bc_segment_store_statistics(downloads->store)->damage_count != downloads->damage_count)
        return true;
    for (const bc_reception *next = downloads->unchecked; next; next = next->next)
        if (next->state == BC_RECEPTION_CHECKED &&
            downloads->viewing->now_s >= modelled_ready_s(downloads, next))
            return true;
    return false;
}
