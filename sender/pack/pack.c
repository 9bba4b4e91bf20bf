#include "sender/pack/pack.h"

#include <stdlib.h>
#include <string.h>

#include "proto/bytes.h"
#include "proto/plan_file.h"
#include "sender/pack/batch_writer.h"
#include "sender/package/file_io.h"
#include "support/array.h"

typedef struct packer {
    bc_plan *plan;
    const bc_progress_hook *progress;
    bc_output_dir output;
    bc_portion_reader reader;
    bc_erasure *erasure;
    bc_index_entry *entries;
    uint8_t *symbols; /* two batches: one is coded while the other is written */
    bc_batch_writer writer;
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
    return bc_output_dir_check(settings->directory, error);
}

static bc_status pack_segment(packer *job, uint32_t channel, bc_error *error)
{
    bc_batch batch = {
        .segment = &job->plan->segments[channel],
        .entry = &job->entries[channel],
        .symbol_bytes = job->plan->timing.symbol_bytes,
    };
    memset(batch.segment->digest, 0, BC_DIGEST_BYTES);
    for (uint32_t end_block = batch.segment->code.blocks; end_block > 0;
         end_block = batch.first_block) {
        bool first_half_busy = job->writer.batch.symbols == job->symbols;
        batch.symbols = job->symbols + (first_half_busy ? BC_BATCH_BYTES : 0);
        bc_batch_place(&batch, end_block);
        BC_TRY(bc_batch_code(&batch, &job->reader, job->erasure, error));
        int cause = bc_batch_writer_start(&job->writer, &batch);
        if (cause != 0)
            return bc_output_dir_fail(&job->output, cause, error);
        job->done_bytes += bc_batch_size_bytes(&batch);
        BC_TRY(bc_progress_hook_call(job->progress, job->done_bytes, job->total_bytes, error));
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
    uint64_t part_bytes = (uint64_t)(fraction * (double)remuxed_bytes(job->reader.portion));
    return bc_progress_hook_call(job->progress, job->done_bytes + part_bytes, job->total_bytes,
                                 NULL) == BC_OK;
}

static bc_status pack_portion(packer *job, uint32_t index, bc_error *error)
{
    const bc_media_hooks hooks = {.context = job, .progress = on_remuxing};
    BC_TRY(bc_portion_reader_select(&job->reader, index, &job->output, &hooks, error));
    job->done_bytes += remuxed_bytes(job->reader.portion);
    const bc_portion *portion = &job->plan->portions[index];
    for (uint32_t i = 0; i < portion->segment_count; i++)
        BC_TRY(pack_segment(job, portion->first_segment + i, error));
    return bc_portion_reader_check_unchanged(&job->reader, error);
}

static bc_status write_index(const packer *job, bc_error *error)
{
    bc_writer index = {0};
    bc_status status = bc_index_encode(job->plan, job->entries, &index, error);
    if (status == BC_OK) {
        uint8_t footer[BC_INDEX_FOOTER_BYTES] = {0};
        bc_store32(footer + 4, (uint32_t)index.size_bytes);
        struct iovec parts[] = {{index.bytes, index.size_bytes}, {footer, sizeof footer}};
        int cause = bc_write_fully(job->output.media, parts, BC_COUNT(parts), job->media_bytes);
        if (cause != 0)
            status = bc_output_dir_fail(&job->output, cause, error);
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
        status = bc_output_dir_commit(&job->output, job->plan, plan_file, plan_file_bytes, error);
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
    if (!job->erasure || !job->entries || !job->symbols)
        return bc_fail_memory(error);
    job->total_bytes = job->media_bytes = bc_index_lay_out(job->plan, job->entries);
    for (uint32_t i = 0; i < job->plan->portion_count; i++)
        job->total_bytes += remuxed_bytes(&job->reader.title->portions[i]);

    BC_TRY(bc_progress_hook_call(job->progress, 0, job->total_bytes, error));
    BC_TRY(bc_output_dir_open(&job->output, directory, job->media_bytes, error));
    job->writer.media = job->output.media;
    for (uint32_t i = 0; i < job->plan->portion_count; i++)
        BC_TRY(pack_portion(job, i, error));
    int cause = bc_batch_writer_wait(&job->writer);
    return cause == 0 ? publish(job, error) : bc_output_dir_fail(&job->output, cause, error);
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
        .progress = &settings->progress,
        .output = {.directory = -1, .media = -1},
        .reader = {.title = title, .fd = -1},
        .erasure = bc_erasure_create(),
        .entries = bc_array_new(plan->segment_count, sizeof(bc_index_entry)),
        .symbols = malloc(2 * BC_BATCH_BYTES),
    };
    bc_status status = run(&job, settings->directory, error);
    bc_batch_writer_wait(&job.writer);
    bc_portion_reader_clear(&job.reader);
    bc_output_dir_close(&job.output);
    bc_erasure_destroy(job.erasure);
    free(job.entries);
    free(job.symbols);
    return status;
}
