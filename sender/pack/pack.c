#include "sender/pack/pack.h"

#include <stdlib.h>
#include <string.h>

#include "proto/bytes.h"
#include "proto/plan_file.h"
#include "sender/pack/scribe.h"
#include "sender/package/transfer.h"
#include "support/array.h"

typedef struct packer {
    bc_plan *plan;
    const bc_watcher *watcher;
    bc_folder folder;
    bc_feed feed;
    bc_erasure *erasure;
    bc_extent *extents;
    uint8_t *symbols; /* two stripes: one is coded while the other is written */
    bc_scribe scribe;
    uint64_t media_bytes;
    uint64_t done_bytes; /* remuxed or coded */
    uint64_t total_bytes;
} packer;

static bc_address first_group(const bc_pack_settings *settings)
{
    bc_address group = settings->group;
    if (group.version == 0)
        bc_address_parse(BC_DEFAULT_GROUP, &group);
    return group;
}

/* 224.0.0.0/24 and the start of ff02::/16, which hold such groups as "all hosts". */
static bool is_reserved(const bc_address *group)
{
    static const uint8_t ipv4_prefix[3] = {224}, ipv6_prefix[14] = {0xff, 0x02};
    return group->version == 4 ? memcmp(group->bytes, ipv4_prefix, sizeof ipv4_prefix) == 0
                               : memcmp(group->bytes, ipv6_prefix, sizeof ipv6_prefix) == 0;
}

static bc_status check_groups(const bc_address *first, uint32_t channels, bc_error *error)
{
    char text[BC_ADDRESS_TEXT_BYTES];
    bc_address_format(first, text);
    if (!bc_address_is_group_range(first, 1))
        return bc_fail(error, BC_ERR_INPUT, "%s is not a multicast group; try %s or ff15::1:1",
                       text, BC_DEFAULT_GROUP);
    bc_address last = bc_address_add(first, channels);
    if (!bc_address_is_group_range(first, channels + 1) ||
        bc_address_is_source_specific(first) != bc_address_is_source_specific(&last))
        return bc_fail(error, BC_ERR_INPUT,
                       "the title needs %u consecutive groups, which do not fit in the range "
                       "that %s belongs to; start lower",
                       channels + 1, text);
    if (is_reserved(first))
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is reserved for the network's own protocols; try %s or ff15::1:1", text,
                       BC_DEFAULT_GROUP);
    return BC_OK;
}

bc_status bc_pack_check(const bc_title *title, const bc_pack_settings *settings, bc_error *error)
{
    if (title->network.ideal)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s: \"network: ideal\" has no packets, so it can be planned but not "
                       "packed; use \"network: lan\"",
                       title->file);
    bc_address group = first_group(settings);
    BC_TRY(check_groups(&group, title->portion_count, error));
    return bc_folder_check(settings->directory, error);
}

static bc_status pack_segment(packer *job, uint32_t channel, bc_error *error)
{
    bc_stripe stripe = {
        .segment = &job->plan->segments[channel],
        .extent = &job->extents[channel],
        .symbol_bytes = job->plan->timing.symbol_bytes,
    };
    memset(stripe.segment->digest, 0, BC_DIGEST_BYTES);
    for (uint32_t end_block = stripe.segment->code.blocks; end_block > 0;
         end_block = stripe.first_block) {
        bool first_half_busy = job->scribe.stripe.symbols == job->symbols;
        stripe.symbols = job->symbols + (first_half_busy ? BC_STRIPE_BYTES : 0);
        bc_stripe_place(&stripe, end_block);
        BC_TRY(bc_stripe_code(&stripe, &job->feed, job->erasure, error));
        int cause = bc_scribe_start(&job->scribe, &stripe);
        if (cause != 0)
            return bc_folder_fail(&job->folder, cause, error);
        job->done_bytes += bc_stripe_size_bytes(&stripe);
        BC_TRY(bc_watcher_report(job->watcher, job->done_bytes, job->total_bytes, error));
    }
    return BC_OK;
}

static uint64_t remuxed_bytes(const bc_title_portion *portion)
{
    return portion->content == BC_CONTENT_MEDIA ? portion->size_bytes : 0;
}

