#include "receiver/core/viewing/lanes/queues.h"

#include <assert.h>
#include <math.h>

#include "support/array.h"

static const bc_segment *segment_of(const bc_queues *queues, const bc_reception *reception)
{
    return &queues->context->plan->segments[reception->segment];
}

double bc_queues_busy_until_s(const bc_queues *queues, uint32_t lane)
{
    const bc_context *context = queues->context;
    const bc_reception *active = queues->lanes[lane].active;
    if (!active)
        return fmax(context->now_s, queues->lanes[lane].free_s);
    return fmax(context->now_s + context->plan->timing.network.leave_s,
                active->joined_s + segment_of(queues, active)->cost.hold_s);
}

static void estimate_last(bc_queues *queues, bc_lane *lane, bc_reception *reception)
{
    reception->planned_join_s = fmax(lane->planned_free_s, queues->context->now_s);
    lane->planned_free_s = reception->planned_join_s + segment_of(queues, reception)->cost.hold_s;
    lane->last = reception;
}

static void estimate_all(bc_queues *queues, uint32_t index)
{
    bc_lane *lane = &queues->lanes[index];
    lane->planned_free_s = bc_queues_busy_until_s(queues, index);
    for (bc_reception *reception = lane->first; reception; reception = reception->next)
        estimate_last(queues, lane, reception);
}

void bc_queues_add(bc_queues *queues, bc_reception *reception, uint32_t lane)
{
    if (reception->state != BC_RECEPTION_WANTED)
        return;
    if (lane == BC_NONE) {
        lane = 0;
        for (uint32_t i = 1; i < queues->group_count; i++)
            if (queues->lanes[i].planned_free_s < queues->lanes[lane].planned_free_s)
                lane = i;
    }
    assert(lane < queues->group_count);
    reception->state = BC_RECEPTION_QUEUED;
    reception->lane = lane;
    reception->next = NULL;
    reception->held_s = queues->context->playhead->held_s;
    bc_lane *queue = &queues->lanes[lane];
    *(queue->first ? &queue->last->next : &queue->first) = reception;
    estimate_last(queues, queue, reception);
}

void bc_queues_remove(bc_queues *queues, bool takes_all)
{
    for (uint32_t lane = 0; lane < queues->group_count; lane++) {
        for (bc_reception **link = &queues->lanes[lane].first; *link;) {
            if (!takes_all && (*link)->seen.wrong_count > 0) {
                link = &(*link)->next;
            } else {
                (*link)->state = BC_RECEPTION_WANTED;
                (*link)->listen_s = INFINITY;
                *link = (*link)->next;
            }
        }
        estimate_all(queues, lane);
    }
}

void bc_queues_count(const bc_queues *queues, const bc_reception *reception, bc_download *entry)
{
    const bc_loss_counter *counts = &reception->counts;
    if (counts->packets > 0)
        entry->first_packet_s = bc_context_time_s(queues->context, counts->first_ns);
    entry->packets = counts->packets;
    entry->duplicate_packets = counts->duplicate_packets;
    entry->lost_packets = counts->lost_packets;
    entry->unicast_bytes = bc_segment_store_log(queues->store, reception->segment)->unicast_bytes -
                           reception->inherited.unicast_bytes;
}

/* Leaves the group of a lane's download, and returns that download. */
static bc_reception *stop(bc_queues *queues, uint32_t lane)
{
    const bc_context *context = queues->context;
    bc_reception *reception = queues->lanes[lane].active;
    assert(reception && reception->state == BC_RECEPTION_COLLECTING);
    queues->lanes[lane].active = NULL;
    queues->lanes[lane].free_s = context->now_s + context->plan->timing.network.leave_s;
    bc_memberships_leave(queues->memberships, &queues->lanes[lane].listener);
    bc_download *entry = bc_queues_entry(queues, reception);
    if (entry) {
        entry->left_s = context->now_s;
        bc_queues_count(queues, reception, entry);
    }
    return reception;
}

