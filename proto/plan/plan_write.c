/* Encoding a plan. docs/formats.md describes the result. */
#include "proto/plan/plan_file.h"

#include <stdlib.h>
#include <string.h>

#include "proto/plan/card.h"
#include "proto/plan/plan_media_file.h"
#include "proto/plan/policy_file.h"
#include "proto/plan/prompt_file.h"
#include "proto/plan/story_file.h"
#include "support/array.h"

uint32_t bc_plan_oldest_version(const bc_plan *plan)
{
    if (plan->timing.network.on_demand || plan->story || bc_plan_looks_ahead(plan))
        return 3;
    return plan->timing.format >= 2 ? 2 : 1;
}

static void write_timing(bc_writer *writer, const bc_timing *timing)
{
    bc_write_real(writer, "bitrate", timing->bitrate_bps);
    bc_write_real(writer, "channel_rate", timing->channel_rate);
    bc_write_uint(writer, "symbol_size", timing->symbol_bytes);
    bc_write_uint(writer, "train", timing->train_packets);

    const bc_network *network = &timing->network;
    bc_write_map(writer, "network", (timing->format >= 2 ? 9U : 7U) + network->on_demand);
    bc_write_real(writer, "loss", network->loss);
    bc_write_real(writer, "burst", network->burst_s);
    bc_write_real(writer, "join_latency", network->join_s);
    bc_write_real(writer, "leave_latency", network->leave_s);
    bc_write_real(writer, "jitter", network->jitter_s);
    bc_write_real(writer, "confidence", network->confidence);
    bc_write_uint(writer, "mtu", network->mtu);
    if (timing->format >= 2) {
        bc_write_real(writer, "worst_loss", network->worst_loss);
        bc_write_real(writer, "decode_rate", network->decode_bps);
    }
    if (network->on_demand)
        bc_write_uint(writer, "on_demand", 1);
}

static void write_encryption(bc_writer *writer, const bc_encryption *encryption)
{
    bc_write_map(writer, "encryption", 3);
    bc_write_uint(writer, "cipher", encryption->kind);
    bc_write_bytes(writer, "salt", encryption->salt, sizeof encryption->salt);
    bc_write_bytes(writer, "key_check", encryption->key_check, sizeof encryption->key_check);
}

/* An array, since keys would double the size of the announcement. */
static void write_segment(bc_writer *writer, const bc_plan *plan, uint32_t index)
{
    const bc_segment *segment = &plan->segments[index];
    bc_write_array(writer, NULL, 8U + bc_plan_looks_ahead(plan));
    bc_write_real(writer, NULL, segment->start_s);
    bc_write_uint(writer, NULL, segment->size_bytes);
    if (plan->timing.format >= 2)
        bc_write_bytes(writer, NULL, &plan->roots[segment->first_root],
                       bc_plan_layout(plan, index).root_count * sizeof *plan->roots);
    else
        bc_write_bytes(writer, NULL, segment->digest, sizeof segment->digest);
    bc_write_uint(writer, NULL, segment->code.listen_slots);
    bc_write_uint(writer, NULL, segment->code.scheme);
    bc_write_uint(writer, NULL, segment->code.blocks);
    bc_write_uint(writer, NULL, segment->code.source_symbols);
    bc_write_uint(writer, NULL, segment->code.total_symbols);
    if (bc_plan_looks_ahead(plan))
        bc_write_real(writer, NULL, bc_plan_timing(plan, index)->channel_rate);
}

static void write_portion(bc_writer *writer, const bc_plan *plan, const bc_portion *portion)
{
    bool has_prompt = !bc_prompt_is_empty(&portion->prompt);
    bc_write_map(writer, NULL, 6U + has_prompt + (portion->key_frame_count > 0));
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
        write_segment(writer, plan, portion->first_segment + i);
    if (has_prompt)
        bc_prompt_write(writer, &portion->prompt);
    if (portion->key_frame_count > 0)
        bc_key_frames_write(writer, portion);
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

static void write_plan(bc_writer *writer, const bc_plan *plan)
{
    bool is_encrypted = plan->encryption.kind != BC_CIPHER_NONE;
    bc_write_map(writer, NULL,
                 12U + (plan->start != BC_NONE) + (plan->track_count > 0) + is_encrypted +
                     bc_card_key_count(&plan->card) + (plan->story != NULL) +
                     bc_plan_looks_ahead(plan));
    bc_write_text(writer, "title", plan->title ? plan->title : "");
    bc_card_write(writer, &plan->card);
    bc_write_bytes(writer, "group", plan->group.bytes, bc_address_size_bytes(&plan->group));
    bc_write_uint(writer, "port", plan->port);
    write_timing(writer, &plan->timing);
    bc_write_uint(writer, "choice", plan->choice);
    if (bc_plan_looks_ahead(plan))
        bc_write_uint(writer, "look_ahead", 1);
    if (plan->start != BC_NONE)
        bc_write_uint(writer, "start", plan->start);
    if (plan->track_count > 0)
        bc_tracks_write(writer, plan);
    if (is_encrypted)
        write_encryption(writer, &plan->encryption);

    bc_write_array(writer, "portions", plan->portion_count);
    for (uint32_t i = 0; i < plan->portion_count; i++)
        write_portion(writer, plan, &plan->portions[i]);
    bc_write_array(writer, "clients", plan->client_count);
    for (uint32_t i = 0; i < plan->client_count; i++)
        write_client(writer, &plan->clients[i]);
    if (plan->story)
        bc_story_write(writer, plan);
    bc_policies_write(writer, plan);
}

bc_status bc_plan_encode(bc_plan *plan, uint8_t **bytes, size_t *size_bytes, bc_error *error)
{
    if (plan->timing.network.ideal)
        return bc_fail(
            error, BC_ERR_INPUT,
            "a plan for `network: ideal` has no packets, so it cannot be stored or sent");
    if (plan->timing.format >= 2 && !plan->roots && !bc_plan_allocate_roots(plan))
        return bc_fail_memory(error);
    bc_writer body = {0}, sealed = {0};
    write_plan(&body, plan);
    bc_status status = bc_seal(&body, BC_PLAN_FORMAT, bc_plan_oldest_version(plan), &sealed, error);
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
