#include "receiver/core/viewing/lanes/urgency.h"

#include "receiver/core/viewing/lanes/line.h"
#include "support/array.h"

#define DEVIATIONS 4

bc_urgency bc_urgency_begin(const bc_queues *queues)
{
    bc_urgency order;
    order.queues = queues;
    order.place = 0;
    for (uint32_t i = 0; !queues->line && i < queues->group_count; i++)
        order.heads[i] = queues->lanes[i].active ? queues->lanes[i].active : queues->lanes[i].first;
    return order;
}

static bc_reception *next_in_line(const bc_line *line, size_t *place)
{
    bc_reception *next = NULL;
    while (!next && *place < line->count && line->places[*place].standing == BC_STANDING_DUE)
        next = bc_line_reception(line, &line->places[(*place)++]);
    return next;
}

bc_reception *bc_urgency_next(bc_urgency *order)
{
    if (order->queues->line)
        return next_in_line(order->queues->line, &order->place);
    bc_reception **best = NULL;
    for (bc_reception **head = order->heads; head < order->heads + order->queues->group_count;
         head++)
        if (*head && (!best || bc_reception_goes_before(*head, *best)))
            best = head;
    if (!best)
        return NULL;
    bc_reception *next = *best;
    *best = next->state == BC_RECEPTION_COLLECTING ? order->queues->lanes[next->lane].first
                                                   : next->next;
    return next;
}

double *bc_urgency_first_free(double *free_s, uint32_t lanes)
{
    double *first_s = free_s;
    for (uint32_t lane = 1; lane < lanes; lane++)
        first_s = free_s[lane] < *first_s ? &free_s[lane] : first_s;
    return first_s;
}

/* The rows to listen to, from where the carousel is. Those that are held already bring nothing. */
static double rows_left(const bc_queues *queues, const bc_reception *reception, double loss)
{
    const bc_collector *collector = bc_segment_store_collector(queues->store, reception->segment);
    const bc_code *code = collector->code;
    uint32_t block = 0;
    for (uint32_t i = 1; i < code->blocks; i++)
        block = bc_collector_lacks(collector, i) > bc_collector_lacks(collector, block) ? i : block;
    double lacking = bc_collector_lacks(collector, block);
    double wanted = (lacking + DEVIATIONS * sqrt(lacking * loss)) / (1 - loss);
    uint32_t first = (uint32_t)(reception->counts.next_slot / code->blocks);
    for (uint32_t rows = 0; rows < code->total_symbols; rows++) {
        if (wanted <= 0)
            return rows + 1;
        wanted -= !bc_collector_holds(collector,
                                      (bc_symbol_id){block, (first + rows) % code->total_symbols});
    }
    return INFINITY;
}

double bc_urgency_ready_s(const bc_queues *queues, const bc_reception *reception, bool goes_on,
                          double loss)
{
    const bc_timing *timing = bc_plan_timing(queues->context->plan, reception->segment);
    loss = fmin(fmax(loss, timing->network.loss), 0.9);
    const bc_segment *segment = &queues->context->plan->segments[reception->segment];
    double planned = (double)segment->code.listen_slots;
    double slots = planned * (1 - timing->network.loss) / (1 - loss);
    if (goes_on && reception->counts.next_slot != UINT64_MAX)
        slots = fmin(slots, rows_left(queues, reception, loss) * segment->code.blocks +
                                (double)bc_timing_burst_slots(timing));
    return segment->cost.ready_s + (slots - planned) * bc_timing_slot_s(timing);
}

double bc_urgency_wait_s(const bc_queues *queues, uint32_t lanes, double position_s, double loss)
{
    const bc_network *network = &queues->context->plan->timing.network;
    double free_s[BC_MAX_CAPACITY] = {0}, wait_s = 0;
    bc_urgency order = bc_urgency_begin(queues);
    const bc_reception *each;
    for (uint32_t i = 0; (each = bc_urgency_next(&order)) && !isnan(each->offset_s); i++) {
        double *lane_s = bc_urgency_first_free(free_s, lanes);
        bool goes_on = i < lanes && each->state == BC_RECEPTION_COLLECTING;
        if (i < lanes && !goes_on)
            *lane_s += network->leave_s;
        *lane_s += bc_urgency_ready_s(queues, each, goes_on, loss);
        wait_s = fmax(wait_s, *lane_s - fmax(0, each->offset_s - position_s));
        *lane_s += bc_timing_hold_after_ready_s(network);
    }
    return wait_s;
}
