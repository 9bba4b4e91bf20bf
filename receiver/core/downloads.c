#include "receiver/core/downloads.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

/* A block that is wrong this often in a row is wrong at the sender. */
#define MOST_BAD_TRIES 10

bc_status bc_downloads_init(bc_downloads *downloads, bc_groups *groups, const bc_store *store,
                            uint32_t lane_count)
{
    bc_viewing *viewing = groups->viewing;
    bc_symbol_store *symbols = store ? bc_symbol_store_create(viewing, store, lane_count) : NULL;
    *downloads = (bc_downloads){
        .viewing = viewing,
        .symbol_store = symbols,
        .receptions = bc_array_new(viewing->plan->segment_count, sizeof(bc_reception *)),
        .queues = {viewing, groups, symbols, bc_array_new(lane_count, sizeof(bc_lane)),
                   .history = {.entry_bytes = sizeof(bc_download)}},
    };
    if (!downloads->receptions || !downloads->queues.lanes || (store && !symbols))
        return bc_fail_memory(&viewing->error);
    downloads->queues.lane_count = lane_count;
    return BC_OK;
}

static void destroy_reception(bc_reception *reception)
{
    if (reception)
        bc_collector_clear(&reception->collector);
    free(reception);
}

void bc_downloads_clear(bc_downloads *downloads)
{
    for (uint32_t i = 0; downloads->receptions && i < downloads->viewing->plan->segment_count; i++)
        destroy_reception(downloads->receptions[i]);
    bc_symbol_store_destroy(downloads->symbol_store);
    free(downloads->receptions);
    free(downloads->queues.lanes);
    free(downloads->queues.history.entries);
    *downloads = (bc_downloads){0};
}

/* measured delay = max over segments of (ready - offset), less any time the viewer has paused. */
static void measure_delay(bc_downloads *downloads, const bc_reception *reception)
{
    double *measured_s = &downloads->viewing->stats.measured_delay_s;
    if (reception->state == BC_RECEPTION_READY && !isnan(reception->offset_s))
        *measured_s =
            fmax(*measured_s, reception->ready_s - reception->held_s - reception->offset_s);
}

/* ---- References ----------------------------------------------------------------------------- */

bc_status bc_downloads_retain(bc_downloads *downloads, uint32_t segment, double offset_s)
{
    bc_reception *reception = downloads->receptions[segment];
    if (!reception) {
        reception = downloads->receptions[segment] = malloc(sizeof *reception);
        if (!reception)
            return bc_fail_memory(&downloads->viewing->error);
        *reception = (bc_reception){.segment = segment, .entry = UINT64_MAX, .offset_s = NAN};
    }
    reception->references++;
    if (isnan(reception->offset_s)) {
        reception->offset_s = offset_s;
        bc_download *entry = bc_queues_entry(&downloads->queues, reception);
        if (entry)
            entry->offset_s = offset_s;
        measure_delay(downloads, reception);
    }
    return BC_OK;
}

static uint64_t spooled_bytes(const bc_downloads *downloads, const bc_collector *collector)
{
    uint64_t symbols = 0;
    for (uint32_t block = 0; block < collector->code->blocks; block++)
        symbols += collector->blocks[block].count;
    return symbols * downloads->viewing->plan->timing.symbol_bytes;
}

void bc_downloads_release(bc_downloads *downloads, uint32_t segment)
{
    bc_reception *reception = downloads->receptions[segment];
    assert(reception && reception->references > 0);
    if (--reception->references > 0)
        return;
    if (reception->state == BC_RECEPTION_QUEUED || reception->state == BC_RECEPTION_COLLECTING)
        bc_queues_withdraw(&downloads->queues, reception);
    for (bc_reception **link = &downloads->unchecked; *link; link = &(*link)->next) {
        if (*link == reception) {
            *link = reception->next;
            break;
        }
    }
    if (reception->collector.blocks) {
        downloads->viewing->stats.spool_bytes -= spooled_bytes(downloads, &reception->collector);
        if (downloads->symbol_store)
            bc_symbol_store_release(downloads->symbol_store, segment);
    }
    downloads->receptions[segment] = NULL;
    destroy_reception(reception);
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
           (!downloads->symbol_store || packet->payload_bytes == plan->timing.symbol_bytes);
}

