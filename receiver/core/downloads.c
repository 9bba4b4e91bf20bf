#include "receiver/core/downloads.h"

#include <math.h>
#include <stdlib.h>

#include "receiver/core/queues.h"
#include "support/array.h"

/* A block that is wrong this often in a row is wrong at the sender. */
#define MOST_BAD_TRIES 10

bc_status bc_downloads_init(bc_downloads *downloads, bc_groups *groups, const bc_store *store,
                            uint32_t lane_count)
{
    bc_viewing *viewing = groups->viewing;
    *downloads = (bc_downloads){
        .viewing = viewing,
        .groups = groups,
        .symbol_store = store ? bc_symbol_store_create(viewing, store, lane_count) : NULL,
        .holdings = bc_array_new(viewing->plan->segment_count, sizeof(bc_holding *)),
        .lanes = bc_array_new(lane_count, sizeof(bc_lane)),
        .history = {.entry_bytes = sizeof(bc_download)},
    };
    if (!downloads->holdings || !downloads->lanes || (store && !downloads->symbol_store))
        return bc_fail_memory(&viewing->error);
    downloads->lane_count = lane_count;
    return BC_OK;
}

static void destroy_holding(bc_holding *holding)
{
    if (holding)
        bc_collector_clear(&holding->collector);
    free(holding);
}

void bc_downloads_clear(bc_downloads *downloads)
{
    for (uint32_t i = 0; downloads->holdings && i < downloads->viewing->plan->segment_count; i++)
        destroy_holding(downloads->holdings[i]);
    bc_symbol_store_destroy(downloads->symbol_store);
    free(downloads->holdings);
    free(downloads->lanes);
    free(downloads->history.entries);
    *downloads = (bc_downloads){0};
}

void bc_holding_count(const bc_holding *holding, bc_download *entry)
{
    entry->packets = holding->collector.packets;
    entry->duplicate_packets = holding->collector.duplicate_packets;
    entry->lost_packets = holding->collector.lost_packets;
}

/* A choice waits while the viewer holds playback back, which is no delay of the broadcast's. */
static void measure_delay(bc_downloads *downloads, const bc_holding *holding)
{
    double *measured_s = &downloads->viewing->stats.measured_delay_s;
    if (holding->stage == BC_STAGE_READY && !isnan(holding->offset_s))
        *measured_s = fmax(*measured_s, holding->ready_s - holding->held_s - holding->offset_s);
}

/* ---- Claims --------------------------------------------------------------------------------- */

