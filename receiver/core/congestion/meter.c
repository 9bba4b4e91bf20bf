#include "receiver/core/congestion/meter.h"

#include <math.h>

#include "proto/wire/packet.h"
#include "support/address.h"
#include "support/array.h"

#define SAMPLE_S       0.1
#define SAMPLE_PACKETS 4

#define JITTER_FACTOR  4
#define SILENCE_FACTOR 1.5
#define LONG_STRETCH_S 3.0 /* the longer one is, the surer that jitter has spared some packet */

/* Ten times the drift that a plan allows, so a slow sender or a longer route is soon forgotten. */
#define FORGETTING (10 * BC_CLOCK_DRIFT)

/* A full link is never silent. A silence of this many usual intervals is an outage. */
#define OUTAGE_INTERVALS 8
#define BURST_INTERVALS  2.5 /* where the plan expects short ones */
#define OUTAGE_TRAINS    2.5

/* A packet this far from where its flow should be starts the flow afresh. */
#define MOST_EARLY_S 0.25
#define MOST_LATE_S  1.0

#define ALIGNING_PACKETS 12    /* besides a train */
#define ALIGNING_BIAS_S  0.002 /* so that errors cannot add up to a queue */
#define STALE_DELAY_S    0.5

#define CLEAN_S       0.2
#define CLEAN_PACKETS 20

void bc_sample_add(bc_sample *sum, const bc_sample *more)
{
    sum->least_delay_s =
        sum->packets > 0 ? fmin(sum->least_delay_s, more->least_delay_s) : more->least_delay_s;
    sum->most_delay_s = fmax(sum->most_delay_s, more->most_delay_s);
    sum->span_s += more->span_s;
    sum->packets += more->packets;
    sum->lost += more->lost;
    sum->bits += more->bits;
    sum->http_bits += more->http_bits;
    sum->load_bps = fmax(sum->load_bps, more->load_bps);
    sum->total_delay_s += more->total_delay_s;
    sum->planned_jitter_s = fmax(sum->planned_jitter_s, more->planned_jitter_s);
    sum->longest_silence_s = fmax(sum->longest_silence_s, more->longest_silence_s);
    sum->total_train_s += more->total_train_s;
}

bool bc_sample_has_queue(const bc_sample *sample)
{
    if (sample->packets == 0)
        return false;
    double jitter_s =
        (sample->total_delay_s - sample->total_train_s) / sample->packets - sample->least_delay_s;
    double doubt_s = fmin(JITTER_FACTOR * jitter_s, sample->planned_jitter_s / 2);
    doubt_s = fmax(0, fmax(jitter_s, doubt_s)) / fmin(fmax(1, sample->span_s), LONG_STRETCH_S);

    /* A link is not idle while it has a queue. Jitter that holds every packet back leaves gaps. */
    double idle_s = SILENCE_FACTOR * (sample->longest_silence_s - BC_LEAST_QUEUE_S);
    return sample->least_delay_s > BC_LEAST_QUEUE_S + fmax(doubt_s, idle_s);
}

static void open_sample(bc_meter *meter, double from_s)
{
    meter->open = (bc_sample){0};
    meter->opened_s = from_s;
}

static void close_sample(bc_meter *meter, double now_s)
{
    bc_sample *sample = &meter->samples[meter->end++ % BC_METER_SAMPLES];
    *sample = meter->open;
    sample->span_s = now_s - meter->opened_s;
    open_sample(meter, now_s);
}

static void watch_for_outage(bc_meter *meter, double now_s, double train_s, bool has_bursts)
{
    if (train_s <= meter->train_s || meter->heard_s >= meter->train_until_s) {
        meter->train_s = train_s;
        meter->train_until_s = now_s + OUTAGE_TRAINS * train_s;
    }
    double silence_s = now_s - meter->heard_s;
    double longest_s = BC_MAX((has_bursts ? BURST_INTERVALS : OUTAGE_INTERVALS) * meter->interval_s,
                              OUTAGE_TRAINS * meter->train_s);
    if (silence_s > longest_s + BC_READ_TICK_S) {
        meter->outage_s = now_s;
        meter->opened_s = BC_MAX(meter->opened_s, BC_MIN(meter->opened_s + silence_s, now_s));
    }
    meter->interval_s += (BC_MIN(silence_s, longest_s) - meter->interval_s) / 16;
    if (now_s > meter->opened_s)
        meter->open.longest_silence_s = BC_MAX(meter->open.longest_silence_s, silence_s);
    meter->heard_s = now_s;
}