static bc_status keep_symbol(bc_downloads *downloads, bc_reception *reception, uint64_t slot,
                             const uint8_t *symbol)
{
    bc_stats *stats = &downloads->viewing->stats;
    stats->spool_bytes += downloads->viewing->plan->timing.symbol_bytes;
    stats->max_spool_bytes = BC_MAX(stats->max_spool_bytes, stats->spool_bytes);
    if (downloads->symbol_store)
        BC_TRY(bc_symbol_store_add(downloads->symbol_store, reception->lane, reception->segment,
                                   &reception->collector, slot, symbol));
    if (reception->collector.missing_blocks > 0)
        return BC_OK;

    bc_queues_stop(&downloads->queues, reception->lane);
    reception->state = BC_RECEPTION_COLLECTED;
    reception->next = downloads->unchecked;
    downloads->unchecked = reception;
    return downloads->symbol_store ? bc_symbol_store_flush(downloads->symbol_store, reception->lane)
                                   : BC_OK;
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
    bc_collector *collector = &reception->collector;
    bc_download *entry =
        collector->packets == 0 ? bc_queues_entry(&downloads->queues, reception) : NULL;
    if (entry)
        entry->first_packet_s = downloads->viewing->now_s;

    uint64_t slot = bc_code_symbol_slot(collector->code, packet->id);
    stats->lost_packets -= collector->lost_packets;
    bc_arrival arrival = bc_collector_add(collector, packet->id, slot);
    stats->lost_packets += collector->lost_packets;
    stats->duplicate_packets += arrival == BC_ARRIVAL_DUPLICATE;
    stats->surplus_packets += arrival == BC_ARRIVAL_SURPLUS;
    *is_urgent = collector->missing_blocks == 0;
    return arrival == BC_ARRIVAL_NEW ? keep_symbol(downloads, reception, slot, packet->payload)
                                     : BC_OK;
}

/* ---- Checking ------------------------------------------------------------------------------- */

bc_status bc_downloads_recollect(bc_downloads *downloads, bc_reception *reception, uint32_t block,
                                 double offset_s)
{
    bc_viewing *viewing = downloads->viewing;
    const bc_segment *segment = &viewing->plan->segments[reception->segment];
    const char *name = bc_viewing_name(viewing, segment->portion);
    viewing->stats.failed_blocks++;
    reception->bad_tries = reception->bad_block == block ? reception->bad_tries + 1 : 1;
    reception->bad_block = block;
    if (reception->bad_tries == MOST_BAD_TRIES)
        return bc_fail(&viewing->error, BC_ERR_DAMAGED,
                       "block %u of channel %u (\"%s\") had a wrong digest %u times: the sender's "
                       "package is damaged, or another host is sending to its groups",
                       block, reception->segment, name, reception->bad_tries);

    bc_error warning;
    bc_error_set(&warning, BC_ERR_DAMAGED,
                 "block %u of channel %u (\"%s\") has a wrong digest, and is collected again",
                 block, reception->segment, name);
    bc_viewing_report(viewing, BC_EVENT_WARNING, &warning);
    viewing->stats.spool_bytes -=
        (uint64_t)segment->code.source_symbols * viewing->plan->timing.symbol_bytes;
    bc_collector_forget(&reception->collector, block);
    reception->offset_s = offset_s;
    return bc_queues_preempt(&downloads->queues, reception);
}

static void make_ready(bc_downloads *downloads, bc_reception *reception)
{
    assert(reception->collector.missing_blocks == 0);
    reception->state = BC_RECEPTION_READY;
    reception->ready_s = downloads->viewing->now_s;
    bc_download *entry = bc_queues_entry(&downloads->queues, reception);
    if (entry)
        entry->ready_s = reception->ready_s;
    measure_delay(downloads, reception);
    bc_viewing_post_segment(downloads->viewing, BC_EVENT_SEGMENT, reception->segment);
}

static bc_status check_first_block(bc_downloads *downloads, const bc_reception *reception)
{
    const bc_segment *segment = &downloads->viewing->plan->segments[reception->segment];
    if (!downloads->symbol_store)
        return BC_OK;
    return bc_symbol_store_restore(downloads->symbol_store, reception->segment,
                                   &reception->collector, 0, segment->digest, NULL);
}

/* It takes two calls, so that the time of readiness includes the time spent decoding. */
bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s)
{
    for (bc_reception **link = &downloads->unchecked; *link;) {
        bc_reception *reception = *link;
        if (reception->state == BC_RECEPTION_CHECKED) {
            *link = reception->next;
            make_ready(downloads, reception);
            continue;
        }
        bc_status status = check_first_block(downloads, reception);
        if (status == BC_ERR_DAMAGED) {
            *link = reception->next;
            BC_TRY(bc_downloads_recollect(downloads, reception, 0, reception->offset_s));
            continue;
        }
        BC_TRY(status);
        reception->state = BC_RECEPTION_CHECKED;
        *wake_s = downloads->viewing->now_s;
        link = &reception->next;
    }
    return BC_OK;
}
