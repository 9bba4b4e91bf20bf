#include "libplanner/solve/model/model.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define PRECISION        1e-11   /* of a delay, beside the length of a path */
#define MOST_DOWNLOADS   4000000 /* that further channels may add to all clients' schedules */
#define TYPICAL_SEGMENTS 16      /* of a portion, where allowances have to be guessed */

/* One client's path, before equal ones are merged. */
typedef struct client_path {
    bc_model_path path;
    uint32_t client;
} client_path;

/* Drops the visits that no cuts can make late, if each download takes the first free lane. */
static void shorten(const bc_model *model, bc_model_path *path)
{
    const bc_costs *costs = &model->costs;
    double work_s = 0;
    uint32_t needed = 1;
    for (uint32_t i = 0; i < path->visit_count; i++) {
        const bc_visit *visit = &path->visits[i];
        double hold_s = bc_costs_hold_s(costs, model->portions[visit->portion].load_s);
        if (!model->problem->timing.network.ideal)
            hold_s = 1.02 * hold_s + TYPICAL_SEGMENTS * bc_costs_hold_s(costs, 0);
        if (work_s / path->capacity + hold_s > visit->offset_s * (1 + 1e-14))
            needed = i + 1;
        work_s += hold_s;
    }
    path->dropped_count = path->visit_count - needed;
    path->visit_count = needed;
}

/* For each portion, `seen_by` has one more than the last client to play it. */
static bool make_route(bc_model *model, client_path *d, uint32_t *seen_by)
{
    const bc_title_client *client = &model->problem->clients[d->client];
    bc_model_path *path = &d->path;
    *path = (bc_model_path){.visits = bc_array_new(client->path_length, sizeof(bc_visit)),
                            .capacity = BC_MIN(client->capacity, BC_MAX_CAPACITY),
                            .weight = client->weight};
    if (!path->visits)
        return false;
    double offset_s = 0;
    for (uint32_t step = 0; step < client->path_length; step++) {
        uint32_t portion = client->path[step];
        if (seen_by[portion] != d->client + 1) {
            path->visits[path->visit_count++] = (bc_visit){portion, BC_NONE, offset_s};
            model->portions[portion].client_count++;
        }
        seen_by[portion] = d->client + 1;
        offset_s += model->problem->title->portions[portion].duration_s;
    }
    return true;
}

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* Paths that deferred choice gives one delay come out side by side. */
static int compare_paths(const bc_model_path *a, const bc_model_path *b)
{
    int order = ORDER(a->capacity, b->capacity);
    for (uint32_t i = 0; !order && i < a->visit_count && i < b->visit_count; i++) {
        order = ORDER(a->visits[i].portion, b->visits[i].portion);
        if (!order)
            order = ORDER(a->visits[i].offset_s, b->visits[i].offset_s);
    }
    return order ? order : ORDER(a->visit_count, b->visit_count);
}

static int compare_client_paths(const void *first, const void *second)
{
    const client_path *a = first, *b = second;
    int order = compare_paths(&a->path, &b->path);
    return order ? order : ORDER(a->client, b->client);
}

/* Takes over the visits of the first of each run of equal paths. */
static void merge(bc_model *model, client_path *unmerged)
{
    const bc_problem *problem = model->problem;
    qsort(unmerged, problem->client_count, sizeof *unmerged, compare_client_paths);
    double heaviest = 0, total = 0;
    for (uint32_t i = 0; i < problem->client_count; i++)
        heaviest = fmax(heaviest, unmerged[i].path.weight);
    for (uint32_t i = 0; i < problem->client_count; i++) {
        unmerged[i].path.weight = heaviest > 0 ? unmerged[i].path.weight / heaviest : 1;
        total += unmerged[i].path.weight;
    }
    bc_model_path *last = NULL;
    for (uint32_t i = 0; i < problem->client_count; i++) {
        bc_model_path *next = &unmerged[i].path;
        if (!last || compare_paths(last, next)) {
            /* Section III-C. */
            bool shares = last && problem->title->choice == BC_CHOICE_DEFERRED &&
                          last->capacity == next->capacity &&
                          last->visits[0].portion == next->visits[0].portion;
            if (!shares)
                model->cohorts[model->cohort_count++].first_path = model->path_count;
            model->cohorts[model->cohort_count - 1].path_count++;
            last = &model->paths[model->path_count++];
            *last = *next;
            last->cohort = model->cohort_count - 1;
            last->weight = 0;
            next->visits = NULL;
        }
        last->dropped_count = BC_MAX(last->dropped_count, next->dropped_count);
        last->weight += next->weight / total;
        model->cohorts[last->cohort].weight += next->weight / total;
        model->path_of[unmerged[i].client] = model->path_count - 1;
    }
}

