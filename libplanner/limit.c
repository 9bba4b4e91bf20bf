/*
 * Two arguments bound a delay d, whatever the protocol.
 *
 * The server: media that can be due t into a viewing must be sent at least once in every d + t
 * (Eager, Vernon and Zahorjan, reference 3 of the paper). So the sum of load / (d + t) is at most
 * its bandwidth B.
 *
 * The receiver: with bandwidth R, it cannot listen to all of that at once. Let u(b) be the deadline
 * of the media that the first b of the server's bandwidth reaches. The receiver turns to that media
 * once it is done with what lies R before, so u'(b) = u(b) - u(b - R), from u(0) = d, with u = 0
 * before that.
 */
#include "libplanner/limit.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/story/earliest.h"
#include "support/array.h"

#define MOST_SPANS  60000 /* of all cohorts together; leaving out the rest only lowers the limit */
#define LEAST_SPANS 8     /* of one cohort */
#define TERMS       128   /* of a Taylor series: enough for e^AMPLE */
#define AMPLE       36    /* a receiver's bandwidth past which more makes no difference */
#define HALVINGS    36    /* of the logarithm of a range from TINY to 1 / TINY */
#define TINY        1e-40

/* Media that falls due at an even rate, or all at once if its duration is 0. */
typedef struct span {
    double start_s;
    double duration_s;
    double load_s;
    uint32_t portion;
} span;

/* Clients that must have one delay: upfront each alone, and otherwise those that start alike. */
typedef struct cohort {
    size_t first_span, span_count;
    double weight;
    double limit_s;
} cohort;

typedef struct member {
    double bandwidth;
    uint32_t start;
    uint32_t client;
} member;

typedef struct limiter {
    const bc_plan *plan;
    const bc_limit_terms *terms;
    member *members;
    cohort *cohorts;
    uint32_t cohort_count;
    span *spans;
    size_t span_count, span_room;
    uint32_t *reached; /* the portions that the present cohort can play */
    uint32_t reached_count;
    /* For each portion. */
    double *earliest_s;         /* when the present cohort can start it, or INFINITY */
    uint32_t *mark;             /* one more than the last client to play it */
    double *weights;            /* of the cohorts that play it */
    bc_earliest_walks walks;    /* with choice at the branch */
    double ratio_for[2], ratio; /* the last length_over_delay() */
} limiter;

/*
 * T / d at the limit, for T of linear media at a constant rate.
 *
 * The solution, u(B) / d = sum over j <= B / R of (jR - B)^j e^(B - jR) / j!, cancels ruinously as
 * B / R grows. So this integrates one stretch of R at a time, as a Taylor series in that stretch.
 */
static double length_over_delay(double server_bandwidth, double client_bandwidth)
{
    if (client_bandwidth >= fmin(server_bandwidth, AMPLE))
        return expm1(server_bandwidth);
    double series[TERMS] = {0}, deadline = 1, before = 0;
    for (int j = 0; j * client_bandwidth < server_bandwidth && deadline > before * (1 + 1e-15);
         j++) {
        double width = fmin(server_bandwidth - j * client_bandwidth, client_bandwidth);
        double term = deadline;
        for (int k = 0; k < TERMS; k++) {
            double next = (term - series[k]) / (k + 1);
            series[k] = term;
            term = next;
        }
        before = deadline;
        deadline = 0;
        for (int k = TERMS; k-- > 0;)
            deadline = deadline * width + series[k];
        if (!(deadline < 1 / TINY))
            return INFINITY;
    }
    return deadline - 1;
}

