#include "libplanner/story/earliest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/story/state_graph.h"
#include "support/array.h"
#include "support/tournament.h"

/* With no story, each portion that is reached is one node. */
static bc_status copy_graph(bc_state_graph *graph, const bc_plan *plan)
{
    size_t link_count = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++)
        link_count += plan->portions[i].successor_count;
    *graph = (bc_state_graph){.nodes = bc_array_new(plan->portion_count, sizeof *graph->nodes),
                              .links = bc_array_new(link_count, sizeof *graph->links)};
    uint32_t *nodes_to = bc_array_new(plan->portion_count, sizeof *nodes_to); /* its node, plus 1 */
    bool has_memory = graph->nodes && graph->links && nodes_to;
    if (has_memory) {
        graph->nodes[0] = (bc_state_node){.portion = plan->start, .parent = BC_NONE};
        nodes_to[plan->start] = graph->node_count = 1;
    }
    for (uint32_t node = 0, used = 0; node < graph->node_count; node++) {
        const bc_portion *from = &plan->portions[graph->nodes[node].portion];
        graph->nodes[node].first_link = used;
        graph->nodes[node].link_count = from->successor_count;
        for (uint32_t link = 0; link < from->successor_count; link++) {
            uint32_t to = from->successors[link].portion;
            if (!nodes_to[to]) {
                graph->nodes[graph->node_count].portion = to;
                nodes_to[to] = ++graph->node_count;
            }
            graph->links[used++].portion = nodes_to[to] - 1;
        }
    }
    free(nodes_to);
    return has_memory ? BC_OK : BC_ERR_MEMORY;
}

/* Dijkstra's method. It leaves each node's parent on its quickest walk. False when out of memory.
 */
static bool time_nodes(bc_state_graph *graph, const bc_plan *plan, double *starts_s)
{
    size_t count = graph->node_count;
    bc_tournament queue;
    if (!bc_tournament_init(&queue, starts_s, count))
        return false;
    for (uint32_t node = 1; node < count; node++)
        starts_s[node] = INFINITY;
    for (uint32_t node = 0; node != BC_NONE; node = bc_tournament_take(&queue)) {
        const bc_state_node *from = &graph->nodes[node];
        double end_s = starts_s[node] + plan->portions[from->portion].duration_s;
        for (uint32_t link = 0; link < from->link_count; link++) {
            uint32_t to = graph->links[from->first_link + link].portion;
            if (end_s >= starts_s[to])
                continue;
            starts_s[to] = end_s;
            graph->nodes[to].parent = node;
            bc_tournament_add(&queue, to);
        }
    }
    free(queue.entries);
    return true;
}

static void time_portions(bc_earliest_walks *walks, const bc_state_graph *graph,
                          const bc_plan *plan, const double *starts_s)
{
    for (uint32_t i = 0; i < plan->portion_count; i++)
        walks->earliest_s[i] = INFINITY;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        uint32_t portion = graph->nodes[node].portion;
        if (isinf(walks->earliest_s[portion]))
            walks->reached[walks->reached_count++] = portion;
        walks->earliest_s[portion] = fmin(walks->earliest_s[portion], starts_s[node]);
    }
    uint32_t last = 0;
    double last_end_s = 0;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        uint32_t portion = graph->nodes[node].portion;
        double end_s = starts_s[node] + plan->portions[portion].duration_s;
        if (starts_s[node] == walks->earliest_s[portion] && end_s > last_end_s) {
            last = node;
            last_end_s = end_s;
        }
    }
    walks->longest = bc_state_graph_walk_to(graph, last, &walks->longest_length);
}

bc_status bc_earliest_walks_init(bc_earliest_walks *walks, const bc_plan *plan)
{
    *walks = (bc_earliest_walks){.reached = bc_array_new(plan->portion_count, sizeof(uint32_t)),
                                 .earliest_s = bc_array_new(plan->portion_count, sizeof(double))};
    bc_state_graph graph;
    bc_status status = plan->story ? bc_state_graph_init(&graph, plan->story, plan->start)
                                   : copy_graph(&graph, plan);
    double *starts_s = bc_array_new(graph.node_count, sizeof *starts_s);
    if (status == BC_OK && starts_s && walks->reached && walks->earliest_s &&
        time_nodes(&graph, plan, starts_s))
        time_portions(walks, &graph, plan, starts_s);
    free(starts_s);
    bc_state_graph_clear(&graph);
    return walks->longest ? BC_OK : BC_ERR_MEMORY;
}

void bc_earliest_walks_clear(bc_earliest_walks *walks)
{
    free(walks->reached);
    free(walks->earliest_s);
    free(walks->longest);
    *walks = (bc_earliest_walks){0};
}
