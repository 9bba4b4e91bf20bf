#include "receiver/cli/report.h"

#include <math.h>

#include "support/array.h"

typedef struct field {
    const char *name;
    json_t *value; /* NULL if it could not be allocated */
} field;

/* Takes over `object` and every value. If any of them is NULL, so is the result. */
static json_t *extend(json_t *object, const field *fields, size_t count)
{
    bool whole = true;
    for (size_t i = 0; i < count; i++)
        whole &= json_object_set_new(object, fields[i].name, fields[i].value) == 0;
    if (whole)
        return object;
    json_decref(object);
    return NULL;
}

/* The same for an array and one item. */
static json_t *append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *integer(uint64_t value)
{
    return json_integer((json_int_t)value);
}

/* A message may quote a file name that is not UTF-8, and must not cost the user the report. */
static json_t *text(const char *value)
{
    if (!value)
        return json_null();
    json_t *string = json_string(value);
    if (string)
        return string;
    char ascii[sizeof(bc_error)];
    size_t length = 0;
    for (; value[length] && length < sizeof ascii; length++)
        ascii[length] = (char)((unsigned char)value[length] < 0x80 ? value[length] : '?');
    return json_stringn(ascii, length);
}

static json_t *add_counters(json_t *object, const bc_stats *stats)
{
    const field fields[] = {
        {"stalls", integer(stats->stalls)},
        {"stall_time", real(stats->stall_time_s)},
        {"max_joined", integer(stats->max_joined)},
        {"joins", integer(stats->joins)},
        {"rejoins", integer(stats->rejoins)},
        {"packets", integer(stats->packets)},
        {"duplicate_packets", integer(stats->duplicate_packets)},
        {"surplus_packets", integer(stats->surplus_packets)},
        {"lost_packets", integer(stats->lost_packets)},
        {"kernel_drops", integer(stats->kernel_drops)},
        {"damaged_packets", integer(stats->damaged_packets)},
        {"stray_packets", integer(stats->stray_packets)},
        {"foreign_packets", integer(stats->foreign_packets)},
        {"failed_blocks", integer(stats->failed_blocks)},
        {"delivered_bytes", integer(stats->delivered_bytes)},
        {"spool_bytes", integer(stats->spool_bytes)},
        {"max_spool_bytes", integer(stats->max_spool_bytes)},
    };
    return extend(object, fields, BC_COUNT(fields));
}

static json_t *describe_download(const bc_download *download)
{
    const field fields[] = {
        {"portion", text(download->portion)},
        {"channel", integer(download->channel)},
        {"index", integer(download->index)},
        {"lane", integer(download->lane)},
        {"size_bytes", integer(download->size_bytes)},
        {"duration", real(download->duration_s)},
        {"ideal", real(download->ideal_s)},
        {"planned_join", real(download->planned_join_s)},
        {"planned_ready", real(download->planned_ready_s)},
        {"joined", real(download->joined_s)},
        {"first_packet", real(download->first_packet_s)},
        {"left", real(download->left_s)},
        {"ready", real(download->ready_s)},
        {"offset", real(download->offset_s)},
        {"deadline", real(download->deadline_s)},
        {"packets", integer(download->packets)},
        {"needed_packets", integer(download->needed_packets)},
        {"duplicate_packets", integer(download->duplicate_packets)},
        {"lost_packets", integer(download->lost_packets)},
    };
    return extend(json_object(), fields, BC_COUNT(fields));
}

static json_t *list_downloads(bc_receiver *receiver)
{
    json_t *list = json_array();
    bc_download download;
    for (size_t i = 0; bc_receiver_download(receiver, i, &download, sizeof download) == BC_OK; i++)
        list = append(list, describe_download(&download));
    return list;
}

static json_t *list_path(bc_receiver *receiver)
{
    json_t *list = json_array();
    const char *portion;
    for (size_t i = 0; bc_receiver_path(receiver, i, &portion) == BC_OK; i++)
        list = append(list, text(portion));
    return list;
}

json_t *bc_report_build(bc_receiver *receiver, const bc_outcome *outcome, bool with_segments)
{
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);

    bc_promise promise;
    bool has_plan = bc_receiver_promise(receiver, &promise, sizeof promise) == BC_OK;
    if (!has_plan)
        promise = (bc_promise){.ideal_delay_s = NAN, .promised_delay_s = NAN};

    bc_error failure;
    const char *error = outcome->error;
    if (!error && !outcome->finished && bc_receiver_error(receiver, &failure) != BC_OK)
        error = failure.message;

    const field fields[] = {
        {"version", text(bc_version())},
        {"title", text(promise.title)},
        {"client", text(promise.client)},
        {"capacity", has_plan ? integer(promise.capacity) : json_null()},
        {"path", list_path(receiver)},
        {"finished", json_boolean(outcome->finished)},
        {"error", text(error)},
        {"ideal_delay", real(promise.ideal_delay_s)},
        {"promised_delay", real(promise.promised_delay_s)},
        {"measured_delay", real(stats.measured_delay_s)},
        {"started_after", real(stats.started_after_s)},
        {"plan_fetch_time", real(stats.plan_fetch_s)},
        {"bytes", integer(stats.delivered_bytes)},
        {"sha256", text(outcome->sha256)},
    };
    json_t *report = add_counters(extend(json_object(), fields, BC_COUNT(fields)), &stats);
    if (with_segments)
        report = extend(report, &(field){"segments", list_downloads(receiver)}, 1);
    return report;
}

json_t *bc_report_sample(bc_receiver *receiver)
{
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    const field fields[] = {
        {"time", real(stats.time_s)},         {"phase", text(bc_report_phase_name(stats.phase))},
        {"position", real(stats.position_s)}, {"portion", text(stats.portion)},
        {"buffered", real(stats.buffered_s)}, {"joined", integer(stats.joined)},
    };
    return add_counters(extend(json_object(), fields, BC_COUNT(fields)), &stats);
}

const char *bc_report_phase_name(bc_phase phase)
{
    static const char *const names[] = {
        [BC_PHASE_FETCHING] = "fetching", [BC_PHASE_IDLE] = "idle",
        [BC_PHASE_WAITING] = "waiting",   [BC_PHASE_PLAYING] = "playing",
        [BC_PHASE_PAUSED] = "paused",     [BC_PHASE_STALLED] = "stalled",
        [BC_PHASE_ENDED] = "ended",       [BC_PHASE_FAILED] = "failed",
    };
    return (size_t)phase < BC_COUNT(names) ? names[phase] : "unknown";
}
