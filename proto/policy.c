/*
 * The proof is an induction along the walk. Suppose that each lane is done with a portion's own
 * segments by its `free_s`. Then every time below is the latest possible, however early the choice
 * is made and however quick the downloads are. If the successor's segments are all ready in time,
 * and its own `free_s` is met in turn, the same holds one portion further on.
 */
#include "proto/policy.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

/* One way into a portion: a link, or the opening. Times are from the start of that portion. */
typedef struct crossing {
    const bc_plan *plan;
    const bc_policy *policy;
    uint32_t portion;
    double rounding_s;
    double free_s[BC_MAX_CAPACITY];
    uint32_t fetched;
    uint32_t number;      /* counts crossings, from 1 */
    uint32_t *fetched_in; /* for each segment, the last crossing that fetched it */
} crossing;

/* What rounding may add to sums of this size: far below a packet's time. */
static double rounding_s(double span_s)
{
    return 1e-9 + 1e-12 * span_s;
}

static void begin(crossing *way, uint32_t portion, double lead_s)
{
    way->portion = portion;
    way->rounding_s = rounding_s(lead_s + way->plan->portions[portion].duration_s);
    way->fetched = 0;
    way->number++;
}

static bc_status check_list(const crossing *way, const bc_fetch_list *list, bc_error *error)
{
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->fetches[i].segment >= way->plan->segment_count ||
            list->fetches[i].lane >= way->policy->capacity)
            return bc_fail(error, BC_ERR_INFEASIBLE, "a download names no such segment or lane");
    }
    return BC_OK;
}

static bc_status download(crossing *way, bc_fetch fetch, double start_s, bc_error *error)
{
    const bc_segment *segment = &way->plan->segments[fetch.segment];
    if (segment->portion != way->portion)
        return bc_fail(error, BC_ERR_INFEASIBLE, "channel %u belongs to another portion",
                       fetch.segment);
    if (way->fetched_in[fetch.segment] == way->number)
        return bc_fail(error, BC_ERR_INFEASIBLE, "channel %u is fetched twice", fetch.segment);
    way->fetched_in[fetch.segment] = way->number;
    way->fetched++;

    double late_s = start_s + segment->cost.ready_s - segment->start_s;
    if (!(late_s <= way->rounding_s))
        return bc_fail(error, BC_ERR_INFEASIBLE, "the segment on channel %u may be %s late",
                       fetch.segment, bc_format_time(late_s).text);
    way->free_s[fetch.lane] = start_s + segment->cost.hold_s;
    return BC_OK;
}

/* Takes the last downloads. `lane_order` is NULL if the lanes keep their numbers. */
static bc_status finish(crossing *way, const bc_fetch_list *list, const uint32_t *lane_order,
                        bc_error *error)
{
    BC_TRY(check_list(way, list, error));
    for (uint32_t i = 0; i < list->count; i++)
        BC_TRY(download(way, list->fetches[i], way->free_s[list->fetches[i].lane], error));
    if (way->fetched != way->plan->portions[way->portion].segment_count)
        return bc_fail(error, BC_ERR_INFEASIBLE, "a segment is never fetched");

    const double *promised_s = way->policy->branches[way->portion].free_s;
    if (!promised_s)
        return bc_fail(error, BC_ERR_INFEASIBLE, "the policy does not go on from there");
    bool taken[BC_MAX_CAPACITY] = {false};
    for (uint32_t lane = 0; lane < way->policy->capacity; lane++) {
        uint32_t former = lane_order ? lane_order[lane] : lane;
        if (former >= way->policy->capacity || taken[former])
            return bc_fail(error, BC_ERR_INFEASIBLE, "the order of lanes is not a permutation");
        taken[former] = true;
        double late_s = way->free_s[former] - promised_s[lane];
        if (!isfinite(late_s) || late_s > way->rounding_s)
            return bc_fail(error, BC_ERR_INFEASIBLE, "lane %u may be free %s later than planned",
                           lane, bc_format_time(late_s).text);
    }
    return BC_OK;
}

static bc_status cross_opening(crossing *way, bc_error *error)
{
    begin(way, way->plan->start, way->policy->delay_s);
    for (uint32_t lane = 0; lane < way->policy->capacity; lane++)
        way->free_s[lane] = -way->policy->delay_s;
    return finish(way, &way->policy->opening, NULL, error);
}

