/* Planning for choice at the branch, from a problem to a verified plan. See docs/choices.md. */
#include <math.h>
#include <stdlib.h>

#include "libplanner/branch/bound.h"
#include "libplanner/branch/emit.h"
#include "libplanner/branch/explain.h"
#include "libplanner/branch/search.h"
#include "proto/policy.h"
#include "support/array.h"
#include "support/units.h"

#define MOVES_PER_SCENE  3000
#define MOST_WORK        UINT64_C(1000000000)
#define GUESSED_SEGMENTS 16 /* of each scene, for sharing out the risk before any is cut */
#define GUESSED_OPENING  48
#define MOST_ATTEMPTS    8

/* What is asked, and what the attempts so far have learnt. */
typedef struct request {
    const bc_story *story;
    const bc_control *control;
    uint32_t channels; /* 0 to find the fewest that meet the target */
    double target_delay_s;
    double downloads; /* among which the risk is shared */
    double margin;    /* of the tariff */
    bool stopped;
    bc_solve_stats stats;
} request;

/* A prefetch counts even if it is not chosen, since one that overruns holds up those behind it. */
static bc_status count_downloads(const bc_story *story, const bc_layout *layout, double *most,
                                 bc_error *error)
{
    uint32_t *downloads = bc_array_new(story->scene_count, sizeof *downloads);
    if (!downloads)
        return bc_fail_memory(error);
    for (uint32_t i = 0; i < story->scene_count; i++) {
        const bc_scene *scene = &story->scenes[i];
        uint32_t guess = i == 0 ? GUESSED_OPENING : GUESSED_SEGMENTS;
        downloads[i] = layout ? bc_layout_shape(layout, i)->segments : guess;
        for (uint32_t link = 0; link < scene->next_count; link++)
            downloads[i] += layout ? bc_layout_shape(layout, scene->next[link])->errand_count : 2;
    }
    bc_status status = bc_story_walk_downloads(story, downloads, most);
    free(downloads);
    return status == BC_OK ? BC_OK : bc_fail_memory(error);
}

/* Time to fetch the start and all its successors whole. A longer delay helps nothing. */
static double longest_delay_s(const bc_story *story, const bc_tariff *tariff)
{
    const bc_scene *start = &story->scenes[0];
    double delay_s = fabs(tariff->turnaround_s);
    for (uint32_t i = 0; i <= start->next_count; i++) {
        double load_s = story->scenes[i < start->next_count ? start->next[i] : 0].load_s;
        bc_piece piece = bc_tariff_fit(tariff, load_s, INFINITY);
        delay_s += piece.hold_s * ceil(load_s / piece.load_s);
    }
    return delay_s;
}

static bc_status find_leanest(bc_search *search, bc_error *error)
{
    bc_layout *layout = &search->layout;
    const bc_story *story = layout->story;
    search->longest_delay_s = longest_delay_s(story, layout->cutter.tariff);
    for (uint32_t t = 0; t < story->tier_count; t++)
        layout->cutter.delays_s[t] = search->longest_delay_s;

    uint32_t culprit = 0;
    if (!bc_mend_from_nothing(layout, &culprit) && !bc_rescue(search, culprit)) {
        bc_explain_dead_end(story, culprit, error);
        return BC_ERR_INFEASIBLE;
    }
    bc_anneal(search, (bc_annealing){story->scene_count, MOVES_PER_SCENE, MOST_WORK,
                                     story->problem->title->portion_count});
    bc_layout_save(layout, &search->leanest);
    return BC_OK;
}

static void refuse(bc_search *search, uint32_t channels, bc_error *error)
{
    bc_search_least_delay(search, search->leanest.channels);
    double delay_s = bc_search_delay_s(search);
    bc_layout_restore(&search->layout, &search->leanest);
    bc_explain_shortage(&search->layout, channels, delay_s, error);
}

/* Leaves the layout that answers the request or, on BC_ERR_INFEASIBLE, the nearest to it. */
static bc_status spend_channels(bc_search *search, const request *asked, bc_error *error)
{
    const bc_story *story = asked->story;
    uint32_t channels = asked->channels ? asked->channels : BC_MAX_CHANNELS;
    if (search->leanest.channels > channels) {
        refuse(search, channels, error);
        return BC_ERR_INFEASIBLE;
    }
    if (asked->channels)
        bc_search_least_delay(search, channels);
    else
        channels = bc_search_fewest_channels(search, asked->target_delay_s);
    if (channels == 0)
        return bc_fail(error, BC_ERR_INFEASIBLE,
                       "no number of channels up to %d gives a delay of %s; the least is %s",
                       BC_MAX_CHANNELS, bc_format_time(asked->target_delay_s).text,
                       bc_format_time(bc_search_delay_s(search)).text);
    search->stats.lower_bound_s = bc_bound_delay_s(story, channels);
    return BC_OK;
}

