/*
 * Simulated annealing over feasible assignments. A move resamples one node and propagates, so it
 * may trade a channel here for a channel at a sibling. At temperature T, a move that adds n
 * channels is accepted with probability exp(-n / T), so an even trade always is.
 */
#include <math.h>

#include "libplanner/branch/resample.h"
#include "libplanner/branch/search.h"
#include "support/array.h"

#define FIRST_TEMPERATURE 0.15 /* in channels */
#define LAST_TEMPERATURE  0.06
#define MOST_CHANGES      30 /* in the propagation of one move */
#define WORK_PER_ROUND    200000
#define RESTART_WORK      UINT64_C(30000000)
#define QUICK_SAVING      16

static void move(bc_assignment *assignment, bc_random *random, uint32_t node, double temperature)
{
    uint32_t allowance = (uint32_t)(-temperature * log(1 - bc_random_unit(random)));
    uint32_t segments = bc_assignment_schedule(assignment, node)->segments;
    if (allowance > 0 && bc_chance(random, 0.3))
        segments++;
    else if (segments > 1 && bc_chance(random, 0.6))
        segments -= 1 + bc_random_below(random, 1 + segments / 16);

    bc_propagation run = {assignment->channels + allowance, MOST_CHANGES, random, node, 0};
    if (bc_resample(assignment, random, node, segments) && bc_propagate(assignment, &run) &&
        assignment->channels <= run.most_channels)
        bc_assignment_commit(assignment);
    else
        bc_assignment_undo(assignment);
}

static bool should_continue(bc_branch_search *search)
{
    const bc_control *control = search->control;
    if (!search->stopped && control->should_continue)
        search->stopped = !control->should_continue(control->context, &search->stats);
    return !search->stopped;
}

void bc_anneal(bc_branch_search *search, bc_annealing annealing)
{
    bc_assignment *assignment = &search->assignment;
    uint32_t nodes = BC_MIN(annealing.nodes, assignment->graph->node_count);
    double saving = search->control->quick ? QUICK_SAVING : 1;
    double most_moves = (double)nodes * annealing.moves_per_node / saving;
    double most_work = (double)annealing.most_work / saving;
    uint64_t first_work = assignment->cutter.work, moves = 0;
    uint64_t next_round = first_work;

    bc_assignment_save(assignment, &search->annealed);
    while (assignment->channels > annealing.enough_channels) {
        double progress = fmax((double)moves++ / most_moves,
                               (double)(assignment->cutter.work - first_work) / most_work);
        if (progress >= 1)
            break;
        if (assignment->cutter.work >= next_round) {
            next_round = assignment->cutter.work + WORK_PER_ROUND;
            if (!should_continue(search))
                break;
        }
        move(assignment, &search->random, bc_random_below(&search->random, nodes),
             FIRST_TEMPERATURE + progress * (LAST_TEMPERATURE - FIRST_TEMPERATURE));
        /* Early records are soon beaten, and saving each would cost nodes times channels. */
        if (assignment->channels < search->annealed.channels && (progress > 0.9 || nodes <= 64))
            bc_assignment_save(assignment, &search->annealed);
    }
    if (assignment->channels > search->annealed.channels)
        bc_assignment_restore(assignment, &search->annealed);
}

/* Starts afresh at a node and its successors, with few segments each. */
static void perturb(bc_assignment *assignment, bc_random *random, uint32_t node)
{
    const bc_graph_node *whole = &assignment->graph->nodes[node];
    for (uint32_t i = 0; i <= whole->next_count; i++) {
        uint32_t chosen = i < whole->next_count ? whole->next[i] : node;
        uint32_t most = BC_MIN(bc_assignment_schedule(assignment, chosen)->segments, 8);
        (void)bc_resample(assignment, random, chosen, 1 + bc_random_below(random, most));
    }
    bc_assignment_enqueue(assignment, node);
}

bool bc_search_restart(bc_branch_search *search, uint32_t failed_node)
{
    bc_assignment *assignment = &search->assignment;
    uint64_t most_work = assignment->cutter.work +
                         (search->control->quick ? RESTART_WORK / QUICK_SAVING : RESTART_WORK);
    if (bc_assignment_schedule(assignment, assignment->graph->node_count - 1)->segments == 0)
        return false; /* there was never a first cut to go on from */
    uint32_t most_changes = 64 + 8 * assignment->graph->node_count;
    bc_propagation run = {BC_MOST_SEARCHED, most_changes, &search->random, BC_NONE, failed_node};
    while (assignment->cutter.work < most_work && should_continue(search)) {
        perturb(assignment, &search->random, run.failed_node);
        run.fixed_node = bc_chance(&search->random, 0.5) ? run.failed_node : BC_NONE;
        if (bc_propagate(assignment, &run)) {
            bc_assignment_commit(assignment);
            return true;
        }
        bc_assignment_keep(assignment);
    }
    return false;
}
