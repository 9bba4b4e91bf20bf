#include "tests/sim/fixture.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "libplanner/solution.h"
#include "sim-net/sim/viewing/temporary_package.h"
#include "support/array.h"

static void must_succeed(bc_status status, const bc_error *error)
{
    if (status != BC_OK)
        check_failed(__FILE__, __LINE__, error->message);
}

static bc_plan *plan_title(const char *yaml, const char *plan_file, bc_title **title)
{
    bc_error error;
    bc_solution *solution;
    bc_planner_settings settings;
    bc_planner_settings_init(&settings, sizeof settings);
    settings.plan_file = plan_file;
    if (!plan_file)
        settings.method =
            strstr(yaml, FIXTURE_LOOK_AHEAD) ? BC_METHOD_LOOK_AHEAD : BC_METHOD_SEARCH;
    must_succeed(bc_title_parse(yaml, strlen(yaml), "title.yaml", title, &error), &error);
    must_succeed(bc_plan_title(*title, &settings, &solution, &error), &error);
    bc_plan *plan = solution->plan;
    solution->plan = NULL;
    bc_solution_destroy(solution);
    return plan;
}

bc_plan *fixture_plan(const char *yaml)
{
    return fixture_given_plan(yaml, NULL);
}

bc_plan *fixture_given_plan(const char *yaml, const char *plan_file)
{
    bc_title *title;
    bc_plan *plan = plan_title(yaml, plan_file, &title);
    bc_title_destroy(title);
    require(bc_address_parse(BC_DEFAULT_GROUP, &plan->group));
    plan->port = BC_DEFAULT_PORT;
    return plan;
}

bc_package *fixture_package(const char *yaml)
{
    return fixture_encrypted_package(yaml, NULL);
}

bc_package *fixture_encrypted_package(const char *yaml, const bc_key *key)
{
    bc_title *title;
    bc_plan *plan = plan_title(yaml, NULL, &title);
    bc_package *package;
    bc_error error;
    must_succeed(
        bc_sim_temporary_package(title, plan, key, (bc_progress_hook){0}, &package, &error),
        &error);
    bc_plan_destroy(plan);
    bc_title_destroy(title);
    return package;
}

const char *fixture_two_endings(const char *network)
{
    static char yaml[512];
    snprintf(yaml, sizeof yaml,
             "title: Two endings\n"
             "server: {channels: 5}\n"
             "bitrate: 400k\n"
             "network: %s\n"
             "portions: {opening: {duration: 4}, happy: {duration: 4}, sad: {duration: 4}}\n"
             "clients:\n"
             "  - {name: optimist, path: [opening, happy], capacity: 2, weight: 3}\n"
             "  - {name: realist, path: [opening, sad], capacity: 3}\n",
             network);
    return yaml;
}

bc_sim_outcome fixture_view(const bc_sim_scenario *scenario, uint64_t index)
{
    bc_sim_outcome outcome;
    bc_error error;
    must_succeed(bc_sim_view(scenario, index, &outcome, &error), &error);
    assert_false(outcome.corrupt);
    assert_in_range(outcome.max_groups, 1,
                    bc_plan_looks_ahead(scenario->plan) ? BC_MAX_GROUPS : outcome.capacity);
    if (scenario->conditions.leave_s.most + scenario->conditions.delay_s <=
        scenario->plan->timing.network.leave_s)
        assert_false(bc_sim_exceeded_bandwidth(&outcome));
    assert_int_equal(outcome.stats.max_joined, outcome.max_groups);
    assert_int_equal(outcome.stats.packets, outcome.deliveries);
    return outcome;
}

fixture_totals fixture_run(const bc_sim_scenario *scenario, uint32_t count)
{
    fixture_totals totals = {0};
    for (uint32_t index = 0; index < count; index++) {
        bc_sim_outcome outcome = fixture_view(scenario, index);
        totals.stalled += bc_sim_stalled(&outcome);
        totals.gave_up += outcome.failure != BC_OK;
        totals.worst_share = fmax(totals.worst_share, bc_sim_share_of_promise(&outcome));
        totals.mean_delay_s += outcome.stats.measured_delay_s / count;
        totals.sums.stall_time_s += outcome.stats.stall_time_s;
        totals.sums.failed_blocks += outcome.stats.failed_blocks;
        totals.sums.packets += outcome.stats.packets;
        totals.sums.lost_packets += outcome.stats.lost_packets;
        totals.sums.duplicate_packets += outcome.stats.duplicate_packets;
        totals.sums.damaged_packets += outcome.stats.damaged_packets;
    }
    return totals;
}

static void note_event(void *context, int64_t now_ns, const bc_event *event)
{
    fixture_log *record = context;
    require(record->event_count < BC_COUNT(record->events));
    record->events[record->event_count++] =
        (fixture_event){now_ns, event->type, event->position_s, event->duration_s, event->portion};
    if (event->type == BC_EVENT_WARNING)
        memcpy(record->warning, event->message, sizeof record->warning);
}

static void note_move(void *context, int64_t now_ns, const bc_membership *change)
{
    fixture_log *record = context;
    require(record->membership_count < BC_COUNT(record->memberships));
    record->memberships[record->membership_count++] =
        (fixture_membership){now_ns, change->lane, change->object, change->join};
}

bc_sim_script fixture_record(fixture_log *record)
{
    return (bc_sim_script){.context = record, .on_event = note_event, .on_membership = note_move};
}

size_t fixture_count_events(const fixture_log *record, bc_event_type type)
{
    size_t count = 0;
    for (size_t i = 0; i < record->event_count; i++)
        count += record->events[i].type == type;
    return count;
}

size_t fixture_find_event(const fixture_log *record, bc_event_type type)
{
    size_t index = 0;
    while (index < record->event_count && record->events[index].type != type)
        index++;
    require(index < record->event_count);
    return index;
}
