#include "libplanner/solve/sketch.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define SCOPE_ROUTES 128
#define WIDEST_SPAN  30.0 /* the logarithm of a guess's longest piece over its shortest */

static bool reserve_pieces(bc_cutting *cutting, uint32_t count)
{
    return bc_array_reserve(&cutting->pieces, &cutting->room, (size_t)count + 1, sizeof(bc_piece));
}

static bool reserve_lanes(bc_schedule *schedule, uint32_t count)
{
    return bc_array_reserve(&schedule->lane_of, &schedule->room, count, sizeof(uint32_t));
}

bc_status bc_sketch_init(bc_sketch *sketch, const bc_model *model)
{
    *sketch = (bc_sketch){.model = model,
                          .cuttings = bc_array_new(model->portion_count, sizeof(bc_cutting)),
                          .schedules = bc_array_new(model->route_count, sizeof(bc_schedule))};
    if (!sketch->cuttings || !sketch->schedules)
        return BC_ERR_MEMORY;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        BC_TRY(bc_sketch_resize(sketch, portion, 1));
    return BC_OK;
}

void bc_sketch_clear(bc_sketch *sketch)
{
    for (uint32_t i = 0; sketch->cuttings && i < sketch->model->portion_count; i++)
        free(sketch->cuttings[i].pieces);
    for (uint32_t i = 0; sketch->schedules && i < sketch->model->route_count; i++)
        free(sketch->schedules[i].lane_of);
    free(sketch->cuttings);
    free(sketch->schedules);
    *sketch = (bc_sketch){0};
}

static bool copy_cutting(bc_cutting *to, const bc_cutting *from)
{
    if (!reserve_pieces(to, from->count))
        return false;
    memcpy(to->pieces, from->pieces, (from->count + 1) * sizeof(bc_piece));
    *to = (bc_cutting){to->pieces, to->room,   from->count,     from->optional,
                       0,          from->risk, from->pressure_s};
    return true;
}

static bool copy_schedule(bc_schedule *to, const bc_schedule *from)
{
    if (!reserve_lanes(to, from->count))
        return false;
    if (from->pinned)
        memcpy(to->lane_of, from->lane_of, from->count * sizeof(uint32_t));
    *to = (bc_schedule){to->lane_of, to->room, from->count, from->pinned, from->need_s};
    return true;
}

bc_status bc_sketch_copy(bc_sketch *to, const bc_sketch *from, const bc_scope *scope)
{
    to->view = from->view;
    to->channels = from->channels;
    for (uint32_t i = 0; i < (scope ? scope->portions.count : from->model->portion_count); i++) {
        uint32_t portion = scope ? scope->portions.members[i] : i;
        if (!copy_cutting(&to->cuttings[portion], &from->cuttings[portion]))
            return BC_ERR_MEMORY;
    }
    for (uint32_t i = 0; i < (scope ? scope->routes.count : from->model->route_count); i++) {
        uint32_t route = scope ? scope->routes.members[i] : i;
        if (!copy_schedule(&to->schedules[route], &from->schedules[route]))
            return BC_ERR_MEMORY;
    }
    return BC_OK;
}

/* Pieces grow geometrically: the faster, the less time there is before the portion plays. */
static void spread(const bc_model_portion *portion, bc_piece *pieces, uint32_t count)
{
    double span = fmin(count * log(portion->growth), WIDEST_SPAN);
    if (portion->earliest_s > 0)
        span = fmin(span, log1p(portion->load_s / portion->earliest_s));
    span = fmax(span, 1e-6);
    for (uint32_t i = 0; i < count; i++)
        pieces[i].from_s = portion->load_s * expm1(span * i / count) / expm1(span);
}

/* Keeps the shape of the old cuts. Each new one depends only on those not yet overwritten. */
static void resample(bc_piece *pieces, uint32_t old_count, uint32_t count)
{
    for (uint32_t step = 1; step < count; step++) {
        uint32_t i = count > old_count ? count - step : step;
        const bc_piece *before = &pieces[(uint64_t)i * old_count / count];
        double share = (double)((uint64_t)i * old_count % count) / count;
        pieces[i].from_s = before->from_s + share * bc_piece_load_s(before);
    }
}

bc_status bc_sketch_resize(bc_sketch *sketch, uint32_t portion, uint32_t count)
{
    const bc_model_portion *whole = &sketch->model->portions[portion];
    bc_cutting *cutting = &sketch->cuttings[portion];
    uint32_t old_count = cutting->count;
    if (!reserve_pieces(cutting, count))
        return BC_ERR_MEMORY;
    for (uint32_t i = 0; i < whole->route_count; i++) {
        bc_schedule *schedule = &sketch->schedules[whole->routes[i]];
        if (!reserve_lanes(schedule, schedule->count - old_count + count))
            return BC_ERR_MEMORY;
        schedule->count = schedule->count - old_count + count;
        schedule->pinned = 0;
    }
    if (old_count > 3 && count <= old_count + 2 && old_count <= count + 2)
        resample(cutting->pieces, old_count, count);
    else
        spread(whole, cutting->pieces, count);
    cutting->pieces[count] = (bc_piece){.from_s = whole->load_s};
    cutting->count = count;
    sketch->channels = sketch->channels - old_count + count;
    bc_sketch_price(sketch, portion);
    return BC_OK;
}

