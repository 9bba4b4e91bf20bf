/* branchcast-pack */
#include "libplanner/title/catalog.h"
#include "sender/catalog/folder.h"
#include "sender/cli/pack_catalog.h"
#include "sender/cli/progress_bar.h"
#include "sender/pack/pack.h"
#include "sender/pack/pack_key.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/text.h"
#include "support/units.h"

static void describe(const bc_plan *plan, const char *directory)
{
    uint64_t media_bytes = 0, coded_bytes = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        media_bytes += plan->segments[i].size_bytes;
        coded_bytes += bc_code_cycle_slots(&plan->segments[i].code) * plan->timing.symbol_bytes;
    }
    char first[BC_ADDRESS_TEXT_BYTES], last[BC_ADDRESS_TEXT_BYTES];
    bc_address last_group = bc_address_add(&plan->group, plan->segment_count);
    double wire_bps = bc_plan_wire_bps(plan, plan->group.version);

    bc_console_print("Packed \"%s\" into %s\n", plan->title, directory);
    bc_console_print("  size      %s, from %s of media\n", bc_format_size(coded_bytes).text,
                     bc_format_size(media_bytes).text);
    bc_console_print("  channels  %u, %s on the wire\n", plan->segment_count,
                     bc_format_rate(wire_bps).text);
    bc_console_print("  groups    %s to %s, port %u\n", bc_address_format(&plan->group, first),
                     bc_address_format(&last_group, last), plan->port);
    if (plan->encryption.kind != BC_CIPHER_NONE)
        bc_console_print("  cipher    AES-256; viewers need the key file, and senders do not\n");
    bc_console_print("  delay     %s promised, as a weighted mean\n",
                     bc_format_time(bc_plan_weighted_delay_s(plan)).text);
}

typedef struct key_option {
    const char *path; /* or NULL */
    bc_key key;
} key_option;

/* A new key is saved only once the title has a plan, and before anything depends on it. */
static bc_status plan_with_key(bc_planning *planning, const char *directory, key_option *option,
                               bc_error *error)
{
    bool is_new = false;
    if (option->path)
        BC_TRY(bc_pack_key_find(option->path, directory, &option->key, &is_new, error));
    BC_TRY(bc_planning_plan(planning, error));
    if (is_new) {
        BC_TRY(bc_pack_key_save(option->path, &option->key, error));
        bc_console_note("wrote a new key to %s; keep it, since nobody can watch without it",
                        option->path);
    }
    return BC_OK;
}

static bc_status pack_title(const bc_pack_request *request, bc_planning *planning, key_option *key,
                            bc_error *error)
{
    bc_pack_settings settings = {
        .directory = request->directory, .group = request->group, .port = request->port};
    BC_TRY(bc_planning_read(planning, request->source, error));
    if (request->signing_key_file || request->rebalances)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is one title, but --signing-key and --rebalance are for a catalog",
                       request->source);
    if (bc_catalog_folder_recognise(request->directory))
        return bc_fail(error, BC_ERR_INPUT,
                       "%s holds a catalog; list the title in that catalog's file and pack that, "
                       "or name another folder",
                       request->directory);
    BC_TRY(bc_pack_check(planning->title, &settings, error));
    bc_pack_warn_of_reserved_ids(&settings.group);
    planning->title->uses_ipv6 = settings.group.version == 6;
    BC_TRY(plan_with_key(planning, settings.directory, key, error));
    settings.key = key->path ? &key->key : NULL;

    bc_progress progress = {.label = "packing"};
    settings.progress = bc_progress_bar_hook(&progress);
    bc_status status = bc_pack(planning->title, planning->plan, &settings, error);
    bc_progress_end(&progress);
    if (status == BC_OK)
        describe(planning->plan, settings.directory);
    return status;
}

static int pack(const bc_pack_request *request, bc_planning *planning)
{
    bc_signals_catch();
    bc_error error;
    key_option key = {.path = request->key_file};
    bc_status status = bc_catalog_source_recognise(request->source)
                           ? bc_pack_catalog(request, planning, &error)
                           : pack_title(request, planning, &key, &error);
    bc_secret_wipe(&key.key, sizeof key.key);
    if (status == BC_ERR_CANCELLED)
        bc_error_set(&error, status, "interrupted; %s is as it was", request->directory);
    bc_planning_clear(planning);
    return bc_console_finish(status, &error);
}

static const char description[] =
    "Writes DIR/plan.bcp and the coded media, ready for branchcast-send. A package that is already "
    "in DIR is replaced in one step, and stays whole if packing fails or is interrupted.\n"
    "Given a catalog, it divides the budget, assigns the groups and signs the list. Packing again "
    "adds, replaces or removes titles while they are on the air, and codes only what changed.";

int main(int argc, char **argv)
{
    bc_pack_request request = {0};
    const char *group = NULL;
    uint32_t port = 0;
    /* clang-format off */
    const bc_parameter options[] = {
        {.name = "TITLE", .operand = true, .required = true, .path = &request.source,
         .help = "a title or a catalog, in YAML or JSON"},
        {.name = "output", .letter = 'o', .placeholder = "DIR", .required = true,
         .path = &request.directory, .help = "the folder for the package"},
        {.name = "group", .placeholder = "ADDRESS", .text = &group,
         .help = "the first multicast group of a consecutive range (default " BC_DEFAULT_GROUP
                 ", or a catalog's groups)"},
        {.name = "port", .whole = &port, .least = 1, .most = UINT16_MAX,
         .help = "the UDP port of all groups (default 5000)"},
        {.name = "key-file", .path = &request.key_file,
         .help = "encrypt with the key in this file, which is made if it is missing"},
        {.name = "signing-key", .path = &request.signing_key_file,
         .help = "a catalog's private key, which is made if it is missing (default: NAME.signing-key "
                 "beside the catalog's file)"},
        {.name = "rebalance", .flag = &request.rebalances,
         .help = "divide a catalog's whole budget afresh, even if titles must be coded again"},
        {0},
    };
    /* clang-format on */
    bc_planning planning;
    bc_planning_init(&planning);
    const bc_command command = {
        .name = "branchcast-pack",
        .summary = "plan a title or a catalog and code its media for broadcast",
        .description = description,
        .example = "branchcast-pack show.yaml -o show.pack\n"
                   "branchcast-pack hotel.yaml -o /var/lib/branchcast/hotel",
        .options = {options, planning.options},
    };
    int exit_code;
    if (!bc_command_parse(&command, argc, argv, &exit_code))
        return exit_code;
    if (group && !bc_address_parse(group, &request.group))
        return bc_command_misuse(&command,
                                 "--group: \"%s\" is not an IP address such as %s or ff15::1:1",
                                 bc_text_excerpt(group).text, BC_DEFAULT_GROUP);
    request.port = (uint16_t)port;
    return pack(&request, &planning);
}
