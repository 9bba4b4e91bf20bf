/*
 * Trading channels for delay. The delay shapes the start portion, and through the lanes that it
 * leaves idle, the nodes near it. So each step propagates and anneals there, and leaves the rest.
 */
#include <math.h>

#include "libplanner/branch/search.h"
#include "support/array.h"

#define NEAR_NODES    24
#define TRIAL_MOVES   150 /* for each of those nodes */
#define TRIAL_WORK    5000000
#define COARSE        1.02 /* ratios of delay to which a bisection narrows */
#define FINE          (1 + 1e-9)
#define MOST_PASSES   6
#define SPREAD_TRIALS 96

double bc_search_delay_s(const bc_branch_search *search)
{
    const bc_graph *graph = search->assignment.graph;
    double delay_s = 0;
    for (uint32_t t = 0; t < graph->class_count; t++)
        delay_s += graph->classes[t].share * search->assignment.cutter.delays_s[t];
    return delay_s;
}

static double shortest_delay_s(const bc_branch_search *search)
{
    const bc_cost_table *costs = search->assignment.cutter.costs;
    return fmin(costs->least.hold_s - costs->turnaround_s, search->longest_delay_s);
}

static void anneal_near_start(bc_branch_search *search, uint32_t enough_channels)
{
    bc_anneal(search, (bc_annealing){NEAR_NODES, TRIAL_MOVES, TRIAL_WORK, enough_channels});
}

/* Goes back to the accepted assignment, and adapts it to a delay of `delay_s *
 * ratios[class_index]`. */
static bool retime(bc_branch_search *search, const double *ratios, double delay_s,
                   uint32_t most_channels)
{
    bc_assignment *assignment = &search->assignment;
    bc_assignment_restore(assignment, &search->accepted);
    for (uint32_t t = 0; t < assignment->graph->class_count; t++)
        assignment->cutter.delays_s[t] = fmin(delay_s * ratios[t], search->longest_delay_s);

    bc_node_schedule *draft = bc_assignment_edit(assignment, 0);
    if (assignment->graph->nodes[0].previous_count == 0)
        draft->params.head_s = INFINITY;
    bc_propagation run = {most_channels, BC_MOST_CHANGES, NULL, BC_NONE, 0};
    bool is_feasible = bc_recut(assignment, 0) && bc_propagate(assignment, &run);
    bc_assignment_commit(assignment);
    return is_feasible;
}

typedef struct descent {
    uint32_t channels;
    double ratios[BC_MAX_CAPACITY]; /* of each class's delay to the last class's */
    double best_s;                  /* the weighted delay of the accepted assignment */
} descent;

static bool try_delay(bc_branch_search *search, descent *goal, double delay_s, bool anneals)
{
    /* Annealing takes back only so much of what propagation overspends. */
    uint32_t excess = anneals ? 4 + BC_MIN(goal->channels, 8 * NEAR_NODES) / 4 : 0;
    if (!retime(search, goal->ratios, delay_s, goal->channels + excess))
        return false;
    if (search->assignment.channels > goal->channels)
        anneal_near_start(search, goal->channels);
    if (search->assignment.channels > goal->channels)
        return false;
    if (bc_search_delay_s(search) < goal->best_s) {
        search->stats.best_delay_s = goal->best_s = bc_search_delay_s(search);
        bc_assignment_save(&search->assignment, &search->accepted);
    }
    return true;
}

