#include "receiver/core/claims.h"

#include <math.h>

#include "support/array.h"

bc_status bc_claims_add(bc_claims *claims, bc_downloads *downloads, uint32_t segment)
{
    if (!bc_array_reserve(&claims->segments, &claims->room, claims->count + 1, sizeof(uint32_t)))
        return bc_fail_memory(&downloads->viewing->error);
    BC_TRY(bc_downloads_claim(downloads, segment, NAN));
    claims->segments[claims->count++] = segment;
    return BC_OK;
}

typedef struct filter {
    size_t oldest;
    uint32_t portion;
    bool incomplete;
} filter;

static void release(bc_claims *claims, bc_downloads *downloads, filter which)
{
    size_t kept = 0;
    for (size_t i = 0; i < claims->count; i++) {
        uint32_t segment = claims->segments[i];
        if (i < which.oldest ||
            downloads->viewing->plan->segments[segment].portion == which.portion ||
            (which.incomplete && !bc_holding_is_complete(downloads->holdings[segment])))
            bc_downloads_release(downloads, segment);
        else
            claims->segments[kept++] = segment;
    }
    claims->count = kept;
}

void bc_claims_release_portion(bc_claims *claims, bc_downloads *downloads, uint32_t portion)
{
    release(claims, downloads, (filter){.portion = portion});
}

void bc_claims_release_incomplete(bc_claims *claims, bc_downloads *downloads)
{
    release(claims, downloads, (filter){.portion = BC_NONE, .incomplete = true});
}

void bc_claims_release_oldest(bc_claims *claims, bc_downloads *downloads, size_t count)
{
    release(claims, downloads, (filter){.portion = BC_NONE, .oldest = count});
}
