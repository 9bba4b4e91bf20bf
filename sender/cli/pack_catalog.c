#include "sender/cli/pack_catalog.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sender/catalog/signing_key.h"
#include "sender/cli/progress_bar.h"
#include "sender/cli/shares.h"
#include "sender/pack/pack_key.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define GROUP_OPTION_COUNT 65536 /* the range of --group ends at a multiple of this */

/* By default a version lingers for its longest viewing, with time to pause and to tune in. */
#define LINGER_FACTOR   1.5
#define LINGER_MARGIN_S 5.0

typedef struct packing {
    const bc_pack_request *request;
    bc_catalog_planning planning;
    bc_edition edition;
    bc_signing_key signing;
    bc_key key;
    bool has_new_key;
    bc_next_title *titles;
    bc_error *error;
} packing;

static const bc_key *content_key(const packing *job)
{
    return job->request->key_file ? &job->key : NULL;
}

static bc_plan *plan_of(const packing *job, size_t index)
{
    const bc_next_title *title = &job->titles[index];
    return title->is_kept ? title->unchanged->plan : job->planning.claims[index].solution->plan;
}

/* RFC 4607, section 1: lower ids are invalid, and those up to 7fff:ffff are IANA's to give out. */
void bc_pack_warn_of_reserved_ids(const bc_address *group)
{
    char text[BC_ADDRESS_TEXT_BYTES];
    if (group->version == 6 && bc_address_is_source_specific(group) &&
        bc_address_counter(group) < UINT32_C(0x80000000))
        bc_console_warn("%s has a group id that RFC 4607 %s; start at ff3%x::8000:0 or above",
                        bc_address_format(group, text),
                        bc_address_counter(group) < UINT32_C(0x40000000)
                            ? "bars, so routers may drop it"
                            : "reserves for IANA",
                        group->bytes[1] & 0x0fU);
}

/* ---- Before the long part ------------------------------------------------------------------- */

static bc_status check_titles(packing *job)
{
    bc_catalog_source *source = &job->planning.source;
    const bc_address *group = &job->request->group;
    if (group->version)
        bc_catalog_source_set_groups(
            source, group, GROUP_OPTION_COUNT - bc_address_counter(group) % GROUP_OPTION_COUNT);
    BC_TRY(bc_pack_check_groups(&source->first_group, 0, job->error));
    BC_TRY(bc_output_dir_check(job->request->directory, job->error));
    for (uint32_t i = 0; i < source->item_count; i++)
        BC_TRY(bc_pack_check_title(source->items[i].title, job->error));
    return BC_OK;
}

static bc_status find_keys(packing *job)
{
    const bc_pack_request *request = job->request;
    const bc_catalog_file *previous = &job->edition.previous;
    BC_TRY(bc_signing_key_find(&job->signing, request->signing_key_file, request->source,
                               request->directory, previous->list.number ? &previous->link : NULL,
                               job->error));
    if (!request->key_file)
        return BC_OK;
    BC_TRY(bc_pack_key_find(request->key_file, request->directory, &job->key, &job->has_new_key,
                            job->error));
    if (memcmp(&job->key, &job->signing.key, sizeof job->key) == 0 ||
        strcmp(request->key_file, job->signing.path.text) == 0)
        return bc_fail(job->error, BC_ERR_INPUT,
                       "%s is the catalog's signing key, which viewers must not have; give "
                       "--key-file a file of its own",
                       request->key_file);
    return BC_OK;
}

/* The first packing settles the link. The list's group stays, even if the range moves. */
static bc_status settle_link(packing *job)
{
    bc_edition *edition = &job->edition;
    bc_link *link = &edition->next.link;
    const bc_address *first = &edition->groups.first;
    uint16_t port = job->request->port;
    *link = edition->previous.link;
    if (!link->is_catalog) {
        *link =
            (bc_link){.group = bc_address_add(first, bc_group_pool_find(&edition->groups, 0, 1)),
                      .port = port ? port : BC_DEFAULT_PORT,
                      .is_catalog = true};
        memcpy(link->digest, job->signing.public_key, BC_PUBLIC_KEY_BYTES);
    }
    char text[BC_ADDRESS_TEXT_BYTES];
    if ((port && port != link->port) || first->version != link->group.version ||
        bc_address_is_source_specific(first) != bc_address_is_source_specific(&link->group))
        return bc_fail(job->error, BC_ERR_INPUT,
                       "the link of the catalog in %s names %s, port %u, and never changes; for "
                       "another port or kind of group, pack into a new folder",
                       job->request->directory, bc_address_format(&link->group, text), link->port);
    return bc_group_pool_mark(&edition->groups, &link->group, 1) ? BC_OK
                                                                 : bc_fail_memory(job->error);
}

static bc_status fail_short_range(const packing *job, uint32_t needed)
{
    const bc_group_pool *groups = &job->edition.groups;
    char text[BC_ADDRESS_TEXT_BYTES];
    int prefix = (groups->first.version == 6 ? 128 : 32) - (int)ceil(log2(needed));
    return bc_fail(
        job->error, BC_ERR_INPUT,
        "%s: the range of groups is too short: it has %u from %s on, and the catalog "
        "needs %u%s; a /%d would do, from its first address",
        job->request->source, groups->count, bc_address_format(&groups->first, text), needed,
        job->edition.has_versions ? ", counting the old versions that viewers may still be watching"
                                  : "",
        prefix);
}

