/* branchcast-play: opens a receiver, shows it in a window, and reports on the viewing. */
#include "receiver/cli/name_list.h"
#include "receiver/cli/report.h"
#include "receiver/player/player.h"
#include "support/cli/console.h"
#include "support/cli/json.h"
#include "support/cli/options.h"
#include "support/cli/signals.h"

/* Playback follows the picture, so the decoders' queues have to fit within this. */
#define READ_AHEAD_S 3.0

typedef struct request {
    const char *location;
    const char *path;
    const char *report;
    bc_settings settings;
    bc_player_options player;
} request;

static const char description[] =
    "Counts down to the promised start, then plays a title of media portions. Where the title "
    "offers a choice, the options appear with a countdown, unless --client or --path has settled "
    "the way. A choice with no answer takes its heaviest option.\n"
    "Keys: 1 to 9, a click, or the arrows and Enter choose; Space pauses; o shows the lanes and "
    "the buffer; f fills the screen; m mutes; + and - set the volume; q quits.\n"
    "Exit status: 0 played, or the viewer quit; 1 failed or interrupted; 2 bad usage or input; 3 "
    "played to the end, but a deadline was missed.";

static bool parse(request *asked, int argc, char **argv, int *exit_code)
{
    *asked = (request){.player = {.cushion_s = 0.3, .notice_s = 10}};
    bc_settings *settings = &asked->settings;
    bc_settings_init(settings, sizeof *settings);

    /* clang-format off */
    const bc_parameter options[] = {
        {.name = "PLAN|LINK", .operand = true, .required = true, .path = &asked->location,
         .help = "a branchcast:// link, a plan file or a package's folder"},
        {.name = "client", .text = &settings->client, .placeholder = "NAME",
         .help = "watch as a client that the plan lists (default: the heaviest)"},
        {.name = "path", .text = &asked->path, .placeholder = "A,B,...",
         .help = "watch these portions"},
        {.name = "capacity", .whole = &settings->capacity, .positive = true,
         .help = "the most groups to hold at once (default: the client's)"},
        {.name = "choose", .flag = &settings->choose,
         .help = "offer the choices even with --client or --path"},
        {.name = "choice-time", .time_s = &asked->player.notice_s, .positive = true,
         .help = "show a choice this long before it closes (default 10s)"},
        {.name = "overlay", .flag = &asked->player.overlay, .help = "show the lanes and the buffer"},
        {.name = "cushion", .time_s = &asked->player.cushion_s,
         .help = "hold the first picture this long, to keep the decoders fed (default 300ms)"},
        {.name = "mpv", .text = &asked->player.mpv, .placeholder = "'NAME=VALUE ...'",
         .help = "settings for mpv, such as 'fullscreen volume=50'"},
        {.name = "report", .path = &asked->report, .help = "write a JSON report here, or to -"},
        {.name = "interface", .text = &settings->interface, .placeholder = "NAME|ADDRESS",
         .help = "the interface to listen on (default: loopback)"},
        {.name = "source", .text = &settings->source, .placeholder = "ADDRESS",
         .help = "the sender's address, for source-specific multicast"},
        {.name = "spool", .path = &settings->spool_directory, .placeholder = "DIR",
         .help = "the folder for the buffer (default: $TMPDIR, or else /var/tmp)"},
        {.name = "timeout", .time_s = &settings->silence_timeout_s,
         .help = "give up after this much silence (default 20s; 0 never does)"},
        {0},
    };
    /* clang-format on */
    const bc_command command = {
        .name = "branchcast-play",
        .summary = "watch a broadcast title, and make its choices",
        .description = description,
        .example = "branchcast-play show/plan.bcp --overlay\n"
                   "branchcast-play \"$LINK\" --interface eth0 --capacity 3 --mpv fullscreen",
        .options = {options}};
    if (!bc_command_parse(&command, argc, argv, exit_code))
        return false;
    if (asked->path && (settings->client || settings->capacity == 0)) {
        *exit_code = bc_command_misuse(&command, "--path goes with --capacity, and not --client");
        return false;
    }
    return true;
}

static bc_status open_receiver(const request *asked, bc_receiver **receiver, bc_error *error)
{
    bc_name_list path = {0};
    bc_status status = asked->path ? bc_name_list_split(&path, asked->path, error) : BC_OK;
    bc_settings settings = asked->settings;
    settings.path = path.items;
    settings.path_length = path.count;
    settings.choose |= !settings.client && !asked->path;
    settings.read_ahead_s = READ_AHEAD_S;
    if (status == BC_OK)
        status = bc_receiver_open(asked->location, &settings, receiver, error);
    bc_name_list_clear(&path);
    return status;
}

/* `error` holds the viewing's own failure, if `status` is one. That comes first. */
static bc_status write_report(bc_receiver *receiver, const bc_playback_result *result,
                              const char *path, bc_status status, bc_error *error)
{
    bc_outcome outcome = {.finished = result->finished};
    if (!result->finished)
        outcome.error = status == BC_OK ? "the viewer quit" : error->message;
    json_t *report = bc_report_build(receiver, &outcome, true);
    bc_json_set(&report, "first_frame_after", bc_json_number(result->first_frame_s));
    bc_json_set(&report, "underruns", bc_json_count(result->underruns));
    bc_status written = bc_json_write(report, path, status == BC_OK ? error : NULL);
    return status == BC_OK ? written : status;
}

int main(int argc, char **argv)
{
    request asked;
    int exit_code;
    if (!parse(&asked, argc, argv, &exit_code))
        return exit_code;

    bc_error error;
    bc_receiver *receiver = NULL;
    bc_status status = open_receiver(&asked, &receiver, &error);
    if (status != BC_OK)
        return bc_console_finish(status, &error);
    if (!asked.settings.interface)
        bc_console_note("listening on loopback only; name an --interface to use a network");

    bc_signals_catch();
    bc_playback_result result;
    status = bc_player_run(receiver, &asked.player, &result, &error);
    if (asked.report)
        status = write_report(receiver, &result, asked.report, status, &error);
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    bc_receiver_close(receiver);

    exit_code = bc_console_finish(status, &error);
    bool has_stalled = result.finished && stats.stalls > 0;
    return exit_code == BC_EXIT_DONE && has_stalled ? BC_EXIT_STALLED : exit_code;
}