/* False past the portion's last. Without its curve, media is due by the end of each segment. */
static bool get_span(const limiter *work, uint32_t index, uint32_t i, span *found)
{
    const bc_plan *plan = work->plan;
    const bc_portion *portion = &plan->portions[index];
    const bc_title_portion *source =
        work->terms->title ? &work->terms->title->portions[index] : NULL;
    double byte_s = 8 / plan->timing.bitrate_bps;
    if (source && source->curve) {
        if (i + 1 >= source->curve_count)
            return false;
        const bc_curve_point *from = &source->curve[i], *to = from + 1;
        *found = (span){from->time_s, to->time_s - from->time_s,
                        (double)(to->offset_bytes - from->offset_bytes) * byte_s, index};
        return true;
    }
    if (!source && portion->content == BC_CONTENT_MEDIA) {
        if (i >= portion->segment_count)
            return false;
        const bc_segment *segment = &plan->segments[portion->first_segment + i];
        *found = (span){segment->start_s + segment->duration_s, 0,
                        (double)segment->size_bytes * byte_s, index};
        return true;
    }
    double load_s =
        portion->size_bytes ? (double)portion->size_bytes * byte_s : portion->duration_s;
    *found = (span){0, portion->duration_s, load_s, index};
    return i == 0;
}

/*
 * The receiver's bound, on one path. The media is no easier to send than at a constant rate, later
 * by its greatest lag behind that rate. Nor can the receiver take more than its bandwidth.
 */
static double bound_by_receiver(limiter *work, const uint32_t *path, uint32_t length,
                                const double *starts_s, double bandwidth)
{
    double load_s = 0, end_s = 0, delay_s = 0, lag_s = 0;
    span part;
    for (uint32_t step = 0; step < length; step++) {
        for (uint32_t i = 0; get_span(work, path[step], i, &part); i++) {
            load_s += part.load_s;
            end_s = starts_s[step] + part.start_s + part.duration_s;
            delay_s = fmax(delay_s, load_s / bandwidth - end_s);
        }
    }
    double pace = end_s / load_s, sent_s = 0;
    for (uint32_t step = 0; step < length; step++) {
        for (uint32_t i = 0; get_span(work, path[step], i, &part); i++) {
            double ahead_s = starts_s[step] + part.start_s - pace * sent_s;
            lag_s = fmax(lag_s, ahead_s + fmax(0, part.duration_s - pace * part.load_s));
            sent_s += part.load_s;
        }
    }
    double server = work->terms->server_bandwidth * pace, client = bandwidth * pace;
    if (server != work->ratio_for[0] || client != work->ratio_for[1])
        work->ratio = length_over_delay(server, client);
    work->ratio_for[0] = server;
    work->ratio_for[1] = client;
    return fmax(delay_s, end_s / work->ratio - lag_s);
}

static void reach(limiter *work, uint32_t portion, double start_s)
{
    if (isinf(work->earliest_s[portion]))
        work->reached[work->reached_count++] = portion;
    work->earliest_s[portion] = fmin(work->earliest_s[portion], start_s);
}

/*
 * Reaches a client's portions. `path` and `starts_s` get each one's first playing. With choice at
 * the branch it reaches all, and its path is the walk to the portion that ends last.
 */
static uint32_t follow_path(limiter *work, uint32_t index, uint32_t *path, double *starts_s)
{
    const bc_plan *plan = work->plan;
    const bc_earliest_walks *walks = &work->walks;
    for (uint32_t i = 0; i < walks->reached_count; i++)
        reach(work, walks->reached[i], walks->earliest_s[walks->reached[i]]);
    const uint32_t *played = bc_plan_has_walks(plan) ? walks->longest : plan->clients[index].path;
    uint32_t count =
        bc_plan_has_walks(plan) ? walks->longest_length : plan->clients[index].path_length;
    uint32_t length = 0;
    double start_s = 0;
    for (const uint32_t *portion = played; portion < played + count; portion++) {
        if (work->mark[*portion] != index + 1) {
            path[length] = *portion;
            starts_s[length++] = start_s;
        }
        work->mark[*portion] = index + 1;
        reach(work, *portion, start_s);
        start_s += plan->portions[*portion].duration_s;
    }
    return length;
}

