#include "sender/cli/broadcast.h"

#include "sender/cli/monitor.h"
#include "sender/cli/progress_bar.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/clock.h"
#include "support/stopwatch.h"

typedef struct broadcast {
    const bc_broadcast_settings *settings;
    bc_package *package;
    bc_sender *sender;
    bc_monitor monitor;
    uv_loop_t loop;
    uv_timer_t report_timer;
    uv_timer_t end_timer;
    uv_poll_t interruption;
    double started_s;
    bc_status status;
    bc_error *error;
} broadcast;

static void report(broadcast *run)
{
    bc_sender_state state = bc_sender_snapshot(run->sender);
    bc_monitor_update(&run->monitor, &state, bc_stopwatch_s() - run->started_s);
}

static void on_report_due(uv_timer_t *timer)
{
    broadcast *run = timer->loop->data;
    bc_sender_follow_interface(run->sender);
    report(run);
}

static void on_time_up(uv_timer_t *timer)
{
    broadcast *run = timer->loop->data;
    /* The closing report takes the place of one that is due at the same moment. */
    uv_timer_stop(&run->report_timer);
    uv_stop(timer->loop);
}

static void on_interruption(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    uv_stop(poll->loop);
}

static void on_failure(void *context, const bc_error *error)
{
    broadcast *run = context;
    run->status =
        bc_fail(run->error, BC_ERR_IO, "%s: %s", run->settings->directory, error->message);
    uv_stop(&run->loop);
}

static uint64_t whole_ms(double time_s)
{
    return (uint64_t)((bc_ns(time_s) + BC_NS_PER_MS - 1) / BC_NS_PER_MS);
}

static bc_status start_handles(broadcast *run)
{
    const bc_broadcast_settings *settings = run->settings;
    int failure = uv_poll_init(&run->loop, &run->interruption, bc_signals_descriptor());
    if (failure != 0)
        return bc_fail(run->error, BC_ERR_IO, "cannot watch for signals: %s", uv_strerror(failure));
    uv_poll_start(&run->interruption, UV_READABLE, on_interruption);

    uv_update_time(&run->loop);
    run->started_s = bc_stopwatch_s();
    uv_timer_init(&run->loop, &run->end_timer);
    if (settings->duration_s > 0)
        uv_timer_start(&run->end_timer, on_time_up, whole_ms(settings->duration_s), 0);
    uint64_t interval_ms = whole_ms(settings->stats_interval_s);
    uv_timer_init(&run->loop, &run->report_timer);
    uv_timer_start(&run->report_timer, on_report_due, interval_ms, interval_ms);
    return bc_sender_start(run->sender, run->error);
}

static bc_status verify(const broadcast *run)
{
    bc_progress progress = {.label = "checking"};
    bc_progress_hook hook = bc_progress_bar_hook(&progress);
    bc_status status = bc_package_verify(run->package, &hook, run->error);
    bc_progress_end(&progress);
    if (status < 0 && status != BC_ERR_CANCELLED)
        bc_error_locate(run->error, "%s", run->settings->directory);
    return status;
}

static void print_link(const bc_link *link)
{
    char text[BC_LINK_TEXT_BYTES];
    bc_console_print("%s\n", bc_link_format(link, text));
    fflush(stdout);
}

static bc_status send_until_stopped(broadcast *run)
{
    const bc_broadcast_settings *settings = run->settings;
    BC_TRY(bc_package_open(settings->directory, &run->package, run->error));
    bc_sender_settings sender = settings->sender;
    sender.on_failure = on_failure;
    sender.context = run;
    BC_TRY(bc_sender_create(&run->loop, run->package, &sender, &run->sender, run->error));
    if (!settings->skips_verifying)
        BC_TRY(verify(run));

    bc_sender_state state = bc_sender_snapshot(run->sender);
    if (settings->only_checks) {
        print_link(&state.link);
        return BC_OK;
    }
    if (settings->stats_path)
        BC_TRY(bc_json_lines_open(&run->monitor.stats, settings->stats_path, run->error));
    run->monitor.plan = run->package->plan;
    bc_monitor_begin(&run->monitor, &state, sender.share);
    BC_TRY(start_handles(run));
    print_link(&state.link);

    uv_run(&run->loop, UV_RUN_DEFAULT);
    report(run);
    bc_monitor_end(&run->monitor);
    if (run->status == BC_OK && run->monitor.last.counts.packets == 0 &&
        run->monitor.last.counts.refused_packets > 0)
        return bc_fail(run->error, BC_ERR_NETWORK, "no packet could be sent on %s",
                       state.interface.name);
    return run->status;
}

static void close_handle(uv_handle_t *handle, void *context)
{
    (void)context;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

bc_status bc_broadcast_run(const bc_broadcast_settings *settings, bc_error *error)
{
    broadcast run = {.settings = settings, .error = error};
    int failure = uv_loop_init(&run.loop);
    if (failure != 0)
        return bc_fail(error, BC_ERR_IO, "cannot start an event loop: %s", uv_strerror(failure));
    run.loop.data = &run;

    bc_status status = send_until_stopped(&run);
    bc_sender_close(run.sender);
    uv_walk(&run.loop, close_handle, NULL);
    uv_run(&run.loop, UV_RUN_DEFAULT);
    uv_loop_close(&run.loop);
    bc_json_lines_close(&run.monitor.stats);
    bc_package_close(run.package);
    /* A signal is how a broadcast normally ends, even one that had not quite begun. */
    return status == BC_ERR_CANCELLED && !settings->only_checks ? BC_OK : status;
}