/* Returns BC_AGAIN, having changed the request, if what it assumed of the network was too kind. */
static bc_status solve(bc_search *search, request *asked, bc_plan **plan, bc_error *error)
{
    bool is_ideal = asked->story->problem->timing.network.ideal;
    BC_TRY(find_leanest(search, error));
    bc_status status = spend_channels(search, asked, error);

    double downloads = 0;
    BC_TRY(count_downloads(asked->story, &search->layout, &downloads, error));
    if (!is_ideal && downloads > asked->downloads) {
        asked->downloads = 2 * downloads;
        return BC_AGAIN;
    }
    BC_TRY(status);
    BC_TRY(bc_emit_plan(&search->layout, plan, error));

    for (uint32_t i = 0; i < (*plan)->policy_count && status == BC_OK; i++)
        status = bc_policy_verify(*plan, &(*plan)->policies[i], error);
    if (status == BC_OK)
        return BC_OK;
    bc_plan_destroy(*plan);
    *plan = NULL;
    if (status != BC_ERR_INFEASIBLE)
        return status;
    /* Against bursts, a segment between two steps of the tariff can cost more than either. */
    asked->margin = 0.004 + 3 * asked->margin;
    return BC_AGAIN;
}

static bc_status attempt(request *asked, bc_plan **plan, bc_error *error)
{
    const bc_problem *problem = asked->story->problem;
    double risk = (1 - problem->timing.network.confidence) / asked->downloads;
    bc_tariff tariff;
    BC_TRY(bc_tariff_init(&tariff, problem, risk, asked->margin, error));

    bc_search search = {
        .control = asked->control, .stats = asked->stats, .stopped = asked->stopped};
    bool allocated = bc_layout_init(&search.layout, asked->story, &tariff) == BC_OK &&
                     bc_snapshot_init(&search.leanest, &search.layout) == BC_OK &&
                     bc_snapshot_init(&search.accepted, &search.layout) == BC_OK &&
                     bc_snapshot_init(&search.annealed, &search.layout) == BC_OK;
    bc_status status = allocated ? solve(&search, asked, plan, error) : bc_fail_memory(error);
    asked->stopped = search.stopped;
    asked->stats.lower_bound_s = search.stats.lower_bound_s;
    free(search.leanest.shapes);
    free(search.accepted.shapes);
    free(search.annealed.shapes);
    bc_layout_clear(&search.layout);
    bc_tariff_clear(&tariff);
    return status;
}

static bc_status optimise(const bc_problem *problem, request asked, bc_plan **plan,
                          bc_solve_stats *stats, bc_error *error)
{
    *plan = NULL;
    bc_story story;
    BC_TRY(bc_story_init(&story, problem, error));
    asked.story = &story;
    asked.stats = (bc_solve_stats){.method = BC_METHOD_SEARCH, .best_delay_s = INFINITY};

    bc_error cause = {0};
    bc_status status = count_downloads(&story, NULL, &asked.downloads, &cause);
    for (int i = 0; i < MOST_ATTEMPTS && (i == 0 ? status == BC_OK : status == BC_AGAIN); i++)
        status = attempt(&asked, plan, &cause);
    bc_story_clear(&story);
    if (status == BC_AGAIN)
        return bc_fail(error, BC_ERR_SOLVER, "no plan passed verification: %s", cause.message);
    if (status == BC_ERR_INFEASIBLE && asked.stopped)
        return bc_fail(error, BC_ERR_CANCELLED, "stopped before a plan was found; so far, %s",
                       cause.message);
    if (status != BC_OK)
        return bc_fail(error, status, "%s", cause.message);

    *stats = asked.stats;
    stats->best_delay_s = bc_plan_weighted_delay_s(*plan);
    stats->optimal = stats->best_delay_s <= stats->lower_bound_s * (1 + 1e-7);
    return BC_OK;
}

bc_status bc_optimise_branches(const bc_problem *problem, const bc_control *control, bc_plan **plan,
                               bc_solve_stats *stats, bc_error *error)
{
    request asked = {.control = control, .channels = BC_MAX(problem->channels, 1)};
    return optimise(problem, asked, plan, stats, error);
}

bc_status bc_optimise_branches_for_delay(const bc_problem *problem, const bc_control *control,
                                         double target_delay_s, bc_plan **plan,
                                         bc_solve_stats *stats, bc_error *error)
{
    request asked = {.control = control, .target_delay_s = target_delay_s};
    return optimise(problem, asked, plan, stats, error);
}