/* The server's bandwidth that a cohort needs. With `weights`, it is its share of that. */
static double bandwidth_at(const limiter *work, const cohort *group, double delay_s,
                           const double *weights)
{
    const span *first = &work->spans[group->first_span];
    double total = 0;
    for (const span *part = first; part < first + group->span_count; part++) {
        double due_s = delay_s + part->start_s;
        double rate = part->duration_s > 0
                          ? part->load_s / part->duration_s * log1p(part->duration_s / due_s)
                          : part->load_s / due_s;
        total += weights ? rate * group->weight / weights[part->portion] : rate;
    }
    return total;
}

/* Lists the spans of all that the cohort has reached, and bounds its delay by the server. */
static bool close_cohort(limiter *work, cohort *group, size_t most_spans)
{
    group->first_span = work->span_count;
    if (!bc_array_reserve(&work->spans, &work->span_room, work->span_count + most_spans,
                          sizeof(span)))
        return false;
    for (uint32_t step = 0; step < work->reached_count; step++) {
        uint32_t portion = work->reached[step];
        span part;
        if (group->span_count < most_spans)
            work->weights[portion] += group->weight;
        for (uint32_t i = 0; group->span_count < most_spans && get_span(work, portion, i, &part);
             i++, group->span_count++) {
            part.start_s += work->earliest_s[portion];
            work->spans[work->span_count++] = part;
        }
        work->earliest_s[portion] = INFINITY;
    }
    work->reached_count = 0;
    double low_s = TINY, high_s = 1 / TINY;
    for (int i = 0; i < HALVINGS; i++) {
        double middle_s = sqrt(low_s * high_s);
        bool fits = bandwidth_at(work, group, middle_s, NULL) <= work->terms->server_bandwidth;
        *(fits ? &high_s : &low_s) = middle_s;
    }
    group->limit_s = fmax(group->limit_s, low_s > TINY ? low_s : 0);
    return true;
}

/* The delay that minimises a cohort's own, plus a price for its share of the bandwidth. */
static double delay_at_price(const limiter *work, const cohort *group, double price_s)
{
    const span *first = &work->spans[group->first_span];
    double low_s = fmax(TINY, group->limit_s), high_s = 1 / TINY;
    for (int i = 0; i < HALVINGS; i++) {
        double middle_s = sqrt(low_s * high_s), saving = 0;
        for (const span *part = first; part < first + group->span_count; part++) {
            double due_s = middle_s + part->start_s;
            saving +=
                part->load_s / (due_s * (due_s + part->duration_s) * work->weights[part->portion]);
        }
        *(price_s * saving < 1 ? &high_s : &low_s) = middle_s;
    }
    return low_s;
}

/*
 * A portion takes the bandwidth of its most demanding cohort, which is at least their weighted
 * mean. With that mean, a price for bandwidth separates the cohorts. While their choices still need
 * more than the server has, they are too short.
 */
static double bound_weighted_s(const limiter *work)
{
    double low_s = TINY, high_s = 1 / TINY, bound_s = 0, weight = 0;
    for (const cohort *group = work->cohorts; group < work->cohorts + work->cohort_count; group++) {
        bound_s += group->weight * group->limit_s;
        weight += group->weight;
    }
    for (int i = 0; i < HALVINGS && work->cohort_count > 1; i++) {
        double price_s = sqrt(low_s * high_s), bandwidth = 0, total_s = 0;
        for (const cohort *group = work->cohorts; group < work->cohorts + work->cohort_count;
             group++) {
            if (group->weight == 0)
                continue;
            double delay_s = delay_at_price(work, group, price_s);
            bandwidth += bandwidth_at(work, group, delay_s, work->weights);
            total_s += group->weight * delay_s;
        }
        bool fits = bandwidth <= work->terms->server_bandwidth;
        bound_s = fits ? bound_s : fmax(bound_s, total_s);
        *(fits ? &high_s : &low_s) = price_s;
    }
    return weight > 0 ? bound_s / weight : 0;
}

