#include "sim-net/sim/viewing/delivery.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "proto/wire/announcement.h"

static bool deliver_without_payload(bc_sim_delivery *delivery, const bc_sim_packet *arrival)
{
    if (arrival->type != BC_SIM_INTACT)
        return bc_title_core_input_packet(delivery->title_core, arrival->at_ns, NULL);

    const bc_plan *plan = delivery->scenario->plan;
    const bc_code *code = &plan->segments[arrival->object - 1].code;
    bc_packet packet = {
        .session = delivery->session,
        .object = arrival->object,
        .id = bc_code_slot_symbol(code, arrival->slot),
        .source_symbols = code->source_symbols,
        .payload_bytes = plan->timing.symbol_bytes,
        .lease_ms = arrival->lease_ms,
    };
    bc_sim_symbol_log_add(delivery->symbol_log, arrival->object - 1, packet.id);
    return bc_title_core_input_packet(delivery->title_core, arrival->at_ns, &packet);
}

static void flip_a_bit(uint8_t *bytes, size_t size_bytes, bc_random *random)
{
    uint32_t bit = bc_random_below(random, (uint32_t)size_bytes * 8);
    bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
}

/* The least that a forger could change, with the CRC to match. */
static void forge(uint8_t *datagram, size_t size_bytes, bc_random *random)
{
    bc_packet packet;
    if (bc_packet_parse(datagram, size_bytes, &packet) != BC_PACKET_VALID)
        return;
    flip_a_bit(datagram + BC_PACKET_HEADER_BYTES, packet.payload_bytes, random);
    bc_packet_write_header(&packet, datagram);
}

bc_status bc_sim_deliver(bc_sim_delivery *delivery, const bc_sim_packet *arrival, bool *urgent,
                         bc_error *error)
{
    const bc_sim_scenario *scenario = delivery->scenario;
    uint8_t *datagram = delivery->datagram;
    size_t size_bytes;
    if (arrival->object == BC_OBJECT_ANNOUNCEMENT) {
        size_bytes =
            bc_announcement_write(scenario->plan, scenario->plan_file, scenario->plan_file_bytes,
                                  (uint32_t)arrival->slot, datagram);
    } else if (scenario->package) {
        bc_train train = {.object = arrival->object,
                          .packets = 1,
                          .first_slot = arrival->slot,
                          .lease_ms = arrival->lease_ms};
        BC_TRY(bc_package_read_train(scenario->package, &train, datagram, &size_bytes, error));
    } else {
        *urgent = deliver_without_payload(delivery, arrival);
        return BC_OK;
    }

    if (arrival->type == BC_SIM_DAMAGED)
        flip_a_bit(datagram, size_bytes, &delivery->random);
    else if (arrival->type == BC_SIM_FORGED)
        forge(datagram, size_bytes, &delivery->random);
    *urgent =
        bc_title_core_input_from(delivery->title_core, arrival->at_ns, NULL, datagram, size_bytes);
    return BC_OK;
}

/* In the fast mode, only the plan has bytes. */
static bc_status read_body(bc_sim_delivery *delivery, const bc_sim_response *part,
                           const uint8_t **bytes, bc_error *error)
{
    const bc_sim_scenario *scenario = delivery->scenario;
    *bytes = part->is_plan ? scenario->plan_file + part->offset_bytes : NULL;
    if (part->is_plan)
        return BC_OK;
    if (!scenario->package)
        return bc_sim_symbol_log_add_range(delivery->symbol_log, part->offset_bytes,
                                           part->size_bytes, error);
    *bytes = delivery->body;
    ssize_t got = pread(scenario->package->media, delivery->body, (size_t)part->size_bytes,
                        (off_t)part->offset_bytes);
    if (got != (ssize_t)part->size_bytes)
        return bc_fail(error, BC_ERR_IO, "cannot read the package: %s",
                       got < 0 ? strerror(errno) : "a request goes past its end");
    return BC_OK;
}

bc_status bc_sim_deliver_response(bc_sim_delivery *delivery, const bc_sim_response *part,
                                  bool *wanted, bc_error *error)
{
    bc_title_core *title_core = delivery->title_core;
    *wanted = true;
    if (part->stage == BC_SIM_RESPONSE_HEAD) {
        bc_http_response head = {.status_code = part->is_plan ? 200 : 206,
                                 .offset_bytes = part->offset_bytes};
        *wanted = bc_title_core_response_head(title_core, part->at_ns, part->id, &head);
    } else if (part->stage == BC_SIM_RESPONSE_BODY) {
        const uint8_t *bytes;
        BC_TRY(read_body(delivery, part, &bytes, error));
        *wanted = bc_title_core_response_body(title_core, part->at_ns, part->id, bytes,
                                              (size_t)part->size_bytes);
    } else if (part->stage == BC_SIM_RESPONSE_END) {
        bc_title_core_response_end(title_core, part->at_ns, part->id, NULL);
    } else {
        bc_error cause;
        bc_error_set(&cause, BC_ERR_NETWORK, "the connection was reset");
        bc_title_core_response_end(title_core, part->at_ns, part->id, &cause);
    }
    return BC_OK;
}