void bc_queues_withdraw(bc_queues *queues, bc_reception *reception)
{
    if (reception->state == BC_RECEPTION_COLLECTING) {
        stop(queues, reception->lane);
    } else {
        bc_reception **link = &queues->lanes[reception->lane].first;
        while (*link != reception)
            link = &(*link)->next;
        *link = reception->next;
    }
    estimate_all(queues, reception->lane);
}

static void put_first(bc_queues *queues, uint32_t lane, bc_reception *reception)
{
    reception->state = BC_RECEPTION_QUEUED;
    reception->lane = lane;
    reception->next = queues->lanes[lane].first;
    queues->lanes[lane].first = reception;
    estimate_all(queues, lane);
}

void bc_queues_interrupt(bc_queues *queues, uint32_t lane)
{
    if (!queues->lanes[lane].active)
        return;
    bc_reception *reception = stop(queues, lane);
    put_first(queues, lane, reception);
    bc_segment_store_flush(queues->store, reception->segment);
}

/* Where in playback a lane's present work is needed: never, if it has none or only a prefetch. */
static double needed_at_s(const bc_lane *lane)
{
    const bc_reception *work = lane->active ? lane->active : lane->first;
    return work && !isnan(work->offset_s) ? work->offset_s : INFINITY;
}

void bc_queues_preempt(bc_queues *queues, bc_reception *reception)
{
    uint32_t lane = 0;
    for (uint32_t i = 1; i < queues->group_count; i++) {
        double other_s = needed_at_s(&queues->lanes[i]), best_s = needed_at_s(&queues->lanes[lane]);
        if (other_s > best_s ||
            (other_s == best_s && queues->lanes[lane].active && !queues->lanes[i].active))
            lane = i;
    }
    bool is_more_urgent = needed_at_s(&queues->lanes[lane]) > reception->offset_s;
    if (is_more_urgent)
        bc_queues_interrupt(queues, lane);
    put_first(queues, lane, reception);
}

static bc_status begin(bc_queues *queues, bc_reception *reception)
{
    bc_context *context = queues->context;
    const bc_segment *segment = segment_of(queues, reception);
    const bc_portion *portion = &context->plan->portions[segment->portion];
    bc_download *entry = bc_history_add(&queues->history, UINT64_MAX);
    if (!entry)
        return bc_fail_memory(&context->error);

    reception->entry = queues->history.end - 1;
    *entry = (bc_download){
        .portion = portion->name,
        .channel = reception->segment,
        .index = reception->segment - portion->first_segment,
        .lane = reception->lane,
        .size_bytes = segment->size_bytes,
        .duration_s = segment->duration_s,
        .ideal_s = segment->cost.ideal_s,
        .planned_join_s = reception->planned_join_s,
        .planned_ready_s = reception->planned_join_s + segment->cost.ready_s,
        .joined_s = context->now_s,
        .first_packet_s = NAN,
        .left_s = NAN,
        .ready_s = NAN,
        .offset_s = reception->offset_s,
        .deadline_s = NAN,
        .needed_packets = (uint64_t)segment->code.blocks * segment->code.source_symbols,
    };
    return BC_OK;
}

bc_status bc_queues_finish(bc_queues *queues, bc_reception *reception)
{
    if (reception->state == BC_RECEPTION_COLLECTING) {
        stop(queues, reception->lane);
        return BC_OK;
    }
    if (!bc_reception_has_begun(reception)) {
        BC_TRY(begin(queues, reception));
        bc_queues_entry(queues, reception)->left_s = queues->context->now_s;
    }
    if (reception->state == BC_RECEPTION_QUEUED)
        bc_queues_withdraw(queues, reception);
    bc_download *entry = bc_queues_entry(queues, reception);
    if (entry)
        bc_queues_count(queues, reception, entry);
    return BC_OK;
}

