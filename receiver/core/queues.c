#include "receiver/core/queues.h"

#include <math.h>

#include "support/array.h"

static const bc_segment *segment_of(const bc_downloads *downloads, const bc_holding *holding)
{
    return &downloads->viewing->plan->segments[holding->segment];
}

double bc_downloads_busy_until_s(const bc_downloads *downloads, uint32_t lane)
{
    const bc_viewing *viewing = downloads->viewing;
    const bc_holding *active = downloads->lanes[lane].active;
    if (!active)
        return fmax(viewing->now_s, downloads->lanes[lane].free_s);
    return fmax(viewing->now_s + viewing->plan->timing.network.leave_s,
                active->joined_s + segment_of(downloads, active)->cost.hold_s);
}

static void plan_last(bc_downloads *downloads, bc_lane *lane, bc_holding *holding)
{
    holding->planned_join_s = fmax(lane->planned_free_s, downloads->viewing->now_s);
    lane->planned_free_s = holding->planned_join_s + segment_of(downloads, holding)->cost.hold_s;
    lane->last = holding;
}

static void plan_again(bc_downloads *downloads, uint32_t index)
{
    bc_lane *lane = &downloads->lanes[index];
    lane->planned_free_s = bc_downloads_busy_until_s(downloads, index);
    for (bc_holding *holding = lane->first; holding; holding = holding->next)
        plan_last(downloads, lane, holding);
}

void bc_downloads_queue(bc_downloads *downloads, uint32_t segment, uint32_t lane)
{
    bc_holding *holding = downloads->holdings[segment];
    if (holding->stage != BC_STAGE_WANTED)
        return;
    if (lane == BC_NONE) {
        lane = 0;
        for (uint32_t i = 1; i < downloads->lane_count; i++)
            if (downloads->lanes[i].planned_free_s < downloads->lanes[lane].planned_free_s)
                lane = i;
    }
    holding->stage = BC_STAGE_QUEUED;
    holding->lane = lane;
    holding->next = NULL;
    holding->held_s = downloads->viewing->held_s;
    bc_lane *queue = &downloads->lanes[lane];
    *(queue->first ? &queue->last->next : &queue->first) = holding;
    plan_last(downloads, queue, holding);
}

void bc_downloads_unqueue(bc_downloads *downloads)
{
    for (uint32_t lane = 0; lane < downloads->lane_count; lane++) {
        for (bc_holding **link = &downloads->lanes[lane].first; *link;) {
            if ((*link)->collector.blocks) {
                link = &(*link)->next;
            } else {
                (*link)->stage = BC_STAGE_WANTED;
                *link = (*link)->next;
            }
        }
        plan_again(downloads, lane);
    }
}

bc_holding *bc_lane_stop(bc_downloads *downloads, uint32_t lane)
{
    const bc_viewing *viewing = downloads->viewing;
    bc_holding *holding = downloads->lanes[lane].active;
    downloads->lanes[lane].active = NULL;
    downloads->lanes[lane].free_s = viewing->now_s + viewing->plan->timing.network.leave_s;
    bc_groups_leave(downloads->groups, lane);
    bc_download *entry = bc_downloads_entry(downloads, holding);
    if (entry) {
        entry->left_s = viewing->now_s;
        bc_holding_count(holding, entry);
    }
    return holding;
}

void bc_lane_withdraw(bc_downloads *downloads, bc_holding *holding)
{
    if (holding->stage == BC_STAGE_COLLECTING) {
        bc_lane_stop(downloads, holding->lane);
        if (downloads->symbol_store)
            bc_symbol_store_discard(downloads->symbol_store, holding->lane);
    } else {
        bc_holding **link = &downloads->lanes[holding->lane].first;
        while (*link != holding)
            link = &(*link)->next;
        *link = holding->next;
    }
    plan_again(downloads, holding->lane);
}

static void put_first(bc_downloads *downloads, uint32_t lane, bc_holding *holding)
{
    holding->stage = BC_STAGE_QUEUED;
    holding->lane = lane;
    holding->next = downloads->lanes[lane].first;
    downloads->lanes[lane].first = holding;
    plan_again(downloads, lane);
}

/* Where in playback a lane's present work is needed: never, if it has none or only a guess. */
static double needed_at_s(const bc_lane *lane)
{
    const bc_holding *work = lane->active ? lane->active : lane->first;
    return work && !isnan(work->offset_s) ? work->offset_s : INFINITY;
}

bc_status bc_lane_cut_in(bc_downloads *downloads, bc_holding *holding)
{
    uint32_t lane = 0;
    for (uint32_t i = 1; i < downloads->lane_count; i++)
        if (needed_at_s(&downloads->lanes[i]) > needed_at_s(&downloads->lanes[lane]))
            lane = i;
    bool is_more_urgent = needed_at_s(&downloads->lanes[lane]) > holding->offset_s;
    if (downloads->lanes[lane].active && is_more_urgent) {
        if (downloads->symbol_store)
            BC_TRY(bc_symbol_store_flush(downloads->symbol_store, lane));
        put_first(downloads, lane, bc_lane_stop(downloads, lane));
    }
    put_first(downloads, lane, holding);
    return BC_OK;
}

static bc_status begin(bc_downloads *downloads, bc_holding *holding)
{
    bc_viewing *viewing = downloads->viewing;
    const bc_segment *segment = segment_of(downloads, holding);
    const bc_portion *portion = &viewing->plan->portions[segment->portion];
    bc_download *entry = NULL;
    if (bc_collector_init(&holding->collector, &segment->code))
        entry = bc_journal_add(&downloads->history, UINT64_MAX);
    if (!entry)
        return bc_fail_memory(&viewing->error);

    holding->entry = downloads->history.end - 1;
    *entry = (bc_download){
        .portion = portion->name,
        .channel = holding->segment,
        .index = holding->segment - portion->first_segment,
        .lane = holding->lane,
        .size_bytes = segment->size_bytes,
        .duration_s = segment->duration_s,
        .ideal_s = segment->cost.ideal_s,
        .planned_join_s = holding->planned_join_s,
        .planned_ready_s = holding->planned_join_s + segment->cost.ready_s,
        .joined_s = viewing->now_s,
        .first_packet_s = NAN,
        .left_s = NAN,
        .ready_s = NAN,
        .offset_s = holding->offset_s,
        .deadline_s = NAN,
        .needed_packets = (uint64_t)segment->code.blocks * segment->code.source_symbols,
    };
    return BC_OK;
}

bc_status bc_downloads_start(bc_downloads *downloads, double *wake_s)
{
    for (uint32_t index = 0; index < downloads->lane_count; index++) {
        bc_lane *lane = &downloads->lanes[index];
        bc_holding *holding = lane->first;
        if (lane->active || !holding)
            continue;
        if (downloads->viewing->now_s < lane->free_s) {
            *wake_s = fmin(*wake_s, lane->free_s);
            continue;
        }
        if (!holding->collector.blocks)
            BC_TRY(begin(downloads, holding));
        lane->first = holding->next;
        lane->active = holding;
        holding->stage = BC_STAGE_COLLECTING;
        holding->joined_s = downloads->viewing->now_s;
        holding->collector.next_slot = UINT64_MAX;
        bc_groups_join(downloads->groups, index, holding->segment + 1);
    }
    return BC_OK;
}