/* Lowers the accepted delay, with the classes in the goal's ratios. Returns whether it fell. */
static bool descend(bc_branch_search *search, descent *goal, bool anneals)
{
    const bc_graph *graph = search->assignment.graph;
    double before_s = goal->best_s, mean_ratio = 0;
    for (uint32_t t = 0; t < graph->class_count; t++)
        mean_ratio += graph->classes[t].share * goal->ratios[t];

    double precision = anneals ? COARSE : FINE;
    double low_s = shortest_delay_s(search), high_s = before_s / mean_ratio;
    if (high_s <= low_s * FINE || try_delay(search, goal, low_s, false))
        return goal->best_s < before_s;
    while (high_s > low_s * precision) {
        double middle_s = sqrt(low_s * high_s);
        if (try_delay(search, goal, middle_s, anneals))
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    return goal->best_s * precision < before_s;
}

/* A longer wait for the classes with few lanes lets segments grow faster for the others. */
static void spread_delays(bc_branch_search *search, descent *goal)
{
    uint32_t splits = search->assignment.graph->class_count - 1;
    uint64_t most_work = search->assignment.cutter.work + UINT64_C(20) * TRIAL_WORK;
    double factor = 4;
    uint32_t failures = 0;
    for (uint32_t trial = 0; trial < SPREAD_TRIALS && splits > 0 && factor > 1.001; trial++) {
        if (search->stopped || search->assignment.cutter.work > most_work)
            break;
        descent changed = *goal;
        for (uint32_t t = 0; t <= trial / 2 % splits; t++)
            changed.ratios[t] = fmax(1, goal->ratios[t] * (trial % 2 ? 1 / factor : factor));
        if (descend(search, &changed, false)) {
            *goal = changed;
            failures = 0;
        } else {
            goal->best_s = changed.best_s;
            if (++failures % (2 * splits) == 0)
                factor = sqrt(factor);
        }
    }
}

static descent begin_descent(bc_branch_search *search, uint32_t channels)
{
    descent goal = {.channels = channels, .best_s = search->longest_delay_s};
    for (uint32_t t = 0; t < BC_MAX_CAPACITY; t++)
        goal.ratios[t] = 1;
    bc_assignment_restore(&search->assignment, &search->fewest);
    bc_assignment_save(&search->assignment, &search->accepted);
    search->random = (bc_random){1};
    return goal;
}

void bc_search_least_delay(bc_branch_search *search, uint32_t channels)
{
    descent goal = begin_descent(search, channels);
    search->stats.best_delay_s = goal.best_s;
    for (uint32_t pass = 0; pass < MOST_PASSES; pass++) {
        if (!descend(search, &goal, true) && (pass > 1 || search->control->quick))
            break;
    }
    descend(search, &goal, false);
    spread_delays(search, &goal);

    /* A channel that no longer shortens the delay is better left unused. */
    bc_assignment_restore(&search->assignment, &search->accepted);
    anneal_near_start(search, 0);
    bc_assignment_save(&search->assignment, &search->accepted);
    descend(search, &goal, false);
    bc_assignment_restore(&search->assignment, &search->accepted);
}

static bool meets(bc_branch_search *search, uint32_t channels, double target_delay_s)
{
    bc_search_least_delay(search, channels);
    double delay_s = bc_search_delay_s(search);
    if (delay_s <= target_delay_s || delay_s > target_delay_s * FINE * FINE)
        return delay_s <= target_delay_s;

    /* Bisection stops a hair above a delay that round numbers make exactly right. */
    double ratios[BC_MAX_CAPACITY] = {0};
    for (uint32_t t = 0; t < search->assignment.graph->class_count; t++)
        ratios[t] = search->accepted.delays_s[t] / delay_s;
    if (retime(search, ratios, target_delay_s, channels) &&
        bc_search_delay_s(search) <= target_delay_s)
        return true;
    bc_assignment_restore(&search->assignment, &search->accepted);
    return false;
}

uint32_t bc_search_fewest_channels(bc_branch_search *search, double target_delay_s)
{
    /* Start from what the target costs when it is asked for outright. */
    uint32_t guess = BC_MAX_CHANNELS;
    descent goal = begin_descent(search, BC_MAX_CHANNELS);
    if (retime(search, goal.ratios, target_delay_s, BC_MOST_SEARCHED)) {
        anneal_near_start(search, 0);
        guess = BC_MIN(search->assignment.channels, BC_MAX_CHANNELS);
    }

    /* Gallop away from the guess, then bisect: `low` channels fail and `high` meet the target. */
    uint32_t low = search->fewest.channels - 1, high = BC_MAX_CHANNELS + 1;
    uint32_t channels = BC_MAX(guess, low + 1);
    for (uint32_t step = 1;; step = BC_MIN(2 * step, BC_MAX_CHANNELS)) {
        *(meets(search, channels, target_delay_s) ? &high : &low) = channels;
        if (high - low == 1)
            break;
        uint32_t stride = BC_MIN(step, (high - low) / 2);
        channels = channels == high ? high - stride : low + stride;
    }
    if (high > BC_MAX_CHANNELS)
        return 0;

    /* A search that was stopped since is no longer repeatable, and may need more. */
    bool met = channels == high || meets(search, high, target_delay_s);
    while (!met && high < BC_MAX_CHANNELS) {
        high = BC_MIN(high + 1 + high / 32, BC_MAX_CHANNELS);
        met = meets(search, high, target_delay_s);
    }
    return met ? high : 0;
}
