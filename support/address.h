/* IP addresses as plain values. */
#ifndef BC_SUPPORT_ADDRESS_H
#define BC_SUPPORT_ADDRESS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#define BC_ADDRESS_TEXT_BYTES 46

#define BC_IPV4_UDP_HEADER_BYTES 28
#define BC_IPV6_UDP_HEADER_BYTES 48

typedef struct bc_address {
    uint8_t version;   /* 4, 6, or 0 for no address */
    uint8_t bytes[16]; /* network order; IPv4 uses the first four and leaves the rest zero */
} bc_address;

bool bc_address_parse(const char *text, bc_address *address);
const char *bc_address_format(const bc_address *address, char text[BC_ADDRESS_TEXT_BYTES]);

/* No address unless there are 4 or 16 bytes. */
bc_address bc_address_from_bytes(const uint8_t *bytes, size_t size_bytes);

static inline size_t bc_address_size_bytes(const bc_address *address)
{
    return address->version == 6 ? 16 : 4;
}

/* The IP and UDP headers of one datagram. */
static inline uint32_t bc_ip_udp_header_bytes(int ip_version)
{
    return ip_version == 6 ? BC_IPV6_UDP_HEADER_BYTES : BC_IPV4_UDP_HEADER_BYTES;
}

/* Whether `count` consecutive addresses from `first` are all multicast groups. */
bool bc_address_is_group_range(const bc_address *first, uint32_t count);

/* Whether a group is in 232/8 or ff3x::/32, where a join must name the source (RFC 4607). */
bool bc_address_is_source_specific(const bc_address *group);

/* Whether it is one host's: not none, a group, a broadcast to all, or IPv4 in IPv6's form. */
bool bc_address_is_host(const bc_address *address);

/* The last 32 bits, in which a range of groups counts. */
uint32_t bc_address_counter(const bc_address *address);

/* The address `offset` places after `first`. */
bc_address bc_address_add(const bc_address *first, uint32_t offset);

/* No address for NULL, or for another family. IPv4 in IPv6's form gives IPv4. */
bc_address bc_address_from_socket(const struct sockaddr *socket_address);

/* Returns the length of the socket address. */
socklen_t bc_address_to_socket(const bc_address *address, uint16_t port,
                               struct sockaddr_storage *socket_address);

#endif
