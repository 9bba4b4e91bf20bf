#include "tests/congestion/narrow_link.h"

#include <math.h>

#include "support/array.h"

#define RATE "bitrate: 1M\nnetwork: {loss: 1%, jitter: 10ms}\n"
#define FILM(channels, duration, capacity)                                                         \
    RATE "server: {channels: " #channels "}\nportions: {film: {duration: " #duration "}}\n"        \
         "clients: [{name: v, path: [film], capacity: " #capacity "}]\n"

static const char *const titles[KINDS] = {
    [SHORT] = FILM(6, 60, 2),
    [LONG] = FILM(9, 600, 4),
    [ON_DEMAND] = RATE "server: {channels: 6, on_demand: true}\nportions: {film: {duration: 60}}\n"
                       "clients: [{name: v, path: [film], capacity: 2}]\n",
    [DEFERRED] = RATE "server: {channels: 8}\nchoice: deferred\n"
                      "portions: {a: {duration: 20}, b: {duration: 20}, c: {duration: 20}}\n"
                      "clients: [{name: one, path: [a, b], capacity: 3},\n"
                      "          {name: two, path: [a, c], capacity: 3}]\n",
    [LOOP] = RATE "server: {channels: 14}\nchoice: at-branch\nstart: hub\n"
                  "portions: {hub: {duration: 12, next: [left, right]},\n"
                  "  left: {duration: 15, next: [hub]}, right: {duration: 10, next: [left, hub]}}\n"
                  "clients: [{name: v, capacity: 3}]\n",
    [FOUR] =
        RATE "server: {channels: 32}\n"
             "portions: {a: {duration: 900}, b: {duration: 900}, c: {duration: 900},\n"
             "           d: {duration: 900}}\n"
             "clients: [{name: a, path: [a], capacity: 4}, {name: b, path: [b], capacity: 4},\n"
             "          {name: c, path: [c], capacity: 4}, {name: d, path: [d], capacity: 4}]\n",
    [BRIEF] = FILM(5, 2, 2),
};
bc_plan *plans[KINDS];

int plan_all(void **state)
{
    (void)state;
    for (size_t i = 0; i < KINDS; i++)
        plans[i] = fixture_plan(titles[i]);
    return 0;
}

int forget_all(void **state)
{
    (void)state;
    for (size_t i = 0; i < KINDS; i++)
        bc_plan_destroy(plans[i]);
    return 0;
}

void note_event(void *context, int64_t now_ns, const bc_event *event)
{
    record *self = context;
    double now_s = bc_seconds(now_ns);
    if (event->type == BC_EVENT_WAIT)
        self->announced_s = now_s + event->duration_s;
    if (event->type == BC_EVENT_RESUME && self->announced_s > 0)
        self->overrun_s = fmax(self->overrun_s, now_s - self->announced_s);
    if (event->type == BC_EVENT_SEEK)
        self->seek_wait_s = event->duration_s;
}

bc_status note_end(void *context, bc_viewing *viewing, const bc_sim_outcome *outcome,
                   bc_error *error)
{
    (void)error;
    record *self = context;
    while (self->change_count < BC_COUNT(self->changes) &&
           bc_viewing_lane_change(viewing, self->change_count,
                                  &self->changes[self->change_count]) == BC_OK)
        self->change_count++;
    self->second_count = BC_MIN(outcome->sample_count, BC_COUNT(self->seconds));
    for (size_t i = 0; i < self->second_count; i++)
        self->seconds[i] = outcome->samples[i];
    (void)bc_viewing_error(viewing, &self->error);
    return BC_OK;
}

record seen;

void view(bc_sim_scenario *scenario, uint64_t index)
{
    seen = (record){.seek_at_s = seen.seek_at_s, .seek_to_s = seen.seek_to_s};
    scenario->script =
        (bc_sim_script){&seen, scenario->script.viewer, .on_event = note_event, .on_end = note_end};
    seen.outcome = fixture_view(scenario, index);
}

bc_sim_scenario behind_link(kind title, double factor)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(plans[title]);
    scenario.conditions.loss = 0;
    scenario.conditions.link_factor = factor;
    scenario.conditions.link_queue_s = 0.05;
    scenario.conditions.link_burst = 1;
    return scenario;
}