/* Takes each new version's run from `*cursor` on, and leaves that at the end of the highest. */
static bc_status take_groups(packing *job, bc_group_pool *groups, uint32_t *cursor)
{
    uint32_t from = *cursor;
    for (uint32_t i = 0; i < job->planning.source.item_count; i++) {
        if (job->titles[i].is_kept)
            continue;
        bc_plan *plan = plan_of(job, i);
        bc_group_run run = {.count = plan->segment_count + 1};
        run.offset = bc_group_pool_find(groups, from, run.count);
        if (!bc_group_pool_take(groups, run))
            return bc_fail_memory(job->error);
        plan->group = bc_address_add(&groups->first, run.offset);
        *cursor = BC_MAX(*cursor, run.offset + run.count);
    }
    return BC_OK;
}

/*
 * A sender on another host may send a version for longer than this folder knows. So groups are
 * given out round the range, and those that have come back are used again only at its end.
 */
static bc_status assign_groups(packing *job)
{
    bc_group_pool *groups = &job->edition.groups, trial = *groups;
    uint32_t *cursor = &job->edition.next.group_cursor;
    *cursor = job->edition.previous.group_cursor;
    trial.taken = bc_array_copy(groups->taken, groups->taken_count, sizeof *groups->taken);
    trial.taken_room = trial.taken_count;
    bc_status status = trial.taken || !groups->taken ? take_groups(job, &trial, cursor)
                                                     : bc_fail_memory(job->error);
    free(trial.taken);
    if (status != BC_OK || *cursor <= groups->count)
        return status;
    *cursor = 0;
    BC_TRY(take_groups(job, groups, cursor));
    return *cursor <= groups->count ? BC_OK : fail_short_range(job, *cursor);
}

/* New keys are saved only once there is a plan, and before anything depends on them. */
static bc_status save_keys(const packing *job)
{
    if (job->signing.is_new) {
        BC_TRY(bc_pack_key_save(job->signing.path.text, &job->signing.key, job->error));
        bc_console_note("wrote a new signing key to %s; keep it, and keep it secret: the link "
                        "names it, and whoever has it can change the catalog",
                        job->signing.path.text);
    }
    if (job->has_new_key) {
        BC_TRY(bc_pack_key_save(job->request->key_file, &job->key, job->error));
        bc_console_note("wrote a new key to %s; keep it, since nobody can watch without it",
                        job->request->key_file);
    }
    return BC_OK;
}

/* ---- Coding and listing --------------------------------------------------------------------- */

/* A walk is taken to pass each portion once, or to be that of the defaults if that is longer. */
static double default_linger_s(const bc_plan *plan)
{
    double longest_s = 0, all_s = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++)
        all_s += plan->portions[i].duration_s;
    all_s = fmax(all_s, bc_plan_usual_viewing(plan).duration_s);
    for (const bc_client *client = plan->clients; client < plan->clients + plan->client_count;
         client++) {
        double duration_s = plan->choice == BC_CHOICE_AT_BRANCH ? all_s : 0;
        for (uint32_t i = 0; plan->choice != BC_CHOICE_AT_BRANCH && i < client->path_length; i++)
            duration_s += plan->portions[client->path[i]].duration_s;
        longest_s = fmax(longest_s, LINGER_FACTOR * duration_s + client->delay_s);
    }
    return fmin(longest_s + LINGER_MARGIN_S, BC_MAX_PLAN_TIME_S);
}

static bc_status code(packing *job, size_t index)
{
    const bc_catalog_item *item = &job->planning.source.items[index];
    bc_plan *plan = plan_of(job, index);
    char label[BC_MAX_LISTED_NAME_BYTES + 16];
    snprintf(label, sizeof label, "packing %s", item->name);
    bc_progress progress = {.label = label};
    const bc_pack_settings settings = {.group = plan->group,
                                       .port = job->edition.next.link.port,
                                       .key = content_key(job),
                                       .progress = bc_progress_bar_hook(&progress)};
    bc_status status = bc_edition_add(&job->edition, item->title, plan, settings, job->error);
    bc_progress_end(&progress);
    return status;
}

static void list(packing *job, size_t index)
{
    const bc_catalog_source *source = &job->planning.source;
    const bc_plan *plan = plan_of(job, index);
    bc_list_entry *entry = &job->edition.next.list.entries[index];
    *entry = (bc_list_entry){.group = plan->group, .usual = bc_plan_usual_viewing(plan)};
    snprintf(entry->name, sizeof entry->name, "%s", source->items[index].name);
    snprintf(entry->title, sizeof entry->title, "%s", plan->title);
    memcpy(entry->digest, plan->digest, BC_DIGEST_BYTES);

    bc_version_record *record = &job->edition.next.versions[index];
    *record = job->titles[index].record;
    memcpy(record->digest, plan->digest, BC_DIGEST_BYTES);
    record->linger_s = isnan(source->linger_s) ? default_linger_s(plan) : source->linger_s;
}