static bool find_paths(bc_model *model, bool whole_paths)
{
    const bc_problem *problem = model->problem;
    client_path *unmerged = bc_array_new(problem->client_count, sizeof *unmerged);
    uint32_t *seen_by = bc_array_new(model->portion_count, sizeof *seen_by);
    bool allocated = unmerged && seen_by;
    for (uint32_t i = 0; allocated && i < problem->client_count; i++) {
        unmerged[i].client = i;
        allocated = make_route(model, &unmerged[i], seen_by);
        if (allocated && !whole_paths)
            shorten(model, &unmerged[i].path);
    }
    if (allocated)
        merge(model, unmerged);
    for (uint32_t i = 0; unmerged && i < problem->client_count; i++)
        free(unmerged[i].path.visits);
    free(unmerged);
    free(seen_by);

    return allocated;
}

/* Paths are in order, so those with a common beginning are neighbours. */
static void find_prefixes(bc_model *model)
{
    for (uint32_t index = 1; index < model->path_count; index++) {
        const bc_model_path *path = &model->paths[index], *before = path - 1;
        if (path->capacity != before->capacity || path->cohort == before->cohort)
            continue;
        for (uint32_t i = 0; i < path->visit_count && i < before->visit_count; i++) {
            bc_visit *visit = &path->visits[i], *twin = &before->visits[i];
            if (visit->portion != twin->portion || visit->offset_s != twin->offset_s)
                break;
            if (twin->prefix == BC_NONE)
                twin->prefix = model->prefix_count++;
            visit->prefix = twin->prefix;
        }
    }
}

/* The ratio g of a linear title's segments, each r times the s before it: g - 1 = r (1 - g^-s). */
static double growth_of(double rate, uint32_t capacity)
{
    double low = 1, high = 1 + rate;
    for (int step = 0; step < 40 && rate * capacity > 1; step++) {
        double middle = (low + high) / 2;
        if (middle - 1 < rate * (1 - pow(middle, -(double)capacity)))
            low = middle;
        else
            high = middle;
    }
    return low;
}

static void describe_portions(bc_model *model)
{
    double growths[BC_MAX_CAPACITY + 1] = {0};
    for (uint32_t index = 0; index < model->path_count; index++) {
        const bc_model_path *path = &model->paths[index];
        if (!growths[path->capacity])
            growths[path->capacity] = growth_of(1 / model->costs.least_slope, path->capacity);
        for (uint32_t i = 0; i < path->visit_count; i++) {
            const bc_visit *visit = &path->visits[i];
            bc_model_portion *portion = &model->portions[visit->portion];
            portion->path_count++;
            portion->weight += path->weight;
            portion->earliest_s = fmin(portion->earliest_s, visit->offset_s);
            portion->growth = fmin(portion->growth, growths[path->capacity]);
            model->negligible_s =
                fmax(model->negligible_s, PRECISION * (visit->offset_s + portion->load_s));
        }
    }
}

/* Each client lists every segment of its path, so many clients limit how finely to cut. */
static uint32_t most_segments_anywhere(const bc_model *model)
{
    uint64_t spare = model->channels - model->portion_count, most_clients = 0, plays = 1;
    for (uint32_t index = 0; index < model->portion_count; index++) {
        const bc_model_portion *portion = &model->portions[index];
        uint32_t clients = portion->path_count ? portion->client_count : 0;
        most_clients = BC_MAX(most_clients, clients);
        plays += clients;
    }
    if (spare * most_clients > MOST_DOWNLOADS)
        spare = BC_MIN(spare, BC_MAX(MOST_DOWNLOADS / plays, TYPICAL_SEGMENTS));
    return (uint32_t)spare + 1;
}

