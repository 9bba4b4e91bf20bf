#include "libplanner/catalog/curve.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/sizing.h"
#include "libplanner/wire.h"
#include "proto/plan/card.h"
#include "support/array.h"
#include "support/stopwatch.h"

/* Of the playback rate. With less, a viewer waits for over three times the title's length. */
#define LEAST_BANDWIDTH 0.25

/* Of the playback rate. A whole one, spent on the opening, shortens the delay by about e^0.7. */
#define LOOK_AHEAD_STEP  0.125
#define LOOK_AHEAD_SLOPE (0.7 * LOOK_AHEAD_STEP)

#define LADDER_STEP   1.1 /* between the shares among which the least is sought */
#define USUAL_DELAY_S 4.0
#define TRUST_FACTOR  1.6
#define NEGLIGIBLE    0.003 /* of a delay */

enum {
    FIRST_LANES = 4, /* few enough to plan in milliseconds, and enough to show the curve's shape */
    MOST_SOUGHT_CHANNELS = 4096,
};

bc_status bc_delay_curve_init(bc_delay_curve *curve, const bc_title *title, double weight,
                              const bc_planner_settings *settings)
{
    *curve = (bc_delay_curve){.weight = weight,
                              .unit_bps = bc_wire_unit_bps(title),
                              .is_fixed = title->channel_rate > 0,
                              .is_finest = title->channel_rate > 0,
                              .channel_rate = title->channel_rate};
    return bc_planner_open(&curve->planner, title, settings, &curve->error);
}

void bc_delay_curve_clear(bc_delay_curve *curve)
{
    for (size_t i = 0; i < curve->trial_count; i++)
        bc_run_clear(&curve->trials[i].run);
    free(curve->trials);
    bc_planner_close(&curve->planner);
}

/* ---- Trials --------------------------------------------------------------------------------- */

bool bc_delay_curve_includes(const bc_delay_curve *curve, const bc_trial *trial)
{
    return trial->run.channel_rate == curve->channel_rate &&
           trial->run.looks_ahead == curve->looks_ahead;
}

void bc_delay_curve_follow_chosen(bc_delay_curve *curve)
{
    curve->channel_rate = curve->trials[curve->chosen].run.channel_rate;
    curve->looks_ahead = curve->trials[curve->chosen].run.looks_ahead;
}

static double used_channels(const bc_run *run)
{
    return bc_plan_bandwidth(run->plan) / run->channel_rate;
}

static const bc_trial *find_trial(const bc_delay_curve *curve, uint32_t channels)
{
    for (size_t i = curve->trial_count; i-- > 0;)
        if (bc_delay_curve_includes(curve, &curve->trials[i]) &&
            curve->trials[i].run.channels == channels)
            return &curve->trials[i];
    return NULL;
}

/* Takes over the run, whose status is `status`. Too few channels are a result, and no failure. */
static bc_status add_trial(bc_delay_curve *curve, bc_run *run, bc_status status)
{
    if (bc_run_found_nothing(status)) {
        bc_run_clear(run);
        status = BC_OK;
    }
    if (status == BC_OK && !bc_array_reserve(&curve->trials, &curve->trial_room,
                                             curve->trial_count + 1, sizeof(bc_trial)))
        status = bc_fail_memory(&curve->error);
    if (status != BC_OK) {
        bc_run_clear(run);
        return status;
    }
    if (run->looks_ahead) {
        run->channel_rate = LOOK_AHEAD_STEP;
        run->channels =
            run->channels > 0 || !run->plan ? run->channels : (uint32_t)ceil(used_channels(run));
    }
    curve->trials[curve->trial_count++] =
        (bc_trial){*run, bc_run_delay_s(run),
                   run->plan ? bc_wire_total_bps(run->plan, curve->planner.title) : INFINITY};
    return BC_OK;
}