bc_status bc_downloads_claim(bc_downloads *downloads, uint32_t segment, double offset_s)
{
    bc_holding *holding = downloads->holdings[segment];
    if (!holding) {
        holding = downloads->holdings[segment] = malloc(sizeof *holding);
        if (!holding)
            return bc_fail_memory(&downloads->viewing->error);
        *holding = (bc_holding){.segment = segment, .entry = UINT64_MAX, .offset_s = NAN};
    }
    holding->claims++;
    if (isnan(holding->offset_s)) {
        holding->offset_s = offset_s;
        bc_download *entry = bc_downloads_entry(downloads, holding);
        if (entry)
            entry->offset_s = offset_s;
        measure_delay(downloads, holding);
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
    bc_holding *holding = downloads->holdings[segment];
    if (--holding->claims > 0)
        return;
    if (holding->stage == BC_STAGE_QUEUED || holding->stage == BC_STAGE_COLLECTING)
        bc_lane_withdraw(downloads, holding);
    for (bc_holding **link = &downloads->unchecked; *link; link = &(*link)->next) {
        if (*link == holding) {
            *link = holding->next;
            break;
        }
    }
    if (holding->collector.blocks) {
        downloads->viewing->stats.spool_bytes -= spooled_bytes(downloads, &holding->collector);
        if (downloads->symbol_store)
            bc_symbol_store_release(downloads->symbol_store, segment);
    }
    downloads->holdings[segment] = NULL;
    destroy_holding(holding);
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

static bc_status keep_symbol(bc_downloads *downloads, bc_holding *holding, uint64_t slot,
                             const uint8_t *symbol)
{
    bc_stats *stats = &downloads->viewing->stats;
    stats->spool_bytes += downloads->viewing->plan->timing.symbol_bytes;
    stats->max_spool_bytes = BC_MAX(stats->max_spool_bytes, stats->spool_bytes);
    if (downloads->symbol_store)
        BC_TRY(bc_symbol_store_add(downloads->symbol_store, holding->lane, holding->segment,
                                   &holding->collector, slot, symbol));
    if (holding->collector.missing_blocks > 0)
        return BC_OK;

    bc_lane_stop(downloads, holding->lane);
    holding->stage = BC_STAGE_COLLECTED;
    holding->next = downloads->unchecked;
    downloads->unchecked = holding;
    return downloads->symbol_store ? bc_symbol_store_flush(downloads->symbol_store, holding->lane)
                                   : BC_OK;
}

bc_status bc_downloads_input(bc_downloads *downloads, const bc_packet *packet, bool *is_urgent)
{
    bc_stats *stats = &downloads->viewing->stats;
    if (!fits_plan(downloads, packet)) {
        stats->damaged_packets++;
        return BC_OK;
    }
    bc_holding *holding = downloads->holdings[packet->object - 1];
    if (!holding || holding->stage != BC_STAGE_COLLECTING) {
        stats->surplus_packets++;
        return BC_OK;
    }
    bc_groups_hear(downloads->groups, holding->lane);
    bc_collector *collector = &holding->collector;
    bc_download *entry = collector->packets == 0 ? bc_downloads_entry(downloads, holding) : NULL;
    if (entry)
        entry->first_packet_s = downloads->viewing->now_s;

    uint64_t slot = bc_code_symbol_slot(collector->code, packet->id);
    stats->lost_packets -= collector->lost_packets;
    bc_arrival arrival = bc_collector_add(collector, packet->id, slot);
    stats->lost_packets += collector->lost_packets;
    stats->duplicate_packets += arrival == BC_ARRIVAL_DUPLICATE;
    stats->surplus_packets += arrival == BC_ARRIVAL_SURPLUS;
    *is_urgent = collector->missing_blocks == 0;
    return arrival == BC_ARRIVAL_NEW ? keep_symbol(downloads, holding, slot, packet->payload)
                                     : BC_OK;
}

/* ---- Checking ------------------------------------------------------------------------------- */

bc_status bc_downloads_redo(bc_downloads *downloads, bc_holding *holding, uint32_t block,
                            double offset_s)
{
    bc_viewing *viewing = downloads->viewing;
    const bc_segment *segment = &viewing->plan->segments[holding->segment];
    const char *name = bc_viewing_name(viewing, segment->portion);
    viewing->stats.failed_blocks++;
    holding->bad_tries = holding->bad_block == block ? holding->bad_tries + 1 : 1;
    holding->bad_block = block;
    if (holding->bad_tries == MOST_BAD_TRIES)
        return bc_fail(&viewing->error, BC_ERR_DAMAGED,
                       "block %u of channel %u (\"%s\") had a wrong digest %u times: the sender's "
                       "package is damaged, or another host is sending to its groups",
                       block, holding->segment, name, holding->bad_tries);

    bc_error warning;
    bc_error_set(&warning, BC_ERR_DAMAGED,
                 "block %u of channel %u (\"%s\") has a wrong digest, and is collected again",
                 block, holding->segment, name);
    bc_viewing_report(viewing, BC_EVENT_WARNING, &warning);
    viewing->stats.spool_bytes -=
        (uint64_t)segment->code.source_symbols * viewing->plan->timing.symbol_bytes;
    bc_collector_forget(&holding->collector, block);
    holding->offset_s = offset_s;
    return bc_lane_cut_in(downloads, holding);
}

static void make_ready(bc_downloads *downloads, bc_holding *holding)
{
    holding->stage = BC_STAGE_READY;
    holding->ready_s = downloads->viewing->now_s;
    bc_download *entry = bc_downloads_entry(downloads, holding);
    if (entry)
        entry->ready_s = holding->ready_s;
    measure_delay(downloads, holding);
    bc_viewing_post_segment(downloads->viewing, BC_EVENT_SEGMENT, holding->segment);
}

static bc_status check_first_block(bc_downloads *downloads, const bc_holding *holding)
{
    const bc_segment *segment = &downloads->viewing->plan->segments[holding->segment];
    if (!downloads->symbol_store)
        return BC_OK;
    return bc_symbol_store_restore(downloads->symbol_store, holding->segment, &holding->collector,
                                   0, segment->digest, NULL);
}

/* It takes two calls, so that the time of readiness includes the time spent decoding. */
bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s)
{
    for (bc_holding **link = &downloads->unchecked; *link;) {
        bc_holding *holding = *link;
        if (holding->stage == BC_STAGE_CHECKED) {
            *link = holding->next;
            make_ready(downloads, holding);
            continue;
        }
        bc_status status = check_first_block(downloads, holding);
        if (status == BC_ERR_DAMAGED) {
            *link = holding->next;
            BC_TRY(bc_downloads_redo(downloads, holding, 0, holding->offset_s));
            continue;
        }
        BC_TRY(status);
        holding->stage = BC_STAGE_CHECKED;
        *wake_s = downloads->viewing->now_s;
        link = &holding->next;
    }
    return BC_OK;
}