static bc_status cross_link(crossing *way, uint32_t from, uint32_t link, bc_error *error)
{
    const bc_portion *portion = &way->plan->portions[from];
    const bc_branch *branch = &way->policy->branches[from];
    uint32_t capacity = way->policy->capacity;
    double settled_s = bc_plan_choice_due_s(portion) - portion->duration_s;
    double left_s = settled_s + way->plan->timing.network.leave_s;
    begin(way, portion->successors[link].portion, portion->duration_s + way->policy->delay_s);

    /* When each lane would reach this point of its queue if nothing were dropped. */
    double queued_s[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < capacity; lane++)
        queued_s[lane] = way->free_s[lane] = branch->free_s[lane] - portion->duration_s;

    for (uint32_t i = 0; i < branch->prefetch.count; i++) {
        bc_fetch fetch = branch->prefetch.fetches[i];
        const bc_segment *segment = &way->plan->segments[fetch.segment];
        double *free_s = &way->free_s[fetch.lane];
        queued_s[fetch.lane] += segment->cost.hold_s;
        if (segment->portion == way->portion)
            BC_TRY(download(way, fetch, *free_s, error));
        else /* It ends by itself or is dropped, whichever comes first. */
            *free_s = fmax(*free_s, fmin(queued_s[fetch.lane], left_s));
    }
    for (uint32_t lane = 0; lane < capacity; lane++)
        way->free_s[lane] = fmax(way->free_s[lane], settled_s);
    return finish(way, &branch->rest[link], &branch->lane_order[(size_t)link * capacity], error);
}

static bool is_successor(const bc_portion *portion, uint32_t other)
{
    for (uint32_t i = 0; i < portion->successor_count; i++) {
        if (portion->successors[i].portion == other)
            return true;
    }
    return false;
}

static bc_status check_branch(const crossing *way, uint32_t from, bc_error *error)
{
    const bc_portion *portion = &way->plan->portions[from];
    const bc_branch *branch = &way->policy->branches[from];
    if (portion->successor_count > 0 && (!branch->rest || !branch->lane_order))
        return bc_fail(error, BC_ERR_INFEASIBLE, "the policy leaves out its links");
    BC_TRY(check_list(way, &branch->prefetch, error));
    for (uint32_t i = 0; i < branch->prefetch.count; i++) {
        uint32_t segment = branch->prefetch.fetches[i].segment;
        if (!is_successor(portion, way->plan->segments[segment].portion))
            return bc_fail(error, BC_ERR_INFEASIBLE, "channel %u belongs to no successor", segment);
    }
    return BC_OK;
}

static bc_status cross_all(crossing *way, bc_error *error)
{
    const bc_portion *portions = way->plan->portions;
    bc_status status = cross_opening(way, error);
    if (status != BC_OK) {
        bc_error_locate(error, "at the opening of \"%s\"",
                        bc_text_excerpt(portions[way->plan->start].name).text);
        return status;
    }
    for (uint32_t from = 0; from < way->plan->portion_count; from++) {
        if (!way->policy->branches[from].free_s)
            continue;
        status = check_branch(way, from, error);
        if (status != BC_OK) {
            bc_error_locate(error, "during \"%s\"", bc_text_excerpt(portions[from].name).text);
            return status;
        }
        for (uint32_t link = 0; link < portions[from].successor_count; link++) {
            status = cross_link(way, from, link, error);
            if (status != BC_OK) {
                bc_error_locate(error, "from \"%s\" to \"%s\"",
                                bc_text_excerpt(portions[from].name).text,
                                bc_text_excerpt(portions[way->portion].name).text);
                return status;
            }
        }
    }
    return BC_OK;
}

bc_status bc_policy_verify(const bc_plan *plan, const bc_policy *policy, bc_error *error)
{
    if (plan->start >= plan->portion_count || !policy->branches || policy->capacity < 1 ||
        policy->capacity > BC_MAX_CAPACITY || !isfinite(policy->delay_s) || policy->delay_s < 0)
        return bc_fail(error, BC_ERR_INFEASIBLE, "the policy lacks a start, a capacity or a delay");
    crossing way = {.plan = plan, .policy = policy};
    way.fetched_in = bc_array_new(plan->segment_count, sizeof *way.fetched_in);
    if (!way.fetched_in)
        return bc_fail_memory(error);
    bc_status status = cross_all(&way, error);
    free(way.fetched_in);
    if (status != BC_OK)
        bc_error_locate(error, "with capacity %u", policy->capacity);
    return status;
}

