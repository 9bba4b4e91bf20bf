/* branchcast-plan: plans a title, or describes a stored plan. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "libplanner/cli/describe.h"
#include "libplanner/cli/planning.h"
#include "proto/catalog/catalog_file.h"
#include "proto/plan/plan_file.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/file.h"

typedef struct request {
    const char *source;
    const char *svg;
    const char *dot;
    const char *client;
    bool json;
    bool all;
} request;

static bc_status read_plan_file(const char *path, bc_solution **solution, bc_error *error)
{
    uint8_t *bytes;
    size_t size_bytes;
    BC_TRY(bc_file_read(path, BC_MAX_PLAN_BYTES, &bytes, &size_bytes, error));
    bc_plan *plan = NULL;
    bc_status status = bc_plan_decode(bytes, size_bytes, &plan, error);
    free(bytes);
    if (status == BC_OK)
        return bc_solution_create(plan, NULL, solution, error);
    bc_error_locate(error, "%s", path);
    return status;
}

static bc_status read_stored(const char *path, bc_solution **solution, bc_error *error)
{
    struct stat info;
    if (stat(path, &info) != 0 || !S_ISDIR(info.st_mode))
        return read_plan_file(path, solution, error);
    if (stat(bc_path_join(path, BC_CATALOG_FILE_NAME).text, &info) == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s holds a catalog; name one of the packages in its folder \"%s\", or list "
                       "them with branchcast-recv --list",
                       path, BC_VERSIONS_FOLDER);
    return read_plan_file(bc_path_join(path, BC_PLAN_FILE_NAME).text, solution, error);
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bc_status plan_catalog(const request *asked, bc_planning *options, bc_error *error)
{
    if (asked->svg || asked->dot)
        return bc_fail(error, BC_ERR_INPUT, "%s is a catalog, but --%s draws one title",
                       asked->source, asked->svg ? "svg" : "dot");
    bc_signals_catch();
    bc_catalog_planning planning;
    bc_status status = bc_catalog_planning_read(&planning, options, asked->source, error);
    if (status == BC_OK)
        status = bc_catalog_planning_divide(&planning, NULL, error);
    if (status == BC_OK && asked->json)
        status = bc_json_write(bc_describe_catalog_json(&planning), "-", error);
    else if (status == BC_OK)
        bc_describe_catalog_table(&planning);
    bc_catalog_planning_clear(&planning);
    return status;
}

/* The graph needs no plan, so it is drawn first. Returns BC_END if nothing else is wanted. */
static bc_status draw_graph(const request *asked, const bc_planning *planning, bc_error *error)
{
    if (!asked->dot)
        return BC_OK;
    BC_TRY(bc_describe_dot(planning->title, planning->solution ? planning->solution->plan : NULL,
                           asked->dot, error));
    return asked->json || asked->svg ? BC_OK : BC_END;
}

static bc_status run(const request *asked, bc_planning *planning, bc_error *error)
{
    if (bc_catalog_source_recognise(asked->source))
        return plan_catalog(asked, planning, error);
    if (bc_planning_is_stored(asked->source)) {
        BC_TRY(read_stored(asked->source, &planning->solution, error));
        BC_TRY(draw_graph(asked, planning, error));
    } else {
        /* Ctrl-C must still end a wait for someone to type a title. */
        bool is_typed = strcmp(asked->source, "-") == 0;
        if (!is_typed)
            bc_signals_catch();
        BC_TRY(bc_planning_read(planning, asked->source, error));
        BC_TRY(draw_graph(asked, planning, error));
        bc_signals_catch();
        BC_TRY(bc_planning_plan(planning, error));
    }
    const bc_solution *solution = planning->solution;
    /* The plan is printed first, so that a fault in the drawing's options does not lose it. */
    if (asked->json)
        BC_TRY(bc_json_write(bc_describe_json(solution, planning->title), "-", error));
    else if (!asked->svg || strcmp(asked->svg, "-") != 0)
        bc_describe_table(solution, planning->title, bc_finer_plan_try(solution, planning->title),
                          asked->all);
    fflush(stdout);
    uint32_t client = BC_NONE;
    if (asked->client)
        BC_TRY(bc_plan_find_client(solution->plan, asked->client, &client, error));
    return asked->svg ? bc_describe_svg(solution, client, asked->svg, error) : BC_OK;
}

/* What is wrong with options that are each valid, or NULL. */
static const char *find_conflict(const request *asked, const bc_planning *planning)
{
    if (bc_planning_is_stored(asked->source) && planning->options_given)
        return "a stored plan cannot be planned again; give its title file instead";
    if (asked->client && !asked->svg)
        return "--client says what to draw, so it needs --svg";
    if (asked->svg && asked->json && strcmp(asked->svg, "-") == 0)
        return "--json and --svg cannot both write to standard output";
    if (asked->svg && is_same_file(asked->svg, asked->source))
        return "--svg would overwrite the input";
    if (asked->dot && is_same_file(asked->dot, asked->source))
        return "--dot would overwrite the input";
    if (asked->dot && ((asked->json && strcmp(asked->dot, "-") == 0) ||
                       (asked->svg && strcmp(asked->dot, asked->svg) == 0)))
        return "--dot needs a file of its own";
    return NULL;
}

int main(int argc, char **argv)
{
    request asked = {0};
    bc_planning planning;
    bc_planning_init(&planning);
    planning.keep_interrupted = true;
    const bc_parameter options[] = {
        {.name = "TITLE",
         .operand = true,
         .required = true,
         .path = &asked.source,
         .help =
             "a title in YAML or JSON (- for standard input), a catalog, a package or a plan.bcp"},
        {.name = "json", .flag = &asked.json, .help = "print JSON in place of the table"},
        {.name = "all", .flag = &asked.all, .help = "leave nothing out of a long table"},
        {.name = "what-if",
         .flag = &planning.settings.what_if,
         .given = &planning.options_given,
         .help = "plan again without each of the network's allowances, to show what it costs"},
        {.name = "svg", .path = &asked.svg, .help = "draw the segments, lanes and deadlines"},
        {.name = "dot",
         .path = &asked.dot,
         .help = "draw the story's graph for Graphviz; nothing is planned without --json or --svg"},
        {.name = "client",
         .text = &asked.client,
         .placeholder = "NAME",
         .help = "draw this client (default: the heaviest few)"},
        {0},
    };
    const bc_command command = {
        .name = "branchcast-plan",
        .summary = "cut a branching title into segments for the least startup delay",
        .description =
            "Shares the server's channels among the title's portions, sizes the segments and "
            "schedules each client, then shows the delay and the buffer that each client needs. "
            "Ctrl-C stops with the best plan so far.\n"
            "Given a catalog, it divides the budget among its titles.\n"
            "Given a package from branchcast-pack, or its plan.bcp, it describes that plan.",
        .example = "branchcast-plan show.yaml --svg show.svg\n"
                   "branchcast-plan show.yaml --target-delay 5s --json",
        .options = {options, planning.options},
    };
    int exit_code;
    if (!bc_command_parse(&command, argc, argv, &exit_code))
        return exit_code;
    assert(asked.source);
    const char *conflict = find_conflict(&asked, &planning);
    if (conflict)
        return bc_command_misuse(&command, "%s", conflict);

    bc_error error = {0};
    bc_status status = run(&asked, &planning, &error);
    bc_planning_clear(&planning);
    return bc_console_finish(status == BC_END ? BC_OK : status, &error);
}
