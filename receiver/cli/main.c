/* branchcast-recv: sets up a viewing, runs it, and reports on it however it ends. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "receiver/cli/display.h"
#include "receiver/cli/recv_options.h"
#include "receiver/cli/report.h"
#include "receiver/cli/session.h"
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

static bc_status open_chooser(bc_chooser *chooser, const bc_recv_options *options, bc_error *error)
{
    const char *from = options->choices_from;
    chooser->lead_s = options->choose_before_s;
    chooser->random.state = options->seed;
    chooser->announces = !options->quiet;
    if (options->random_walk) {
        chooser->kind = BC_CHOOSER_RANDOM;
    } else if (from && is_stream(from)) {
        chooser->kind = BC_CHOOSER_LINES;
        chooser->lines.fd = open_lines(from);
        if (chooser->lines.fd < 0)
            return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", from, strerror(errno));
    } else if (from || options->choices) {
        chooser->kind = BC_CHOOSER_SCRIPT;
        return from ? bc_name_list_load(&chooser->script, from, error)
                    : bc_name_list_split(&chooser->script, options->choices, error);
    }
    return BC_OK;
}

static bc_status open_receiver(bc_session *session, const bc_recv_options *options, bc_error *error)
{
    bc_name_list path = {0};
    bc_status status = options->path ? bc_name_list_split(&path, options->path, error) : BC_OK;
    bc_settings settings = options->settings;
    settings.path = path.items;
    settings.path_length = path.count;
    settings.choose = session->chooser.kind != BC_CHOOSER_NONE;
    settings.manual_start = true;
    if (status == BC_OK)
        status = bc_receiver_open(options->location, &settings, &session->receiver, error);
    bc_name_list_clear(&path);
    return status;
}

/* Finds out now, and not after a whole film, if the report cannot be written. */
static bc_status prepare_report(bc_session *session, const char *path, bc_error *error)
{
    if (!is_stream(path)) {
        bc_draft draft;
        BC_TRY(bc_draft_open(&draft, path, error));
        bc_draft_discard(&draft);
    }
    return bc_stream_check_start_digest(&session->check, error);
}

static bc_status set_up(bc_session *session, const bc_recv_options *options, bc_error *error)
{
    BC_TRY(open_chooser(&session->chooser, options, error));
    BC_TRY(open_receiver(session, options, error));
    const bc_plan *plan = bc_receiver_plan(session->receiver);
    if (plan)
        BC_TRY(bc_chooser_check(&session->chooser, plan, error));
    if (options->report)
        BC_TRY(prepare_report(session, options->report, error));
    BC_TRY(bc_output_file_open(&session->output, options->output, error));
    return options->stats ? bc_json_lines_open(&session->stats, options->stats, error) : BC_OK;
}

/* Returns the first failure of the viewing, its output and its report. */
static bc_status conclude(bc_session *session, const bc_recv_options *options, bc_status status,
                          bc_error *error)
{
    bc_status closing = bc_output_file_close(&session->output, status == BC_OK ? error : NULL);
    status = status == BC_OK ? closing : status;
    if (status == BC_OK && session->stop_reason == BC_STOP_INTERRUPTED)
        status = bc_fail(error, BC_ERR_CANCELLED, "interrupted");

    char digest[BC_DIGEST_TEXT_BYTES];
    bc_outcome outcome = {.finished = status == BC_OK && session->stop_reason == BC_STOP_PLAYED,
                          .sha256 = bc_stream_check_finish(&session->check, digest)};
    if (!outcome.finished)
        outcome.error = status == BC_OK ? "the output's reader closed the pipe" : error->message;
    if (outcome.finished)
        bc_chooser_finish(&session->chooser);
    if (outcome.finished && !options->quiet)
        bc_display_summary(session->receiver, session->check.pattern_bytes,
                           bc_recv_options_stdout_uses(options) == 0);
    else if (status == BC_OK && !options->quiet)
        bc_console_note("stopped: %s", outcome.error);
    if (!options->report)
        return status;

    bc_error failure;
    json_t *report = bc_report_build(session->receiver, &outcome, true);
    if (bc_json_write(report, options->report, &failure) >= 0)
        return status;
    if (status != BC_OK)
        bc_console_note("%s", error->message);
    *error = failure;
    return failure.status;
}

int main(int argc, char **argv)
{
    bc_recv_options options;
    int exit_code;
    if (!bc_recv_options_parse(&options, argc, argv, &exit_code))
        return exit_code;

    bc_session session = {.stats_interval_s = options.stats_interval_s,
                          .duration_s = options.duration_s,
                          .quiet = options.quiet};
    bc_error error = {0};
    bc_stats stats = {0};
    bc_status status = set_up(&session, &options, &error);
    if (status == BC_OK) {
        bc_signals_catch(); /* not before, so that Ctrl-C ends a wait for a FIFO's other end */
        if (!options.settings.interface && !options.quiet)
            bc_console_note("listening on loopback only; name an --interface to use a network");
        status = conclude(&session, &options, bc_session_run(&session, &error), &error);
        bc_receiver_stats(session.receiver, &stats, sizeof stats);
    }

    char unused[BC_DIGEST_TEXT_BYTES];
    bc_stream_check_finish(&session.check, unused);
    bc_output_file_close(&session.output, NULL);
    bc_json_lines_close(&session.stats);
    bc_name_list_clear(&session.chooser.script);
    bc_receiver_close(session.receiver);

    exit_code = bc_console_finish(status, &error);
    if (exit_code == BC_EXIT_USAGE && stats.failed_blocks > 0)
        return BC_EXIT_FAILED; /* the broadcast is damaged, not the user's input */
    bool stalled = session.stop_reason == BC_STOP_PLAYED && stats.stalls > 0;
    return exit_code == BC_EXIT_DONE && stalled ? BC_EXIT_STALLED : exit_code;
}