static uint32_t most_segments(const bc_model *model, const bc_model_portion *portion, double most)
{
    const bc_timing *timing = &model->problem->timing;
    if (!portion->path_count)
        return 1;

    if (!timing->network.ideal)
        most = fmin(most, portion->load_s * timing->bitrate_bps / 8 / timing->symbol_bytes);
    return (uint32_t)fmax(most, 1);
}

static bool index_paths(bc_model *model)
{
    uint32_t most = most_segments_anywhere(model);
    for (uint32_t index = 0; index < model->portion_count; index++) {
        bc_model_portion *portion = &model->portions[index];
        portion->most_segments = most_segments(model, portion, most);
        portion->paths = bc_array_new(portion->path_count, sizeof *portion->paths);
        portion->path_count = 0;
        if (!portion->paths)
            return false;
    }
    for (uint32_t path = 0; path < model->path_count; path++) {
        for (uint32_t i = 0; i < model->paths[path].visit_count; i++) {
            bc_model_portion *portion = &model->portions[model->paths[path].visits[i].portion];
            portion->paths[portion->path_count++] = path;
        }
    }
    return true;
}

/* The confidence is shared among the downloads of a path, whose number is not known yet. */
static double typical_risk(const bc_problem *problem)
{
    uint32_t longest = 1;
    for (uint32_t i = 0; i < problem->client_count; i++)
        longest = BC_MAX(longest, problem->clients[i].path_length);
    uint32_t downloads = BC_MIN(problem->channels, longest + TYPICAL_SEGMENTS);
    return (1 - problem->timing.network.confidence) / downloads;
}

static double curve_lag_s(const bc_title_portion *portion)
{
    double lag_s = 0;
    for (uint32_t i = 0; i < portion->curve_count; i++) {
        double share = (double)portion->curve[i].offset_bytes / (double)portion->size_bytes;
        lag_s = fmax(lag_s, portion->curve[i].time_s - share * portion->duration_s);
    }
    return lag_s;
}

bc_status bc_model_init(bc_model *model, const bc_problem *problem, bool whole_paths)
{
    const bc_title *title = problem->title;
    *model = (bc_model){.problem = problem,
                        .portions = bc_array_new(title->portion_count, sizeof(bc_model_portion)),
                        .paths = bc_array_new(problem->client_count, sizeof(bc_model_path)),
                        .cohorts = bc_array_new(problem->client_count, sizeof(bc_cohort)),
                        .path_of = bc_array_new(problem->client_count, sizeof(uint32_t)),
                        .channels = problem->channels,
                        .constant_rate = true};
    if (!model->portions || !model->paths || !model->cohorts || !model->path_of)
        return BC_ERR_MEMORY;
    model->portion_count = title->portion_count;
    for (uint32_t portion = 0; portion < title->portion_count; portion++) {
        model->portions[portion] =
            (bc_model_portion){.load_s = bc_problem_portion_load_s(problem, portion),
                               .earliest_s = INFINITY,
                               .curve_lag_s = curve_lag_s(&title->portions[portion]),
                               .growth = 1 + problem->timing.channel_rate};
        model->constant_rate &= !title->portions[portion].curve;
    }
    model->linear = model->constant_rate && problem->timing.network.ideal;
    bc_costs_init(&model->costs, problem, typical_risk(problem));
    model->max_delay_s = 4.0 * BC_MAX_CHANNELS * bc_costs_hold_s(&model->costs, 0);
    for (uint32_t portion = 0; portion < title->portion_count; portion++)
        model->max_delay_s += 2 * bc_costs_hold_s(&model->costs, model->portions[portion].load_s);
    if (!find_paths(model, whole_paths))
        return BC_ERR_MEMORY;
    find_prefixes(model);
    describe_portions(model);
    return index_paths(model) ? BC_OK : BC_ERR_MEMORY;
}

void bc_model_clear(bc_model *model)
{
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        free(model->portions[portion].paths);
    for (uint32_t path = 0; path < model->path_count; path++)
        free(model->paths[path].visits);
    free(model->portions);
    free(model->paths);
    free(model->cohorts);
    free(model->path_of);
    *model = (bc_model){0};
}

double bc_model_weighted_s(const bc_model *model, const double *delays_s)
{
    double total_s = 0;
    for (uint32_t i = 0; i < model->cohort_count; i++)
        total_s += model->cohorts[i].weight * delays_s[i];
    return total_s;
}