bc_status bc_delay_curve_try(bc_delay_curve *curve, uint32_t channels)
{
    if (find_trial(curve, channels))
        return BC_OK;
    double started_s = bc_stopwatch_s();
    bc_run run = {.channels = channels, .channel_rate = curve->channel_rate, .quick = true};
    if (curve->looks_ahead) {
        run = bc_size_to_look_ahead(&curve->planner);
        run.channels = channels;
        run.bandwidth = channels * LOOK_AHEAD_STEP;
    }
    bc_status status = add_trial(curve, &run, bc_run_solve(&curve->planner, &run));
    curve->trial_s = bc_stopwatch_s() - started_s;
    return status;
}

/* With n channels, ln(1 + length / delay) is about slope * n. */
static void guess_slope(bc_delay_curve *curve, const bc_trial *trial)
{
    double length_s = bc_plan_usual_viewing(trial->run.plan).duration_s;
    curve->slope = log1p(length_s / fmax(trial->delay_s, 1e-9)) / trial->run.channels;
    curve->channels = trial->run.channels;
}

double bc_delay_curve_least_bps(const bc_delay_curve *curve)
{
    const bc_title *title = curve->planner.title;
    return curve->unit_bps *
           (curve->is_fixed ? (title->portion_count + 1) * title->channel_rate : LEAST_BANDWIDTH);
}

/* Chooses a rate that divides the slowest client's bandwidth. One channel is the announcement's. */
static bc_status try_share(bc_delay_curve *curve, double share_bps, const bc_trial **trial)
{
    const bc_title *title = curve->planner.title;
    double bandwidth = share_bps / curve->unit_bps;
    if (!curve->is_fixed) {
        curve->channel_rate = bc_title_least_client_bandwidth(title) / FIRST_LANES;
        while (bandwidth / curve->channel_rate < BC_MAX(title->portion_count, FIRST_LANES) + 1)
            curve->channel_rate /= 2;
    }
    double channels = bc_channels_within(bandwidth, curve->channel_rate) - 1;
    channels = fmin(fmax(channels, title->portion_count), BC_MAX_CHANNELS);
    BC_TRY(bc_delay_curve_try(curve, (uint32_t)channels));
    *trial = find_trial(curve, (uint32_t)channels);
    return BC_OK;
}

/* The shares that are tried do not depend on the budget, so a budget that is advised works. */
static bc_status try_least_share(bc_delay_curve *curve, const bc_trial **trial)
{
    double least_bps = bc_delay_curve_least_bps(curve);
    uint32_t most = BC_MAX(MOST_SOUGHT_CHANNELS, 4 * curve->planner.title->portion_count);
    int too_low = -1, enough = 0;
    for (;; too_low = enough, enough += 8) {
        BC_TRY(try_share(curve, least_bps * pow(LADDER_STEP, enough), trial));
        if ((*trial)->run.plan)
            break;
        if ((*trial)->run.channels >= BC_MIN(most, BC_MAX_CHANNELS))
            return curve->error.status;
    }
    while (enough - too_low > 1) {
        int middle = (too_low + enough) / 2;
        BC_TRY(try_share(curve, least_bps * pow(LADDER_STEP, middle), trial));
        *((*trial)->run.plan ? &enough : &too_low) = middle;
    }
    return try_share(curve, least_bps * pow(LADDER_STEP, enough), trial);
}

/* Adds the plan that looks ahead with the least bandwidth for a delay, and starts from that. */
static bc_status start_at_delay(bc_delay_curve *curve, double delay_s)
{
    bc_run run = bc_size_to_look_ahead(&curve->planner);
    run.target_delay_s = delay_s;
    double started_s = bc_stopwatch_s();
    BC_TRY(add_trial(curve, &run, bc_run_solve(&curve->planner, &run)));
    curve->trial_s = bc_stopwatch_s() - started_s;
    if (run.plan) {
        curve->looks_ahead = curve->is_finest = true;
        curve->channel_rate = LOOK_AHEAD_STEP;
        curve->slope = LOOK_AHEAD_SLOPE;
        curve->channels = run.channels;
    }
    return BC_OK;
}