static void watch_for_room(bc_meter *meter, double now_s, double lost, double delay_s)
{
    meter->run = lost > 0 ? 0 : meter->run + 1;
    if (lost > 0 && meter->lost_s <= meter->drained_s)
        meter->overflow_s = now_s;
    if (lost > 0)
        meter->lost_s = now_s;
    if (meter->run >= CLEAN_PACKETS && now_s >= meter->lost_s + CLEAN_S)
        meter->clean_s = now_s;
    if (delay_s < BC_LEAST_QUEUE_S)
        meter->drained_s = now_s;
}

/* The queue is shorter than it has been seen before, so earlier delays were understated. */
static void lower_zero(bc_meter *meter, double by_s)
{
    meter->lowered_s += by_s;
    if (meter->lowered_s < BC_LEAST_QUEUE_S)
        return;
    meter->lowered_s = 0;
    meter->rebased = meter->end;
}

static void begin_flow(bc_meter *meter, bc_flow *flow, double now_s, const bc_code *code,
                       bc_symbol_id id)
{
    *flow = (bc_flow){
        .counts.next_slot = UINT64_MAX, .due_s = now_s, .aligning = now_s < meter->stale_s};
    bc_loss_counter_add(&flow->counts, code, id, false);
    if (!flow->aligning || meter->delay_s == 0)
        lower_zero(meter, INFINITY);
}

/* A new flow may never see the queue empty, so its first packets take the others' delay. */
static double find_delay_s(bc_meter *meter, bc_flow *flow, double now_s, uint32_t train_packets)
{
    double delay_s = now_s - flow->due_s;
    if (flow->aligning == 0) {
        bool is_stale = now_s >= meter->stale_s;
        meter->delay_s = is_stale ? delay_s : meter->delay_s + (delay_s - meter->delay_s) / 2;
        meter->stale_s = now_s + STALE_DELAY_S;
        return delay_s;
    }
    flow->due_s -= (meter->delay_s - ALIGNING_BIAS_S - delay_s) / flow->aligning;
    flow->aligning = flow->aligning < ALIGNING_PACKETS + train_packets ? flow->aligning + 1 : 0;
    return meter->delay_s;
}

/* The plan allows each download one outage, which slow channels may not show as a silence. */
static double planned_burst(const bc_timing *timing, const bc_loss_counter *before,
                            const bc_flow *flow)
{
    if (flow->counts.longest_gap == before->longest_gap)
        return 0;
    uint64_t slots = bc_timing_burst_slots(timing);
    return (double)(BC_MIN(slots, flow->counts.longest_gap) - BC_MIN(slots, before->longest_gap));
}

