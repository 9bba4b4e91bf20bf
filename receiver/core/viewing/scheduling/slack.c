#include "receiver/core/viewing/scheduling/slack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

enum {
    MOST_TEMPLATES = 6, /* candidates whose lanes for the common downloads are tried for all */
    BISECTIONS = 6,
    SCHEDULER_CALLS = 256, /* in each pass over the candidates; past them, schedules stay as is */
};

#define ROUNDING_S 1e-7

typedef struct work {
    const bc_slack_problem *problem;
    uint32_t lane_count;
    double position_s;
    double leave_s;
    double late_s; /* how late a download may be: 0, unless the preferred path is behind */
    int calls_left;

    double busy_s[BC_MAX_CAPACITY];      /* with the downloads under way */
    double kept_s[BC_MAX_CAPACITY];      /* with only the common ones */
    double preferred_s[BC_MAX_CAPACITY]; /* those two again, once the common downloads are placed */
    double other_s[BC_MAX_CAPACITY];

    /* One candidate's own downloads that are still to be made. */
    bc_job *jobs;
    uint32_t *index_of;
    uint32_t *lane_of;
    uint32_t *trial;
    uint32_t count;
} work;

static const bc_reception *reception_at(const work *w, const bc_path_candidate *candidate,
                                        uint32_t index)
{
    return w->problem->downloads->receptions[candidate->download_list.entries[index].segment];
}

static void read_lanes(work *w)
{
    const bc_downloads *downloads = w->problem->downloads;
    for (uint32_t lane = 0; lane < w->lane_count; lane++) {
        const bc_reception *active = downloads->queues.lanes[lane].active;
        w->busy_s[lane] = w->position_s + (bc_queues_busy_until_s(&downloads->queues, lane) -
                                           downloads->context->now_s);
        w->kept_s[lane] = active && isnan(active->offset_s) ? w->position_s : w->busy_s[lane];
    }
}

/* Puts the common downloads on the lanes that `base` has for them. Returns how late they are. */
static double place_common(work *w, const bc_path_candidate *base)
{
    memcpy(w->preferred_s, w->busy_s, sizeof w->preferred_s);
    memcpy(w->other_s, w->kept_s, sizeof w->other_s);
    double late_s = -INFINITY;
    for (uint32_t index = 0; index < w->problem->common; index++) {
        const bc_reception *reception = reception_at(w, base, index);
        if (!reception || reception->state != BC_RECEPTION_WANTED)
            continue;
        const bc_job *job = &base->download_list.jobs[index];
        uint32_t lane = base->lane_of[index];
        /* After a seek, a segment may be needed later than on its first playing. */
        double due_s = fmax(fmax(job->due_s, reception->offset_s),
                            w->problem->downloads->context->playhead->start_s);
        late_s = fmax(late_s, w->preferred_s[lane] + job->ready_s - due_s);
        w->other_s[lane] = w->preferred_s[lane] += job->hold_s;
    }
    return late_s;
}