static const char *describe_fate(const packing *job, size_t index)
{
    const bc_next_title *title = &job->titles[index];
    if (title->unchanged)
        return title->is_kept ? "kept" : "new share";
    const char *name = job->planning.source.items[index].name;
    return bc_list_find(&job->edition.previous.list, name) ? "replaced" : "added";
}

static void describe(const packing *job)
{
    const bc_catalog_source *source = &job->planning.source;
    const bc_catalog_file *next = &job->edition.next;
    const bc_title_list *previous = &job->edition.previous.list;
    bc_console_print("Packed \"%s\" into %s\n", source->name, job->request->directory);
    double wire_bps = source->budget_bps - bc_catalog_planning_budget_bps(&job->planning);
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_plan *plan = plan_of(job, i);
        double share_bps =
            job->titles[i].is_kept ? job->titles[i].replaced_bps : job->planning.claims[i].wire_bps;
        wire_bps += share_bps;
        bc_console_print("  %-9s %s: %s on %u channel%s, %s promised\n", describe_fate(job, i),
                         source->items[i].name, bc_format_rate(share_bps).text, plan->segment_count,
                         plan->segment_count == 1 ? "" : "s",
                         bc_format_time(bc_plan_weighted_delay_s(plan)).text);
    }
    for (uint32_t i = 0; i < previous->count; i++)
        if (!bc_list_find(&next->list, previous->entries[i].name))
            bc_console_print("  removed   %s\n", previous->entries[i].name);
    bc_console_print("  in all    %s%s of %s on the wire\n", source->on_demand ? "at most " : "",
                     bc_format_rate(wire_bps).text, bc_format_rate(source->budget_bps).text);
    double until_s = 0;
    for (uint32_t i = 0; i < next->version_count; i++)
        until_s = fmax(until_s, next->versions[i].until_s);
    if (until_s > bc_wall_clock_s())
        bc_console_print("  Old versions stay for up to %s, beyond that budget, for those who are "
                         "watching them.\n",
                         bc_format_time(round(until_s - bc_wall_clock_s())).text);
}

static bc_status pack(packing *job)
{
    const bc_catalog_source *source = &job->planning.source;
    bc_edition *edition = &job->edition;
    bc_error *error = job->error;
    BC_TRY(check_titles(job));
    const bc_group_pool groups = {.first = source->first_group, .count = source->group_count};
    BC_TRY(bc_edition_open(edition, job->request->directory, groups, error));
    BC_TRY(find_keys(job));
    BC_TRY(settle_link(job));
    BC_TRY(bc_edition_begin_list(edition, source->item_count, error));
    job->titles = bc_array_new(source->item_count, sizeof *job->titles);
    if (!job->titles)
        return bc_fail_memory(error);

    BC_TRY(bc_shares_compare(source, edition, content_key(job), job->titles, error));
    BC_TRY(bc_shares_settle(&job->planning, edition, job->request->rebalances, job->titles, error));
    BC_TRY(assign_groups(job));
    BC_TRY(save_keys(job));
    for (uint32_t i = 0; i < source->item_count; i++) {
        if (!job->titles[i].is_kept)
            BC_TRY(code(job, i));
        list(job, i);
    }
    /* A `linger` that is given holds also for the versions that this packing replaces. */
    for (uint32_t i = 0; i < edition->previous.version_count && !isnan(source->linger_s); i++)
        edition->previous.versions[i].linger_s = source->linger_s;
    snprintf(edition->next.list.name, sizeof edition->next.list.name, "%s", source->name);
    edition->next.budget_bps = source->budget_bps;
    BC_TRY(bc_edition_commit(edition, &job->signing.key, error));
    describe(job);
    if (!job->signing.is_new && edition->previous.list.number == 0)
        bc_console_warn("%s was there before, so any other folder that was packed with it has the "
                        "same link and groups as %s; send only one of them, or give this one its "
                        "own --signing-key and --group",
                        job->signing.path.text, job->request->directory);
    return BC_OK;
}

bc_status bc_pack_catalog(const bc_pack_request *request, bc_planning *options, bc_error *error)
{
    packing job = {
        .request = request, .edition.output = {.directory = -1, .media = -1}, .error = error};
    bc_status status = bc_catalog_planning_read(&job.planning, options, request->source, error);
    if (status == BC_OK) {
        bc_pack_warn_of_reserved_ids(request->group.version ? &request->group
                                                            : &job.planning.source.first_group);
        status = pack(&job);
    }
    for (uint32_t i = 0; job.titles && i < job.planning.source.item_count; i++)
        bc_package_close(job.titles[i].unchanged);
    free(job.titles);
    bc_edition_close(&job.edition);
    bc_catalog_planning_clear(&job.planning);
    bc_secret_wipe(&job.key, sizeof job.key);
    bc_secret_wipe(&job.signing.key, sizeof job.signing.key);
    return status;
}