bool bc_meter_add(bc_meter *meter, bc_flow *flow, double now_s, const bc_timing *timing,
                  const bc_code *code, bc_symbol_id id)
{
    double slot_s = bc_timing_slot_s(timing), train_s = slot_s * timing->train_packets;
    watch_for_outage(meter, now_s, train_s, timing->network.burst_s > 0);

    bc_sample *open = &meter->open;
    bc_loss_counter before = flow->counts;
    bc_loss_counter_add(&flow->counts, code, id, false);
    double lost = (double)flow->counts.lost_packets - (double)before.lost_packets;
    double step_s = (lost + 1) * slot_s, gap_s = now_s - flow->heard_s;
    /* Slot numbers wrap, so a longer silence may hide a cycle, which would look like delay. */
    double half_cycle_s = slot_s * (double)bc_code_cycle_slots(code) / 2;
    if (before.packets == 0 || gap_s > half_cycle_s || step_s > gap_s + train_s + MOST_EARLY_S ||
        gap_s > step_s + train_s + MOST_LATE_S) {
        begin_flow(meter, flow, now_s, code, id);
        lost = 0;
    } else if (flow->counts.next_slot == before.next_slot) {
        open->lost += now_s > meter->opened_s ? lost : 0; /* it is a copy, or was only late */
        return false;
    } else {
        flow->due_s += step_s * (1 + FORGETTING);
        if (!flow->aligning && now_s < flow->due_s) {
            lower_zero(meter, flow->due_s - now_s);
            flow->due_s = now_s;
        }
        lost = flow->heard_s >= meter->outage_s ? lost - planned_burst(timing, &before, flow) : 0;
    }
    flow->heard_s = now_s;
    double delay_s = find_delay_s(meter, flow, now_s, timing->train_packets);
    watch_for_room(meter, now_s, lost, delay_s);
    if (now_s <= meter->opened_s)
        return false;

    open->least_delay_s = open->packets > 0 ? BC_MIN(open->least_delay_s, delay_s) : delay_s;
    open->most_delay_s = BC_MAX(open->most_delay_s, delay_s);
    open->packets++;
    /* A slow channel shows a loss late, and one from before a restart is the old load's. */
    open->lost += BC_MIN(lost, floor((now_s - meter->restarted_s + BC_TRAIN_S) / slot_s));
    open->bits += 8.0 * (BC_IPV4_UDP_HEADER_BYTES + BC_PACKET_HEADER_BYTES + timing->symbol_bytes);
    open->total_delay_s += delay_s;
    open->total_train_s += (train_s - slot_s + BC_READ_TICK_S) / 2;
    open->planned_jitter_s = BC_MAX(open->planned_jitter_s, timing->network.jitter_s);
    if (now_s < meter->opened_s + SAMPLE_S || open->packets < SAMPLE_PACKETS)
        return false;
    close_sample(meter, now_s);
    return true;
}

void bc_meter_restart(bc_meter *meter, double from_s)
{
    meter->first = meter->end;
    meter->restarted_s = from_s;
    open_sample(meter, from_s);
}

static uint64_t oldest(const bc_meter *meter)
{
    return meter->end - BC_MIN(meter->end - meter->first, BC_METER_SAMPLES);
}

bc_sample bc_meter_sum(const bc_meter *meter, double span_s)
{
    bc_sample sum = {0};
    for (uint64_t i = meter->end; i > oldest(meter) && sum.span_s < span_s; i--)
        bc_sample_add(&sum, &meter->samples[(i - 1) % BC_METER_SAMPLES]);
    return sum;
}

bc_sample bc_meter_sum_with_room(const bc_meter *meter)
{
    uint64_t first = meter->end - BC_MIN(meter->end - meter->rebased, BC_METER_SAMPLES);
    double full_s = 0;
    for (uint64_t i = first; i < meter->end; i++)
        full_s = BC_MAX(full_s, meter->samples[i % BC_METER_SAMPLES].least_delay_s);
    bc_sample sum = {0};
    bool had_room = true; /* a loss is counted a little late, perhaps in the next sample */
    for (uint64_t i = first; i < meter->end; i++) {
        const bc_sample *sample = &meter->samples[i % BC_METER_SAMPLES];
        bool has_room = sample->most_delay_s < full_s - BC_LEAST_QUEUE_S;
        if (has_room && had_room)
            bc_sample_add(&sum, sample);
        had_room = has_room;
    }
    return sum;
}

/* Of n packets, a share q > p is lost with probability below exp(-n KL(q, p)): Chernoff's bound. */
double bc_sample_surprise_nats(const bc_sample *sample, double p)
{
    double q = bc_sample_loss(sample);
    return q > p ? sample->lost * log(q / p) + sample->packets * log((1 - q) / (1 - p)) : 0;
}

bool bc_meter_finds(const bc_meter *meter, bc_loss_test test, bc_sample *found)
{
    bc_sample sum = {0};
    double most = test.nats;
    for (uint64_t i = meter->end; i > oldest(meter); i--) {
        bc_sample_add(&sum, &meter->samples[(i - 1) % BC_METER_SAMPLES]);
        if (bc_sample_loss(&sum) <= test.above && sum.span_s >= test.span_s)
            break; /* whatever came before is over */
        if (sum.span_s < test.span_s || (test.needs_queue && !bc_sample_has_queue(&sum)))
            continue;
        double nats = bc_sample_surprise_nats(&sum, test.above);
        if (nats > most) {
            most = nats;
            *found = sum;
        }
    }
    return most > test.nats;
}
