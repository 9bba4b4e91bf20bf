/*
 * What an access link does to multicast: the loss, and the delay of its queue, in short samples.
 *
 * A channel's packets leave the sender on a fixed clock, so one that comes later than an earlier
 * one would suggest has waited in a queue. Congestion fills a queue before it drops anything, and
 * keeps it full. Random loss does not.
 */
#ifndef BC_RECEIVER_CORE_CONGESTION_METER_H
#define BC_RECEIVER_CORE_CONGESTION_METER_H

#include "proto/schedule/timing.h"
#include "receiver/core/multicast/loss_counter.h"

#define BC_METER_SAMPLES 64
#define BC_LEAST_QUEUE_S 0.01 /* that can be told from none */

/* One group, since it was joined. Start with all zero. */
typedef struct bc_flow {
    bc_loss_counter counts;
    double heard_s;
    double due_s;      /* when its latest packet would have come with no queue */
    uint32_t aligning; /* counts its packets while it is being aligned, from 1; then 0 */
} bc_flow;

/* A tenth of a second or more, or the sum of several such. */
typedef struct bc_sample {
    double span_s;
    double packets; /* received */
    double lost;
    double bits;      /* of those packets, on the wire */
    double http_bits; /* that came meanwhile */
    double load_bps;  /* of the groups that were joined, at most */
    double least_delay_s;
    double most_delay_s;
    double total_delay_s;
    double total_train_s; /* what the sender's trains account for of that */
    double longest_silence_s;
    double planned_jitter_s;
} bc_sample;

/* Start with all zero. */
typedef struct bc_meter {
    bc_sample samples[BC_METER_SAMPLES]; /* a ring */
    uint64_t end;
    uint64_t first;   /* those before were taken under another load */
    uint64_t rebased; /* and before this, delays were measured from another zero */
    double lowered_s; /* how far the zero has moved since */
    bc_sample open;
    double opened_s;
    double restarted_s;
    double heard_s;
    double train_s;       /* from one train to the next, of the fastest channel */
    double train_until_s; /* when that channel is taken to have been left, unless it is heard */
    double interval_s;    /* between packets, smoothed */
    double outage_s;      /* when the latest silence ended */
    double delay_s;       /* smoothed, of the flows that have been aligned */
    double stale_s;       /* when that will be too old to go by */

    /* When the link last showed that it has room for the load. */
    double drained_s; /* a packet did not wait */
    double clean_s;   /* a long run of them had no loss */
    double lost_s;
    double overflow_s; /* the first loss since the queue drained */
    uint32_t run;
} bc_meter;

/* Returns true if the packet closes a sample, which is then the latest. */
bool bc_meter_add(bc_meter *meter, bc_flow *flow, double now_s, const bc_timing *timing,
                  const bc_code *code, bc_symbol_id id);

static inline bc_sample *bc_meter_latest(bc_meter *meter)
{
    return &meter->samples[(meter->end - 1) % BC_METER_SAMPLES];
}

/* For how long the queue has been losing packets without draining. */
static inline double bc_meter_overflow_s(const bc_meter *meter)
{
    return meter->lost_s > meter->drained_s ? meter->lost_s - meter->overflow_s : 0;
}

/* Forgets the samples so far, and takes none before `from_s`. */
void bc_meter_restart(bc_meter *meter, double from_s);

/* The latest samples that span `span_s`, or all that there are. */
bc_sample bc_meter_sum(const bc_meter *meter, double span_s);

/*
 * Of the samples in the ring, under whatever load, those taken while the queue had room: each of
 * their packets waited less than every packet of some other sample. Their loss was not overflow.
 */
bc_sample bc_meter_sum_with_room(const bc_meter *meter);

/* What to look for in the latest samples. */
typedef struct bc_loss_test {
    double above;  /* a share of packets */
    double nats;   /* a false alarm has a probability below exp(-nats) */
    double span_s; /* at least */
    bool needs_queue;
} bc_loss_test;

/* If the test is met, `*found` is the stretch that meets it best. */
bool bc_meter_finds(const bc_meter *meter, bc_loss_test test, bc_sample *found);

void bc_sample_add(bc_sample *sum, const bc_sample *more);

/* A loss of `p` would lose as much as this with probability below exp(-nats). */
double bc_sample_surprise_nats(const bc_sample *sample, double p);

/* Whether every packet waited, and for longer than their jitter explains. */
bool bc_sample_has_queue(const bc_sample *sample);

static inline double bc_sample_loss(const bc_sample *sample)
{
    return sample->lost > 0 ? sample->lost / (sample->lost + sample->packets) : 0;
}

#endif
