#include "receiver/core/title/plan_fetch.h"

#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "support/array.h"

/* More cycles than loss would explain, in which only the last and shortest fragment has come. */
#define MOST_LAST_FRAGMENTS 12

/* What an announcement's packet holds besides a fragment: IPv6, UDP, ALC and the map around it. */
#define FRAGMENT_OVERHEAD_BYTES (BC_IPV6_UDP_HEADER_BYTES + BC_PACKET_HEADER_BYTES + 48)

static bool is_only_last_fragment(const bc_announcement *announcement, const bc_packet *packet)
{
    size_t last = (announcement->file_bytes - 1) / announcement->fragment_bytes;
    return packet->id.block == last && announcement->missing == last;
}

bc_status bc_plan_fetch_input(bc_plan_fetch *fetch, const bc_packet *packet, double now_s,
                              bc_error *error)
{
    bc_status status = bc_announcement_add(&fetch->announcement, packet);
    if (status == BC_ERR_MEMORY)
        return bc_fail_memory(error);
    if (status == BC_ERR_CRYPTO)
        return bc_fail_crypto(error, "SHA-256");

    if (status == BC_ERR_UNSUPPORTED)
        bc_error_set(&fetch->failure, status,
                     "the plan is announced in a later format than this release reads; upgrade "
                     "Branchcast");
    else if (status == BC_ERR_STALE)
        bc_error_set(&fetch->failure, BC_ERR_DAMAGED,
                     "the announced plan does not have the link's digest: the link is mistyped, or "
                     "another host is sending to its group");
    else if (status == BC_AGAIN && is_only_last_fragment(&fetch->announcement, packet) &&
             ++fetch->last_fragments >= MOST_LAST_FRAGMENTS)
        bc_error_set(&fetch->failure, BC_ERR_NETWORK,
                     "only short packets arrive: a link on the way has an MTU below the title's %u "
                     "bytes; pack it with a smaller network.mtu",
                     fetch->announcement.fragment_bytes + FRAGMENT_OVERHEAD_BYTES);
    else
        return status;
    fetch->failures++;
    fetch->failed_s = now_s;
    return BC_AGAIN;
}

bool bc_plan_fetch_download(bc_plan_fetch *fetch, const uint8_t *bytes, size_t size_bytes,
                            size_t end_bytes)
{
    if (!bc_array_reserve(&fetch->download, &fetch->download_room, end_bytes, 1))
        return false;
    memcpy(fetch->download + end_bytes - size_bytes, bytes, size_bytes);
    fetch->download_bytes = end_bytes;
    return true;
}

bool bc_plan_fetch_wants(const bc_plan_fetch *fetch, const uint8_t *file, size_t size_bytes)
{
    uint8_t digest[BC_DIGEST_BYTES];
    return file && bc_digest(file, size_bytes, digest) &&
           memcmp(digest, fetch->announcement.digest, sizeof digest) == 0;
}

void bc_plan_fetch_clear(bc_plan_fetch *fetch)
{
    bc_announcement_clear(&fetch->announcement);
    free(fetch->download);
    fetch->download = NULL;
    fetch->download_room = 0;
}
