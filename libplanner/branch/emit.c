#include "libplanner/branch/emit.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

typedef struct emitter {
    bc_assignment *assignment;
    bc_plan *plan;
    bc_download_size *sizes; /* for each of the plan's segments: what the assignment allowed for */
} emitter;

/* The lanes of a receiver on its way into a node. */
typedef struct lanes {
    double free_s[BC_MAX_CAPACITY];
    bool has_job[BC_MAX_CAPACITY];
    uint32_t count;
} lanes;

static const bc_portion *portion_of(const emitter *out, uint32_t node)
{
    return &out->plan->portions[out->assignment->graph->nodes[node].portion];
}

static bc_status draft_plan(emitter *out, bc_error *error)
{
    const bc_graph *graph = out->assignment->graph;
    uint32_t portion_count = graph->problem->title->portion_count;
    uint32_t *counts = bc_array_new(portion_count, sizeof *counts);
    if (!counts)
        return bc_fail_memory(error);
    for (uint32_t p = 0; p < portion_count; p++)
        counts[p] = 1;
    for (uint32_t node = 0; node < graph->node_count; node++)
        counts[graph->nodes[node].portion] =
            bc_assignment_schedule(out->assignment, node)->segments;
    bc_status status = bc_problem_new_plan(graph->problem, counts, &out->plan, error);
    free(counts);
    return status;
}

/* `loads_s` has room for all of the plan's segments. */
static bc_status cut_portions(emitter *out, double *loads_s, bc_error *error)
{
    bc_assignment *assignment = out->assignment;
    const bc_problem *problem = assignment->graph->problem;
    for (uint32_t p = 0; p < out->plan->portion_count; p++)
        out->sizes[out->plan->portions[p].first_segment].load_s =
            bc_problem_portion_load_s(problem, p);
    for (uint32_t node = 0; node < assignment->graph->node_count; node++) {
        const bc_portion *portion = portion_of(out, node);
        if (!bc_cut(&assignment->cutter, node, portion->segment_count,
                    bc_assignment_edit(assignment, node), &out->sizes[portion->first_segment]))
            return bc_fail(error, BC_ERR_SOLVER, "a portion's cut could not be repeated");
    }
    for (uint32_t i = 0; i < out->plan->segment_count; i++)
        loads_s[i] = out->sizes[i].load_s;
    for (uint32_t p = 0; p < out->plan->portion_count; p++)
        BC_TRY(bc_problem_cut(problem, out->plan, p, &loads_s[out->plan->portions[p].first_segment],
                              assignment->cutter.costs->risk, error));
    return BC_OK;
}

static uint32_t first_free(const lanes *state, bool for_job)
{
    uint32_t best = BC_NONE;
    for (uint32_t lane = 0; lane < state->count; lane++) {
        if (!(for_job && state->has_job[lane]) &&
            (best == BC_NONE || state->free_s[lane] < state->free_s[best]))
            best = lane;
    }
    return best;
}

/*
 * Lists a node's segments from `first` on, as its cut assumed: each of the first `jobs` has a
 * lane to itself. `order` receives the lanes in the order in which they are then free.
 */
static bool list_downloads(const emitter *out, uint32_t node, uint32_t first, uint32_t jobs,
                           lanes *state, bc_fetch_list *list, uint32_t *order)
{
    const bc_portion *portion = portion_of(out, node);
    list->fetches = bc_array_new(portion->segment_count - first, sizeof(bc_fetch));
    if (!list->fetches)
        return false;
    for (uint32_t i = first; i < portion->segment_count; i++) {
        bc_fetch fetch = {portion->first_segment + i, first_free(state, i < jobs)};
        state->has_job[fetch.lane] = true;
        state->free_s[fetch.lane] += out->sizes[fetch.segment].hold_s;
        list->fetches[list->count++] = fetch;
    }
    for (uint32_t lane = 0; lane < state->count; lane++) {
        uint32_t place = lane;
        for (; place > 0 && state->free_s[order[place - 1]] > state->free_s[lane]; place--)
            order[place] = order[place - 1];
        order[place] = lane;
    }
    return true;
}

/* The assignment's prefetches are those of `node`. */
static bool emit_link(const emitter *out, uint32_t node, uint32_t link, uint32_t capacity,
                      bc_branch *branch)
{
    const bc_assignment *assignment = out->assignment;
    const bc_graph_node *whole = &assignment->graph->nodes[node];
    lanes state = {.count = assignment->graph->lanes};
    double queued_s[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < state.count; lane++) {
        state.free_s[lane] = bc_assignment_available_s(assignment, node, lane);
        queued_s[lane] = branch->free_s[lane] - whole->duration_s;
    }

    uint32_t prefetched = 0;
    for (uint32_t i = assignment->prefetch_count; i-- > 0;) {
        const bc_prefetch *prefetch = &assignment->prefetches[i];
        queued_s[prefetch->lane] += prefetch->job.hold_s;
        if (prefetch->link != link)
            continue;
        state.free_s[prefetch->lane] = fmax(state.free_s[prefetch->lane], queued_s[prefetch->lane]);
        state.has_job[prefetch->lane] = true;
        prefetched++;
    }

    uint32_t *order = &branch->lane_order[(size_t)link * capacity];
    for (uint32_t lane = state.count; lane < capacity; lane++)
        order[lane] = lane;
    uint32_t next = whole->next[link];
    return list_downloads(out, next, prefetched,
                          bc_assignment_schedule(assignment, next)->job_count, &state,
                          &branch->rest[link], order);
}

