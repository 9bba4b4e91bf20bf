#include "receiver/cli/viewing.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "receiver/cli/display.h"
#include "receiver/cli/report.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/stopwatch.h"

#define STATUS_INTERVAL_S 0.25
#define LONGEST_WAIT_S    1.0
#define BLOCKED_WAIT_S    0.02 /* between looks at the events, while the output is full */

typedef struct pump {
    bc_viewing *viewing;
    bool has_plan;
    bool is_started;
    double stats_due_s;
    double status_due_s;
    double wait_s; /* until something is next due */

    uint64_t total_bytes;
    size_t written_bytes;
    size_t held_bytes;
    uint8_t bytes[256 << 10]; /* small enough to stay in cache from decoding to writing */
} pump;

static bool is_blocked(const pump *self)
{
    return self->written_bytes < self->held_bytes;
}

static void wake_within(pump *self, double wait_s)
{
    self->wait_s = fmin(self->wait_s, fmax(wait_s, 0));
}

static void show_events(const bc_viewing *viewing)
{
    bc_event event;
    while (bc_receiver_next_event(viewing->receiver, &event, sizeof event) == BC_OK)
        bc_display_event(viewing->receiver, &event, viewing->quiet);
}

/* Some deferred options close as the viewing starts, so answers that are at hand go in first. */
static bc_status choose_and_start(pump *self, bc_error *error)
{
    bc_viewing *viewing = self->viewing;
    if (!self->has_plan) {
        const bc_plan *plan = bc_receiver_plan(viewing->receiver);
        if (!plan)
            return BC_OK;
        self->has_plan = true;
        wake_within(self, 0); /* for one look at standard input */
        return bc_chooser_check(&viewing->chooser, plan, error);
    }
    double wait_s = bc_chooser_step(&viewing->chooser, viewing->receiver);
    wake_within(self, wait_s);
    if (!self->is_started && wait_s > 0) {
        bc_receiver_start(viewing->receiver);
        self->is_started = true;
    }
    return BC_OK;
}

static bc_status take_bytes(pump *self, bc_error *error)
{
    bc_viewing *viewing = self->viewing;
    self->written_bytes = 0;
    /* Writes that end on round offsets let the kernel cache a file in large pieces. */
    size_t room_bytes = sizeof self->bytes - self->total_bytes % sizeof self->bytes;
    bc_status status =
        bc_receiver_try_read(viewing->receiver, self->bytes, room_bytes, &self->held_bytes);
    self->total_bytes += self->held_bytes;
    if (status == BC_END)
        viewing->ending = BC_ENDING_PLAYED;
    if (status != BC_OK)
        return bc_receiver_error(viewing->receiver, error);
    return bc_audit_add(&viewing->audit, bc_receiver_last_read(viewing->receiver), self->bytes,
                        self->held_bytes, error);
}

static bc_status move_bytes(pump *self, bc_error *error)
{
    bc_viewing *viewing = self->viewing;
    BC_TRY(is_blocked(self) ? bc_receiver_error(viewing->receiver, error)
                            : take_bytes(self, error));
    if (!is_blocked(self))
        return BC_OK;
    size_t taken_bytes;
    bc_status status = bc_sink_write(&viewing->sink, self->bytes + self->written_bytes,
                                     self->held_bytes - self->written_bytes, &taken_bytes, error);
    self->written_bytes += taken_bytes;
    if (status != BC_END)
        return status;
    viewing->ending = BC_ENDING_PIPE_CLOSED;
    return BC_OK;
}

static void watch_duration(pump *self)
{
    bc_viewing *viewing = self->viewing;
    if (isinf(viewing->duration_s) || viewing->ending != BC_ENDING_NONE || is_blocked(self))
        return;
    bc_stats stats;
    bc_receiver_stats(viewing->receiver, &stats, sizeof stats);
    if (stats.phase != BC_PHASE_PLAYING)
        return;
    if (stats.position_s >= viewing->duration_s)
        viewing->ending = BC_ENDING_PLAYED;
    wake_within(self, viewing->duration_s - stats.position_s);
}

