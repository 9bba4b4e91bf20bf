/* Puts together the plan that a link names, from the announcement or from the origin. */
#ifndef BC_RECEIVER_CORE_TITLE_PLAN_FETCH_H
#define BC_RECEIVER_CORE_TITLE_PLAN_FETCH_H

#include "proto/wire/announcement.h"

/* Start with all zero but the announcement's digest. */
typedef struct bc_plan_fetch {
    bc_announcement announcement;
    uint32_t last_fragments; /* times that the short last fragment has come, with no other */
    uint64_t failures;       /* of the announcement to give the plan */
    double failed_s;         /* the latest, by the title's clock */
    bc_error failure;

    uint8_t *download; /* from the origin, so far */
    size_t download_bytes;
    size_t download_room;
} bc_plan_fetch;

/* Frees what has been fetched. */
void bc_plan_fetch_clear(bc_plan_fetch *fetch);

/*
 * Returns BC_OK once the announcement's file is the plan, BC_AGAIN until then, and BC_ERR_DAMAGED,
 * with no message, for a packet of no use. Any other failure is final.
 */
bc_status bc_plan_fetch_input(bc_plan_fetch *fetch, const bc_packet *packet, double now_s,
                              bc_error *error);

/* Takes a part of the origin's reply, which ends at `end_bytes`. False when out of memory. */
bool bc_plan_fetch_download(bc_plan_fetch *fetch, const uint8_t *bytes, size_t size_bytes,
                            size_t end_bytes);

/* Whether a file, which may be NULL, is the plan. */
bool bc_plan_fetch_wants(const bc_plan_fetch *fetch, const uint8_t *file, size_t size_bytes);

#endif