static bool emit_branch(const emitter *out, uint32_t node, bc_policy *policy)
{
    bc_assignment *assignment = out->assignment;
    const bc_graph_node *whole = &assignment->graph->nodes[node];
    bc_branch *branch = &policy->branches[whole->portion];
    bool fits = bc_assignment_fit_prefetches(assignment, node);
    assert(fits); /* the assignment is feasible */
    (void)fits;
    *branch = (bc_branch){
        .free_s = bc_array_new(policy->capacity, sizeof(double)),
        .prefetch.fetches = bc_array_new(assignment->prefetch_count, sizeof(bc_fetch)),
        .rest = bc_array_new(whole->next_count, sizeof(bc_fetch_list)),
        .lane_order = bc_array_new(whole->next_count, policy->capacity * sizeof(uint32_t)),
    };
    if (!branch->free_s || !branch->prefetch.fetches || !branch->rest || !branch->lane_order)
        return false;

    /* The lanes that only the opening uses are done once its last segment is due. */
    uint32_t used = assignment->graph->lanes;
    double spare_free_s = whole->duration_s + fmax(0, assignment->cutter.costs->turnaround_s);
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        branch->free_s[lane] = lane < used
                                   ? bc_assignment_schedule(assignment, node)->lanes_s[used + lane]
                                   : spare_free_s;

    for (uint32_t i = assignment->prefetch_count; i-- > 0;) {
        const bc_prefetch *prefetch = &assignment->prefetches[i];
        uint32_t first_segment = portion_of(out, whole->next[prefetch->link])->first_segment;
        branch->prefetch.fetches[branch->prefetch.count++] =
            (bc_fetch){first_segment + prefetch->segment, prefetch->lane};
    }
    for (uint32_t link = 0; link < whole->next_count; link++) {
        if (!emit_link(out, node, link, policy->capacity, branch))
            return false;
    }
    return true;
}

/* The least delay that the opening needs at the exact costs. */
static double exact_delay_s(const bc_plan *plan, const bc_policy *policy)
{
    double busy_s[BC_MAX_CAPACITY] = {0};
    double delay_s = 0;
    for (uint32_t i = 0; i < policy->opening.count; i++) {
        bc_fetch fetch = policy->opening.fetches[i];
        const bc_segment *segment = &plan->segments[fetch.segment];
        delay_s = fmax(delay_s, busy_s[fetch.lane] + segment->cost.ready_s - segment->start_s);
        busy_s[fetch.lane] += segment->cost.hold_s;
    }
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        delay_s = fmax(delay_s, busy_s[lane] - policy->branches[plan->start].free_s[lane]);
    return delay_s;
}

static bool emit_policy(const emitter *out, uint32_t class_index, bc_policy *policy)
{
    const bc_graph *graph = out->assignment->graph;
    policy->capacity = graph->classes[class_index].capacity;
    policy->branches = bc_array_new(out->plan->portion_count, sizeof(bc_branch));
    if (!policy->branches)
        return false;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        if (!emit_branch(out, node, policy))
            return false;
    }

    lanes state = {.count = policy->capacity};
    uint32_t order[BC_MAX_CAPACITY] = {0}, number[BC_MAX_CAPACITY] = {0};
    if (!list_downloads(out, 0, 0, 0, &state, &policy->opening, order))
        return false;
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        number[order[lane]] = lane;
    for (uint32_t i = 0; i < policy->opening.count; i++)
        policy->opening.fetches[i].lane = number[policy->opening.fetches[i].lane];
    policy->delay_s =
        fmin(exact_delay_s(out->plan, policy), out->assignment->cutter.delays_s[class_index]);
    return true;
}

static bc_status emit_policies(const emitter *out, bc_error *error)
{
    bc_plan *plan = out->plan;
    plan->policies = bc_array_new(out->assignment->graph->class_count, sizeof(bc_policy));
    if (!plan->policies)
        return bc_fail_memory(error);
    plan->policy_count = out->assignment->graph->class_count;
    for (uint32_t t = 0; t < plan->policy_count; t++) {
        if (!emit_policy(out, t, &plan->policies[t]))
            return bc_fail_memory(error);
    }
    for (uint32_t c = 0; c < plan->client_count; c++)
        plan->clients[c].delay_s = bc_plan_find_policy(plan, plan->clients[c].capacity)->delay_s;
    return BC_OK;
}

bc_status bc_emit_plan(bc_assignment *assignment, bc_plan **plan, bc_error *error)
{
    emitter out = {assignment, NULL, bc_array_new(assignment->channels, sizeof(bc_download_size))};
    double *loads_s = bc_array_new(assignment->channels, sizeof *loads_s);
    bc_status status = out.sizes && loads_s ? draft_plan(&out, error) : bc_fail_memory(error);
    if (status == BC_OK)
        status = cut_portions(&out, loads_s, error);
    if (status == BC_OK)
        status = emit_policies(&out, error);
    free(loads_s);
    free(out.sizes);
    if (status == BC_OK)
        *plan = out.plan;
    else
        bc_plan_destroy(out.plan);
    return status;
}