/*
 * Plans that look ahead are slow to make, so the first are for a given delay, which takes no
 * search: USUAL_DELAY_S and then, if that needs more than the share, the length of the title.
 */
static bc_status start_looking_ahead(bc_delay_curve *curve, double share_bps)
{
    const bc_title *title = curve->planner.title;
    if (curve->is_fixed || !bc_size_to_look_ahead(&curve->planner).looks_ahead)
        return BC_OK;
    double length_s = 0;
    for (uint32_t i = 0; i < title->portion_count; i++)
        length_s += title->portions[i].duration_s;
    if (curve->trial_count == 0)
        BC_TRY(start_at_delay(curve, fmin(length_s, USUAL_DELAY_S)));
    return curve->trial_count == 1 && curve->trials[0].wire_bps > share_bps
               ? start_at_delay(curve, length_s)
               : BC_OK;
}

bc_status bc_delay_curve_start(bc_delay_curve *curve, double share_bps)
{
    BC_TRY(bc_size_check_method(&curve->planner));
    BC_TRY(start_looking_ahead(curve, share_bps));
    if (curve->looks_ahead)
        return BC_OK;
    const bc_trial *trial = NULL;
    if (share_bps >= bc_delay_curve_least_bps(curve))
        BC_TRY(try_share(curve, share_bps, &trial));
    if (!trial || !trial->run.plan)
        BC_TRY(try_least_share(curve, &trial));
    guess_slope(curve, trial);
    return BC_OK;
}

bc_status bc_delay_curve_refine(bc_delay_curve *curve)
{
    const bc_title *title = curve->planner.title;
    uint32_t channels = 2 * curve->channels;
    double lanes =
        2 * fmin(bc_title_least_client_bandwidth(title) / curve->channel_rate, curve->channels);
    curve->is_finest |= bc_size_is_ample(title, lanes, channels) || channels > BC_MAX_CHANNELS;
    if (curve->is_finest)
        return BC_OK;

    double coarse_s = bc_delay_curve_delay_s(curve, curve->channels);
    double fall = log(coarse_s / bc_delay_curve_delay_s(curve, curve->channels + 1));
    curve->channel_rate /= 2;
    BC_TRY(bc_delay_curve_try(curve, channels));
    const bc_trial *trial = find_trial(curve, channels);
    curve->is_finest = !(trial->delay_s < coarse_s * (1 - BC_WORTHWHILE_GAIN));
    if (curve->is_finest) {
        curve->channel_rate *= 2;
        return BC_OK;
    }
    /* The coarse curve knows if the delay is levelling off. */
    double length_s = bc_plan_usual_viewing(trial->run.plan).duration_s;
    guess_slope(curve, trial);
    if (isfinite(fall))
        curve->slope *= fmin(fmax(fall * channels / 2 / log1p(length_s / coarse_s), 0.1), 1.5);
    return BC_OK;
}

bc_status bc_delay_curve_polish(bc_delay_curve *curve, double share_bps)
{
    const bc_run *chosen = &curve->trials[curve->chosen].run;
    bc_run run = {.channels = chosen->channels, .channel_rate = chosen->channel_rate};
    curve->planner.budget_bps = share_bps;
    return add_trial(curve, &run,
                     curve->is_fixed ? bc_run_solve(&curve->planner, &run)
                                     : bc_planner_search(&curve->planner, &run));
}

