#include "proto/link.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/digest.h"

#define SCHEME     "branchcast://"
#define BLANKS     " \t\r\n"
#define HEX_DIGITS "0123456789abcdefABCDEF"

bool bc_link_recognise(const char *text)
{
    return strncasecmp(text + strspn(text, BLANKS), SCHEME, strlen(SCHEME)) == 0;
}

/* An IPv4 address, or an IPv6 one in brackets. */
static bool parse_address(const char *text, size_t length, bc_address *address)
{
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    if (bracketed) {
        text++;
        length -= 2;
    }
    char bare[BC_ADDRESS_TEXT_BYTES];
    if (length >= sizeof bare)
        return false;
    memcpy(bare, text, length);
    bare[length] = '\0';
    return bc_address_parse(bare, address) && bracketed == (address->version == 6);
}

static bool parse_port(const char *text, size_t length, uint16_t *port)
{
    if (length == 0 || length > 5 || strspn(text, "0123456789") != length)
        return false;
    unsigned long number = strtoul(text, NULL, 10);
    *port = (uint16_t)number;
    return number >= 1 && number <= UINT16_MAX;
}

/* A query or fragment may follow, for later releases to use. */
static bool parse_digest(const char *text, uint8_t digest[BC_DIGEST_BYTES])
{
    size_t length = strspn(text, HEX_DIGITS);
    const char *rest = text + length;
    if (length != BC_DIGEST_TEXT_BYTES - 1 ||
        (*rest != '?' && *rest != '#' && rest[strspn(rest, BLANKS)] != '\0'))
        return false;
    for (size_t i = 0; i < BC_DIGEST_BYTES; i++) {
        char pair[] = {text[2 * i], text[2 * i + 1], '\0'};
        digest[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return true;
}

/* Returns what is wrong, or NULL. */
static const char *parse(const char *text, bc_link *link)
{
    if (!bc_link_recognise(text))
        return "it does not start with " SCHEME;
    text += strspn(text, BLANKS) + strlen(SCHEME);
    const char *slash = strchr(text, '/');
    if (!slash || !parse_digest(slash + 1, link->digest))
        return "it does not end with a digest of 64 hexadecimal digits";

    const char *at = memchr(text, '@', (size_t)(slash - text));
    if (at && (!parse_address(text, (size_t)(at - text), &link->source) ||
               bc_address_is_group_range(&link->source, 1)))
        return "its source is not a host's IP address";
    text = at ? at + 1 : text;

    const char *colon = memrchr(text, ':', (size_t)(slash - text));
    if (!colon || !parse_port(colon + 1, (size_t)(slash - colon - 1), &link->port))
        return "it has no port from 1 to 65535";
    if (!parse_address(text, (size_t)(colon - text), &link->group) ||
        !bc_address_is_group_range(&link->group, 1))
        return "its group is not a multicast address";
    if (at && link->source.version != link->group.version)
        return "its source and its group are of different IP versions";
    return NULL;
}

bc_status bc_link_parse(const char *text, bc_link *link, bc_error *error)
{
    *link = (bc_link){0};
    const char *fault = parse(text, link);
    if (fault)
        return bc_fail(error, BC_ERR_INPUT,
                       "the link is not valid: %s; copy the whole line that branchcast-send "
                       "prints, which reads " SCHEME "GROUP:PORT/DIGEST",
                       fault);
    return BC_OK;
}

const char *bc_link_format(const bc_link *link, char text[BC_LINK_TEXT_BYTES])
{
    const char *open = link->group.version == 6 ? "[" : "";
    const char *close = link->group.version == 6 ? "]" : "";
    char address[BC_ADDRESS_TEXT_BYTES], digest[BC_DIGEST_TEXT_BYTES];
    char source[BC_ADDRESS_TEXT_BYTES + 3] = "";
    if (link->source.version)
        snprintf(source, sizeof source, "%s%s%s@", open, bc_address_format(&link->source, address),
                 close);
    snprintf(text, BC_LINK_TEXT_BYTES, SCHEME "%s%s%s%s:%u/%s", source, open,
             bc_address_format(&link->group, address), close, (unsigned)link->port,
             bc_digest_format(link->digest, digest));
    return text;
}