static int compare_members(const void *first, const void *second)
{
    const member *a = first, *b = second;
    if (a->bandwidth != b->bandwidth)
        return a->bandwidth < b->bandwidth ? -1 : 1;
    return (a->start > b->start) - (a->start < b->start);
}

static void list_members(limiter *work)
{
    const bc_plan *plan = work->plan;
    for (uint32_t i = 0; i < plan->client_count; i++) {
        const bc_client *client = &plan->clients[i];
        double bandwidth = work->terms->clients ? work->terms->clients[i].bandwidth : 0;
        uint32_t start = plan->choice == BC_CHOICE_UPFRONT ? i : plan->start;
        if (plan->choice == BC_CHOICE_DEFERRED && client->path_length > 0)
            start = client->path[0];
        work->members[i] = (member){
            bandwidth > 0 ? bandwidth : client->capacity * plan->timing.channel_rate, start, i};
    }
    qsort(work->members, plan->client_count, sizeof(member), compare_members);
}

/* `path` and `starts_s` have room for each portion. */
static bool bound_cohorts(limiter *work, uint32_t *path, double *starts_s, double *clients_s)
{
    const bc_plan *plan = work->plan;
    const member *end = work->members + plan->client_count;
    size_t count = 1;
    for (uint32_t i = 1; i < plan->client_count; i++)
        count += compare_members(&work->members[i - 1], &work->members[i]) != 0;
    for (uint32_t i = 0; i < plan->portion_count; i++)
        work->earliest_s[i] = INFINITY;
    for (const member *first = work->members, *at = first; first < end; first = at) {
        cohort *group = &work->cohorts[work->cohort_count++];
        for (; at < end && compare_members(first, at) == 0; at++) {
            group->weight += plan->clients[at->client].weight;
            if (bc_plan_has_walks(plan) && at > first)
                continue;
            uint32_t length = follow_path(work, at->client, path, starts_s);
            group->limit_s = fmax(group->limit_s,
                                  bound_by_receiver(work, path, length, starts_s, at->bandwidth));
        }
        if (!close_cohort(work, group, BC_MAX(LEAST_SPANS, MOST_SPANS / count)))
            return false;
        for (const member *each = first; each < at; each++)
            clients_s[each->client] = group->limit_s;
    }
    return true;
}

bc_status bc_limit_delays(const bc_plan *plan, const bc_limit_terms *terms, double *clients_s,
                          double *weighted_s)
{
    uint32_t portions = plan->portion_count;
    limiter work = {.plan = plan,
                    .terms = terms,
                    .members = bc_array_new(plan->client_count, sizeof(member)),
                    .cohorts = bc_array_new(plan->client_count, sizeof(cohort)),
                    .reached = bc_array_new(portions, sizeof(uint32_t)),
                    .earliest_s = bc_array_new(portions, sizeof(double)),
                    .mark = bc_array_new(portions, sizeof(uint32_t)),
                    .weights = bc_array_new(portions, sizeof(double))};
    uint32_t *path = bc_array_new(portions, sizeof *path);
    double *starts_s = bc_array_new(portions, sizeof *starts_s);
    bool allocated =
        work.members && work.cohorts && work.reached && work.earliest_s && work.mark &&
        work.weights && path && starts_s &&
        (!bc_plan_has_walks(plan) || bc_earliest_walks_init(&work.walks, plan) == BC_OK);
    if (allocated)
        list_members(&work);
    allocated = allocated && bound_cohorts(&work, path, starts_s, clients_s);
    if (allocated)
        *weighted_s = bound_weighted_s(&work);
    bc_earliest_walks_clear(&work.walks);
    free(work.members);
    free(work.cohorts);
    free(work.spans);
    free(work.reached);
    free(work.earliest_s);
    free(work.mark);
    free(work.weights);
    free(path);
    free(starts_s);
    return allocated ? BC_OK : BC_ERR_MEMORY;
}
