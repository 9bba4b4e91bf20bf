#include "support/address.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "support/bytes.h"

bool bc_address_parse(const char *text, bc_address *address)
{
    bc_address parsed = {.version = strchr(text, ':') ? 6 : 4};
    if (inet_pton(parsed.version == 6 ? AF_INET6 : AF_INET, text, parsed.bytes) != 1)
        return false;
    *address = parsed;
    return true;
}

const char *bc_address_format(const bc_address *address, char text[BC_ADDRESS_TEXT_BYTES])
{
    int family = address->version == 6 ? AF_INET6 : AF_INET;
    if (!address->version || !inet_ntop(family, address->bytes, text, BC_ADDRESS_TEXT_BYTES))
        snprintf(text, BC_ADDRESS_TEXT_BYTES, "none");
    return text;
}

bc_address bc_address_from_bytes(const uint8_t *bytes, size_t size_bytes)
{
    bc_address address = {.version = size_bytes == 4 ? 4 : size_bytes == 16 ? 6 : 0};
    if (address.version)
        memcpy(address.bytes, bytes, size_bytes);
    return address;
}

/* In IPv6 the counter is the group id. */
static size_t counter_offset(const bc_address *address)
{
    return address->version == 6 ? 12 : 0;
}

bool bc_address_is_host(const bc_address *address)
{
    if (address->version != 6)
        return address->version == 4 && address->bytes[0] > 0 && address->bytes[0] < 224;
    struct in6_addr ipv6;
    memcpy(&ipv6, address->bytes, sizeof ipv6);
    return !IN6_IS_ADDR_UNSPECIFIED(&ipv6) && !IN6_IS_ADDR_MULTICAST(&ipv6) &&
           !IN6_IS_ADDR_V4MAPPED(&ipv6);
}

uint32_t bc_address_counter(const bc_address *address)
{
    return bc_load32(address->bytes + counter_offset(address));
}

bool bc_address_is_group_range(const bc_address *first, uint32_t count)
{
    uint64_t end = (uint64_t)bc_address_counter(first) + count;
    if (first->version == 4)
        return first->bytes[0] >= 224 && end <= UINT64_C(240) << 24;
    return first->version == 6 && first->bytes[0] == 0xff && end <= UINT64_C(1) << 32;
}

bool bc_address_is_source_specific(const bc_address *group)
{
    if (group->version == 4)
        return group->bytes[0] == 232;
    return group->version == 6 && (bc_load32(group->bytes) & 0xfff0ffff) == 0xff300000;
}

bc_address bc_address_add(const bc_address *first, uint32_t offset)
{
    bc_address sum = *first;
    bc_store32(sum.bytes + counter_offset(first), bc_address_counter(first) + offset);
    return sum;
}

bc_address bc_address_from_socket(const struct sockaddr *socket_address)
{
    bc_address address = {0};
    if (socket_address && socket_address->sa_family == AF_INET) {
        address.version = 4;
        memcpy(address.bytes, &((const struct sockaddr_in *)socket_address)->sin_addr, 4);
    } else if (socket_address && socket_address->sa_family == AF_INET6) {
        const struct in6_addr *v6 = &((const struct sockaddr_in6 *)socket_address)->sin6_addr;
        size_t skipped_bytes = IN6_IS_ADDR_V4MAPPED(v6) ? 12 : 0;
        address.version = skipped_bytes ? 4 : 6;
        memcpy(address.bytes, v6->s6_addr + skipped_bytes, sizeof *v6 - skipped_bytes);
    }
    return address;
}

socklen_t bc_address_to_socket(const bc_address *address, uint16_t port,
                               struct sockaddr_storage *socket_address)
{
    memset(socket_address, 0, sizeof *socket_address);
    if (address->version == 4) {
        struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&v4.sin_addr, address->bytes, sizeof v4.sin_addr);
        memcpy(socket_address, &v4, sizeof v4);
        return sizeof v4;
    }
    if (address->version == 6) {
        struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
        memcpy(&v6.sin6_addr, address->bytes, sizeof v6.sin6_addr);
        memcpy(socket_address, &v6, sizeof v6);
        return sizeof v6;
    }
    return 0;
}
