/* From the durations in a plan file to segments. */
#include <math.h>
#include <stdlib.h>

#include "libplanner/given/reader.h"
#include "support/array.h"
#include "support/units.h"

#define TYPED_ROUNDING_S 1e-3 /* by which durations may miss their portion's, as 33.3333 does */
#define ROUNDING         1e-9

/*
 * A duration does not say where to cut a frame, whose bytes are all due at once. The `segments` of
 * our own JSON do, so this reads their loads. It leaves 0 where the file has none.
 */
static bc_status read_exact_loads(bc_given *given, const bc_problem *problem, double *loads_s)
{
    const bc_timing *timing = &problem->timing;
    const bc_value_range range = {BC_QUANTITY_NUMBER, .most = INFINITY};
    bc_field list, size, hold;
    BC_TRY(bc_given_find(given, given->reader.tree.nodes, "segments", BC_TREE_LIST, &list));
    if (!list.key || list.value->count != given->channels)
        return BC_OK;
    uint32_t channel = 0;
    BC_EACH_ITEM (given, segment, list.value) {
        double value = 0, rate = given->rates ? given->rates[channel] : timing->channel_rate;
        BC_TRY(bc_given_find(given, segment, "size_bytes", BC_TREE_TEXT, &size));
        BC_TRY(bc_given_find(given, segment, "hold", BC_TREE_TEXT, &hold));
        BC_TRY(bc_field_real(&given->reader, size.key ? &size : &hold, range, &value));
        loads_s[channel++] = value * (size.key ? 8 / timing->bitrate_bps : rate);
    }
    return BC_OK;
}

/* Whether the loads cut a portion where the durations do. */
static bool agree(const bc_problem *problem, uint32_t portion, const double *loads_s,
                  const double *durations_s, uint32_t count)
{
    double load_s = 0, time_s = 0;
    for (uint32_t i = 0; i < count; i++) {
        load_s += loads_s[i];
        time_s += durations_s[i];
        if (loads_s[i] <= 0 ||
            fabs(bc_problem_time_at(problem, portion, load_s) - time_s) > ROUNDING * time_s)
            return false;
    }
    return fabs(load_s / bc_problem_portion_load_s(problem, portion) - 1) <= ROUNDING;
}

/* Scales them to add up exactly. */
static bc_status read_durations(bc_given *given, uint32_t portion, double *durations_s)
{
    const bc_title_portion *whole = &given->title.portions[portion];
    const bc_value_range range = {BC_QUANTITY_TIME, .most = INFINITY};
    double total_s = 0;
    uint32_t count = 0;
    BC_EACH_ITEM (given, item, given->durations[portion]) {
        const bc_field field = {"a segment", item, item};
        BC_TRY(bc_field_real(&given->reader, &field, range, &durations_s[count]));
        total_s += durations_s[count++];
    }
    if (fabs(total_s - whole->duration_s) > TYPED_ROUNDING_S * fmin(1, whole->duration_s))
        return bc_refuse(&given->reader, given->durations[portion],
                         "the segments of portion \"%s\" add up to %s s, but it lasts %s s",
                         whole->name, bc_format_number(total_s, 10).text,
                         bc_format_number(whole->duration_s, 10).text);
    for (uint32_t i = 0; i < count; i++)
        durations_s[i] *= whole->duration_s / total_s;
    return BC_OK;
}

static bc_status find_loads(bc_given *given, const bc_problem *problem, uint32_t portion,
                            double *durations_s, double *loads_s)
{
    const bc_title_portion *whole = &given->title.portions[portion];
    uint32_t count = given->counts[portion];
    BC_TRY(read_durations(given, portion, durations_s));
    if (agree(problem, portion, loads_s, durations_s, count))
        return BC_OK;
    double time_s = 0, before_s = 0;
    for (uint32_t i = 0; i < count; i++) {
        time_s += durations_s[i];
        double end_s = i + 1 < count ? bc_problem_load_at(problem, portion, time_s)
                                     : bc_problem_portion_load_s(problem, portion);
        /* At a constant rate, a difference of two sums would lose a short segment's digits. */
        loads_s[i] =
            whole->curve ? end_s - before_s : bc_problem_load_at(problem, portion, durations_s[i]);
        before_s = end_s;
        if (!(loads_s[i] > 0))
            return bc_refuse(&given->reader, given->durations[portion],
                             "segment %u of portion \"%s\" is empty", i, whole->name);
    }
    return BC_OK;
}

bc_status bc_given_cut(bc_given *given, const bc_problem *problem, bc_plan **plan)
{
    double *loads_s = bc_array_new(given->channels, 2 * sizeof *loads_s);
    if (!loads_s)
        return bc_fail_memory(given->reader.error);
    double *durations_s = loads_s + given->channels;
    bc_status status = read_exact_loads(given, problem, loads_s);
    for (uint32_t portion = 0, first = 0; status == BC_OK && first < given->channels;
         first += given->counts[portion++])
        status = find_loads(given, problem, portion, durations_s, &loads_s[first]);
    if (status == BC_OK)
        status = bc_problem_cut(problem, given->counts, loads_s, plan, given->reader.error);
    free(loads_s);
    return status;
}