static bc_status start(bc_queues *queues, uint32_t index)
{
    bc_lane *lane = &queues->lanes[index];
    bc_reception *reception = lane->first;
    if (!bc_reception_has_begun(reception))
        BC_TRY(begin(queues, reception));
    assert(reception->state == BC_RECEPTION_QUEUED && reception->lane == index);
    lane->first = reception->next;
    lane->active = reception;
    lane->segment = reception->segment;
    reception->state = BC_RECEPTION_COLLECTING;
    reception->joined_s = queues->context->now_s;
    reception->counts.next_slot = UINT64_MAX;
    lane->listener.counts = &reception->counts;
    return bc_memberships_join(queues->memberships, &lane->listener, queues->context, index,
                               reception->segment + 1);
}

bc_status bc_queues_join(bc_queues *queues, bc_reception *reception, uint32_t lane)
{
    estimate_all(queues, lane);
    bc_queues_add(queues, reception, lane);
    return start(queues, lane);
}

/* ---- With fewer lanes than queues ----------------------------------------------------------- */

typedef struct survey {
    uint32_t active;
    uint32_t leaving;
    uint32_t idle;      /* the first such lane, or BC_NONE */
    double free_s;      /* when the first that is leaving will have */
    bc_reception *last; /* the least urgent that is under way */
    bc_reception *next; /* the most urgent that a lane could take */
} survey;

static survey survey_lanes(const bc_queues *queues)
{
    survey found = {.idle = BC_NONE, .free_s = INFINITY};
    for (uint32_t i = 0; i < queues->group_count; i++) {
        const bc_lane *lane = &queues->lanes[i];
        bool is_idle = !lane->active && queues->context->now_s >= lane->free_s;
        if (lane->active) {
            found.active++;
            if (!found.last || !bc_reception_goes_before(lane->active, found.last))
                found.last = lane->active;
        } else if (is_idle) {
            found.idle = BC_MIN(found.idle, i);
        } else {
            found.leaving++;
            found.free_s = fmin(found.free_s, lane->free_s);
        }
        if (lane->first && (is_idle || queues->is_pooled) &&
            (!found.next || bc_reception_goes_before(lane->first, found.next)))
            found.next = lane->first;
    }
    return found;
}

/* Stops a download, and queues it behind whatever is needed sooner. */
static void set_aside(bc_queues *queues, bc_reception *reception)
{
    bc_queues_interrupt(queues, reception->lane);
    bc_reception **link = &queues->lanes[reception->lane].first;
    *link = reception->next;
    while (queues->is_pooled && *link && !isnan((*link)->offset_s) &&
           bc_reception_goes_before(*link, reception))
        link = &(*link)->next;
    reception->next = *link;
    *link = reception;
    estimate_all(queues, reception->lane);
}

static bc_status start_most_urgent(bc_queues *queues, double *wake_s)
{
    for (;;) {
        survey found = survey_lanes(queues);
        bool must_yield = queues->is_pooled && found.active == queues->limit && found.last &&
                          found.next && bc_reception_goes_before(found.next, found.last);
        if (found.last && (found.active > queues->limit || must_yield)) {
            set_aside(queues, found.last);
        } else if (!found.next || found.active + found.leaving >= queues->limit) {
            *wake_s = fmin(*wake_s, found.free_s);
            return BC_OK;
        } else {
            if (queues->is_pooled) {
                bc_queues_withdraw(queues, found.next);
                put_first(queues, found.idle, found.next);
            }
            BC_TRY(start(queues, found.next->lane));
        }
    }
}

bc_status bc_queues_start(bc_queues *queues, double *wake_s)
{
    if (queues->is_pooled || queues->limit < queues->group_count)
        return start_most_urgent(queues, wake_s);
    for (uint32_t index = 0; index < queues->group_count; index++) {
        const bc_lane *lane = &queues->lanes[index];
        if (lane->active || !lane->first)
            continue;
        if (queues->context->now_s < lane->free_s)
            *wake_s = fmin(*wake_s, lane->free_s);
        else
            BC_TRY(start(queues, index));
    }
    return BC_OK;
}
