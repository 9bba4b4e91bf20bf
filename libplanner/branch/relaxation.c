#include "libplanner/branch/relaxation.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/branch/growth.h"
#include "support/array.h"

/* Segment counts that are told apart for each node. The last stands for all higher ones. */
#define COUNTS 16

/* The least lane time that a prefetch takes. */
typedef struct least_prefetch {
    double whole_s;   /* if it is complete when the choice closes */
    double partial_s; /* if it is still under way */
} least_prefetch;

/* For a node's least count and the next ones, without and with a tail. */
typedef struct prefetch_table {
    least_prefetch at[COUNTS][2];
} prefetch_table;

/* A link, or the opening. It has a constraint (T) for the node that it enters. */
typedef struct in_link {
    uint32_t from;        /* BC_NONE for the opening */
    bool is_charged;      /* to the accounts of `from` */
    uint32_t table;       /* shared by links with the same `window_lead_s` */
    double window_lead_s; /* from its window's opening to the node's start */
    double most_s;        /* of prefetch: what the node needs, or `from` could ever give */
    double spare_s;       /* s * W - load / r */
} in_link;

typedef struct node_terms {
    uint32_t first_in_link;
    uint32_t in_link_count;
    uint32_t least_segments;
    uint32_t counts; /* that are worth trying: with the last, no prefetch is needed */
    double lead_s;   /* the longest before its start that a download may begin */
    double tail_s;   /* the most */
    double unit_s;   /* (T) is divided by this, so that all prices are of the order of a channel */
    double time_price; /* of a second of its successors' prefetch: the sum over its in_links */
    double spent_s;    /* on that, in the latest evaluation */
} node_terms;

/* The constraints are numbered: (T) for each in_link, then (L) for each node. */
struct bc_branch_relaxation {
    const bc_graph *graph;
    node_terms *nodes;
    in_link *in_links;
    uint32_t in_link_count;
    prefetch_table *tables;
    uint32_t table_count;
    size_t table_room;
};

static double work_s(const bc_graph *graph, uint32_t node)
{
    return graph->nodes[node].load_s / graph->problem->timing.channel_rate;
}

/* How long before a node's end its window closes: its notice, or 0 if it has no choice. */
static double choice_notice_s(const bc_graph_node *node)
{
    return node->asks ? node->notice_s : 0;
}

/* The load that is needed before then. */
static double load_in_window_s(const bc_graph *graph, const bc_graph_node *node)
{
    double end_s = node->duration_s - choice_notice_s(node);
    return end_s > 0 ? bc_problem_load_at(graph->problem, node->portion, end_s) : 0;
}

/* From the latest choice of a node to its end: its successors are fetched no sooner. */
static double longest_lead_s(const bc_graph *graph, uint32_t node, double delay_s)
{
    const bc_graph_node *whole = &graph->nodes[node];
    double before_s = node == 0 ? delay_s : INFINITY;
    for (uint32_t i = 0; i < whole->previous_count; i++)
        before_s = fmin(before_s, graph->nodes[whole->previous[i]].notice_s);
    return before_s + whole->duration_s;
}

/*
 * Only options that are all rivals of each other share one account. A greedy pass picks one such
 * set to charge. Leaving out the rest only lowers the bound.
 */
static bool is_charged(const bc_graph_node *from, uint32_t to)
{
    uint32_t charged[BC_MAX_SUCCESSORS], count = 0;
    for (uint32_t link = 0; from->rules && link < from->next_count; link++) {
        bool fits = true;
        for (uint32_t i = 0; i < count; i++)
            fits = fits && bc_graph_are_rivals(from, link, charged[i]);
        if (from->next[link] == to)
            return fits;
        if (fits)
            charged[count++] = link;
    }
    return true;
}

