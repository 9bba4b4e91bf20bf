#include "receiver/core/leeway.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

enum {
    MOST_MODELS = 6, /* candidates whose lanes for the common downloads are tried for all */
    BISECTIONS = 6,
    SCHEDULER_CALLS = 256, /* in each pass over the candidates; past them, schedules stay as is */
};

#define ROUNDING_S 1e-7

typedef struct work {
    const bc_rivalry *rivalry;
    uint32_t lane_count;
    double position_s;
    double leave_s;
    double late_s; /* how late a download may be: 0, unless the lead itself has fallen behind */
    int calls_left;

    double busy_s[BC_MAX_CAPACITY]; /* with the downloads under way */
    double kept_s[BC_MAX_CAPACITY]; /* with only the common ones */
    double lead_s[BC_MAX_CAPACITY]; /* those two again, once the common downloads are placed */
    double rival_s[BC_MAX_CAPACITY];

    /* One candidate's own downloads that are still to be made. */
    bc_job *jobs;
    uint32_t *stop_of;
    uint32_t *lane_of;
    uint32_t *trial;
    uint32_t count;
} work;

static const bc_holding *holding_at(const work *w, const bc_candidate *candidate, uint32_t stop)
{
    return w->rivalry->downloads->holdings[candidate->download_list.entries[stop].segment];
}

static void read_lanes(work *w)
{
    const bc_downloads *downloads = w->rivalry->downloads;
    for (uint32_t lane = 0; lane < w->lane_count; lane++) {
        const bc_holding *active = downloads->lanes[lane].active;
        w->busy_s[lane] = w->position_s +
                          (bc_downloads_busy_until_s(downloads, lane) - downloads->viewing->now_s);
        w->kept_s[lane] = active && isnan(active->offset_s) ? w->position_s : w->busy_s[lane];
    }
}

/* Puts the common downloads on the lanes that `model` has for them. Returns how late they are. */
static double place_common(work *w, const bc_candidate *model)
{
    memcpy(w->lead_s, w->busy_s, sizeof w->lead_s);
    memcpy(w->rival_s, w->kept_s, sizeof w->rival_s);
    double late_s = -INFINITY;
    for (uint32_t stop = 0; stop < w->rivalry->common; stop++) {
        const bc_holding *holding = holding_at(w, model, stop);
        if (!holding || holding->stage != BC_STAGE_WANTED)
            continue;
        const bc_job *job = &model->download_list.jobs[stop];
        uint32_t lane = model->lane_of[stop];
        late_s = fmax(late_s, w->lead_s[lane] + job->ready_s - job->due_s);
        w->rival_s[lane] = w->lead_s[lane] += job->hold_s;
    }
    return late_s;
}

/* The lead keeps its downloads that are under way. For a rival they would be dropped. */
static void gather(work *w, const bc_candidate *candidate)
{
    bc_stage done = candidate == w->rivalry->lead ? BC_STAGE_QUEUED : BC_STAGE_COLLECTED;
    w->count = 0;
    for (uint32_t stop = w->rivalry->common; stop < candidate->download_list.count; stop++) {
        const bc_holding *holding = holding_at(w, candidate, stop);
        if (holding && holding->stage >= done)
            continue;
        w->jobs[w->count] = candidate->download_list.jobs[stop];
        w->lane_of[w->count] = candidate->lane_of[stop];
        w->stop_of[w->count++] = stop;
    }
}

/* The latest start, for all lanes, from which a schedule is in time; -INFINITY if there is none. */
static double latest_start_s(const work *w, const uint32_t *lane_of, const double *free_s)
{
    double spent_s[BC_MAX_CAPACITY];
    memset(spent_s, 0, w->lane_count * sizeof *spent_s);
    double latest_s = INFINITY;
    for (uint32_t i = 0; i < w->count; i++) {
        uint32_t lane = lane_of[i];
        double start_s = w->jobs[i].due_s + w->late_s - w->jobs[i].ready_s - spent_s[lane];
        if (start_s < free_s[lane] - ROUNDING_S)
            return -INFINITY;
        latest_s = fmin(latest_s, start_s);
        spent_s[lane] += w->jobs[i].hold_s;
    }
    return latest_s;
}

/* Keeps the schedule for a start at `start_s`, if it can start later than `*latest_s`. */
static bc_status try_start(work *w, const double *free_s, double start_s, double *latest_s)
{
    double from_s[BC_MAX_CAPACITY], delay_s;
    for (uint32_t lane = 0; lane < w->lane_count; lane++)
        from_s[lane] = fmax(free_s[lane], start_s);
    w->calls_left--;
    bc_workload workload = {w->jobs, w->count, w->lane_count, from_s};
    BC_TRY(bc_lanes_schedule(&workload, w->trial, &delay_s));
    double found_s = latest_start_s(w, w->trial, free_s);
    if (found_s > *latest_s) {
        *latest_s = found_s;
        memcpy(w->lane_of, w->trial, w->count * sizeof *w->trial);
    }
    return BC_OK;
}