static bool on_remuxing(void *context, double fraction)
{
    const packer *job = context;
    uint64_t part_bytes = (uint64_t)(fraction * (double)remuxed_bytes(job->feed.portion));
    return bc_watcher_report(job->watcher, job->done_bytes + part_bytes, job->total_bytes, NULL) ==
           BC_OK;
}

static bc_status pack_portion(packer *job, uint32_t index, bc_error *error)
{
    const bc_media_hooks hooks = {.context = job, .progress = on_remuxing};
    BC_TRY(bc_feed_select(&job->feed, index, &job->folder, &hooks, error));
    job->done_bytes += remuxed_bytes(job->feed.portion);
    const bc_portion *portion = &job->plan->portions[index];
    for (uint32_t i = 0; i < portion->segment_count; i++)
        BC_TRY(pack_segment(job, portion->first_segment + i, error));
    return bc_feed_check_unchanged(&job->feed, error);
}

static bc_status write_index(const packer *job, bc_error *error)
{
    bc_writer index = {0};
    bc_status status = bc_index_encode(job->plan, job->extents, &index, error);
    if (status == BC_OK) {
        uint8_t footer[BC_INDEX_FOOTER_BYTES] = {0};
        bc_store32(footer + 4, (uint32_t)index.size_bytes);
        struct iovec parts[] = {{index.bytes, index.size_bytes}, {footer, sizeof footer}};
        int cause = bc_transfer_out(job->folder.media, parts, BC_COUNT(parts), job->media_bytes);
        if (cause != 0)
            status = bc_folder_fail(&job->folder, cause, error);
    }
    free(index.bytes);
    return status;
}

static bc_status publish(packer *job, bc_error *error)
{
    uint8_t *plan_file;
    size_t plan_file_bytes;
    BC_TRY(bc_plan_encode(job->plan, &plan_file, &plan_file_bytes, error));
    bc_status status = write_index(job, error);
    if (status == BC_OK)
        status = bc_folder_commit(&job->folder, job->plan, plan_file, plan_file_bytes, error);
    free(plan_file);
    return status;
}

/* Finds a plan that cannot be stored, such as one that is too large, before the long part. */
static bc_status check_storable(bc_plan *plan, bc_error *error)
{
    uint8_t *plan_file;
    size_t plan_file_bytes;
    BC_TRY(bc_plan_encode(plan, &plan_file, &plan_file_bytes, error));
    free(plan_file);
    return BC_OK;
}

static bc_status run(packer *job, const char *directory, bc_error *error)
{
    if (!job->erasure || !job->extents || !job->symbols)
        return bc_fail_memory(error);
    job->total_bytes = job->media_bytes = bc_index_lay_out(job->plan, job->extents);
    for (uint32_t i = 0; i < job->plan->portion_count; i++)
        job->total_bytes += remuxed_bytes(&job->feed.title->portions[i]);

    BC_TRY(bc_watcher_report(job->watcher, 0, job->total_bytes, error));
    BC_TRY(bc_folder_open(&job->folder, directory, job->media_bytes, error));
    job->scribe.media = job->folder.media;
    for (uint32_t i = 0; i < job->plan->portion_count; i++)
        BC_TRY(pack_portion(job, i, error));
    int cause = bc_scribe_wait(&job->scribe);
    return cause == 0 ? publish(job, error) : bc_folder_fail(&job->folder, cause, error);
}

bc_status bc_pack(const bc_title *title, bc_plan *plan, const bc_pack_settings *settings,
                  bc_error *error)
{
    BC_TRY(bc_pack_check(title, settings, error));
    plan->group = first_group(settings);
    plan->port = settings->port ? settings->port : BC_DEFAULT_PORT;
    BC_TRY(check_groups(&plan->group, plan->segment_count, error));
    BC_TRY(check_storable(plan, error));

    packer job = {
        .plan = plan,
        .watcher = &settings->watcher,
        .folder = {.directory = -1, .media = -1},
        .feed = {.title = title, .fd = -1},
        .erasure = bc_erasure_create(),
        .extents = bc_array_new(plan->segment_count, sizeof(bc_extent)),
        .symbols = malloc(2 * BC_STRIPE_BYTES),
    };
    bc_status status = run(&job, settings->directory, error);
    bc_scribe_wait(&job.scribe);
    bc_feed_clear(&job.feed);
    bc_folder_close(&job.folder);
    bc_erasure_destroy(job.erasure);
    free(job.extents);
    free(job.symbols);
    return status;
}
