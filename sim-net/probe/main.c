/* branchcast-probe: one host's part in branchcast-testbed --calibrate. */
#include "sim-net/probe/packet.h"
#include "sim-net/probe/probe.h"
#include "support/cli/console.h"
#include "support/cli/options.h"
#include "support/cli/signals.h"

typedef struct request {
    bool send;
    const char *interface;
    const char *group;
    const char *report;
    uint32_t port;
    uint32_t ttl;
    bc_probe_settings settings;
} request;

static const char description[] =
    "One host sends two streams of test packets. Each of the others listens, and reports samples "
    "of loss, transit time, and join and leave latency, with the path's MTU and its own decode "
    "rate. branchcast-testbed --calibrate runs it on every host, and turns the samples into a "
    "title's network.";

static bool parse(request *asked, int argc, char **argv, int *exit_code)
{
    bc_probe_settings *settings = &asked->settings;
    /* clang-format off */
    const bc_parameter options[] = {
        {"send", "send, in place of listening", .flag = &asked->send},
        {"interface", "by name or address (default: loopback)", "NAME|ADDRESS",
         .text = &asked->interface, .letter = 'i'},
        {"group", "the first of two multicast groups (default 239.255.188.0)", "ADDRESS",
         .text = &asked->group},
        {"port", "the UDP port (default 5188)", .whole = &asked->port, .least = 1, .most = 65535},
        {"ttl", "how many routers the packets may cross, plus one (default 1)",
         .whole = &asked->ttl, .least = 1, .most = 255},
        {"rate", "packets a second in the steady stream, at both ends (default 1000)",
         .whole = &settings->steady_pps, .least = 100, .most = BC_PROBE_MAX_PPS},
        {"sizes-rate", "packets a second in the stream of every size (default 1000)",
         .whole = &settings->sizes_pps, .least = 100, .most = BC_PROBE_MAX_PPS},
        {"duration", "of sending (default 1m), or of counting loss (default 10s)",
         .time_s = &settings->duration_s, .least = 0.1, .most = 6 * 3600},
        {"report", "where a listener writes its JSON (default: standard output)",
         .path = &asked->report},
        {0},
    };
    /* clang-format on */
    const bc_command command = {
        .name = "branchcast-probe",
        .summary = "sample a multicast network's loss, latency and MTU",
        .description = description,
        .example = "branchcast-probe --send --interface eth1\nbranchcast-probe --interface eth1",
        .options = {options},
    };
    if (!bc_command_parse(&command, argc, argv, exit_code))
        return false;
    if (!bc_address_parse(asked->group, &settings->group) ||
        !bc_address_is_group_range(&settings->group, BC_PROBE_STREAMS) ||
        bc_address_is_source_specific(&settings->group)) {
        *exit_code = bc_command_misuse(&command, "\"%s\" is not an any-source multicast group",
                                       asked->group);
        return false;
    }
    settings->port = (uint16_t)asked->port;
    settings->ttl = (uint8_t)asked->ttl;
    if (settings->duration_s == 0)
        settings->duration_s = asked->send ? 60 : 10;
    return true;
}

static void say_started(void)
{
    bc_console_print("sending\n");
    (void)fflush(stdout);
}

static bc_status listen_and_report(const request *asked, bc_error *error)
{
    json_t *report = json_object();
    double decode_bps = 0;
    bc_status status = bc_probe_listen(&asked->settings, &report, error);
    if (status == BC_OK)
        status = bc_probe_decode_rate(&decode_bps, error);
    if (status != BC_OK) {
        json_decref(report);
        return status;
    }
    bc_json_set(&report, "decode_rate", bc_json_number(decode_bps));
    return bc_json_write(report, asked->report, error);
}

int main(int argc, char **argv)
{
    request asked = {
        .group = "239.255.188.0",
        .report = "-",
        .port = 5188,
        .ttl = 1,
        .settings = {.steady_pps = 1000, .sizes_pps = 1000, .interrupted = bc_signals_interrupted},
    };
    int exit_code;
    if (!parse(&asked, argc, argv, &exit_code))
        return exit_code;
    bc_signals_catch();

    bc_error error;
    bc_probe_settings *settings = &asked.settings;
    bc_status status =
        bc_interface_find(asked.interface, settings->group.version, &settings->interface, &error);
    if (status == BC_OK && !asked.interface)
        bc_console_note("using loopback; name an interface to probe a network");
    if (status == BC_OK)
        status = asked.send ? bc_probe_send(settings, say_started, &error)
                            : listen_and_report(&asked, &error);
    return bc_console_finish(status, &error);
}