/* Leaves the best schedule found for a candidate in the work's arrays. */
static bc_status find_latest(work *w, const bc_candidate *candidate, double *latest_s)
{
    bool is_lead = candidate == w->rivalry->lead;
    const double *free_s = is_lead ? w->lead_s : w->rival_s;
    gather(w, candidate);
    *latest_s = latest_start_s(w, w->lane_of, free_s);
    if (*latest_s == -INFINITY && w->calls_left > 0)
        BC_TRY(try_start(w, free_s, w->position_s, latest_s));
    if (is_lead || isinf(*latest_s))
        return BC_OK;

    double high_s = INFINITY;
    for (uint32_t i = 0; i < w->count; i++)
        high_s = fmin(high_s, w->jobs[i].due_s + w->late_s - w->jobs[i].ready_s);
    for (int i = 0; i < BISECTIONS && w->calls_left > 0 && high_s > *latest_s + ROUNDING_S; i++) {
        double start_s = i == 0 ? high_s : (*latest_s + high_s) / 2;
        BC_TRY(try_start(w, free_s, start_s, latest_s));
        if (*latest_s < start_s - ROUNDING_S)
            high_s = start_s;
    }
    return BC_OK;
}

typedef struct score {
    double open_weight;
    double weighted_s;
} score;

static void adopt(const work *w, const bc_candidate *model, bc_candidate *candidate)
{
    memmove(candidate->lane_of, model->lane_of, w->rivalry->common * sizeof(uint32_t));
    for (uint32_t i = 0; i < w->count; i++)
        candidate->lane_of[w->stop_of[i]] = w->lane_of[i];
}

/* Scores `model`'s lanes for the common downloads and, if `is_final`, gives them to all. */
static bc_status try_model(work *w, const bc_candidate *model, bool is_final, score *result)
{
    const bc_rivalry *rivalry = w->rivalry;
    *result = (score){-1, 0};
    w->calls_left = SCHEDULER_CALLS;
    double latest_s;
    bool is_late = place_common(w, model) > w->late_s + ROUNDING_S;
    BC_TRY(find_latest(w, rivalry->lead, &latest_s));
    if (!is_final && (is_late || latest_s == -INFINITY))
        return BC_OK;
    if (is_final)
        adopt(w, model, rivalry->lead);

    result->open_weight = 0;
    for (uint32_t i = 0; i < rivalry->count; i++) {
        bc_candidate *rival = rivalry->candidates[i];
        if (rival == rivalry->lead)
            continue;
        BC_TRY(find_latest(w, rival, &latest_s));
        double closes_s = fmin(latest_s - w->leave_s, rival->download_list.duration_s);
        bool is_open = closes_s >= w->position_s;
        if (is_open) {
            double weight = rival->client->weight + 1e-9; /* so that a weight of 0 still counts */
            result->open_weight += weight;
            result->weighted_s += weight * closes_s;
        }
        if (is_final)
            rival->closes_s = is_open ? closes_s : -INFINITY;
        if (is_final && is_open)
            adopt(w, model, rival);
    }
    return BC_OK;
}

/* Fills `models` with candidates whose lanes for the common downloads differ, the lead first. */
static uint32_t pick_models(const bc_rivalry *rivalry, const bc_candidate **models)
{
    uint32_t count = 1;
    models[0] = rivalry->lead;
    for (uint32_t i = 0; i < rivalry->count && count < MOST_MODELS; i++) {
        bool is_new = true;
        for (uint32_t j = 0; j < count; j++)
            is_new &= memcmp(models[j]->lane_of, rivalry->candidates[i]->lane_of,
                             rivalry->common * sizeof(uint32_t)) != 0;
        if (is_new)
            models[count++] = rivalry->candidates[i];
    }
    return count;
}

static bc_status arrange(work *w)
{
    const bc_candidate *lead = w->rivalry->lead;
    read_lanes(w);
    double common_late_s = place_common(w, lead);
    gather(w, lead);
    bc_workload workload = {w->jobs, w->count, w->lane_count, w->lead_s};
    w->late_s = fmax(0, fmax(common_late_s, bc_lanes_delay(&workload, w->lane_of, NULL)));

    const bc_candidate *models[MOST_MODELS], *best = lead;
    uint32_t count = pick_models(w->rivalry, models);
    score most = {-1, 0}, found;
    for (uint32_t i = 0; count > 1 && i < count; i++) {
        BC_TRY(try_model(w, models[i], false, &found));
        if (found.open_weight > most.open_weight ||
            (found.open_weight == most.open_weight && found.weighted_s > most.weighted_s)) {
            most = found;
            best = models[i];
        }
    }
    w->rivalry->lead->closes_s = INFINITY;
    return try_model(w, best, true, &found);
}

bc_status bc_leeway_arrange(const bc_rivalry *rivalry)
{
    uint32_t most = 0;
    for (uint32_t i = 0; i < rivalry->count; i++)
        most = BC_MAX(most, rivalry->candidates[i]->download_list.count);
    const bc_viewing *viewing = rivalry->downloads->viewing;
    work w = {
        .rivalry = rivalry,
        .lane_count = rivalry->downloads->lane_count,
        .position_s = viewing->position_s,
        .leave_s = viewing->plan->timing.network.leave_s,
        .jobs = bc_array_new(most, sizeof(bc_job)),
        .stop_of = bc_array_new(most, sizeof(uint32_t)),
        .lane_of = bc_array_new(most, sizeof(uint32_t)),
        .trial = bc_array_new(most, sizeof(uint32_t)),
    };
    bc_status status = w.jobs && w.stop_of && w.lane_of && w.trial ? arrange(&w) : BC_ERR_MEMORY;
    free(w.jobs);
    free(w.stop_of);
    free(w.lane_of);
    free(w.trial);
    return status;
}