bc_status bc_delay_curve_trim(bc_delay_curve *curve)
{
    const bc_trial chosen = curve->trials[curve->chosen];
    bc_delay_curve_follow_chosen(curve);
    if (curve->looks_ahead)
        return BC_OK; /* it took no more than it could use */
    uint32_t too_few = curve->planner.title->portion_count - 1;
    uint32_t enough = chosen.run.plan->segment_count;
    while (enough > too_few + 1 && !bc_planner_is_stopped(&curve->planner)) {
        uint32_t middle = (too_few + enough) / 2;
        BC_TRY(bc_delay_curve_try(curve, middle));
        const bc_trial *trial = find_trial(curve, middle);
        bool will_do = trial->delay_s <= chosen.delay_s * (1 + NEGLIGIBLE);
        *(will_do ? &enough : &too_few) = middle;
        if (will_do && trial->wire_bps < curve->trials[curve->chosen].wire_bps)
            curve->chosen = (size_t)(trial - curve->trials);
    }
    return BC_OK;
}

/* ---- The estimate --------------------------------------------------------------------------- */

/* The trial at the curve's rate that is nearest to `channels`, from there on in a direction. */
static const bc_trial *find_next(const bc_delay_curve *curve, int64_t channels, int direction)
{
    const bc_trial *found = NULL;
    for (const bc_trial *each = curve->trials; each < curve->trials + curve->trial_count; each++)
        if (bc_delay_curve_includes(curve, each) &&
            direction * (each->run.channels - channels) >= 0 &&
            (!found || direction * ((int64_t)each->run.channels - found->run.channels) < 0))
            found = each;
    return found;
}

static double slope_between(const bc_trial *a, const bc_trial *b)
{
    return log(fmax(a->delay_s, 1e-9) / fmax(b->delay_s, 1e-9)) /
           ((double)b->run.channels - a->run.channels);
}

/* Neighbours may be level by chance, where tied portions each need a channel. */
static double slope_at_end(const bc_delay_curve *curve, const bc_trial *end, int inwards)
{
    int64_t span = BC_MAX(2, end->run.channels / 16);
    const bc_trial *inner = find_next(curve, end->run.channels + inwards * span, inwards);
    double slope = inner && inner->run.plan ? slope_between(end, inner) : curve->slope;
    return fmax(slope, inwards > 0 ? curve->slope / 4 : 0);
}

double bc_delay_curve_delay_s(const bc_delay_curve *curve, uint32_t channels)
{
    const bc_trial *below = find_next(curve, channels, -1), *above = find_next(curve, channels, 1);
    if (below && below == above)
        return below->delay_s;
    below = below && below->run.plan ? below : NULL;
    above = above && above->run.plan ? above : NULL;
    const bc_trial *base = below ? below : above;
    if (!base)
        return INFINITY;
    double slope =
        below && above ? slope_between(below, above) : slope_at_end(curve, base, below ? -1 : 1);
    return base->delay_s * exp(slope * ((double)base->run.channels - channels));
}

double bc_delay_curve_wire_bps(const bc_delay_curve *curve, uint32_t channels)
{
    double channel_bps = curve->unit_bps * curve->channel_rate;
    const bc_trial *near = find_next(curve, channels, 1);
    if (!near || !near->run.plan)
        near = find_next(curve, channels, -1);
    if (!near || !near->run.plan)
        return (channels + 1) * channel_bps;
    return near->wire_bps + ((double)channels - used_channels(&near->run)) * channel_bps;
}

void bc_delay_curve_range(const bc_delay_curve *curve, uint32_t *least, uint32_t *most)
{
    const bc_title *title = curve->planner.title;
    *least = BC_MAX(curve->looks_ahead ? 1 : title->portion_count,
                    (uint32_t)(curve->channels / TRUST_FACTOR));
    *most = BC_MIN(BC_MAX_CHANNELS, (uint32_t)(curve->channels * TRUST_FACTOR) + 2);
    while (!curve->is_fixed && !curve->looks_ahead && *most > curve->channels &&
           bc_size_is_ample(title, 0, *most))
        --*most;
    /* Halfway down to any number that has proved too few. */
    for (const bc_trial *each = curve->trials; each < curve->trials + curve->trial_count; each++)
        if (bc_delay_curve_includes(curve, each) && !each->run.plan &&
            each->run.channels < curve->channels)
            *least = BC_MAX(*least, (each->run.channels + curve->channels + 1) / 2);
}
