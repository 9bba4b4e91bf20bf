/* branchcast-sim: many viewings of a title on a simulated network. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/limit.h"
#include "proto/crypto/key_file.h"
#include "sim-net/sim/cli/audience_file.h"
#include "sim-net/sim/cli/input.h"
#include "sim-net/sim/cli/network_flags.h"
#include "sim-net/sim/cli/results.h"
#include "sim-net/sim/cli/table.h"
#include "sim-net/sim/network/origin.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/cli/progress.h"
#include "support/cli/signals.h"

typedef struct sim_command {
    char **argv;
    const char *location;
    const char *path; /* portion names, separated by commas */
    const char *audience_file;
    const char *at_once;
    bc_sim_listed_viewer *viewers;
    const char *key_file;
    char key[BC_KEY_TEXT_BYTES];
    bool check_bytes;
    bool fetch_plan;
    bool origin;
    bool arrivals_given;
    bool count_given;
    bool json;
    bool trace;
    uint32_t detailed;
    bc_sim_input input;
    bc_sim_network_flags network;
    bc_sim_audience audience;
    bc_sim_scenario scenario;
    bc_sim_origin_load origin_load;
    bc_sim_demand demand;
    bc_progress progress;
} sim_command;

static const char description[] =
    "Runs the real sender's pacing and the real receiver in virtual time, and prints measured "
    "against promised delay for each client type. Viewers arrive at random phases, are drawn by "
    "weight, and make any choices at the last moment. The network is the one that "
    "the title was planned for, unless options change it; they never change the plan.\n"
    "The exit status is 3 if more viewings stalled than the title's confidence allows, and 1 if "
    "any was corrupt.";

static bool parse(sim_command *self, int argc, int *exit_code)
{
    bc_sim_scenario *scenario = &self->scenario;
    bc_sim_audience *audience = &self->audience;
    /* clang-format off */
    const bc_parameter options[] = {
        {"TITLE|DIR", "a title file, or a package", .path = &self->location, .operand = true,
         .required = true},
        {"receivers", "how many viewings to run (default 100)", .whole = &audience->count,
         .least = 1, .most = BC_SIM_MAX_VIEWINGS, .letter = 'n', .given = &self->count_given},
        {"seed", "the same seed gives the same run (default 1)", .whole64 = &scenario->seed},
        {"json", "print JSON, with a report for each viewing", .flag = &self->json},
        {"segments", "list the segments of this many reports, and of the worst 3 (default 100)",
         .whole = &self->detailed},
        {"check-bytes", "carry, decode and check every byte; slower, with the same timings",
         .flag = &self->check_bytes},
        {"key-file", "the key of an encrypted package, to check its bytes", .path = &self->key_file},
        {"fetch-plan", "start from the link, and fetch the plan from the announcement",
         .flag = &self->fetch_plan},
        {"client", "make every viewer this client", "NAME", .text = &scenario->settings.client},
        {"path", "or give them this path, with --capacity", "A,B,...", .text = &self->path},
        {"capacity", "the lanes that a viewer has, or auto (default: the client's)",
         "N|auto", .whole = &scenario->settings.capacity, .least = 1,
         .is_auto = &scenario->settings.auto_capacity},
        {"no-adapt", "viewers hold their lanes whatever the loss",
         .flag = &scenario->settings.no_adapt},
        {"origin", "give the viewers a simulated origin", .flag = &self->origin},
        {"instant", "start at once from it; implies --origin", .flag = &scenario->settings.instant},
        {"seek", "start this far along the path", .time_s = &scenario->settings.seek_s},
        {"arrivals", "viewers arrive over this long (default: the longest cycle or, with an origin "
         "or a shared outage, the shortest viewing)",
         .time_s = &scenario->arrivals_s, .given = &self->arrivals_given},
        {"audience", "or list the viewers, as JSON: each one's arrival, client and loss",
         .path = &self->audience_file},
        {"at-once", "on demand: measure the cost of steady audiences of these sizes", "N,N,...",
         .text = &self->at_once},
        {"play-limit", "end a viewing after this much playback (default: 90m at-branch, or never)",
         .time_s = &scenario->play_limit_s, .positive = true},
        {"timeout", "a receiver fails after this much silence; 0 for never (default 20s)",
         .time_s = &scenario->settings.silence_timeout_s},
        {"first", "the number of the first viewing, to run one again (default 0)",
         .whole64 = &audience->first_index, .most = 1e15},
        {"trace", "print the events of the first viewing, and run no other", .flag = &self->trace},
        {"threads", "which makes no difference to the results (default: one for each processor)",
         .whole = &audience->threads, .least = 1, .most = BC_SIM_MAX_THREADS},
        {0},
    };
    /* clang-format on */
    const bc_command command = {
        .name = "branchcast-sim",
        .summary = "test a title's promised delays on a simulated network",
        .description = description,
        .example = "branchcast-sim show.yaml --receivers 10000\n"
                   "branchcast-sim package --loss 20% --duplicate 1% --check-bytes --json",
        .options = {options, self->network.options, self->input.planning.options},
    };
    if (!bc_command_parse(&command, argc, self->argv, exit_code))
        return false;

    const char *misuse = NULL;
    if (self->trace && self->json)
        misuse = "give either --trace or --json";
    else if (self->path && scenario->settings.client)
        misuse = "give either --client or --path";
    else if (self->path && scenario->settings.capacity == 0 && !scenario->settings.auto_capacity)
        misuse = "--path needs --capacity";
    else if (self->audience_file && (self->arrivals_given || self->path))
        misuse = "--audience cannot go with --arrivals or --path";
    else if (self->network.loss_given && self->network.host_loss)
        misuse = "give either --loss or --host-loss";
    else if (self->network.shared_at_given && scenario->conditions.shared_outage.length_s == 0)
        misuse = "--shared-outage-at needs --shared-outage";
    else if (self->network.origin_at_given && scenario->conditions.origin.outage.length_s == 0)
        misuse = "--origin-outage-at needs --origin-outage";
    if (misuse)
        *exit_code = bc_command_misuse(&command, "%s", misuse);
    return !misuse;
}

