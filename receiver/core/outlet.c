#include "receiver/core/outlet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

/* Bytes go out this much at a time, early rather than late, to spare the reader wake-ups. */
#define QUANTUM_S 0.02

/* The clock waits for a reader this far behind, whom it follows in steps of at most SPAN_S. */
#define MOST_LAG_S 2.0
#define SPAN_S     0.1

static bc_downloads *downloads_of(const bc_outlet *outlet)
{
    return outlet->playout->playlist->downloads;
}

bc_status bc_outlet_init(bc_outlet *outlet, bc_playout *playout, double read_ahead_s)
{
    *outlet = (bc_outlet){
        .playout = playout,
        .read_ahead_s = read_ahead_s,
        .granted_s = -INFINITY,
        .due_s = INFINITY,
    };
    const bc_symbol_store *symbol_store = downloads_of(outlet)->symbol_store;
    if (!symbol_store)
        return BC_OK;
    outlet->bytes = malloc(BC_TS_PACKET_BYTES + bc_symbol_store_block_bytes(symbol_store));
    return outlet->bytes ? BC_OK : bc_fail_memory(&playout->viewing->error);
}

void bc_outlet_clear(bc_outlet *outlet)
{
    free(outlet->bytes);
    outlet->bytes = NULL;
}

/* ---- Restoring blocks ----------------------------------------------------------------------- */

static bool is_media(const bc_cue *cue)
{
    return cue->portion && cue->portion->content == BC_CONTENT_MEDIA;
}

/* The position of a byte, if its segment plays at a constant rate. */
static double even_position_s(const bc_cue *cue, uint64_t offset_bytes)
{
    double share = (double)offset_bytes / (double)cue->segment->size_bytes;
    return cue->offset_s + share * cue->segment->duration_s;
}

static bc_status collect_again(bc_outlet *outlet, const bc_cue *cue, uint64_t offset_bytes)
{
    bc_playout *playout = outlet->playout;
    double gap_s = is_media(cue) && outlet->block > 0
                       ? fmax(cue->offset_s, cue->portion_offset_s + outlet->media_s)
                       : even_position_s(cue, offset_bytes);
    gap_s = fmin(gap_s, nextafter(cue->offset_s + cue->segment->duration_s, 0));
    /* A stall ends only at its gate, so a gap that playback is stalled at must not move on. */
    if (!playout->gap || !playout->is_stalled || gap_s < playout->gap_s)
        playout->gap_s = gap_s;
    playout->gap = cue->holding;
    cue->holding->held_s = playout->viewing->held_s;
    return bc_downloads_redo(downloads_of(outlet), cue->holding, outlet->block, playout->gap_s);
}

static void begin_segment(bc_outlet *outlet, const bc_cue *cue)
{
    outlet->cue = *cue;
    outlet->segment_bytes = 0;
    if (outlet->place.index > 0)
        return;
    outlet->portion_bytes = 0;
    outlet->media_s = 0;
    if (is_media(cue))
        bc_splicer_begin(&outlet->splicer, cue->portion_offset_s);
}

/* Returns BC_AGAIN if the next block is not in. */
static bc_status restore_block(bc_outlet *outlet)
{
    bc_cue cue;
    if (!bc_playlist_cue(outlet->playout->playlist, outlet->place, &cue) ||
        cue.holding->stage != BC_STAGE_READY)
        return BC_AGAIN;
    outlet->filled -= outlet->cleared;
    memmove(outlet->bytes, outlet->bytes + outlet->cleared, outlet->filled);
    outlet->taken = outlet->cleared = 0;

    const bc_segment *segment = cue.segment;
    uint32_t symbol_bytes = outlet->playout->viewing->plan->timing.symbol_bytes;
    uint32_t media_bytes = bc_code_block_media_bytes(&segment->code, symbol_bytes);
    uint64_t offset_bytes = (uint64_t)outlet->block * media_bytes;
    uint8_t *block = outlet->bytes + outlet->filled;
    bc_status status = bc_symbol_store_restore(
        downloads_of(outlet)->symbol_store, cue.holding->segment, &cue.holding->collector,
        outlet->block, outlet->block ? outlet->digest : segment->digest, block);
    if (status == BC_ERR_DAMAGED) {
        BC_TRY(collect_again(outlet, &cue, offset_bytes));
        return BC_AGAIN;
    }
    BC_TRY(status);

    if (outlet->block == 0)
        begin_segment(outlet, &cue);
    memcpy(outlet->digest, block + media_bytes, BC_DIGEST_BYTES);
    outlet->filled += (size_t)BC_MIN(media_bytes, segment->size_bytes - offset_bytes);
    if (++outlet->block == segment->code.blocks) {
        outlet->block = 0;
        outlet->place = bc_place_after(outlet->place, &cue);
    }
    return BC_OK;
}