static void list_in_links(bc_branch_relaxation *self, uint32_t node, const double *leads_s,
                          double delay_s)
{
    const bc_graph *graph = self->graph;
    const bc_graph_node *whole = &graph->nodes[node];
    node_terms *terms = &self->nodes[node];
    *terms = (node_terms){
        .first_in_link = self->in_link_count,
        .in_link_count = whole->previous_count + (node == 0),
        .counts = 1,
        .tail_s = fmin(graph->lanes * choice_notice_s(whole),
                       (whole->load_s - load_in_window_s(graph, whole)) /
                           graph->problem->timing.channel_rate),
        .unit_s = graph->lanes * whole->duration_s / BC_MAX(whole->next_count, 1),
    };
    bc_growth growth = {graph, node, graph->lanes, .lead_s = INFINITY};
    for (uint32_t i = 0; i < terms->in_link_count; i++) {
        in_link in = {.from = BC_NONE, .window_lead_s = delay_s};
        if (i < whole->previous_count) {
            in.from = whole->previous[i];
            in.is_charged = is_charged(&graph->nodes[in.from], node);
            in.window_lead_s = choice_notice_s(&graph->nodes[in.from]);
            in.most_s = graph->lanes * (leads_s[in.from] - in.window_lead_s);
            if (graph->nodes[in.from].asks)
                in.most_s = fmin(in.most_s, work_s(graph, node));
            growth.lead_s = fmin(growth.lead_s, leads_s[in.from]);
        }
        in.spare_s =
            graph->lanes * (in.window_lead_s + whole->duration_s - choice_notice_s(whole)) -
            work_s(graph, node);
        self->in_links[self->in_link_count++] = in;
    }
    terms->lead_s = growth.lead_s;
    terms->least_segments =
        isinf(growth.lead_s) ? 1 : bc_growth_segments(&growth, whole->load_s, BC_MAX_CHANNELS);
}

/* A node has a tail only if a segment is due after the choice, so the others hold what is before.
 */
static double least_prefetch_s(bc_growth growth, uint32_t segments, bool has_tail)
{
    const bc_graph_node *whole = &growth.graph->nodes[growth.node];
    double least_s = bc_growth_least_prefetch_s(growth, whole->load_s, segments);
    double before_s = load_in_window_s(growth.graph, whole);
    if (!has_tail || before_s <= 0)
        return least_s;
    return segments == 1
               ? INFINITY
               : fmax(least_s, bc_growth_least_prefetch_s(growth, before_s, segments - 1));
}

static void tabulate(bc_branch_relaxation *self, uint32_t node, double lead_s,
                     prefetch_table *table)
{
    bc_growth partial = {self->graph, node,  self->graph->lanes,      lead_s,
                         0,           false, self->nodes[node].lead_s};
    bc_growth whole = {self->graph, node, self->graph->lanes, lead_s, 0, true, 0};
    for (int has_tail = 0; has_tail < 2; has_tail++) {
        bool is_free = false;
        for (uint32_t i = 0; i < COUNTS; i++) {
            uint32_t segments = self->nodes[node].least_segments + i;
            least_prefetch *least = &table->at[i][has_tail];
            least->partial_s =
                is_free || i == COUNTS - 1 ? 0 : least_prefetch_s(partial, segments, has_tail);
            is_free = least->partial_s == 0;
            least->whole_s =
                is_free ? 0 : fmax(least->partial_s, least_prefetch_s(whole, segments, has_tail));
            if (!is_free)
                self->nodes[node].counts = BC_MAX(self->nodes[node].counts, i + 2);
        }
    }
}

static bool add_tables(bc_branch_relaxation *self, uint32_t node)
{
    in_link *in_links = &self->in_links[self->nodes[node].first_in_link];
    for (uint32_t i = 0; i < self->graph->nodes[node].previous_count; i++) {
        uint32_t same = 0;
        while (same < i && in_links[same].window_lead_s != in_links[i].window_lead_s)
            same++;
        in_links[i].table = same < i ? in_links[same].table : self->table_count;
        if (same < i)
            continue;
        if (!bc_array_reserve(&self->tables, &self->table_room, self->table_count + 1,
                              sizeof *self->tables))
            return false;
        tabulate(self, node, in_links[i].window_lead_s, &self->tables[self->table_count++]);
    }
    return true;
}

bc_branch_relaxation *bc_branch_relaxation_create(const bc_graph *graph, double delay_s)
{
    bc_branch_relaxation *self = bc_array_new(1, sizeof *self);
    if (!self)
        return NULL;
    self->graph = graph;
    self->nodes = bc_array_new(graph->node_count, sizeof *self->nodes);
    self->in_links = bc_array_new(graph->link_count + 1, sizeof *self->in_links);
    double *leads_s = bc_array_new(graph->node_count, sizeof *leads_s);
    bool is_made = self->nodes && self->in_links && leads_s;
    for (uint32_t node = 0; is_made && node < graph->node_count; node++)
        leads_s[node] = longest_lead_s(graph, node, delay_s);
    for (uint32_t node = 0; is_made && node < graph->node_count; node++) {
        list_in_links(self, node, leads_s, delay_s);
        is_made = add_tables(self, node);
    }
    free(leads_s);
    if (is_made)
        return self;
    bc_branch_relaxation_destroy(self);
    return NULL;
}

void bc_branch_relaxation_destroy(bc_branch_relaxation *relaxation)
{
    if (!relaxation)
        return;
    free(relaxation->nodes);
    free(relaxation->in_links);
    free(relaxation->tables);
    free(relaxation);
}

