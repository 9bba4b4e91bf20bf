#include "libplanner/branch/cut.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define HEAD_PRECISION 1.0005
#define MOST_SECANTS   8

/* One way into the node: from any predecessor, or from the opening of one class. */
typedef struct entry {
    double *free_s;
    uint32_t lanes;
} entry;

/* A cut in progress. It has to suit every entry at once. */
typedef struct cut_state {
    bc_cutter *cutter;
    uint32_t index;
    const bc_graph_node *node;
    entry entries[BC_MAX_CAPACITY + 1]; /* that from predecessors, if any, comes first */
    uint32_t entry_count;
    double cut_s; /* the load so far */
    bool finished;
    bc_node_schedule *schedule;
    bc_download_size *sizes;
} cut_state;

bc_status bc_cutter_init(bc_cutter *cutter, const bc_graph *graph, const bc_cost_table *costs)
{
    size_t lanes = graph->lanes;
    for (uint32_t t = 0; t < graph->class_count; t++)
        lanes += graph->classes[t].capacity;
    *cutter = (bc_cutter){.graph = graph, .costs = costs};
    cutter->lanes_s = bc_array_new(lanes, sizeof(double));
    return cutter->lanes_s ? BC_OK : BC_ERR_MEMORY;
}

void bc_cutter_clear(bc_cutter *cutter)
{
    free(cutter->lanes_s);
    cutter->lanes_s = NULL;
}

static void begin(cut_state *cut, bc_cutter *cutter, uint32_t node, bc_node_schedule *schedule)
{
    const bc_graph *graph = cutter->graph;
    double *unused = cutter->lanes_s;
    cut->cutter = cutter;
    cut->index = node;
    cut->node = &graph->nodes[node];
    cut->entry_count = 0;
    cut->cut_s = 0;
    cut->finished = false;
    cut->schedule = schedule;
    schedule->segments = schedule->job_count = 0;
    if (cut->node->previous_count > 0) {
        cut->entries[cut->entry_count++] = (entry){unused, graph->lanes};
        memcpy(unused, schedule->lanes_s, graph->lanes * sizeof(double));
        unused += graph->lanes;
    }
    for (uint32_t t = 0; node == 0 && t < graph->class_count; t++) {
        cut->entries[cut->entry_count++] = (entry){unused, graph->classes[t].capacity};
        for (uint32_t lane = 0; lane < graph->classes[t].capacity; lane++)
            *unused++ = -cutter->delays_s[t];
    }
}

/* Makes a lane busy until `free_s`. The lanes after it are sorted, and stay so. */
static void occupy(bc_cutter *cutter, const entry *in, uint32_t lane, double free_s)
{
    for (; lane + 1 < in->lanes && in->free_s[lane + 1] < free_s; lane++)
        in->free_s[lane] = in->free_s[lane + 1];
    in->free_s[lane] = free_s;
    cutter->work += 1 + in->lanes / 8;
}

/* When the next segment is needed. */
static double due_s(const cut_state *cut)
{
    return bc_graph_time_at(cut->cutter->graph, cut->index,
                            cut->cut_s - cut->cutter->costs->byte_s);
}

static bc_download_size take(cut_state *cut, double most_s, double window_s)
{
    double left_s = cut->node->load_s - cut->cut_s;
    bc_download_size size = bc_cost_table_fit(cut->cutter->costs, BC_MIN(most_s, left_s), window_s);
    double cap_s = cut->schedule->params.cap_s;
    if (cap_s > 0 && size.load_s > cap_s && size.load_s < left_s && cut->schedule->segments > 0)
        size = bc_cost_table_fit(cut->cutter->costs, cap_s, window_s);
    if (cut->sizes)
        cut->sizes[cut->schedule->segments] = size;
    cut->schedule->segments++;
    cut->cut_s += size.load_s;
    cut->cutter->cut_s = cut->cut_s;
    cut->finished = size.load_s == left_s || cut->cut_s >= cut->node->load_s;
    return size;
}

/* Cuts the next segment for the first free lane of each entry from `first` on. */
static bc_download_size take_in_turn(cut_state *cut, uint32_t first, double most_s)
{
    double start_s = -INFINITY;
    for (uint32_t i = first; i < cut->entry_count; i++)
        start_s = BC_MAX(start_s, cut->entries[i].free_s[0]);
    bc_download_size size = take(cut, most_s, due_s(cut) - start_s);
    for (uint32_t i = first; i < cut->entry_count; i++)
        occupy(cut->cutter, &cut->entries[i], 0, cut->entries[i].free_s[0] + size.hold_s);
    return size;
}

