#include "sender/io/mapped_media.h"

#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

#include "support/array.h"

/*
 * A page fault maps about 64 KiB. That pays only if each block is read for longer than that between
 * mappings, so with very many blocks it would hold too much.
 */
#define BLOCK_BYTES (96 << 10)
#define LEAST_BYTES (32 << 20)
#define MOST_BLOCKS 1024

#define CACHE_LINE_BYTES 64

static _Thread_local sigjmp_buf *volatile escape; /* set while a mapping is being read */

static unsigned mapping_count;
static struct sigaction host_action; /* for SIGBUS, which is ours while there is any mapping */

static void on_bus_error(int number)
{
    if (escape)
        siglongjmp(*escape, 1); /* NOLINT(bugprone-signal-handler,cert-sig30-c): it left memcpy() */
    struct sigaction ours;
    sigaction(number, &host_action, &ours);
    raise(number);
    sigaction(number, &ours, NULL);
}

bc_mapped_media bc_mapped_media_make(const bc_package *package)
{
    uint64_t blocks = 0;
    for (uint32_t i = 0; i < package->plan->segment_count; i++)
        blocks += package->plan->segments[i].code.blocks;
    bc_mapped_media media = {package, .size_bytes = (size_t)package->map.size_bytes};
    if (blocks <= MOST_BLOCKS && media.size_bytes == package->map.size_bytes)
        media.most_bytes = BC_MAX(blocks * BLOCK_BYTES, LEAST_BYTES);
    return media;
}

void bc_mapped_media_release(bc_mapped_media *media)
{
    if (media->bytes)
        munmap(media->bytes, media->size_bytes);
    if (media->bytes && --mapping_count == 0)
        sigaction(SIGBUS, &host_action, NULL);
    media->bytes = NULL;
    media->copied_bytes = 0;
}

static bool map(bc_mapped_media *media)
{
    if (media->copied_bytes >= media->most_bytes)
        bc_mapped_media_release(media);
    if (media->bytes || media->most_bytes == 0)
        return media->bytes != NULL;
    void *bytes = mmap(NULL, media->size_bytes, PROT_READ, MAP_SHARED, media->package->media, 0);
    if (bytes == MAP_FAILED) {
        media->most_bytes = 0;
        return false;
    }
    media->bytes = bytes;
    const struct sigaction action = {.sa_handler = on_bus_error, .sa_flags = SA_NODEFER};
    if (mapping_count++ == 0)
        sigaction(SIGBUS, &action, &host_action);
    return true;
}

static const uint8_t *find_payload(const bc_mapped_media *media, const bc_train *train, uint32_t i)
{
    const bc_code *code = &media->package->plan->segments[train->object - 1].code;
    bc_symbol_id id =
        bc_code_slot_symbol(code, (train->first_slot + i) % bc_code_cycle_slots(code));
    return media->bytes + bc_media_map_offset(&media->package->map, train->object - 1, id);
}

/* The processor cannot guess where the next symbol lies, so it is told while this one is copied. */
static void copy_train(const bc_mapped_media *media, const bc_train *train, uint8_t *datagrams)
{
    uint32_t symbol_bytes = media->package->plan->timing.symbol_bytes;
    const uint8_t *next = find_payload(media, train, 0);
    for (uint32_t i = 0; i < train->packets; i++) {
        const uint8_t *payload = next;
        if (i + 1 < train->packets)
            next = find_payload(media, train, i + 1);
        for (uint32_t at = 0; at < symbol_bytes; at += CACHE_LINE_BYTES)
            __builtin_prefetch(next + at);
        memcpy(datagrams + i * bc_package_packet_bytes(media->package) + BC_PACKET_HEADER_BYTES,
               payload, symbol_bytes);
    }
}

static bool try_copying(const bc_mapped_media *media, const bc_train *train, uint8_t *datagrams)
{
    sigjmp_buf place;
    if (sigsetjmp(place, 0) != 0) {
        escape = NULL;
        return false;
    }
    escape = &place;
    atomic_signal_fence(memory_order_seq_cst);
    copy_train(media, train, datagrams);
    atomic_signal_fence(memory_order_seq_cst);
    escape = NULL;
    return true;
}

/* After a bus error, reading the same bytes names its cause. */
bc_status bc_mapped_media_read_train(bc_mapped_media *media, const bc_train *train,
                                     uint8_t *datagrams, size_t *sizes_bytes, bc_error *error)
{
    const bc_package *package = media->package;
    if (train->object == BC_OBJECT_ANNOUNCEMENT || !map(media) ||
        !try_copying(media, train, datagrams))
        return bc_package_read_train(package, train, datagrams, sizes_bytes, error);
    media->copied_bytes += (uint64_t)train->packets * package->plan->timing.symbol_bytes;
    bc_package_write_headers(package, train, datagrams);
    for (uint32_t i = 0; i < train->packets; i++)
        sizes_bytes[i] = bc_package_packet_bytes(package);
    return BC_OK;
}
