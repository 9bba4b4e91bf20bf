#include "libplanner/branch/explain.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

enum {
    MOST_NAMED = 3
};

static const bc_title_portion *source_of(const bc_graph *graph, uint32_t node)
{
    return &graph->problem->title->portions[graph->nodes[node].portion];
}

/* The predecessor with the least time for each of its successors, or BC_NONE. */
static uint32_t tightest_previous(const bc_graph *graph, uint32_t node)
{
    uint32_t tightest = BC_NONE;
    double least_s = INFINITY;
    for (uint32_t i = 0; i < graph->nodes[node].previous_count; i++) {
        const bc_graph_node *previous = &graph->nodes[graph->nodes[node].previous[i]];
        double time_s =
            (previous->duration_s + previous->clear_s) / previous->next_count - previous->clear_s;
        if (time_s < least_s) {
            least_s = time_s;
            tightest = graph->nodes[node].previous[i];
        }
    }
    return tightest;
}

typedef struct phrase {
    char text[256];
} phrase;

static phrase describe_branch(const bc_graph *graph, uint32_t node)
{
    const bc_title_portion *source = source_of(graph, node);
    phrase result;
    if (source->successor_count < 2)
        snprintf(result.text, sizeof result.text, "\"%s\" (%s long)",
                 bc_text_excerpt(source->name).text, bc_format_time(source->duration_s).text);
    else
        snprintf(result.text, sizeof result.text, "\"%s\" (%s long, %u successors, choose_by %s)",
                 bc_text_excerpt(source->name).text, bc_format_time(source->duration_s).text,
                 source->successor_count, bc_format_time(source->choose_by_s).text);
    return result;
}

/* What a node's successors cost, counting each at its tightest predecessor alone. */
typedef struct channel_total {
    uint32_t channels;
    uint32_t costliest; /* successor */
} channel_total;

static void attribute_channels(const bc_assignment *assignment, channel_total *totals)
{
    for (uint32_t node = 0; node < assignment->graph->node_count; node++) {
        uint32_t segments = bc_assignment_schedule(assignment, node)->segments;
        uint32_t previous = tightest_previous(assignment->graph, node);
        if (segments == 1 || previous == BC_NONE)
            continue;
        channel_total *share = &totals[previous];
        if (share->channels == 0 ||
            segments > bc_assignment_schedule(assignment, share->costliest)->segments)
            share->costliest = node;
        share->channels += segments;
    }
}

/* Writes a sentence for each of the worst nodes, or nothing if memory is short. */
static void name_costliest(const bc_assignment *assignment, char *text, size_t size_bytes)
{
    const bc_graph *graph = assignment->graph;
    channel_total *totals = bc_array_new(graph->node_count, sizeof *totals);
    if (!totals)
        return;
    attribute_channels(assignment, totals);
    for (int named = 0; named < MOST_NAMED; named++) {
        uint32_t worst = 0;
        for (uint32_t node = 1; node < graph->node_count; node++)
            worst = totals[node].channels > totals[worst].channels ? node : worst;
        if (totals[worst].channels == 0)
            break;
        size_t used = strlen(text);
        snprintf(text + used, size_bytes - used, " What follows %s takes %u, with %u for \"%s\".",
                 describe_branch(graph, worst).text, totals[worst].channels,
                 bc_assignment_schedule(assignment, totals[worst].costliest)->segments,
                 bc_text_excerpt(source_of(graph, totals[worst].costliest)->name).text);
        totals[worst].channels = 0;
    }
    free(totals);
}

void bc_explain_shortage(const bc_assignment *assignment, uint32_t channels, double delay_s,
                         const bc_solve_stats *stats, bc_error *error)
{
    char advice[64] = "more channels would shorten it";
    if (stats->advised_channels)
        snprintf(advice, sizeof advice, "%u channels would give %s", stats->advised_channels,
                 bc_format_time(stats->advised_delay_s).text);
    char faults[MOST_NAMED * 400] = "";
    name_costliest(assignment, faults, sizeof faults);
    if (assignment->channels > BC_MAX_CHANNELS)
        bc_error_set(error, BC_ERR_INFEASIBLE,
                     "choice at the branch with capacity %u takes %u channels, and a plan may "
                     "have %d.%s Raise choose_by, the capacity or channel_rate",
                     assignment->graph->lanes, assignment->channels, BC_MAX_CHANNELS, faults);
    else
        bc_error_set(error, BC_ERR_INFEASIBLE,
                     "%u channels are too few for choice at the branch with capacity %u; %u would "
                     "do. The delay would then be %s, and %s.%s Add "
                     "channels, or raise choose_by or the capacity",
                     channels, assignment->graph->lanes, assignment->channels,
                     bc_format_time(delay_s).text, advice, faults);
}

void bc_explain_dead_end(const bc_graph *graph, uint32_t node, bc_error *error)
{
    const bc_timing *timing = &graph->problem->timing;
    double rate = timing->channel_rate;
    bool is_slow = graph->lanes * rate * (1 - timing->network.loss) <= 1;
    bc_error_set(error, BC_ERR_INFEASIBLE,
                 "found no number of channels that would do for choice at the branch: with "
                 "capacity %u and channel_rate %s, a receiver %shas too little time during %s to "
                 "fetch what may follow it. Raise the capacity, channel_rate or choose_by%s",
                 graph->lanes, bc_format_number(rate, 4).text,
                 is_slow ? "downloads no faster than it plays, and " : "",
                 describe_branch(graph, node).text,
                 is_slow && graph->lanes * rate > 1 ? ", or lower network.loss" : "");
}