/* An amount of media in the receiver's hands. */
typedef struct holding {
    double load_s;
    double bytes;
} holding;

static holding sum(holding a, holding b)
{
    return (holding){a.load_s + b.load_s, a.bytes + b.bytes};
}

static holding larger(holding a, holding b)
{
    return (holding){fmax(a.load_s, b.load_s), fmax(a.bytes, b.bytes)};
}

static holding of_segment(const bc_plan *plan, uint32_t index)
{
    const bc_timing *timing = &plan->timing;
    const bc_segment *segment = &plan->segments[index];
    double load_s = segment->cost.ideal_s * timing->channel_rate;
    if (timing->network.ideal)
        return (holding){load_s, load_s * timing->bitrate_bps / 8};
    return (holding){load_s, (double)bc_code_cycle_bytes(&segment->code, timing->symbol_bytes)};
}

static holding of_list(const bc_plan *plan, const bc_fetch_list *list)
{
    holding held = {0, 0};
    for (uint32_t i = 0; i < list->count; i++)
        held = sum(held, of_segment(plan, list->fetches[i].segment));
    return held;
}

static holding of_portion(const bc_plan *plan, uint32_t portion)
{
    holding held = {0, 0};
    for (uint32_t i = 0; i < plan->portions[portion].segment_count; i++)
        held = sum(held, of_segment(plan, plan->portions[portion].first_segment + i));
    return held;
}

/* The opening must meet the start portion's deadlines, and free the lanes for what follows. */
static double ideal_delay_s(const bc_plan *plan, const bc_policy *policy)
{
    double free_s[BC_MAX_CAPACITY] = {0};
    double delay_s = 0;
    for (uint32_t i = 0; i < policy->opening.count; i++) {
        bc_fetch fetch = policy->opening.fetches[i];
        free_s[fetch.lane] += plan->segments[fetch.segment].cost.ideal_s;
        delay_s = fmax(delay_s, free_s[fetch.lane] - plan->segments[fetch.segment].start_s);
    }
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        delay_s = fmax(delay_s, free_s[lane] - policy->branches[plan->start].free_s[lane]);
    return fmin(delay_s, policy->delay_s);
}

/* Whether the choice at a portion's end can be made before the portion starts. */
static bool opens_early(const bc_portion *portion)
{
    return portion->successor_count > 1 && bc_plan_choice_due_s(portion) <= BC_LEAST_NOTICE_S;
}

/*
 * The earliest choices hold the most. That is usually two portions and the second one's prefetch.
 * Where choices open early, the two may lie beyond the portion that is playing, and beyond short
 * ones that fit within the notice.
 */
static holding most_held(const bc_plan *plan, const bc_policy *policy)
{
    holding usual = {0, 0}, playing = {0, 0}, between = {0, 0}, beyond = {0, 0}, title = {0, 0};
    for (uint32_t from = 0; from < plan->portion_count; from++) {
        const bc_portion *portion = &plan->portions[from];
        if (!policy->branches[from].free_s)
            continue;
        holding own = of_portion(plan, from);
        holding most = sum(own, of_list(plan, &policy->branches[from].prefetch));
        bool leads_early = false;
        for (uint32_t link = 0; link < portion->successor_count; link++) {
            uint32_t to = portion->successors[link].portion;
            holding next = sum(of_portion(plan, to), of_list(plan, &policy->branches[to].prefetch));
            most = larger(most, sum(own, next));
            leads_early = leads_early || opens_early(&plan->portions[to]);
        }
        title = sum(title, own);
        usual = larger(usual, most);
        if (leads_early)
            playing = larger(playing, own);
        if (opens_early(portion))
            beyond = larger(beyond, most);
        double times = BC_LEAST_NOTICE_S / portion->duration_s;
        if (leads_early && opens_early(portion) && times >= 1)
            between = larger(between, (holding){times * own.load_s, times * own.bytes});
    }
    holding most = larger(usual, sum(playing, sum(between, beyond)));
    return (holding){fmin(most.load_s, title.load_s), fmin(most.bytes, title.bytes)};
}

bc_forecast bc_policy_forecast(const bc_plan *plan, const bc_policy *policy)
{
    holding most = most_held(plan, policy);
    return (bc_forecast){ideal_delay_s(plan, policy), policy->delay_s, most.load_s,
                         (uint64_t)ceil(most.bytes)};
}