static void show_progress(void *context, uint32_t done)
{
    sim_command *self = context;
    uint32_t count = self->audience.count;
    bc_progress_show(&self->progress, (double)done / count, "%u of %u viewings", done, count);
}

/* That of a stored plan is for the bandwidths that it uses. */
static bc_status find_limit(const bc_sim_input *input, double *limit_s, bc_error *error)
{
    if (input->planning.solution) {
        *limit_s = input->planning.solution->limit_delay_s;
        return BC_OK;
    }
    const bc_plan *plan = input->plan;
    bc_limit_terms terms = {.server_bandwidth = bc_plan_bandwidth(plan)};
    double *clients_s = bc_array_new(plan->client_count, sizeof *clients_s);
    bool is_found = clients_s && bc_limit_delays(plan, &terms, clients_s, limit_s) == BC_OK;
    free(clients_s);
    return is_found ? BC_OK : bc_fail_memory(error);
}

/* Runs the viewings and prints them. After Ctrl-C, it prints those that were finished. */
static bc_status simulate(sim_command *self, bc_sim_results *results, bc_sim_outcome *outcomes,
                          bc_sim_summary *summary, bc_error *error)
{
    bc_sim_scenario *scenario = &self->scenario;
    if (self->json) {
        BC_TRY(bc_sim_results_init(results, &self->audience, self->detailed, error));
        scenario->script = bc_sim_results_script(results);
    }
    BC_TRY(bc_sim_demand_prepare(&self->demand, self->at_once, &self->audience, scenario, error));
    uint32_t done;
    bc_status status = bc_sim_run(scenario, &self->audience, outcomes, &done, error);
    bc_progress_end(&self->progress);
    if (status == BC_OK && self->json)
        status = bc_sim_results_detail_worst(results, scenario, outcomes, error);
    if (status == BC_OK)
        status = bc_sim_demand_measure(&self->demand, scenario, outcomes, done, error);
    if (status != BC_OK && (status != BC_ERR_CANCELLED || done == 0))
        return status;

    BC_TRY(bc_sim_summarise(scenario->plan, outcomes, done, summary, error));
    BC_TRY(find_limit(&self->input, &summary->limit_delay_s, error));
    if (self->json) {
        BC_TRY(bc_sim_results_print(results, scenario, summary, &self->demand, self->argv, error));
    } else {
        bc_sim_print_table(scenario, summary);
        bc_sim_demand_print(&self->demand, scenario->plan);
    }
    return status;
}