/* ---- Pacing --------------------------------------------------------------------------------- */

static bool needs_block(const bc_outlet *outlet)
{
    return outlet->filled - outlet->cleared < (is_media(&outlet->cue) ? BC_TS_PACKET_BYTES : 1);
}

/* The position of the byte at `cleared`. `*media_s` is the portion's clock at that packet. */
static double next_position_s(const bc_outlet *outlet, double *media_s)
{
    const bc_cue *cue = &outlet->cue;
    *media_s = outlet->media_s;
    if (!is_media(cue))
        return even_position_s(cue, outlet->segment_bytes);
    bc_ts_advance_clock(outlet->bytes + outlet->cleared, media_s);
    return cue->portion_offset_s + fmin(*media_s, cue->portion->duration_s);
}

static void clear_media(bc_outlet *outlet, double until_s)
{
    double media_s;
    while (!needs_block(outlet) && next_position_s(outlet, &media_s) <= until_s) {
        outlet->media_s = media_s;
        bc_splicer_rewrite(&outlet->splicer, outlet->bytes + outlet->cleared);
        outlet->cleared += BC_TS_PACKET_BYTES;
    }
}

static void clear_data(bc_outlet *outlet, double span_s)
{
    const bc_segment *segment = outlet->cue.segment;
    size_t count = outlet->filled - outlet->cleared;
    if (span_s < segment->duration_s) {
        double due_bytes = 1 + span_s / segment->duration_s * (double)segment->size_bytes;
        count = (size_t)fmin((double)count, due_bytes);
    }
    outlet->cleared += count;
    outlet->segment_bytes += count;
}

static double horizon_s(const bc_outlet *outlet)
{
    return outlet->playout->viewing->position_s + outlet->playout->lead_s + outlet->read_ahead_s;
}

bc_status bc_outlet_prime(bc_outlet *outlet)
{
    bc_playout *playout = outlet->playout;
    if (!outlet->bytes || bc_outlet_has_bytes(outlet))
        return BC_OK;
    playout->reader_limit_s = outlet->due_s = INFINITY;
    while (needs_block(outlet)) {
        bc_status status = restore_block(outlet);
        if (status != BC_OK)
            return status == BC_AGAIN ? BC_OK : status;
    }

    double media_s;
    outlet->due_s = next_position_s(outlet, &media_s);
    if (playout->has_begun && outlet->due_s <= horizon_s(outlet) + 1e-9)
        outlet->granted_s = horizon_s(outlet) + QUANTUM_S;
    if (outlet->due_s > outlet->granted_s)
        return BC_OK;

    double span_s = fmin(outlet->granted_s - outlet->due_s, SPAN_S);
    if (is_media(&outlet->cue))
        clear_media(outlet, outlet->due_s + span_s);
    else
        clear_data(outlet, span_s);
    playout->reader_limit_s = outlet->due_s + MOST_LAG_S;
    return BC_OK;
}

bc_status bc_outlet_read(bc_outlet *outlet, uint8_t *buffer, size_t size_bytes, size_t *read_bytes)
{
    bc_viewing *viewing = outlet->playout->viewing;
    while (*read_bytes < size_bytes && bc_outlet_has_bytes(outlet)) {
        if (*read_bytes == 0) {
            outlet->read_portion = outlet->cue.segment->portion;
            outlet->read_offset_bytes = outlet->portion_bytes;
        } else if (outlet->portion_bytes == 0) {
            break;
        }
        size_t count = BC_MIN(size_bytes - *read_bytes, outlet->cleared - outlet->taken);
        memcpy(buffer + *read_bytes, outlet->bytes + outlet->taken, count);
        outlet->taken += count;
        outlet->portion_bytes += count;
        *read_bytes += count;
        if (viewing->stats.delivered_bytes == 0)
            viewing->stats.started_after_s = viewing->now_s;
        viewing->stats.delivered_bytes += count;
        BC_TRY(bc_outlet_prime(outlet));
    }
    return BC_OK;
}

bool bc_outlet_is_drained(const bc_outlet *outlet)
{
    const bc_playlist *playlist = outlet->playout->playlist;
    return playlist->is_final && outlet->place.step == playlist->steps.end &&
           outlet->taken == outlet->filled;
}

double bc_outlet_wake_s(const bc_outlet *outlet)
{
    const bc_playout *playout = outlet->playout;
    if (!playout->has_begun || bc_outlet_has_bytes(outlet) || isinf(outlet->due_s))
        return INFINITY;
    return bc_playout_time_to_lead(playout, fmax(0, outlet->due_s - horizon_s(outlet)));
}
