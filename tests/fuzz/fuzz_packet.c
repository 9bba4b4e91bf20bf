/*
 * The packet parser, on any datagram as it is and with its CRC put right; and the link parser. What
 * parses must mean the same when written again, and one flipped bit must be caught.
 */
#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "proto/wire/link.h"
#include "support/array.h"
#include "support/bytes.h"
#include "tests/fuzz/fuzz.h"

enum {
    CRC_FROM = 20, /* as docs/formats.md has it */
    CRC_UNTIL = 24,
};

/* What parses lies within the datagram, and means the same when it is written again. */
static bool check_packet(const uint8_t *datagram, size_t size_bytes)
{
    bc_packet packet, again;
    if (bc_packet_parse(datagram, size_bytes, &packet) != BC_PACKET_VALID)
        return false;
    MUST(packet.payload >= datagram + BC_PACKET_HEADER_BYTES);
    MUST(packet.payload + packet.payload_bytes == datagram + size_bytes);

    size_t copy_bytes = BC_PACKET_HEADER_BYTES + packet.payload_bytes;
    uint8_t *copy = malloc(copy_bytes);
    MUST(copy);
    bc_packet_write_header(&packet, copy);
    memcpy(copy + BC_PACKET_HEADER_BYTES, packet.payload, packet.payload_bytes);
    MUST(bc_packet_parse(copy, copy_bytes, &again) == BC_PACKET_VALID);
    MUST(again.session == packet.session && again.object == packet.object);
    MUST(again.id.block == packet.id.block && again.id.symbol == packet.id.symbol);
    MUST(again.source_symbols == packet.source_symbols);
    free(copy);
    return true;
}

static void check_with_right_crc(uint8_t *datagram, size_t size_bytes)
{
    uint32_t crc = bc_crc32c(0, datagram, CRC_FROM);
    bc_store32(datagram + CRC_FROM, bc_crc32c(crc, datagram + CRC_UNTIL, size_bytes - CRC_UNTIL));
    if (!check_packet(datagram, size_bytes))
        return;
    datagram[crc % size_bytes] ^= (uint8_t)(1U << (crc >> 29));
    MUST(!check_packet(datagram, size_bytes));
}

static void check_link(const char *text)
{
    bc_link link, again;
    bc_error error;
    char first[BC_LINK_TEXT_BYTES], second[BC_LINK_TEXT_BYTES];
    if (bc_link_parse(text, &link, &error) != BC_OK)
        return;
    MUST(bc_link_recognise(text));
    MUST(bc_link_parse(bc_link_format(&link, first), &again, NULL) == BC_OK);
    MUST(strcmp(bc_link_format(&again, second), first) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    check_packet(data, size_bytes);
    uint8_t *datagram = bc_array_copy(data, size_bytes, 1);
    char *text = strndup((const char *)data, size_bytes);
    MUST(datagram && text);
    if (size_bytes >= CRC_UNTIL)
        check_with_right_crc(datagram, size_bytes);
    check_link(text);
    free(datagram);
    free(text);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (size_t i = 0; i < fuzz_sample_count(); i++) {
        const bc_package *package = fuzz_sample(i);
        for (uint32_t object = 0; object < 2; object++) {
            uint8_t datagram[BC_MAX_MTU];
            size_t size_bytes;
            bc_train train = {.object = object, .packets = 1};
            MUST(bc_package_read_train(package, &train, datagram, &size_bytes, NULL) == BC_OK);
            fuzz_add_seed(datagram, size_bytes);
        }
    }
    const char *const addresses[][2] = {{"10.0.0.1", "232.1.2.3"}, {"fd00::1", "ff35::8000:1"}};
    for (size_t i = 0; i < BC_COUNT(addresses); i++) {
        bc_link link = {.port = 5000};
        char text[BC_LINK_TEXT_BYTES];
        MUST(bc_address_parse(addresses[i][0], &link.source));
        MUST(bc_address_parse(addresses[i][1], &link.group));
        bc_link_format(&link, text);
        fuzz_add_seed(text, strlen(text));
    }
}