size_t bc_branch_relaxation_size(const bc_branch_relaxation *relaxation)
{
    return relaxation->in_link_count + relaxation->graph->node_count;
}

size_t bc_branch_relaxation_work(const bc_branch_relaxation *relaxation)
{
    return COUNTS * bc_branch_relaxation_size(relaxation);
}

/* One way to cut a node. */
typedef struct option {
    uint32_t extra; /* segments beyond the least */
    bool has_tail;
} option;

typedef struct priced_prefetch {
    double time_s;
    bool is_partial;
    double cost;
} priced_prefetch;

/* The cheapest prefetch over one link. Its time costs the predecessor and credits the node. */
static priced_prefetch price_prefetch(const bc_branch_relaxation *self, const double *prices,
                                      uint32_t node, uint32_t index, option cut)
{
    const in_link *in = &self->in_links[index];
    if (in->from == BC_NONE)
        return (priced_prefetch){0, false, 0};
    least_prefetch least = self->tables[in->table].at[cut.extra][cut.has_tail];
    double partial_price = in->is_charged ? prices[self->in_link_count + in->from] : 0;
    double time_price = (in->is_charged ? self->nodes[in->from].time_price : 0) -
                        prices[index] / self->nodes[node].unit_s;

    priced_prefetch best = {.cost = INFINITY};
    for (int is_partial = 0; is_partial < 2; is_partial++) {
        double least_s = is_partial ? least.partial_s : least.whole_s;
        double time_s = time_price < 0 ? in->most_s : least_s;
        double cost = time_price * time_s + (is_partial ? partial_price : 0);
        if (least_s <= in->most_s && cost < best.cost)
            best = (priced_prefetch){time_s, is_partial, cost};
    }
    return best;
}

/* The start's segments are bounded apart, so they cost nothing here. */
static double cheapest_cut(const bc_branch_relaxation *self, const double *prices, uint32_t node,
                           option *best)
{
    const node_terms *terms = &self->nodes[node];
    double best_cost = INFINITY;
    for (uint32_t i = 0; i < 2 * terms->counts; i++) {
        option cut = {i / 2, i % 2};
        double cost = node == 0 ? 0 : terms->least_segments + cut.extra;
        if (cut.has_tail)
            cost -= terms->time_price * terms->tail_s;
        for (uint32_t j = 0; j < terms->in_link_count; j++)
            cost += price_prefetch(self, prices, node, terms->first_in_link + j, cut).cost;
        if (cost < best_cost) {
            best_cost = cost;
            *best = cut;
        }
    }
    return best_cost;
}

/* Adds the node's part to the dual function and the subgradient. */
static double solve_node(bc_branch_relaxation *self, const double *prices, uint32_t node,
                         double *excess)
{
    const node_terms *terms = &self->nodes[node];
    option cut = {0};
    double value = cheapest_cut(self, prices, node, &cut);
    for (uint32_t i = terms->first_in_link; i < terms->first_in_link + terms->in_link_count; i++) {
        const in_link *in = &self->in_links[i];
        priced_prefetch prefetch = price_prefetch(self, prices, node, i, cut);
        value -= prices[i] * in->spare_s / terms->unit_s;
        excess[i] = -in->spare_s - prefetch.time_s - (cut.has_tail ? terms->tail_s : 0);
        if (in->is_charged) {
            self->nodes[in->from].spent_s += prefetch.time_s;
            excess[self->in_link_count + in->from] += prefetch.is_partial;
        }
    }
    return value - prices[self->in_link_count + node] * self->graph->lanes;
}

double bc_branch_relaxation_evaluate(bc_branch_relaxation *relaxation, const double *prices,
                                     double *excess)
{
    uint32_t node_count = relaxation->graph->node_count;
    for (uint32_t node = 0; node < node_count; node++) {
        node_terms *terms = &relaxation->nodes[node];
        terms->time_price = terms->spent_s = 0;
        for (uint32_t i = 0; i < terms->in_link_count; i++)
            terms->time_price += prices[terms->first_in_link + i] / terms->unit_s;
        excess[relaxation->in_link_count + node] = -(double)relaxation->graph->lanes;
    }
    double value = 0;
    for (uint32_t node = 0; node < node_count; node++)
        value += solve_node(relaxation, prices, node, excess);
    for (uint32_t node = 0; node < node_count; node++) {
        const node_terms *terms = &relaxation->nodes[node];
        for (uint32_t i = terms->first_in_link; i < terms->first_in_link + terms->in_link_count;
             i++)
            excess[i] = (excess[i] + terms->spent_s) / terms->unit_s;
    }
    return value;
}
