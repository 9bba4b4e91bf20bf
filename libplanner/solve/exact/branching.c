#include "libplanner/solve/exact/branching.h"

#include <assert.h>
#include <math.h>

#include "support/array.h"

void bc_ranges_set_all(const bc_model *model, bc_channel_range *ranges)
{
    for (uint32_t i = 0; i < model->portion_count; i++)
        ranges[i] = (bc_channel_range){1, model->portions[i].path_count ? model->channels : 1};
}

uint64_t bc_ranges_tighten(const bc_model *model, bc_channel_range *ranges, bool uses_all)
{
    uint64_t least = 0, most = 0, channels = model->channels;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        least += ranges[portion].least;
    if (least > channels)
        return 0;
    for (bc_channel_range *range = ranges; range < ranges + model->portion_count; range++) {
        range->most = (uint32_t)BC_MIN(range->most, range->least + channels - least);
        most += range->most;
    }
    if (!uses_all)
        return most;
    if (most < channels)
        return 0;
    for (bc_channel_range *range = ranges; range < ranges + model->portion_count; range++)
        if (range->most - range->least > most - channels)
            range->least = range->most - (uint32_t)(most - channels);
    return most;
}

uint32_t bc_ranges_choose_portion(const bc_model *model, const bc_channel_range *ranges)
{
    uint32_t chosen = BC_NONE;
    double most = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        double width = (ranges[portion].most - ranges[portion].least) *
                       (model->portions[portion].weight + 1e-9);
        if (width > most) {
            most = width;
            chosen = portion;
        }
    }
    return chosen;
}

double bc_most_delay_s(const bc_solver *solver, uint32_t cohort, const double *delays_s)
{
    const bc_model *model = &solver->model;
    double spare_s = solver->stats.best_delay_s - bc_model_weighted_s(model, delays_s);
    if (model->cohorts[cohort].weight == 0)
        return model->max_delay_s;
    return fmin(delays_s[cohort] + spare_s / model->cohorts[cohort].weight, model->max_delay_s);
}

uint32_t bc_choose_path_to_pin(const bc_candidate *relaxed, const bc_candidate *scheduled)
{
    const bc_model *model = relaxed->model;
    uint32_t chosen = BC_NONE;
    double most_s = 0;
    for (uint32_t index = 0; index < model->cohort_count; index++) {
        const bc_cohort *cohort = &model->cohorts[index];
        double delay_s = bc_candidate_cohort_delay_s(relaxed, index);
        for (uint32_t i = cohort->first_path; i < cohort->first_path + cohort->path_count; i++) {
            double behind_s = cohort->weight * (scheduled->schedules[i].min_delay_s - delay_s);
            if (relaxed->schedules[i].pinned < relaxed->schedules[i].count && behind_s > most_s) {
                most_s = behind_s;
                chosen = i;
            }
        }
    }
    return chosen;
}

uint32_t bc_pin_next(bc_candidate *relaxed, uint32_t path, uint32_t **lane)
{
    bc_schedule *schedule = &relaxed->schedules[path];
    assert(schedule->pinned < schedule->count);
    uint32_t job = schedule->count - ++schedule->pinned, lanes = 1;
    for (uint32_t later = job + 1; later < schedule->count; later++)
        lanes = BC_MAX(lanes, schedule->lane_of[later] + 2);
    *lane = &schedule->lane_of[job];
    return BC_MIN(lanes, relaxed->model->paths[path].capacity);
}
