#include "sender/core/pacer.h"

#include <math.h>

#include "proto/schedule/lease_terms.h"
#include "support/array.h"
#include "support/clock.h"

/* A busy channel's lease is this share of the time for which it has been wanted with no break. */
#define BUSY_LEASE_SHARE 0.125

/* Its multiples spread any run of channels over the period, for a receiver that holds hundreds. */
#define GOLDEN_RATIO 1.618033988749895

static int64_t timetable_ns(const bc_pacer *pacer)
{
    /* A double resolves a nanosecond for 100 days, and a microsecond for 280 years. */
    return (int64_t)(((double)pacer->next_train + pacer->phase) * pacer->period_ns);
}

static bc_pacer started_at(bc_pacer pacer, int64_t start_ns)
{
    /* The division may round either way, so begin just short and step up. */
    pacer.next_train = (uint64_t)fmax(0, (double)start_ns / pacer.period_ns - 2);
    while (timetable_ns(&pacer) < start_ns)
        pacer.next_train++;
    return pacer;
}

bc_pacer bc_pacer_for_channel(const bc_plan *plan, uint32_t channel, int64_t start_ns)
{
    const bc_timing *timing = bc_plan_timing(plan, channel);
    bc_pacer pacer = {
        .object = channel + 1,
        .train_packets = timing->train_packets,
        .cycle_slots = bc_code_cycle_slots(&plan->segments[channel].code),
        .period_ns = timing->train_packets * bc_timing_slot_s(timing) * BC_NS_PER_S,
        .phase = bc_plan_looks_ahead(plan) ? fmod(channel * GOLDEN_RATIO, 1)
                                           : (double)channel / plan->segment_count,
        .until_ns = BC_NEVER_NS,
    };
    return started_at(pacer, start_ns);
}

bc_pacer bc_pacer_for_announcement(const bc_plan *plan, uint32_t fragment_count, int64_t start_ns)
{
    double slot_s = bc_announcement_slot_s(plan, fragment_count);
    uint32_t train_packets = BC_MIN(fragment_count, plan->timing.train_packets);
    bc_pacer pacer = {
        .object = BC_OBJECT_ANNOUNCEMENT,
        .train_packets = train_packets,
        .cycle_slots = fragment_count,
        .period_ns = train_packets * slot_s * BC_NS_PER_S,
        .until_ns = BC_NEVER_NS,
    };
    return started_at(pacer, start_ns);
}

void bc_pacer_await_requests(bc_pacer *pacer, const bc_plan *plan)
{
    pacer->until_ns = INT64_MIN / 2;
    if (pacer->object == BC_OBJECT_ANNOUNCEMENT) {
        double trains = ceil((double)pacer->cycle_slots / pacer->train_packets);
        pacer->longest_ns =
            bc_ns(fmax(trains * pacer->period_ns / BC_NS_PER_S, BC_ANNOUNCE_PERIOD_S));
    } else {
        pacer->download_ns = bc_ns(plan->segments[pacer->object - 1].cost.hold_s);
        pacer->longest_ns =
            bc_ns(bc_lease_terms_make(bc_plan_timing(plan, pacer->object - 1)).longest_s);
    }
}

/*
 * A short segment is asked for only briefly, so each new viewer would have to ask. Longer leases
 * spare a large audience that. A channel wanted for no longer than two downloads gets none.
 */
static int64_t granted_ns(const bc_pacer *pacer, int64_t now_ns, uint32_t asked_ms)
{
    if (pacer->object == BC_OBJECT_ANNOUNCEMENT)
        return pacer->longest_ns;
    double busy_ns = (double)(now_ns - pacer->wanted_ns - 2 * pacer->download_ns);
    int64_t wanted_ns = BC_MAX(asked_ms * BC_NS_PER_MS, (int64_t)(BUSY_LEASE_SHARE * busy_ns));
    return BC_MIN(wanted_ns, pacer->longest_ns);
}

void bc_pacer_grant(bc_pacer *pacer, int64_t now_ns, uint32_t asked_ms)
{
    if (pacer->until_ns == BC_NEVER_NS)
        return;
    if (bc_pacer_due_ns(pacer) == BC_NEVER_NS) {
        int64_t since_ns = BC_MAX(now_ns - (int64_t)pacer->period_ns + 1, 0);
        uint64_t last_due = started_at(*pacer, since_ns).next_train;
        pacer->next_train = BC_MAX(pacer->next_train, last_due);
        pacer->resumed_ns = now_ns;
    }
    if (now_ns > pacer->until_ns)
        pacer->wanted_ns = now_ns;
    int64_t until_ns = now_ns + granted_ns(pacer, now_ns, asked_ms);
    pacer->until_ns = BC_MAX(pacer->until_ns, until_ns);
}

int64_t bc_pacer_due_ns(const bc_pacer *pacer)
{
    int64_t due_ns = timetable_ns(pacer);
    return due_ns < pacer->until_ns ? BC_MAX(due_ns, pacer->resumed_ns) : BC_NEVER_NS;
}

/* Counted from when the train was due, not from now, so that it tells how many slots follow. */
static uint32_t lease_left_ms(const bc_pacer *pacer)
{
    if (pacer->until_ns == BC_NEVER_NS)
        return 0;
    int64_t left_ms = (pacer->until_ns - timetable_ns(pacer)) / BC_NS_PER_MS;
    return (uint32_t)BC_MIN(BC_MAX(left_ms, 1), UINT32_MAX);
}

bc_train bc_pacer_take(bc_pacer *pacer)
{
    bc_train train = {
        .object = pacer->object,
        .packets = pacer->train_packets,
        .first_slot = pacer->next_train * pacer->train_packets % pacer->cycle_slots,
        .lease_ms = lease_left_ms(pacer),
    };
    pacer->next_train++;
    return train;
}
