/*
 * A full plan takes seconds, and a division needs many of each title. So it works from coarse to
 * fine, and always has a division in hand, made of plans that it has tried:
 *
 *   1. Each title is planned quickly, on a few fast channels.
 *   2. Balancing: the estimated curves say where the budget should go, those shares are tried, and
 *      the best of all trials are chosen. That repeats until it promises no gain.
 *   3. Titles that leave their channels' rate open halve it, and 2 follows, while that gains.
 *   4. Titles with few channels, whose curves are steps, try the neighbouring numbers.
 *   5. If there is time, each title is planned with full effort on its share.
 *   6. Under an ample budget, titles give up channels that gain nothing, for titles yet to come.
 */
#include "libplanner/catalog/divide.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "libplanner/catalog/allot.h"
#include "proto/plan/card.h"
#include "support/array.h"
#include "support/stopwatch.h"

#define LEAST_LIMIT_S     45.0
#define LIMIT_S_PER_TITLE 0.45

#define FIRST_BANDWIDTH   8.0   /* of the playback rate: the most that a title starts with */
#define WORTHWHILE_ROUND  0.002 /* of the delay, for another round of balancing */
#define ROUGH_ROUND       0.015 /* the same, while finer channels are yet to be tried */
#define FULL_EFFORT_RATIO 15.0  /* about how much longer a full plan takes than a quick one */
#define LONG_WAIT         0.5   /* of a title's length */
#define LEFTOVER_SHARE    0.05  /* of the budget: any less that is left over is shared out */

enum {
    MOST_THREADS = 16,
    MOST_ROUNDS = 12,
    FEW_CHANNELS = 48,
    NEIGHBOURS = 2, /* on each side */
};

typedef struct divider divider;
typedef bc_status task(divider *self, size_t index);

struct divider {
    bc_division *division;
    size_t count;
    bc_delay_curve *curves;
    uint32_t *proposed; /* channels, for each curve */
    bc_status *results; /* of the present task */
    double total_weight;
    double cost;  /* the sum of weight * delay of the chosen trials, or INFINITY */
    double scale; /* of the shares, for the task that needs one */
    double started_s;
    size_t threads;

    task *task;
    atomic_size_t next;
    bc_error *error;
};

static double time_left_s(const divider *self)
{
    return self->started_s + self->division->settings.time_limit_s - bc_stopwatch_s();
}

static bc_ending find_ending(const divider *self)
{
    const bc_planner_settings *settings = &self->division->settings;
    if (settings->cancelled && settings->cancelled(settings->context))
        return BC_ENDING_CANCELLED;
    return time_left_s(self) <= 0 ? BC_ENDING_TIME_LIMIT : BC_ENDING_FINISHED;
}

static bool is_stopped(const divider *self)
{
    return find_ending(self) != BC_ENDING_FINISHED;
}

/* ---- Threads -------------------------------------------------------------------------------- */

static bool take_turn(divider *self)
{
    size_t index = atomic_fetch_add(&self->next, 1);
    if (index < self->count)
        self->results[index] = self->task(self, index);
    return index < self->count;
}

static void *work(void *self)
{
    while (take_turn(self))
        continue;
    return NULL;
}

/* Does the task for every title. The first failure in the catalog's order is the one reported. */
static bc_status for_all(divider *self, task *each)
{
    const bc_planner_settings *settings = &self->division->settings;
    self->task = each;
    self->next = 0;
    pthread_t helpers[MOST_THREADS];
    size_t started = 0;
    while (started + 1 < self->threads && pthread_create(&helpers[started], NULL, work, self) == 0)
        started++;
    while (take_turn(self))
        if (settings->progress)
            settings->progress(
                settings->context,
                &(bc_planner_progress){.elapsed_s = bc_stopwatch_s() - self->started_s,
                                       .best_delay_s = self->cost / self->total_weight});
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    for (size_t i = 0; i < self->count; i++)
        if (self->results[i] != BC_OK)
            return bc_fail(self->error, self->results[i], "%s",
                           self->results[i] == BC_ERR_MEMORY ? "out of memory"
                                                             : self->curves[i].error.message);
    return BC_OK;
}

/* ---- Tasks ---------------------------------------------------------------------------------- */

