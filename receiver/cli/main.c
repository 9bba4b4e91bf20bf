/* branchcast-recv: sets up a viewing, runs it, and reports on it however it ends. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "receiver/cli/display.h"
#include "receiver/cli/report.h"
#include "receiver/cli/request.h"
#include "receiver/cli/viewing.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"

static bool is_stream(const char *path)
{
    struct stat info;
    return strcmp(path, "-") == 0 ||
           (stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode));
}

static int open_lines(const char *path)
{
    if (strcmp(path, "-") == 0)
        return STDIN_FILENO;
    /* Holding a FIFO's other end too lets one `echo` after another write to it. */
    int mode = strncmp(path, "/dev/", 5) != 0 && access(path, W_OK) == 0 ? O_RDWR : O_RDONLY;
    return open(path, mode | O_NONBLOCK | O_CLOEXEC);
}

static bc_status open_chooser(bc_chooser *chooser, const bc_request *request, bc_error *error)
{
    const char *from = request->choices_from;
    chooser->lead_s = request->choose_before_s;
    chooser->random.state = request->seed;
    chooser->announces = !request->quiet;
    if (request->random_walk) {
        chooser->kind = BC_CHOOSER_RANDOM;
    } else if (from && is_stream(from)) {
        chooser->kind = BC_CHOOSER_LINES;
        chooser->lines.fd = open_lines(from);
        if (chooser->lines.fd < 0)
            return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", from, strerror(errno));
    } else if (from || request->choices) {
        chooser->kind = BC_CHOOSER_SCRIPT;
        return from ? bc_names_load(&chooser->script, from, error)
                    : bc_names_split(&chooser->script, request->choices, error);
    }
    return BC_OK;
}

static bc_status open_receiver(bc_viewing *viewing, const bc_request *request, bc_error *error)
{
    bc_names path = {0};
    bc_status status = request->path ? bc_names_split(&path, request->path, error) : BC_OK;
    bc_settings settings = request->settings;
    settings.path = path.items;
    settings.path_length = path.count;
    settings.choose = viewing->chooser.kind != BC_CHOOSER_NONE;
    settings.manual_start = true;
    if (status == BC_OK)
        status = bc_receiver_open(request->location, &settings, &viewing->receiver, error);
    bc_names_clear(&path);
    return status;
}

/* Finds out now, and not after a whole film, if the report cannot be written. */
static bc_status prepare_report(bc_viewing *viewing, const char *path, bc_error *error)
{
    if (!is_stream(path)) {
        bc_draft draft;
        BC_TRY(bc_draft_open(&draft, path, error));
        bc_draft_discard(&draft);
    }
    return bc_audit_start_digest(&viewing->audit, error);
}

static bc_status set_up(bc_viewing *viewing, const bc_request *request, bc_error *error)
{
    BC_TRY(open_chooser(&viewing->chooser, request, error));
    BC_TRY(open_receiver(viewing, request, error));
    const bc_plan *plan = bc_receiver_plan(viewing->receiver);
    if (plan)
        BC_TRY(bc_chooser_check(&viewing->chooser, plan, error));
    if (request->report)
        BC_TRY(prepare_report(viewing, request->report, error));
    BC_TRY(bc_sink_open(&viewing->sink, request->output, error));
    return request->stats ? bc_json_lines_open(&viewing->stats, request->stats, error) : BC_OK;
}

/* Returns the first failure of the viewing, its output and its report. */
static bc_status conclude(bc_viewing *viewing, const bc_request *request, bc_status status,
                          bc_error *error)
{
    bc_status closing = bc_sink_close(&viewing->sink, status == BC_OK ? error : NULL);
    status = status == BC_OK ? closing : status;
    if (status == BC_OK && viewing->ending == BC_ENDING_INTERRUPTED)
        status = bc_fail(error, BC_ERR_CANCELLED, "interrupted");

    char digest[BC_DIGEST_TEXT_BYTES];
    bc_outcome outcome = {.finished = status == BC_OK && viewing->ending == BC_ENDING_PLAYED,
                          .sha256 = bc_audit_finish(&viewing->audit, digest)};
    if (!outcome.finished)
        outcome.error = status == BC_OK ? "the output's reader closed the pipe" : error->message;
    if (outcome.finished)
        bc_chooser_finish(&viewing->chooser);
    if (outcome.finished && !request->quiet)
        bc_display_summary(viewing->receiver, viewing->audit.pattern_bytes,
                           bc_request_stdout_uses(request) == 0);
    else if (status == BC_OK && !request->quiet)
        bc_console_note("stopped: %s", outcome.error);
    if (!request->report)
        return status;

    bc_error failure;
    json_t *report = bc_report_build(viewing->receiver, &outcome, true);
    if (bc_json_write(report, request->report, &failure) >= 0)
        return status;
    if (status != BC_OK)
        bc_console_note("%s", error->message);
    *error = failure;
    return failure.status;
}

int main(int argc, char **argv)
{
    bc_request request;
    int exit_code;
    if (!bc_request_parse(&request, argc, argv, &exit_code))
        return exit_code;

    bc_viewing viewing = {.stats_interval_s = request.stats_interval_s,
                          .duration_s = request.duration_s,
                          .quiet = request.quiet};
    bc_error error = {0};
    bc_stats stats = {0};
    bc_status status = set_up(&viewing, &request, &error);
    if (status == BC_OK) {
        bc_signals_catch(); /* not before, so that Ctrl-C ends a wait for a FIFO's other end */
        if (!request.settings.interface && !request.quiet)
            bc_console_note("listening on loopback only; name an --interface to use a network");
        status = conclude(&viewing, &request, bc_viewing_run(&viewing, &error), &error);
        bc_receiver_stats(viewing.receiver, &stats, sizeof stats);
    }

    char unused[BC_DIGEST_TEXT_BYTES];
    bc_audit_finish(&viewing.audit, unused);
    bc_sink_close(&viewing.sink, NULL);
    bc_json_lines_close(&viewing.stats);
    bc_names_clear(&viewing.chooser.script);
    bc_receiver_close(viewing.receiver);

    exit_code = bc_console_finish(status, &error);
    if (exit_code == BC_EXIT_USAGE && stats.failed_blocks > 0)
        return BC_EXIT_FAILED; /* the broadcast is damaged, not the user's input */
    bool stalled = viewing.ending == BC_ENDING_PLAYED && stats.stalls > 0;
    return exit_code == BC_EXIT_DONE && stalled ? BC_EXIT_STALLED : exit_code;
}