static void add_job(cut_state *cut, bc_download_size size, double needed_s, double overrun)
{
    bc_node_schedule *schedule = cut->schedule;
    assert(schedule->job_count < BC_MAX_EARLY);
    double entry_s = schedule->lanes_s[schedule->job_count];
    double done_by_s = BC_MIN(entry_s + size.hold_s, needed_s + cut->cutter->costs->turnaround_s);
    if (overrun < 1 && done_by_s > entry_s)
        done_by_s = entry_s + overrun * (done_by_s - entry_s);
    schedule->jobs[schedule->job_count++] = (bc_prefetch_job){size.hold_s, done_by_s};
}

/* Cuts the segments that predecessors may prefetch: segment i has lane i to itself. */
static bool cut_early(cut_state *cut, uint32_t most_segments)
{
    bc_node_schedule *schedule = cut->schedule;
    bool has_previous = cut->node->previous_count > 0;
    bc_download_size head = take_in_turn(cut, has_previous ? 1 : 0, schedule->params.head_s);
    schedule->params.head_s = head.load_s;
    if (head.load_s <= 0 || !has_previous)
        return head.load_s > 0;
    add_job(cut, head, 0, schedule->params.overrun);

    double early_s = schedule->params.lead * (schedule->jobs[0].done_by_s - head.hold_s);
    uint32_t count = cut->entry_count > 1 ? 1 : BC_MIN(schedule->params.early, most_segments);
    for (uint32_t lane = 1; lane < count && !cut->finished; lane++) {
        double needed_s = due_s(cut);
        bc_download_size size =
            take(cut, INFINITY, needed_s - BC_MIN(early_s, schedule->lanes_s[lane]));
        if (size.load_s <= 0)
            return false;
        add_job(cut, size, needed_s, 1);
    }
    for (uint32_t lane = schedule->job_count; lane-- > 0;)
        occupy(cut->cutter, &cut->entries[0], lane,
               BC_MAX(schedule->lanes_s[lane], schedule->jobs[lane].done_by_s));
    return true;
}

bool bc_cut(bc_cutter *cutter, uint32_t node, uint32_t most_segments, bc_node_schedule *schedule,
            bc_download_size *sizes)
{
    cut_state cut; /* too large to zero on each of millions of calls */
    begin(&cut, cutter, node, schedule);
    cut.sizes = sizes;
    if (!cut_early(&cut, most_segments))
        return false;
    while (!cut.finished) {
        if (schedule->segments >= most_segments || take_in_turn(&cut, 0, INFINITY).load_s <= 0)
            return false;
    }

    uint32_t lanes = cutter->graph->lanes;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        double exit_s = -INFINITY;
        for (uint32_t i = 0; i < cut.entry_count; i++)
            exit_s = BC_MAX(exit_s, cut.entries[i].free_s[lane]);
        schedule->lanes_s[lanes + lane] = exit_s;
    }
    return true;
}

/*
 * The load that a number of segments can hold is close to linear in the head. So the secant through
 * two heads that were too small lands near the least, and bisection makes sure of it.
 */
double bc_cut_least_head_s(bc_cutter *cutter, uint32_t node, uint32_t segments,
                           bc_node_schedule *schedule)
{
    double kept_s = schedule->params.head_s;
    double load_s = cutter->graph->nodes[node].load_s;
    double precision = cutter->costs->steps ? BC_COST_STEP_RATIO : HEAD_PRECISION;
    double margin = 1 + (precision - 1) / 3;
    double high_s = load_s, low_s = segments > 1 ? cutter->costs->least.load_s : high_s;
    double held_s = NAN, secant_s = NAN; /* what `low_s` holds, and where the secant lands */
    for (int step = 0; high_s > low_s * precision; step++) {
        double head_s = secant_s * margin < high_s ? secant_s * margin : secant_s / margin;
        if (!(head_s > low_s && head_s < high_s) || step >= MOST_SECANTS)
            head_s = step == 0 ? low_s : sqrt(low_s * high_s);
        schedule->params.head_s = head_s;
        if (bc_cut(cutter, node, segments, schedule, NULL)) {
            high_s = head_s;
            continue;
        }
        secant_s = head_s + (load_s - cutter->cut_s) * (head_s - low_s) / (cutter->cut_s - held_s);
        low_s = head_s;
        held_s = cutter->cut_s;
    }
    schedule->params.head_s = kept_s;
    return high_s;
}

double bc_cut_free_head_s(const bc_cutter *cutter, uint32_t node, const bc_node_schedule *schedule)
{
    const bc_graph_node *whole = &cutter->graph->nodes[node];
    double window_s = whole->previous_count > 0 ? -schedule->lanes_s[0] : INFINITY;
    return bc_cost_table_fit(cutter->costs, whole->load_s, window_s).load_s;
}
