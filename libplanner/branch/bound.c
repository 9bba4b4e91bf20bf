/*
 * Suppose that s lanes start on a portion `lead` before it plays, and that its first k segments
 * have the load S(k). Each lane is done by the deadline of its last one, and those are s different
 * deadlines, so
 *
 *     S(k) <= r * sum over the last s values of j <= k of (lead + time at S(j - 1)).
 *
 * Every node but the start therefore needs some channels whatever the delay. The start has at most
 * the others, and the same inequality then bounds each class's delay.
 */
#include "libplanner/branch/bound.h"

#include <math.h>

#include "support/array.h"

/* The fewest segments that could hold the node, or more than `most`. */
static uint32_t fewest_segments(const bc_graph *graph, const bc_graph_node *node, uint32_t lanes,
                                double lead_s, uint32_t most)
{
    const bc_problem *problem = graph->problem;
    double windows_s[BC_MAX_CAPACITY] = {0};
    double sum_s = 0, load_s = 0;
    uint32_t count = 0;
    for (; load_s < node->load_s * (1 - 1e-9) && count <= most; count++) {
        double window_s = lead_s + (count ? bc_problem_time_at(problem, node->portion, load_s) : 0);
        sum_s += window_s - windows_s[count % lanes];
        windows_s[count % lanes] = window_s;
        load_s = sum_s * problem->timing.channel_rate;
    }
    return count;
}

/* No download for a node is queued before its predecessor has been chosen. */
static double longest_lead_s(const bc_graph *graph, const bc_graph_node *node)
{
    const bc_title_portion *portions = graph->problem->title->portions;
    double lead_s = INFINITY;
    for (uint32_t i = 0; i < node->previous_count; i++) {
        const bc_graph_node *previous = &graph->nodes[node->previous[i]];
        for (uint32_t j = 0; j < previous->previous_count; j++) {
            const bc_title_portion *earlier =
                &portions[graph->nodes[previous->previous[j]].portion];
            double notice_s = earlier->successor_count > 1
                                  ? fmin(earlier->choose_by_s, earlier->duration_s)
                                  : earlier->duration_s;
            lead_s = fmin(lead_s, previous->duration_s + notice_s);
        }
    }
    return lead_s;
}

static double least_lead_s(const bc_graph *graph, uint32_t lanes, uint32_t segments)
{
    const bc_graph_node *start = &graph->nodes[0];
    double low_s = 0, high_s = start->load_s / graph->problem->timing.channel_rate;
    for (int step = 0; step < 80; step++) {
        double middle_s = (low_s + high_s) / 2;
        if (fewest_segments(graph, start, lanes, middle_s, segments) <= segments)
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    return low_s;
}

double bc_bound_delay_s(const bc_graph *graph, uint32_t channels)
{
    uint32_t others = bc_graph_unreached(graph);
    for (uint32_t i = 1; i < graph->node_count && others < channels; i++) {
        const bc_graph_node *node = &graph->nodes[i];
        double lead_s = longest_lead_s(graph, node);
        others += isinf(lead_s) ? 1 : fewest_segments(graph, node, graph->lanes, lead_s, channels);
    }
    uint32_t segments = others < channels ? channels - others : 1;

    /* On a real network, every segment is ready at least this long after its ideal time. */
    const bc_network *network = &graph->problem->timing.network;
    double delay_s = network->ideal ? 0 : network->join_s + network->jitter_s + BC_DECODE_S;
    for (uint32_t t = 0; t < graph->class_count; t++)
        delay_s +=
            graph->classes[t].share * least_lead_s(graph, graph->classes[t].capacity, segments);
    return delay_s;
}
