/* Segments that a route holds as a guess at a choice. */
#ifndef BC_RECEIVER_CLAIMS_H
#define BC_RECEIVER_CLAIMS_H

#include "receiver/core/downloads.h"

/* Start with all zero, and free `segments` at the end. */
typedef struct bc_claims {
    uint32_t *segments;
    size_t count;
    size_t room;
} bc_claims;

bc_status bc_claims_add(bc_claims *claims, bc_downloads *downloads, uint32_t segment);

/* Each releases some or all. */
void bc_claims_release_portion(bc_claims *claims, bc_downloads *downloads, uint32_t portion);
void bc_claims_release_incomplete(bc_claims *claims, bc_downloads *downloads);
void bc_claims_release_oldest(bc_claims *claims, bc_downloads *downloads, size_t count);

#endif
