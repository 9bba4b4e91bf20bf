/* Encoding a plan. docs/formats.md describes the result. */
#include "proto/plan_file.h"

#include <stdlib.h>
#include <string.h>

#include "proto/document.h"

static void write_timing(bc_writer *writer, const bc_timing *timing)
{
    bc_write_real(writer, "bitrate", timing->bitrate_bps);
    bc_write_real(writer, "channel_rate", timing->channel_rate);
    bc_write_uint(writer, "symbol_size", timing->symbol_bytes);
    bc_write_uint(writer, "train", timing->train_packets);

    const bc_network *network = &timing->network;
    bc_write_map(writer, "network", 7);
    bc_write_real(writer, "loss", network->loss);
    bc_write_real(writer, "burst", network->burst_s);
    bc_write_real(writer, "join_latency", network->join_s);
    bc_write_real(writer, "leave_latency", network->leave_s);
    bc_write_real(writer, "jitter", network->jitter_s);
    bc_write_real(writer, "confidence", network->confidence);
    bc_write_uint(writer, "mtu", network->mtu);
}

/* An array, since keys would double the size of the announcement. */
static void write_segment(bc_writer *writer, const bc_segment *segment)
{
    bc_write_array(writer, NULL, 8);
    bc_write_real(writer, NULL, segment->start_s);
    bc_write_uint(writer, NULL, segment->size_bytes);
    bc_write_bytes(writer, NULL, segment->digest, sizeof segment->digest);
    bc_write_uint(writer, NULL, segment->code.listen_slots);
    bc_write_uint(writer, NULL, segment->code.scheme);
    bc_write_uint(writer, NULL, segment->code.blocks);
    bc_write_uint(writer, NULL, segment->code.source_symbols);
    bc_write_uint(writer, NULL, segment->code.total_symbols);
}

static void write_portion(bc_writer *writer, const bc_plan *plan, const bc_portion *portion)
{
    bc_write_map(writer, NULL, 6);
    bc_write_text(writer, "name", portion->name);
    bc_write_uint(writer, "content", portion->content);
    bc_write_real(writer, "duration", portion->duration_s);
    bc_write_real(writer, "choose_by", portion->choose_by_s);
    bc_write_array(writer, "next", 2 * (size_t)portion->successor_count);
    for (uint32_t i = 0; i < portion->successor_count; i++) {
        bc_write_uint(writer, NULL, portion->successors[i].portion);
        bc_write_real(writer, NULL, portion->successors[i].weight);
    }
    bc_write_array(writer, "segments", portion->segment_count);
    for (uint32_t i = 0; i < portion->segment_count; i++)
        write_segment(writer, &plan->segments[portion->first_segment + i]);
}

static void write_indices(bc_writer *writer, const char *key, const uint32_t *indices,
                          uint32_t count)
{
    bc_write_array(writer, key, count);
    for (uint32_t i = 0; i < count; i++)
        bc_write_uint(writer, NULL, indices[i]);
}

static void write_client(bc_writer *writer, const bc_client *client)
{
    bc_write_map(writer, NULL, 6);
    bc_write_text(writer, "name", client->name);
    bc_write_uint(writer, "capacity", client->capacity);
    bc_write_real(writer, "weight", client->weight);
    bc_write_real(writer, "delay", client->delay_s);
    write_indices(writer, "path", client->path, client->path_length);
    write_indices(writer, "lanes", client->lane_of, client->download_count);
}

static void write_fetches(bc_writer *writer, const char *key, const bc_fetch_list *list)
{
    bc_write_array(writer, key, 2 * (size_t)list->count);
    for (uint32_t i = 0; i < list->count; i++) {
        bc_write_uint(writer, NULL, list->fetches[i].segment);
        bc_write_uint(writer, NULL, list->fetches[i].lane);
    }
}

static void write_branch(bc_writer *writer, const bc_branch *branch, uint32_t capacity,
                         uint32_t successor_count)
{
    bc_write_map(writer, NULL, branch->free_s ? 4 : 0);
    if (!branch->free_s)
        return;
    bc_write_array(writer, "free", capacity);
    for (uint32_t lane = 0; lane < capacity; lane++)
        bc_write_real(writer, NULL, branch->free_s[lane]);
    write_fetches(writer, "prefetch", &branch->prefetch);
    bc_write_array(writer, "rest", successor_count);
    for (uint32_t i = 0; i < successor_count; i++)
        write_fetches(writer, NULL, &branch->rest[i]);
    bc_write_array(writer, "order", (size_t)successor_count * capacity);
    for (size_t i = 0; i < (size_t)successor_count * capacity; i++)
        bc_write_uint(writer, NULL, branch->lane_order[i]);
}

static void write_policy(bc_writer *writer, const bc_plan *plan, const bc_policy *policy)
{
    bc_write_map(writer, NULL, 4);
    bc_write_uint(writer, "capacity", policy->capacity);
    bc_write_real(writer, "delay", policy->delay_s);
    write_fetches(writer, "opening", &policy->opening);
    bc_write_array(writer, "branches", plan->portion_count);
    for (uint32_t p = 0; p < plan->portion_count; p++)
        write_branch(writer, &policy->branches[p], policy->capacity,
                     plan->portions[p].successor_count);
}

static void write_plan(bc_writer *writer, const bc_plan *plan)
{
    bc_write_map(writer, NULL, plan->start == BC_NONE ? 12 : 13);
    bc_write_text(writer, "title", plan->title ? plan->title : "");
    bc_write_bytes(writer, "group", plan->group.bytes, plan->group.version == 6 ? 16 : 4);
    bc_write_uint(writer, "port", plan->port);
    write_timing(writer, &plan->timing);
    bc_write_uint(writer, "choice", plan->choice);
    if (plan->start != BC_NONE)
        bc_write_uint(writer, "start", plan->start);

    bc_write_array(writer, "portions", plan->portion_count);
    for (uint32_t i = 0; i < plan->portion_count; i++)
        write_portion(writer, plan, &plan->portions[i]);
    bc_write_array(writer, "clients", plan->client_count);
    for (uint32_t i = 0; i < plan->client_count; i++)
        write_client(writer, &plan->clients[i]);
    bc_write_array(writer, "policies", plan->policy_count);
    for (uint32_t i = 0; i < plan->policy_count; i++)
        write_policy(writer, plan, &plan->policies[i]);
}

bc_status bc_plan_encode(bc_plan *plan, uint8_t **bytes, size_t *size_bytes, bc_error *error)
{
    if (plan->timing.network.ideal)
        return bc_fail(
            error, BC_ERR_INPUT,
            "a plan for `network: ideal` has no packets, so it cannot be stored or sent");
    bc_writer body = {0}, sealed = {0};
    write_plan(&body, plan);
    bc_status status = bc_seal(&body, BC_PLAN_FORMAT, BC_PLAN_VERSION, &sealed, error);
    free(body.bytes);

    /* Reading it back keeps one definition of a valid plan. */
    bc_plan *reread = NULL;
    if (status == BC_OK)
        status = bc_plan_decode(sealed.bytes, sealed.size_bytes, &reread, error);
    if (status != BC_OK) {
        free(sealed.bytes);
        return status;
    }
    memcpy(plan->digest, reread->digest, sizeof plan->digest);
    bc_plan_destroy(reread);
    *bytes = sealed.bytes;
    *size_bytes = sealed.size_bytes;
    return BC_OK;
}