static bc_status open_curve(divider *self, size_t index)
{
    const bc_claim *claim = &self->division->claims[index];
    bc_planner_settings settings = self->division->settings;
    settings.progress = NULL;
    BC_TRY(bc_delay_curve_init(&self->curves[index], claim->title, claim->weight, &settings));
    self->curves[index].planner.started_s = self->started_s;
    return BC_OK;
}

/* `scale` is the multiple of its playback rate that each title gets beyond its least. */
static bc_status start_curve(divider *self, size_t index)
{
    bc_delay_curve *curve = &self->curves[index];
    return bc_delay_curve_start(curve,
                                bc_delay_curve_least_bps(curve) + self->scale * curve->unit_bps);
}

static bc_status try_proposed(divider *self, size_t index)
{
    return is_stopped(self) ? BC_OK
                            : bc_delay_curve_try(&self->curves[index], self->proposed[index]);
}

static bc_status refine(divider *self, size_t index)
{
    return is_stopped(self) ? BC_OK : bc_delay_curve_refine(&self->curves[index]);
}

static bc_status try_neighbours(divider *self, size_t index)
{
    bc_delay_curve *curve = &self->curves[index];
    uint32_t least = curve->planner.title->portion_count, middle = curve->channels;
    if (curve->looks_ahead)
        return BC_OK; /* its curve has no steps */
    for (uint32_t channels = middle - BC_MIN(middle - least, NEIGHBOURS);
         channels <= middle + NEIGHBOURS && middle <= FEW_CHANNELS && !is_stopped(self); channels++)
        BC_TRY(bc_delay_curve_try(curve, channels));
    return BC_OK;
}

static bc_status polish(divider *self, size_t index)
{
    bc_delay_curve *curve = &self->curves[index];
    return is_stopped(self)
               ? BC_OK
               : bc_delay_curve_polish(curve, self->scale * curve->trials[curve->chosen].wire_bps);
}

static bc_status trim(divider *self, size_t index)
{
    return bc_delay_curve_trim(&self->curves[index]);
}

static bc_status examine_wait(divider *self, size_t index)
{
    bc_delay_curve *curve = &self->curves[index];
    bc_claim *claim = &self->division->claims[index];
    const bc_run chosen = curve->trials[curve->chosen].run;
    const bc_usual_viewing usual = bc_plan_usual_viewing(chosen.plan);
    claim->waits_long = usual.delay_s > LONG_WAIT * usual.duration_s;
    claim->doubled_delay_s = NAN;
    if (!claim->waits_long || is_stopped(self))
        return BC_OK;
    uint32_t channels = BC_MIN(2 * chosen.channels, BC_MAX_CHANNELS);
    bc_delay_curve_follow_chosen(curve);
    BC_TRY(bc_delay_curve_try(curve, channels));
    if (!is_stopped(self))
        claim->doubled_delay_s = bc_delay_curve_delay_s(curve, channels);
    return BC_OK;
}

static bc_status conclude(divider *self, size_t index)
{
    bc_delay_curve *curve = &self->curves[index];
    bc_trial *chosen = &curve->trials[curve->chosen];
    bc_claim *claim = &self->division->claims[index];
    claim->wire_bps = curve->planner.budget_bps = chosen->wire_bps;
    curve->planner.ending = self->division->ending;
    return bc_planner_conclude(&curve->planner, &chosen->run, &claim->solution);
}

/* ---- The stages ----------------------------------------------------------------------------- */

static bc_status choose(divider *self)
{
    if (bc_allot_by_trials(self->curves, self->count, self->division->budget_bps, &self->cost) !=
        BC_OK)
        return bc_fail_memory(self->error);
    for (size_t i = 0; i < self->count && isfinite(self->cost); i++) {
        bc_delay_curve *curve = &self->curves[i];
        const bc_trial *chosen = &curve->trials[curve->chosen];
        if (bc_delay_curve_includes(curve, chosen))
            curve->channels = chosen->run.channels;
    }
    return BC_OK;
}

static bc_status start(divider *self)
{
    bc_division *division = self->division;
    double spare_bps = division->budget_bps, units_bps = 0;
    for (size_t i = 0; i < self->count; i++) {
        spare_bps -= bc_delay_curve_least_bps(&self->curves[i]);
        units_bps += self->curves[i].unit_bps;
    }
    self->scale = fmin(spare_bps / units_bps, FIRST_BANDWIDTH);
    BC_TRY(for_all(self, start_curve));
    BC_TRY(choose(self));
    if (isinf(self->cost)) {
        self->scale = -1; /* each title's least */
        BC_TRY(for_all(self, start_curve));
        BC_TRY(choose(self));
    }
    if (isfinite(self->cost))
        return BC_OK;
    for (size_t i = 0; i < self->count; i++)
        division->least_bps += bc_allot_least_bps(&self->curves[i]);
    return bc_fail(self->error, BC_ERR_INFEASIBLE, "the budget is too small for the titles");
}

