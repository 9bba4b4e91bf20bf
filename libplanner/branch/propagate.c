#include "libplanner/branch/propagate.h"

#include <math.h>

#include "libplanner/branch/resample.h"
#include "support/array.h"

#define UNPADDED_CHANGES  8     /* changes to a node before its entry times are padded */
#define OWN_CHANGE_CHANCE 0.4   /* that an overloaded node is recut, in place of a successor */
#define PADDING_STEP      0.001 /* of the time in hand, for each change after that */

bool bc_recut(bc_assignment *assignment, uint32_t node)
{
    bc_node_schedule *draft = assignment->draft;
    uint32_t segments = draft->segments;
    double head_s = draft->params.head_s;
    if (bc_assignment_apply(assignment, node, segments))
        return true;
    draft->params.cap_s = 0;
    draft->params.head_s =
        fmax(head_s, bc_cut_least_head_s(&assignment->cutter, node, segments, draft));
    return bc_assignment_apply(assignment, node, BC_MAX_CHANNELS);
}

/* Moves a node's entry times later, to suit all of its predecessors. */
static bool delay_entry(bc_assignment *assignment, uint32_t node)
{
    const double *former_s = bc_assignment_schedule(assignment, node)->lanes_s;
    double *entry_s = bc_assignment_edit(assignment, node)->lanes_s;
    bc_assignment_update_entry(assignment, node);

    /* Round a cycle, each change can call for a slightly smaller one. Padding ends that. */
    double changes = assignment->times_changed[node];
    double padding = fmin(1, fmax(0, changes - UNPADDED_CHANGES) * PADDING_STEP);
    for (uint32_t lane = 0; lane < assignment->graph->lanes; lane++) {
        if (entry_s[lane] > former_s[lane])
            entry_s[lane] += padding * fmax(0, -entry_s[lane]);
        entry_s[lane] = fmax(entry_s[lane], former_s[lane]);
        if (lane > 0)
            entry_s[lane] = fmax(entry_s[lane], entry_s[lane - 1]);
    }
    return bc_recut(assignment, node);
}

/* Recuts a node into at most `segments`, so that it asks less of its predecessors. */
static bool shrink(bc_assignment *assignment, uint32_t node, uint32_t segments, double overrun)
{
    bc_cutter *cutter = &assignment->cutter;
    bc_head_params former = bc_assignment_schedule(assignment, node)->params;
    bc_node_schedule *draft = bc_assignment_edit(assignment, node);

    double free_s = bc_cut_free_head_s(cutter, node, draft);
    draft->params = (bc_head_params){.head_s = free_s, .overrun = 1, .early = 1};
    bool is_free = former.head_s <= free_s && former.overrun == 1 && former.early == 1;
    if (!is_free && free_s > 0 && bc_assignment_apply(assignment, node, segments))
        return true;

    draft->params.overrun = overrun;
    draft->params.head_s = bc_cut_least_head_s(cutter, node, segments, draft);
    return (draft->params.head_s < former.head_s * 0.999 || former.early > 1) &&
           bc_assignment_apply(assignment, node, segments);
}

static bool reduce_prefetch(bc_assignment *assignment, uint32_t node, const bc_propagation *run)
{
    const bc_node_schedule *schedule = bc_assignment_schedule(assignment, node);
    uint32_t segments = schedule->segments;
    if (run->random) {
        if (schedule->params.early == 1 &&
            shrink(assignment, node, segments, schedule->params.overrun))
            return true;
        return assignment->channels < run->most_channels &&
               shrink(assignment, node, segments + 1, bc_random_below(run->random, 2));
    }
    /* Where segments grow slowly, one more makes too little difference. */
    return shrink(assignment, node, segments + 1 + segments / 8, 0) ||
           shrink(assignment, node, 2 * segments + 1, 0);
}

/* Where prefetches do not fit, changes the node's idle time or shrinks one successor's head. */
static bool resolve_overload(bc_assignment *assignment, uint32_t node, const bc_propagation *run)
{
    const uint32_t *next = assignment->graph->nodes[node].next;
    bc_prefetch *prefetches = assignment->prefetches;
    uint32_t count = assignment->prefetch_count;
    if (run->random && node != run->fixed_node && bc_chance(run->random, OWN_CHANGE_CHANCE) &&
        bc_resample_idle_time(assignment, run->random, node))
        return true;
    for (uint32_t tries = 0; count > 0 && (!run->random || tries < 3); tries++) {
        uint32_t pick = 0;
        double best = -1;
        for (uint32_t i = 0; i < count; i++) {
            double score =
                prefetches[i].job.hold_s * (run->random ? bc_random_unit(run->random) : 1);
            if (next[prefetches[i].link] != run->fixed_node && score > best) {
                best = score;
                pick = i;
            }
        }
        assignment->cutter.work += count / 2;
        if (best < 0)
            return false;
        if (reduce_prefetch(assignment, next[prefetches[pick].link], run))
            return true;
        prefetches[pick] = prefetches[--count];
    }
    return false;
}

bool bc_propagate(bc_assignment *assignment, bc_propagation *run)
{
    uint32_t changes = 0;
    for (uint32_t node; (node = bc_assignment_dequeue(assignment)) != BC_NONE;) {
        const bc_graph_node *whole = &assignment->graph->nodes[node];
        run->failed_node = node;
        for (uint32_t link = 0; link < whole->next_count; link++) {
            if (bc_assignment_meets_entry(assignment, node, whole->next[link]))
                continue;
            if (++changes > run->most_changes || !delay_entry(assignment, whole->next[link]))
                return false;
        }
        /* A successor that is recut puts this node on the worklist again. */
        if (!bc_assignment_fit_prefetches(assignment, node) &&
            (++changes > run->most_changes || !resolve_overload(assignment, node, run)))
            return false;
        if (assignment->channels > run->most_channels)
            return false;
    }
    return true;
}

bool bc_assign_initial(bc_assignment *assignment, uint32_t *failed_node)
{
    const bc_graph *graph = assignment->graph;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        for (uint32_t lane = 0; lane < graph->lanes; lane++)
            bc_assignment_schedule(assignment, node)->lanes_s[graph->lanes + lane] = -INFINITY;
    }
    for (uint32_t node = 0; node < graph->node_count; node++) {
        bc_assignment_edit(assignment, node)->params =
            (bc_head_params){.head_s = INFINITY, .overrun = 1, .early = 1};
        bc_assignment_update_entry(assignment, node);
        *failed_node = node;
        if (!bc_assignment_apply(assignment, node, BC_MAX_CHANNELS))
            return false;
    }
    bc_propagation run = {BC_MOST_SEARCHED, BC_MOST_CHANGES, NULL, BC_NONE, 0};
    bool is_feasible = bc_propagate(assignment, &run);
    *failed_node = run.failed_node;
    bc_assignment_keep(assignment);
    return is_feasible;
}
