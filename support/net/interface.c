#include "support/net/interface.h"

#include <errno.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "support/suggest.h"

#define MOST_NAMES_LISTED 12

/* IFA_F_TEMPORARY (RFC 8981), IFA_F_DADFAILED and IFA_F_DEPRECATED of <linux/if_addr.h>. */
enum {
    IPV6_TEMPORARY = 0x01,
    IPV6_DUPLICATE = 0x08,
    IPV6_DEPRECATED = 0x20,
};

static bc_address address_of(const struct ifaddrs *entry)
{
    bc_address address = {0};
    const void *generic = entry->ifa_addr;
    if (generic && entry->ifa_addr->sa_family == AF_INET) {
        address.version = 4;
        memcpy(address.bytes, &((const struct sockaddr_in *)generic)->sin_addr, 4);
    } else if (generic && entry->ifa_addr->sa_family == AF_INET6) {
        address.version = 6;
        memcpy(address.bytes, &((const struct sockaddr_in6 *)generic)->sin6_addr, 16);
    }
    return address;
}

static bool is_link_local(const bc_address *address)
{
    if (address->version == 4)
        return address->bytes[0] == 169 && address->bytes[1] == 254;
    return address->bytes[0] == 0xfe && (address->bytes[1] & 0xc0) == 0x80;
}

/* What the user's text asks for. With neither field, that is loopback. */
typedef struct request {
    const char *name;
    bc_address address;
} request;

static request parse_request(const char *text)
{
    request wanted = {.name = text};
    size_t length = text ? strcspn(text, "%") : 0;
    char bare[BC_ADDRESS_TEXT_BYTES];
    if (length == 0 || length >= sizeof bare)
        return wanted;
    memcpy(bare, text, length);
    bare[length] = '\0';
    bc_address address;
    if (bc_address_parse(bare, &address))
        wanted = (request){.name = text[length] ? text + length + 1 : NULL, .address = address};
    return wanted;
}

static bool matches(const struct ifaddrs *entry, const request *wanted)
{
    if (wanted->name && strcmp(entry->ifa_name, wanted->name) != 0)
        return false;
    if (wanted->address.version == 0)
        return wanted->name || (entry->ifa_flags & IFF_LOOPBACK);
    bc_address address = address_of(entry);
    return memcmp(&address, &wanted->address, sizeof address) == 0;
}

/* Linux's flags of an IPv6 address, which getifaddrs() leaves out; 0 where they are not known. */
static unsigned long ipv6_flags(const bc_address *address, const char *name)
{
    char wanted[2 * sizeof address->bytes + 1];
    for (size_t i = 0; i < sizeof address->bytes; i++)
        snprintf(wanted + 2 * i, 3, "%02x", address->bytes[i]);
    FILE *table = fopen("/proc/net/if_inet6", "re");
    if (!table)
        return 0;
    unsigned long found = 0;
    char hex[sizeof wanted], flags[9], owner[IF_NAMESIZE];
    while (fscanf(table, "%32s %*s %*s %*s %8s %15s", hex, flags, owner) == 3)
        if (strcmp(hex, wanted) == 0 && strcmp(owner, name) == 0)
            found = strtoul(flags, NULL, 16);
    fclose(table);
    return found;
}

/* Higher for an address that is fitter to stand in a link, which may be kept for months. */
static int rank_address(const bc_address *address, const char *name)
{
    if (is_link_local(address))
        return 1;
    unsigned long flags = address->version == 6 ? ipv6_flags(address, name) : 0;
    if (flags & (IPV6_TEMPORARY | IPV6_DUPLICATE))
        return 2;
    return flags & IPV6_DEPRECATED ? 3 : 4;
}

static bc_address best_address(const struct ifaddrs *entries, const char *name, int ip_version)
{
    bc_address best = {0};
    int best_rank = 0;
    for (const struct ifaddrs *entry = entries; entry; entry = entry->ifa_next) {
        bc_address address = address_of(entry);
        if (address.version != ip_version || strcmp(entry->ifa_name, name) != 0)
            continue;
        int rank = rank_address(&address, name);
        if (rank > best_rank) {
            best = address;
            best_rank = rank;
        }
    }
    return best;
}

static bc_status fail_unknown(const char *text, bc_error *error)
{
    bc_suggestion suggestion = {.typed = text};
    char list[MOST_NAMES_LISTED * (IF_NAMESIZE + 2) + 8] = "";
    size_t used = 0;
    struct if_nameindex *names = if_nameindex();
    for (size_t i = 0; names && names[i].if_name; i++) {
        bc_suggestion_offer(&suggestion, names[i].if_name);
        if (i <= MOST_NAMES_LISTED)
            used += (size_t)snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "",
                                     i < MOST_NAMES_LISTED ? names[i].if_name : "...");
    }
    bc_error_set(error, BC_ERR_INPUT,
                 "no interface has the name or address \"%s\" (this host has %s)%s", text, list,
                 bc_suggestion_hint(&suggestion));
    if (names)
        if_freenameindex(names);
    return BC_ERR_INPUT;
}

static bc_status read_index_and_mtu(bc_interface *interface, bc_error *error)
{
    struct ifreq query = {0};
    memcpy(query.ifr_name, interface->name, sizeof query.ifr_name);
    interface->index = if_nametoindex(interface->name);
    int descriptor = interface->index ? socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
    bool known = descriptor >= 0 && ioctl(descriptor, SIOCGIFMTU, &query) == 0;
    int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    if (!known)
        return bc_fail(error, BC_ERR_NETWORK, "cannot inspect interface %s: %s", interface->name,
                       strerror(cause));
    interface->mtu = (uint32_t)query.ifr_mtu;
    return BC_OK;
}

bc_status bc_interface_find(const char *text, int ip_version, bc_interface *interface,
                            bc_error *error)
{
    struct ifaddrs *entries;
    if (getifaddrs(&entries) != 0)
        return bc_fail(error, errno == ENOMEM ? BC_ERR_MEMORY : BC_ERR_NETWORK,
                       "cannot list the network interfaces: %s", strerror(errno));

    request wanted = parse_request(text);
    const struct ifaddrs *entry = entries;
    while (entry && !matches(entry, &wanted))
        entry = entry->ifa_next;
    if (!entry) {
        freeifaddrs(entries);
        return fail_unknown(text ? text : "lo", error);
    }

    *interface = (bc_interface){
        .address = wanted.address.version == ip_version
                       ? wanted.address
                       : best_address(entries, entry->ifa_name, ip_version),
        .loopback = (entry->ifa_flags & IFF_LOOPBACK) != 0,
        .up = (entry->ifa_flags & IFF_UP) && (entry->ifa_flags & IFF_RUNNING),
    };
    snprintf(interface->name, sizeof interface->name, "%s", entry->ifa_name);
    freeifaddrs(entries);
    return read_index_and_mtu(interface, error);
}
