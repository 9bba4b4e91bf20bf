/*
 * A host program of release 1: it plans a title, then plays a link to standard output. Each struct
 * is followed by a canary, which a library that ignored the struct's size would overwrite.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <branchcast/planner.h>
#include <branchcast/receiver.h>

enum {
    CANARY_BYTES = 1024,
    CANARY = 0xa5,
};

static struct {
    max_align_t alignment;
    unsigned char bytes[4096];
} area;

static void require(bool holds, const char *what)
{
    if (holds)
        return;
    fprintf(stderr, "failed: %s\n", what);
    exit(1);
}

static void *fresh(void)
{
    return memset(area.bytes, CANARY, sizeof area.bytes);
}

static void check_canary(size_t size, const char *what)
{
    for (size_t i = 0; i < CANARY_BYTES; i++)
        require(area.bytes[size + i] == CANARY, what);
}

static void plan(const char *path)
{
    bc_title *title;
    bc_solution *solution;
    bc_error error = {0};
    require(bc_title_read(path, &title, &error) == BC_OK, error.message);
    bc_planner_settings *settings = fresh();
    bc_planner_settings_init(settings, sizeof *settings);
    check_canary(sizeof *settings, "bc_planner_settings");
    require(bc_plan_title(title, settings, &solution, &error) == BC_OK, error.message);

    bc_summary *summary = fresh();
    bc_solution_summary(solution, summary, sizeof *summary);
    check_canary(sizeof *summary, "bc_summary");
    fprintf(stderr, "planned %.17g\n", summary->weighted_delay_s);
    bc_planned_segment *segment = fresh();
    require(bc_solution_segment(solution, 0, segment, sizeof *segment) == BC_OK, "a segment");
    check_canary(sizeof *segment, "bc_planned_segment");
    bc_solution_destroy(solution);
    bc_title_destroy(title);
}

static void inspect(bc_receiver *receiver)
{
    bc_event *event = fresh();
    while (bc_receiver_next_event(receiver, event, sizeof *event) == BC_OK)
        require(event->type <= BC_EVENT_ERROR, "only the events that this program knows");
    check_canary(sizeof *event, "bc_event");
    bc_promise *promise = fresh();
    require(bc_receiver_promise(receiver, promise, sizeof *promise) == BC_OK, "a promise");
    check_canary(sizeof *promise, "bc_promise");
    bc_download *download = fresh();
    require(bc_receiver_download(receiver, 0, download, sizeof *download) == BC_OK, "a download");
    check_canary(sizeof *download, "bc_download");
    bc_stats *stats = fresh();
    bc_receiver_stats(receiver, stats, sizeof *stats);
    check_canary(sizeof *stats, "bc_stats");
    require(stats->phase <= BC_PHASE_FAILED && stats->delivered_bytes > 0, "the statistics");
}

static void play(const char *link)
{
    bc_settings *settings = fresh();
    bc_settings_init(settings, sizeof *settings);
    check_canary(sizeof *settings, "bc_settings");
    bc_receiver *receiver;
    bc_error error = {0};
    require(bc_receiver_open(link, settings, &receiver, &error) == BC_OK, error.message);

    char bytes[4096];
    size_t size_bytes;
    bc_status status;
    while ((status = bc_receiver_read(receiver, bytes, sizeof bytes, &size_bytes)) == BC_OK) {
        require(fwrite(bytes, 1, size_bytes, stdout) == size_bytes, "writing");
        inspect(receiver);
    }
    require(status == BC_END, bc_status_text(status));
    bc_receiver_close(receiver);
}

int main(int argc, char **argv)
{
    require(argc == 3, "usage: host_1 TITLE LINK");
    plan(argv[1]);
    play(argv[2]);
    return 0;
}