/* Moves `*due_s` on by whole intervals, so that the times do not drift. */
static bool is_due(pump *self, double *due_s, double interval_s)
{
    double now_s = bc_stopwatch_s();
    bool has_come = now_s >= *due_s;
    if (has_come)
        *due_s += (floor((now_s - *due_s) / interval_s) + 1) * interval_s;
    wake_within(self, *due_s - now_s);
    return has_come;
}

static bc_status write_stats(bc_viewing *viewing, bc_error *error)
{
    if (!viewing->stats.stream)
        return BC_OK;
    json_t *sample = bc_report_sample(viewing->receiver);
    if (viewing->ending == BC_ENDING_PLAYED) /* the last byte goes out a little before its time */
        bc_json_set(&sample, "phase", bc_json_text(bc_report_phase_name(BC_PHASE_ENDED)));
    return bc_json_lines_write(&viewing->stats, sample, error);
}

/* Statistics that cannot be written are no reason to stop watching. */
static void keep_watch(pump *self)
{
    bc_viewing *viewing = self->viewing;
    bc_error error;
    if (viewing->stats.stream && is_due(self, &self->stats_due_s, viewing->stats_interval_s) &&
        write_stats(viewing, &error) < 0) {
        bc_console_warn("%s; going on without statistics", error.message);
        bc_json_lines_close(&viewing->stats);
    }
    if (isfinite(self->status_due_s) && is_due(self, &self->status_due_s, STATUS_INTERVAL_S))
        bc_display_status(viewing->receiver);
}

static bc_status await(pump *self, bc_error *error)
{
    bc_viewing *viewing = self->viewing;
    bc_line_reader *lines = &viewing->chooser.lines;
    bool wants_line = viewing->chooser.kind == BC_CHOOSER_LINES && bc_line_reader_is_hungry(lines);
    if (is_blocked(self))
        wake_within(self, BLOCKED_WAIT_S);

    enum {
        SIGNALS,
        RECEIVER,
        OUTPUT,
        LINES
    };
    struct pollfd watched[] = {
        [SIGNALS] = {bc_signals_descriptor(), POLLIN, 0},
        [RECEIVER] = {is_blocked(self) ? -1 : bc_receiver_fd(viewing->receiver), POLLIN, 0},
        [OUTPUT] = {viewing->sink.is_pipe ? viewing->sink.fd : -1,
                    (short)(is_blocked(self) ? POLLOUT : 0), 0},
        [LINES] = {wants_line ? lines->fd : -1, POLLIN, 0},
    };
    if (poll(watched, BC_COUNT(watched), (int)ceil(self->wait_s * 1e3)) < 0 && errno != EINTR)
        return bc_fail(error, BC_ERR_IO, "cannot wait for the receiver: %s", strerror(errno));

    if (watched[LINES].revents)
        bc_line_reader_fill(lines);
    if (watched[OUTPUT].revents & (POLLERR | POLLHUP))
        viewing->ending = BC_ENDING_PIPE_CLOSED;
    if (bc_signals_interrupted())
        viewing->ending = BC_ENDING_INTERRUPTED;
    return BC_OK;
}

static bc_status step(pump *self, bc_error *error)
{
    bc_viewing *viewing = self->viewing;
    self->wait_s = LONGEST_WAIT_S;
    show_events(viewing);
    BC_TRY(choose_and_start(self, error));
    BC_TRY(move_bytes(self, error));
    watch_duration(self);
    keep_watch(self);
    return viewing->ending == BC_ENDING_NONE ? await(self, error) : BC_OK;
}

bc_status bc_viewing_run(bc_viewing *viewing, bc_error *error)
{
    double now_s = bc_stopwatch_s();
    pump self = {.viewing = viewing,
                 .stats_due_s = now_s,
                 .status_due_s = !viewing->quiet && isatty(STDERR_FILENO) ? now_s : INFINITY};
    bc_status status = BC_OK;
    while (status == BC_OK && viewing->ending == BC_ENDING_NONE)
        status = step(&self, error);

    show_events(viewing);
    (void)write_stats(viewing, NULL);
    bc_console_clear_status();
    return status;
}
