#include "receiver/cli/recv_options.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "proto/plan_file.h"
#include "support/array.h"
#include "support/cli/options.h"

static const char description[] =
    "Receives one viewing of a title, from a branchcast:// link, a plan file or a package's "
    "folder. It starts at the promised delay, and writes verified bytes at playback pace. With "
    "neither --client nor --path, it watches as the plan's heaviest client.\n"
    "An answer to a choice is a portion's name or the option's number, \"*\" for the default, or "
    "\".\" to end there. A leading \"!\" rules an option out. A choice with no answer takes its "
    "heaviest option.\n"
    "Exit status: 0 done, or the output's reader left; 1 failed or interrupted; 2 bad usage or "
    "input; 3 played to the end, but a deadline was missed.";

static const char example[] =
    "branchcast-recv show/plan.bcp --client optimist --output - | mpv -\n"
    "branchcast-recv \"$LINK\" --path opening,sad --capacity 3 --interface eth0 --report r.json\n"
    "branchcast-recv show --choices 'forest,!cave,river' --output walk.ts";

static bool is_stdout(const char *path)
{
    return path && (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0);
}

int bc_recv_options_stdout_uses(const bc_recv_options *options)
{
    return is_stdout(options->output) + is_stdout(options->report) + is_stdout(options->stats);
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b || strcmp(a, "-") == 0 || strcmp(b, "-") == 0)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* Returns a file that would be written over though it has another use, or NULL. */
static const char *find_clash(const bc_recv_options *options)
{
    char plan[PATH_MAX];
    snprintf(plan, sizeof plan, "%s/" BC_PLAN_FILE_NAME, options->location);
    const char *files[] = {options->output,      options->report,
                           options->stats, /* are written */
                           options->location,    plan,
                           options->choices_from};
    for (size_t written = 0; written < 3; written++)
        for (size_t other = written + 1; other < BC_COUNT(files); other++)
            if (is_same_file(files[written], files[other]))
                return files[written];
    return NULL;
}

static int check(const bc_recv_options *options, bool has_seed, const bc_command *command)
{
    int choosers = !!options->choices + !!options->choices_from + options->random_walk;
    if (options->settings.client && options->path)
        return bc_command_misuse(command, "give --client or --path, but not both");
    if (options->path && options->settings.capacity == 0)
        return bc_command_misuse(command,
                                 "--path needs --capacity, the most groups to hold at once");
    if (choosers > 1)
        return bc_command_misuse(command,
                                 "give one of --choices, --choices-from and --random-walk");
    if (has_seed && !options->random_walk)
        return bc_command_misuse(command, "--seed needs --random-walk");
    if (isfinite(options->choose_before_s) && choosers == 0)
        return bc_command_misuse(
            command, "--choose-before needs --choices, --choices-from or --random-walk");
    if (bc_recv_options_stdout_uses(options) > 1)
        return bc_command_misuse(
            command, "only one of --output, --report and --stats can be standard output");
    if (find_clash(options))
        return bc_command_misuse(command, "%s has another use here, and would be written over",
                                 find_clash(options));
    return 0;
}

bool bc_recv_options_parse(bc_recv_options *options, int argc, char **argv, int *exit_code)
{
    *options = (bc_recv_options){
        .stats_interval_s = 1, .duration_s = INFINITY, .seed = 1, .choose_before_s = INFINITY};
    bc_settings *settings = &options->settings;
    bc_settings_init(settings, sizeof *settings);
    bool has_seed = false;

    /* clang-format off */
    const bc_parameter table[] = {
        {.name = "PLAN|LINK", .operand = true, .required = true, .path = &options->location,
         .help = "a branchcast:// link, a plan file or a package's folder"},
        {.name = "client", .text = &settings->client, .placeholder = "NAME",
         .help = "watch as a client that the plan lists"},
        {.name = "path", .text = &options->path, .placeholder = "A,B,...",
         .help = "watch these portions"},
        {.name = "capacity", .whole = &settings->capacity, .positive = true,
         .help = "the most groups to hold at once (default: the client's)"},
        {.name = "output", .letter = 'o', .path = &options->output,
         .help = "write the stream here, or to - (default: check and discard it)"},
        {.name = "report", .path = &options->report, .help = "write a JSON report here, or to -"},
        {.name = "stats", .path = &options->stats, .help = "write statistics here, as JSON lines"},
        {.name = "stats-interval", .time_s = &options->stats_interval_s, .least = 0.01,
         .help = "the time between those lines (default 1s)"},
        {.name = "interface", .text = &settings->interface, .placeholder = "NAME|ADDRESS",
         .help = "where to join groups (default: loopback)"},
        {.name = "source", .text = &settings->source, .placeholder = "ADDRESS",
         .help = "take packets from this sender alone (source-specific multicast)"},
        {.name = "spool", .path = &settings->spool_directory, .placeholder = "DIR",
         .help = "where segments wait (default: $TMPDIR, or else /var/tmp)"},
        {.name = "timeout", .time_s = &settings->silence_timeout_s,
         .help = "give up when nothing arrives for this long (default 20s; 0 never does)"},
        {.name = "duration", .time_s = &options->duration_s, .positive = true,
         .help = "stop after this much playback"},
        {.name = "read-ahead", .time_s = &settings->read_ahead_s,
         .help = "let the output run this far ahead of playback (default 0)"},
        {.name = "choices", .text = &options->choices, .placeholder = "A,!B,...",
         .help = "answer the choices with these, in order"},
        {.name = "choices-from", .path = &options->choices_from,
         .help = "take an answer from each line of a file, or of - for standard input"},
        {.name = "random-walk", .flag = &options->random_walk,
         .help = "answer at random, by the options' weights"},
        {.name = "seed", .whole64 = &options->seed, .given = &has_seed,
         .help = "for the random walk (default 1)"},
        {.name = "choose-before", .time_s = &options->choose_before_s, .least = 0.01,
         .help = "hold each answer until this long before an option closes"},
        {.name = "quiet", .letter = 'q', .flag = &options->quiet,
         .help = "say nothing but stalls, warnings and errors"},
        {0},
    };
    /* clang-format on */
    const bc_command command = {.name = "branchcast-recv",
                                .summary = "receive a broadcast title as one verified stream",
                                .description = description,
                                .example = example,
                                .options = {table}};
    if (!bc_command_parse(&command, argc, argv, exit_code))
        return false;
    *exit_code = check(options, has_seed, &command);
    return *exit_code == 0;
}
