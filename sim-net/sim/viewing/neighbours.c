/* Runs a viewing together with the others behind its link, whose outcomes are thrown away. */
#include <math.h>

#include "sim-net/sim/viewing/event_loop.h"
#include "support/array.h"

typedef struct neighbours {
    bc_sim_scenario unobserved; /* for the others */
    bc_sim_bottleneck bottleneck;
    bc_simulation *simulations[BC_SIM_MAX_LINK_VIEWERS];
    bc_sim_outcome outcomes[BC_SIM_MAX_LINK_VIEWERS];
    uint32_t count;
    uint32_t own;
} neighbours;

static bc_status set_up(neighbours *self, const bc_sim_scenario *scenario, uint64_t first_index,
                        bc_error *error)
{
    self->unobserved = *scenario;
    self->unobserved.script = (bc_sim_script){0};
    self->unobserved.origin_load = NULL;
    self->unobserved.listening_log = NULL;
    double epoch_s = INFINITY;
    uint32_t lanes = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        bc_sim_outcome *outcome = &self->outcomes[i];
        *outcome = (bc_sim_outcome){
            .index = first_index + i, .ideal_delay_s = NAN, .promised_delay_s = NAN};
        BC_TRY(bc_simulation_create(i == self->own ? scenario : &self->unobserved, outcome,
                                    &self->simulations[i], error));
        epoch_s = fmin(epoch_s, outcome->arrival_s);
        lanes += BC_MAX(outcome->capacity, 1);
    }
    if (bc_sim_bottleneck_init(&self->bottleneck, scenario->plan, &scenario->conditions, lanes) !=
        BC_OK)
        return bc_fail_memory(error);
    for (uint32_t i = 0; i < self->count; i++)
        BC_TRY(bc_simulation_connect(self->simulations[i], &self->bottleneck, epoch_s));
    return BC_OK;
}

/* Whoever is due first runs until another is, so that the link sees time only move on. */
static bc_status take_turns(neighbours *self)
{
    while (bc_simulation_next_ns(self->simulations[self->own]) != BC_NEVER_NS) {
        bc_simulation *first = NULL;
        int64_t first_ns = bc_sim_bottleneck_download_ns(&self->bottleneck);
        int64_t second_ns = BC_NEVER_NS;
        for (uint32_t i = 0; i < self->count; i++) {
            int64_t next_ns = bc_simulation_next_ns(self->simulations[i]);
            second_ns = BC_MIN(second_ns, BC_MAX(first_ns, next_ns));
            first = next_ns < first_ns ? self->simulations[i] : first;
            first_ns = BC_MIN(first_ns, next_ns);
        }
        if (first)
            BC_TRY(bc_simulation_run(first, second_ns));
        else
            bc_sim_bottleneck_run_download(&self->bottleneck);
    }
    return bc_simulation_finish(self->simulations[self->own]);
}

bc_status bc_sim_view(const bc_sim_scenario *scenario, uint64_t index, bc_sim_outcome *outcome,
                      bc_error *error)
{
    BC_TRY(bc_sim_scenario_check(scenario, error));
    uint32_t count = BC_MAX(scenario->conditions.link_viewers, 1);
    neighbours self = {.count = count, .own = (uint32_t)(index % count)};
    bc_status status = set_up(&self, scenario, index - self.own, error);
    if (status == BC_OK)
        status = take_turns(&self);
    *outcome = self.outcomes[self.own];
    for (uint32_t i = 0; i < count; i++)
        bc_simulation_destroy(self.simulations[i]);
    bc_sim_bottleneck_clear(&self.bottleneck);
    return status;
}
