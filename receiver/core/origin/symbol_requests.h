/* Requests for symbols: from runs of them to ranges of the origin's media file, and back. */
#ifndef BC_RECEIVER_CORE_ORIGIN_SYMBOL_REQUESTS_H
#define BC_RECEIVER_CORE_ORIGIN_SYMBOL_REQUESTS_H

#include "proto/crypto/digest.h"
#include "proto/wire/media_file.h"
#include "receiver/core/origin/missing_symbols.h"
#include "receiver/core/origin/origin.h"
#include "receiver/core/store/segment_store.h"

/* A request is for about this much playback. */
#define BC_REQUEST_S 1.0

#define BC_RECENT_RANGES 16

typedef struct bc_byte_range {
    uint64_t begin;
    uint64_t end;
} bc_byte_range;

/*
 * A wrong block does not show who sent the wrong symbol, so the origin is judged only by whole
 * pieces, each checked before it is stored. It is asked for those when it streams until one has
 * proved right, for a segment that has had a wrong digest, and for everything once one is wrong.
 */
typedef enum bc_origin_trust {
    BC_ORIGIN_UNPROVEN,
    BC_ORIGIN_PROVEN,
    BC_ORIGIN_WRONG,
} bc_origin_trust;

typedef struct bc_symbol_requests {
    bc_origin *origin;
    bc_segment_store *store;
    bc_media_map map;
    uint32_t most_symbols; /* in a request */
    bc_origin_trust trust;
    bc_hasher hasher;
    bc_byte_range recent[BC_RECENT_RANGES]; /* what replies have brought unchecked, by request id */
} bc_symbol_requests;

/* Returns false when out of memory. Clear it either way. */
bool bc_symbol_requests_init(bc_symbol_requests *requests, const bc_plan *plan, bc_origin *origin,
                             bc_segment_store *store);
void bc_symbol_requests_clear(bc_symbol_requests *requests);

/*
 * Asks for a run, or for its start if any viewing's request has the rest. Returns how many of its
 * first symbols are now on their way: 0 if no request can be made for now.
 */
uint32_t bc_symbol_requests_add(bc_symbol_requests *requests, bc_context *owner, uint32_t segment,
                                uint32_t block, bc_symbol_run run, bool is_streaming);

/* Whether an open request has any of a block's symbols. */
bool bc_symbol_requests_touch(const bc_symbol_requests *requests, uint32_t segment, uint32_t block);

unsigned bc_symbol_requests_count_streaming(const bc_symbol_requests *requests,
                                            const bc_context *owner);

/*
 * Takes the latest `size_bytes` of a reply. `bytes` may be NULL if there is no spool. A failure is
 * described in the error of the request's owner.
 */
void bc_symbol_requests_input(bc_symbol_requests *requests, bc_origin_request *request,
                              const uint8_t *bytes, size_t size_bytes);

#endif