void bc_sketch_open(bc_sketch *sketch, const bc_scope *scope)
{
    for (uint32_t i = 0; i < scope->routes.count; i++)
        sketch->schedules[scope->routes.members[i]].pinned = 0;
}

void bc_sketch_remove(bc_sketch *sketch, uint32_t portion, uint32_t piece)
{
    const bc_model_portion *whole = &sketch->model->portions[portion];
    for (uint32_t i = 0; i < whole->route_count; i++) {
        bc_schedule *schedule = &sketch->schedules[whole->routes[i]];
        uint32_t download = piece;
        for (const bc_visit *visit = sketch->model->routes[whole->routes[i]].visits;
             visit->portion != portion; visit++)
            download += sketch->cuttings[visit->portion].count;
        if (download >= schedule->count - schedule->pinned)
            schedule->pinned--;
        memmove(&schedule->lane_of[download], &schedule->lane_of[download + 1],
                (--schedule->count - download) * sizeof(uint32_t));
    }
    bc_cutting *cutting = &sketch->cuttings[portion];
    uint32_t cut = BC_MAX(piece, 1);
    memmove(&cutting->pieces[cut], &cutting->pieces[cut + 1],
            (cutting->count-- - cut) * sizeof(bc_piece));
    sketch->channels--;
    bc_sketch_price(sketch, portion);
}

static double hold_s(const bc_sketch *sketch, const bc_cutting *cutting, uint32_t piece)
{
    const bc_costs *costs = &sketch->model->costs;
    double load_s = bc_piece_load_s(&cutting->pieces[piece]);
    if (sketch->view == BC_VIEW_LEAST)
        return costs->least_slope * load_s +
               (piece + cutting->optional < cutting->count ? costs->least_fixed_s : 0);
    double exact_s = INFINITY;
    if (sketch->view == BC_VIEW_EXACT)
        exact_s = bc_problem_cost(costs->problem, load_s, cutting->risk).hold_s;
    return isfinite(exact_s) ? exact_s : bc_costs_hold_s(costs, load_s);
}

void bc_sketch_price(bc_sketch *sketch, uint32_t portion)
{
    bc_cutting *cutting = &sketch->cuttings[portion];
    for (uint32_t i = 0; i < cutting->count; i++) {
        bc_piece *piece = &cutting->pieces[i];
        piece->due_s = bc_problem_time_at(sketch->model->problem, portion, piece->from_s);
        piece->hold_s = hold_s(sketch, cutting, i);
    }
}

bc_status bc_sketch_share_risk(bc_sketch *sketch)
{
    const bc_problem *problem = sketch->model->problem;
    uint32_t *seen_by = bc_array_new(sketch->model->portion_count, sizeof *seen_by);
    if (!seen_by)
        return BC_ERR_MEMORY;
    double risk = 1 - problem->timing.network.confidence;
    for (uint32_t portion = 0; portion < sketch->model->portion_count; portion++)
        sketch->cuttings[portion].risk = risk / sketch->cuttings[portion].count;
    for (uint32_t index = 0; index < problem->client_count; index++) {
        const bc_title_client *client = &problem->clients[index];
        uint32_t downloads = 0;
        for (uint32_t step = 0; step < client->path_length; step++) {
            if (seen_by[client->path[step]] != index + 1)
                downloads += sketch->cuttings[client->path[step]].count;
            seen_by[client->path[step]] = index + 1;
        }
        for (uint32_t step = 0; step < client->path_length; step++) {
            bc_cutting *cutting = &sketch->cuttings[client->path[step]];
            cutting->risk = fmin(cutting->risk, risk / downloads);
        }
    }
    free(seen_by);
    return BC_OK;
}

void bc_sketch_widen(const bc_sketch *sketch, bc_scope *scope, uint32_t enough)
{
    const bc_model *model = sketch->model;
    uint32_t pieces = 0;
    for (uint32_t i = 0; i < scope->portions.count; i++)
        pieces += sketch->cuttings[scope->portions.members[i]].count;
    for (uint32_t i = 0; i < scope->routes.count && pieces < enough; i++) {
        const bc_route *route = &model->routes[scope->routes.members[i]];
        for (uint32_t step = 0; step < route->visit_count && pieces < enough; step++) {
            uint32_t portion = route->visits[step].portion;
            if (bc_set_has(&scope->portions, portion) || sketch->cuttings[portion].count > enough ||
                model->portions[portion].route_count > BC_MAX(scope->routes.count, SCOPE_ROUTES))
                continue;
            bc_scope_add(scope, portion);
            pieces += sketch->cuttings[portion].count;
        }
    }
}

double bc_sketch_cohort_delay_s(const bc_sketch *sketch, uint32_t cohort)
{
    const bc_cohort *routes = &sketch->model->cohorts[cohort];
    double delay_s = 0;
    for (uint32_t i = 0; i < routes->route_count; i++)
        delay_s = BC_MAX(delay_s, sketch->schedules[routes->first_route + i].need_s);
    return delay_s;
}

double bc_sketch_delay_s(const bc_sketch *sketch, const bc_scope *scope)
{
    double delay_s = 0;
    for (uint32_t i = 0; i < (scope ? scope->cohorts.count : sketch->model->cohort_count); i++) {
        uint32_t cohort = scope ? scope->cohorts.members[i] : i;
        delay_s += sketch->model->cohorts[cohort].weight * bc_sketch_cohort_delay_s(sketch, cohort);
    }
    return delay_s;
}