/* Downloads under way count as made only for the preferred path: a switch would drop them. */
static void gather(work *w, const bc_path_candidate *candidate)
{
    bc_reception_state done =
        candidate == w->problem->preferred ? BC_RECEPTION_QUEUED : BC_RECEPTION_COLLECTED;
    w->count = 0;
    for (uint32_t index = w->problem->common; index < candidate->download_list.count; index++) {
        const bc_reception *reception = reception_at(w, candidate, index);
        if (reception && reception->state >= done)
            continue;
        w->jobs[w->count] = candidate->download_list.jobs[index];
        w->lane_of[w->count] = candidate->lane_of[index];
        w->index_of[w->count++] = index;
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
static bc_status find_latest(work *w, const bc_path_candidate *candidate, double *latest_s)
{
    bool is_preferred = candidate == w->problem->preferred;
    const double *free_s = is_preferred ? w->preferred_s : w->other_s;
    gather(w, candidate);
    *latest_s = latest_start_s(w, w->lane_of, free_s);
    if (*latest_s == -INFINITY && w->calls_left > 0)
        BC_TRY(try_start(w, free_s, w->position_s, latest_s));
    if (is_preferred || isinf(*latest_s))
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

static void adopt(const work *w, const bc_path_candidate *base, bc_path_candidate *candidate)
{
    memmove(candidate->lane_of, base->lane_of, w->problem->common * sizeof(uint32_t));
    for (uint32_t i = 0; i < w->count; i++)
        candidate->lane_of[w->index_of[i]] = w->lane_of[i];
}

/* Scores `base`'s lanes for the common downloads and, if `is_final`, gives them to all. */
static bc_status try_template(work *w, const bc_path_candidate *base, bool is_final, score *result)
{
    const bc_slack_problem *problem = w->problem;
    *result = (score){-1, 0};
    w->calls_left = SCHEDULER_CALLS;
    double latest_s;
    bool is_late = place_common(w, base) > w->late_s + ROUNDING_S;
    BC_TRY(find_latest(w, problem->preferred, &latest_s));
    if (!is_final && (is_late || latest_s == -INFINITY))
        return BC_OK;
    if (is_final)
        adopt(w, base, problem->preferred);

    result->open_weight = 0;
    for (uint32_t i = 0; i < problem->count; i++) {
        bc_path_candidate *other = problem->candidates[i];
        if (other == problem->preferred)
            continue;
        BC_TRY(find_latest(w, other, &latest_s));
        double closes_s = fmin(latest_s - w->leave_s, other->download_list.duration_s);
        bool is_open = closes_s >= w->position_s;
        if (is_open) {
            double weight = other->client->weight + 1e-9; /* so that a weight of 0 still counts */
            result->open_weight += weight;
            result->weighted_s += weight * closes_s;
        }
        if (is_final)
            other->closes_s = is_open ? closes_s : -INFINITY;
        if (is_final && is_open)
            adopt(w, base, other);
    }
    return BC_OK;
}

/* Lists candidates whose lanes for the common downloads differ, the preferred one first. */
static uint32_t pick_templates(const bc_slack_problem *problem, const bc_path_candidate **templates)
{
    uint32_t count = 1;
    templates[0] = problem->preferred;
    for (uint32_t i = 0; i < problem->count && count < MOST_TEMPLATES; i++) {
        bool is_new = true;
        for (uint32_t j = 0; j < count; j++)
            is_new &= memcmp(templates[j]->lane_of, problem->candidates[i]->lane_of,
                             problem->common * sizeof(uint32_t)) != 0;
        if (is_new)
            templates[count++] = problem->candidates[i];
    }
    return count;
}

static bc_status arrange(work *w)
{
    const bc_path_candidate *preferred = w->problem->preferred;
    read_lanes(w);
    double common_late_s = place_common(w, preferred);
    gather(w, preferred);
    bc_workload workload = {w->jobs, w->count, w->lane_count, w->preferred_s};
    w->late_s = fmax(0, fmax(common_late_s, bc_lanes_delay(&workload, w->lane_of, NULL)));

    const bc_path_candidate *templates[MOST_TEMPLATES], *best = preferred;
    uint32_t count = pick_templates(w->problem, templates);
    score most = {-1, 0}, found;
    for (uint32_t i = 0; count > 1 && i < count; i++) {
        BC_TRY(try_template(w, templates[i], false, &found));
        if (found.open_weight > most.open_weight ||
            (found.open_weight == most.open_weight && found.weighted_s > most.weighted_s)) {
            most = found;
            best = templates[i];
        }
    }
    w->problem->preferred->closes_s = INFINITY;
    return try_template(w, best, true, &found);
}

bc_status bc_slack_solve(const bc_slack_problem *problem, double *late_s)
{
    uint32_t most = 0;
    for (uint32_t i = 0; i < problem->count; i++)
        most = BC_MAX(most, problem->candidates[i]->download_list.count);
    const bc_context *context = problem->downloads->context;
    work w = {
        .problem = problem,
        .lane_count = problem->downloads->queues.group_count,
        .position_s = problem->position_s,
        .leave_s = context->plan->timing.network.leave_s,
        .jobs = bc_array_new(most, sizeof(bc_job)),
        .index_of = bc_array_new(most, sizeof(uint32_t)),
        .lane_of = bc_array_new(most, sizeof(uint32_t)),
        .trial = bc_array_new(most, sizeof(uint32_t)),
    };
    bc_status status = w.jobs && w.index_of && w.lane_of && w.trial ? arrange(&w) : BC_ERR_MEMORY;
    *late_s = w.late_s;
    free(w.jobs);
    free(w.index_of);
    free(w.lane_of);
    free(w.trial);
    return status;
}