static size_t count_trials(const divider *self)
{
    size_t count = 0;
    for (size_t i = 0; i < self->count; i++)
        count += self->curves[i].trial_count;
    return count;
}

static bc_status balance(divider *self)
{
    double gain = WORTHWHILE_ROUND;
    for (size_t i = 0; i < self->count; i++)
        gain = self->curves[i].is_finest ? gain : ROUGH_ROUND;
    for (int round = 0; round < MOST_ROUNDS && !is_stopped(self); round++) {
        size_t trials = count_trials(self);
        if (bc_allot_by_estimates(self->curves, self->count, self->division->budget_bps,
                                  self->proposed) > self->cost * (1 - gain))
            break;
        BC_TRY(for_all(self, try_proposed));
        BC_TRY(choose(self));
        if (count_trials(self) == trials)
            break;
    }
    return BC_OK;
}

/* Does the task and balances again, for as long as the task has something new to try. */
static bc_status repeat(divider *self, task *each)
{
    for (int round = 0; round < MOST_ROUNDS; round++) {
        size_t trials = count_trials(self);
        BC_TRY(for_all(self, each));
        if (count_trials(self) == trials)
            break;
        BC_TRY(choose(self));
        BC_TRY(balance(self));
    }
    return BC_OK;
}

static double used_share(const divider *self)
{
    double used_bps = 0;
    for (size_t i = 0; i < self->count; i++)
        used_bps += self->curves[i].trials[self->curves[i].chosen].wire_bps;
    return used_bps / self->division->budget_bps;
}

static bc_status polish_all(divider *self)
{
    double quick_s = 0, used = used_share(self);
    for (size_t i = 0; i < self->count; i++)
        quick_s += self->curves[i].trial_s;
    if (FULL_EFFORT_RATIO * quick_s / (double)self->threads > time_left_s(self))
        return BC_OK;
    self->scale = used > 1 - LEFTOVER_SHARE ? (1 - 1e-8) / used : 1;
    BC_TRY(for_all(self, polish));
    return choose(self);
}

static bc_status run_stages(divider *self)
{
    BC_TRY(for_all(self, open_curve));
    BC_TRY(start(self));
    BC_TRY(balance(self));
    BC_TRY(repeat(self, refine));
    BC_TRY(balance(self));
    BC_TRY(repeat(self, try_neighbours));
    BC_TRY(polish_all(self));
    if (used_share(self) <= 1 - LEFTOVER_SHARE)
        BC_TRY(for_all(self, trim));
    self->division->ending = find_ending(self);
    BC_TRY(for_all(self, examine_wait));
    return for_all(self, conclude);
}

static size_t count_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

bc_status bc_divide(bc_division *division, bc_error *error)
{
    size_t count = division->count;
    division->least_bps = 0;
    if (count == 0)
        return BC_OK;
    if (division->settings.time_limit_s == 0)
        division->settings.time_limit_s = fmax(LEAST_LIMIT_S, LIMIT_S_PER_TITLE * (double)count);
    size_t cores = count_cores();
    divider self = {.division = division,
                    .count = count,
                    .curves = bc_array_new(count, sizeof *self.curves),
                    .proposed = bc_array_new(count, sizeof *self.proposed),
                    .results = bc_array_new(count, sizeof *self.results),
                    .cost = INFINITY,
                    .started_s = bc_stopwatch_s(),
                    .threads = BC_MIN(BC_MIN(cores, count), MOST_THREADS),
                    .error = error};
    for (size_t i = 0; i < count; i++)
        self.total_weight += division->claims[i].weight;
    bc_status status =
        self.curves && self.proposed && self.results ? run_stages(&self) : bc_fail_memory(error);
    for (size_t i = 0; self.curves && i < count; i++)
        bc_delay_curve_clear(&self.curves[i]);
    free(self.curves);
    free(self.proposed);
    free(self.results);
    return status;
}
