/*
 * Requests and beacons, as they are and with their CRCs put right, at a sender's carousel. No train
 * may be sent twice, early or by another shard, and a beacon must name a host.
 */
#include <string.h>

#include "proto/crypto/digest.h"
#include "sender/core/carousel.h"
#include "support/bytes.h"
#include "support/clock.h"
#include "tests/fuzz/fuzz.h"

#define CRC_FROM 16 /* as docs/formats.md has it */

static void check_beacon(const uint8_t *payload, size_t size_bytes)
{
    bc_beacon beacon, again;
    if (!bc_beacon_parse(&(bc_packet){.payload = payload, .payload_bytes = size_bytes}, &beacon))
        return;
    MUST(beacon.shard.index < beacon.shard.count);
    MUST(beacon.port == 0 || bc_address_is_host(&beacon.address));
    uint8_t datagram[BC_MAX_BEACON_BYTES];
    bc_packet packet;
    MUST(bc_packet_parse(datagram, bc_beacon_write(&beacon, 1, datagram), &packet) ==
         BC_PACKET_VALID);
    MUST(bc_packet_is_beacon(&packet) && bc_beacon_parse(&packet, &again));
    MUST(memcmp(&again.address, &beacon.address, sizeof again.address) == 0);
    MUST(again.port == beacon.port && again.shard.index == beacon.shard.index);
}

/* Each train must be one that a sender of the fixed plan has had due by now, and is sent once. */
static void take_trains(bc_carousel *carousel, int64_t now_ns, uint64_t *next_trains)
{
    for (bc_train train; bc_carousel_take(carousel, now_ns, &train);) {
        MUST(bc_shard_of_object(train.object, carousel->shard.count) == carousel->shard.index);
        uint32_t index =
            train.object ? (train.object - 1) / carousel->shard.count : carousel->channel_count;
        const bc_pacer *pacer = &carousel->pacers[index];
        MUST(pacer->next_train > next_trains[index]);
        MUST((double)(pacer->next_train - 1) * pacer->period_ns <= (double)now_ns + 1);
        MUST(train.lease_ms > 0 && pacer->until_ns <= now_ns + pacer->longest_ns);
        next_trains[index] = pacer->next_train;
    }
}

static void check_carousel(fuzz_tape tape)
{
    const bc_package *package = fuzz_sample(fuzz_number(&tape, 1));
    bc_shard shard = {.count = 1 + fuzz_number(&tape, 1) % 2};
    shard.index = fuzz_number(&tape, 1) % shard.count;
    uint64_t next_trains[256] = {0};
    MUST(package->plan->segment_count < 256);
    bc_carousel carousel;
    int64_t now_ns = 0;
    MUST(bc_carousel_init(&carousel, package->plan, package->fragment_count, shard, 0, NULL) ==
         BC_OK);
    bc_carousel_await_requests(&carousel, package->plan);
    while (tape.size_bytes > BC_REQUEST_BYTES) {
        uint8_t datagram[BC_REQUEST_BYTES], again[BC_REQUEST_BYTES];
        memcpy(datagram, fuzz_cut(&tape, BC_REQUEST_BYTES).bytes, sizeof datagram);
        bc_store32(datagram + CRC_FROM, bc_crc32c(0, datagram, CRC_FROM));
        bc_request request;
        if (bc_request_parse(datagram, sizeof datagram, &request)) {
            bc_request_write(&request, again);
            MUST(memcmp(datagram, again, sizeof again) == 0);
            MUST(!bc_carousel_grant(&carousel, now_ns, &request) ||
                 request.object <= package->plan->segment_count);
        }
        now_ns += fuzz_number(&tape, 1) * BC_NS_PER_MS;
        take_trains(&carousel, now_ns, next_trains);
    }
    bc_carousel_clear(&carousel);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    bc_request request;
    MUST(!bc_request_parse(data, size_bytes, &request) || size_bytes == BC_REQUEST_BYTES);
    check_beacon(data, size_bytes);
    check_carousel((fuzz_tape){data, size_bytes});
    return 0;
}

void fuzz_make_seeds(void)
{
    uint8_t tape[3 + 4 * (BC_REQUEST_BYTES + 1)] = {0}, datagram[BC_MAX_BEACON_BYTES];
    for (size_t i = 0; i < 4; i++) {
        uint8_t *record = tape + 3 + i * (BC_REQUEST_BYTES + 1);
        bc_request_write(&(bc_request){1, (uint32_t)i, 100}, record);
        record[BC_REQUEST_BYTES] = 60;
    }
    fuzz_add_seed(tape, sizeof tape);
    bc_beacon beacon = {.port = 4760, .shard = {1, 3}, .period_ms = 250};
    MUST(bc_address_parse("fd00::1", &beacon.address));
    size_t size_bytes = bc_beacon_write(&beacon, 1, datagram);
    fuzz_add_seed(datagram + BC_PACKET_HEADER_BYTES, size_bytes - BC_PACKET_HEADER_BYTES);
}