static void complete_scenario(sim_command *self)
{
    const bc_sim_input *input = &self->input;
    bc_sim_scenario *scenario = &self->scenario;
    bool has_origin = self->origin || self->network.origin_given || scenario->settings.instant;
    if (has_origin)
        scenario->settings.origin = BC_SIM_ORIGIN_URL;
    scenario->interrupted = bc_signals_interrupted;
    scenario->package = input->package;
    scenario->sources = input->planning.title;
    if (self->key_file) {
        scenario->settings.key = self->key;
        scenario->settings.key_bytes = strlen(self->key);
    }
    if (self->fetch_plan) {
        scenario->plan_file = input->plan_file;
        scenario->plan_file_bytes = input->plan_file_bytes;
    }
    if (self->path) {
        scenario->settings.path = input->path.items;
        scenario->settings.path_length = input->path.count;
        scenario->settings.choose = false;
    }
    if (scenario->viewer_count > 0 && !self->count_given)
        self->audience.count = scenario->viewer_count;
    if (self->trace) {
        self->audience.count = 1;
        scenario->script = bc_sim_tracer(input->plan);
    }
    if (!self->arrivals_given && (has_origin || scenario->conditions.shared_outage.length_s > 0))
        scenario->arrivals_s = bc_sim_scenario_shortest_viewing_s(scenario);
    for (uint32_t i = 0; i < scenario->viewer_count; i++)
        scenario->arrivals_s =
            fmax(i > 0 ? scenario->arrivals_s : 0, scenario->viewers[i].arrival_s);
    bc_sim_network_flags_apply(&self->network, scenario->arrivals_s);
}

static int run(sim_command *self)
{
    complete_scenario(self);
    bc_sim_origin_load_init(&self->origin_load, self->scenario.arrivals_s);
    if (self->scenario.settings.origin)
        self->scenario.origin_load = &self->origin_load;

    bc_error error;
    bc_sim_results results = {0};
    bc_sim_summary summary = {0};
    bc_sim_outcome *outcomes = bc_array_new(self->audience.count, sizeof *outcomes);
    bc_status status =
        outcomes ? simulate(self, &results, outcomes, &summary, &error) : bc_fail_memory(&error);
    bc_sim_results_clear(&results);
    free(summary.clients);
    free(outcomes);
    bc_sim_demand_clear(&self->demand);
    bc_sim_origin_load_clear(&self->origin_load);

    int exit_code = bc_console_finish(status, &error);
    if (exit_code != BC_EXIT_DONE || summary.totals.corrupt > 0)
        return exit_code != BC_EXIT_DONE ? exit_code : BC_EXIT_FAILED;
    return bc_sim_promise_kept(&summary) ? BC_EXIT_DONE : BC_EXIT_STALLED;
}

int main(int argc, char **argv)
{
    sim_command self = {
        .argv = argv,
        .detailed = 100,
        .audience = {.count = 100, .on_progress = show_progress, .context = &self},
        .progress = {.label = "simulating"},
    };
    bc_planning_init(&self.input.planning);
    bc_sim_network_flags_init(&self.network, &self.scenario.conditions);
    int exit_code;
    if (!parse(&self, argc, &exit_code))
        return exit_code;
    self.check_bytes |= self.scenario.conditions.forge > 0;
    bc_signals_catch();

    bc_error error;
    bc_sim_input *input = &self.input;
    bc_status status = bc_sim_network_flags_read(&self.network, &error);
    if (status == BC_OK && self.key_file)
        status = bc_key_file_read_text(self.key_file, self.key, &error);
    if (status == BC_OK)
        status = bc_sim_input_open(input, self.location, self.check_bytes, &error);
    if (status == BC_OK && self.path)
        status = bc_sim_input_set_path(input, self.path, &error);
    uint32_t viewer_count = 0;
    if (status == BC_OK && self.audience_file)
        status = bc_sim_audience_file_read(self.audience_file, input->plan, &self.viewers,
                                           &viewer_count, &error);
    if (status == BC_OK) {
        /* Most defaults come from the plan, so the options are read again, on top of them. */
        self.scenario = bc_sim_scenario_make(input->plan);
        self.scenario.viewers = self.viewers;
        self.scenario.viewer_count = viewer_count;
        if (self.network.perfect)
            self.scenario.conditions = bc_sim_conditions_perfect();
        if (parse(&self, argc, &exit_code))
            exit_code = run(&self);
    } else {
        exit_code = bc_console_finish(status, &error);
    }
    free(self.viewers);
    bc_sim_input_close(input);
    bc_sim_network_flags_clear(&self.network);
    return exit_code;
}
