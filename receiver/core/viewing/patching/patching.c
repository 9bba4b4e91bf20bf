#include "receiver/core/viewing/patching/patching.h"

#include <math.h>
#include <stdlib.h>

#include "proto/schedule/unicast.h"
#include "receiver/core/origin/missing_symbols.h"
#include "receiver/core/viewing/patching/shortfall.h"
#include "receiver/core/viewing/playback/timeline.h"
#include "support/array.h"

#define STREAM_AHEAD_S 2.0   /* besides the reader's own read-ahead, up to ten seconds of that */
#define REPAIR_AHEAD_S 120.0 /* a shortfall that is further off may yet be undone by a seek */
#define MOST_BLOCKS    256   /* that one scan considers */

/* The mean time between early repairs, which so take at most 1/6 of the playback rate. */
#define EARLY_REPAIR_S (6 * BC_REQUEST_S)

#define SPOOL_PAUSE_S 0.5 /* after symbols could not be stored, since more would be lost too */

#define NARROW_GUARD_S 1.5 /* on a narrow link, catching up is slow */

/* The size of a request beside a narrow link's lanes: with more, TCP overflows the queue. */
#define SMALL_REQUEST_S 0.05

#define LEAST_SCAN_S 0.02
#define MOST_SCAN_S  0.5

/* One pass through the blocks that are needed next. Times count from now. */
typedef struct scan {
    bc_patching *patching;
    const bc_plan *plan;
    double position_s;
    double guard_s;
    double window_s;       /* how far ahead to stream */
    double symbol_s;       /* the playing time of a symbol */
    bool is_repairing;     /* or else streaming */
    bool has_early_repair; /* some shortfall is not urgent yet */
    uint32_t blocks_left;
    double next_s; /* when to scan again */
} scan;

/* A block that is not complete, at one playing. */
typedef struct wanted_block {
    const bc_playlist_item *item;
    const bc_collector *collector;
    const bc_layout *layout;
    bc_piece first; /* that is yet to be read */
    double needed_s;
    bc_shortfall shortfall;
} wanted_block;

void bc_patching_init(bc_patching *patching, bc_title_core *title, bc_scheduler *scheduler,
                      const bc_playout *playout, const bc_output *output)
{
    *patching = (bc_patching){
        .requests = bc_title_core_has_origin(title) ? &title->requests : NULL,
        .origin = &title->origin,
        .memberships = &title->memberships,
        .context = scheduler->context,
        .downloads = scheduler->downloads,
        .scheduler = scheduler,
        .playout = playout,
        .output = output,
        .early_repair_s = INFINITY,
    };
}

/* ---- One block ------------------------------------------------------------------------------ */

static bool lacks_multicast(const bc_patching *patching)
{
    return patching->memberships->is_silent || patching->downloads->queues.limit == 0;
}

static double needed_s(const scan *self, const bc_playlist_item *item, const bc_piece *piece)
{
    double due_s = bc_timeline_due_s(item->portion, item->segment, piece->offset_bytes);
    return fmax(item->portion_offset_s + due_s, self->patching->context->playhead->start_s) -
           self->position_s;
}

/* Repair is paced as playback is, so a block that it cannot complete in time is left to stream. */
static bool needs_streaming(const scan *self, const wanted_block *block)
{
    const bc_shortfall *shortfall = &block->shortfall;
    bool is_mostly_missing = 2 * shortfall->lacking > block->layout->source_symbols;
    if (is_mostly_missing && lacks_multicast(self->patching))
        return true;
    return shortfall->symbols * self->symbol_s > fmax(0, shortfall->due_s) + BC_REQUEST_S ||
           (shortfall->symbols > 0 && shortfall->due_s <= 0 && is_mostly_missing);
}

static uint32_t ask(const scan *self, const wanted_block *block, bc_symbol_run run)
{
    bc_patching *patching = self->patching;
    patching->awaits_reply = true;
    if (patching->is_narrow) {
        /*
         * Replies that come side by side hold up the one that is needed first. But one at a time
         * gets no more than another TCP flow does, which may be less than playback needs.
         */
        double rate_bps = self->plan->timing.bitrate_bps, trip_s = patching->origin->latency_s;
        if (!patching->is_buffer_draining &&
            !bc_origin_is_ready_for_more(patching->origin, patching->context, rate_bps))
            return 0;
        if (patching->downloads->queues.limit > 0)
            run.count =
                BC_MIN(run.count, 1 + (uint32_t)((SMALL_REQUEST_S + trip_s) / self->symbol_s));
    }
    return bc_symbol_requests_add(patching->requests, patching->context,
                                  block->item->reception->segment, block->first.block, run,
                                  !self->is_repairing);
}

static void stream(scan *self, const wanted_block *block)
{
    const bc_layout *layout = block->layout;
    uint32_t index = block->first.block, row = block->first.first_symbol;
    for (;;) {
        bc_symbol_run run =
            bc_missing_for_playing(block->collector, index, row, layout->source_symbols,
                                   self->patching->requests->most_symbols);
        if (run.count == 0)
            return;
        bc_piece piece = bc_layout_piece(layout, index * layout->block_pieces +
                                                     run.first / layout->piece_symbols);
        double early_s = piece.index == block->first.index ? block->needed_s
                                                           : needed_s(self, block->item, &piece);
        if (early_s > self->window_s) {
            self->next_s = fmin(self->next_s, early_s - self->window_s);
            return;
        }
        uint32_t count = ask(self, block, run);
        if (count == 0)
            return;
        row = run.first + count;
    }
}

static void repair(scan *self, const wanted_block *block)
{
    const bc_reception *reception = block->item->reception;
    const bc_code *code = &block->item->segment->code;
    const bc_shortfall *shortfall = &block->shortfall;
    bc_origin *origin = self->patching->origin;
    if (bc_symbol_requests_touch(self->patching->requests, reception->segment,
                                 block->first.block)) {
        self->patching->awaits_reply = true;
        return;
    }
    bool is_hearing =
        reception->state == BC_RECEPTION_COLLECTING && reception->counts.next_slot != UINT64_MAX;
    bc_repair_need need = {
        .block = block->first.block,
        .symbols = BC_MIN(shortfall->symbols, self->patching->requests->most_symbols),
        .next_row = is_hearing ? (uint32_t)(reception->counts.next_slot / code->blocks) : 0,
        .coming_rows = is_hearing ? shortfall->coming_rows : 0,
        .longest_span = 4 + (uint32_t)(4 * origin->latency_s / self->symbol_s),
    };
    bc_symbol_run run = bc_missing_for_repair(block->collector, &need);
    if (run.count == 0)
        return;
    uint32_t width = run.first >= code->source_symbols ? code->blocks : 1;

    /* It is urgent once fetching at the playback rate would only just be in time. */
    double run_s = origin->latency_s + run.count * width * self->symbol_s;
    double fetch_s = run_s * shortfall->symbols / run.missing;
    if (shortfall->due_s > fetch_s) {
        self->next_s = fmin(self->next_s, shortfall->due_s - fetch_s);
        /*
         * Until a packet shows where the carousel is, any symbol may be about to come. And while an
         * outage lasts, the origin is needed by the viewers who cannot wait.
         */
        bool may_be_early = is_hearing && !self->patching->memberships->is_silent;
        self->has_early_repair |= may_be_early;
        if (!may_be_early || origin->now_s < self->patching->early_repair_s)
            return;
        self->patching->early_repair_s = INFINITY;
    }
    run.count = BC_MIN(run.count, BC_MAX(1, self->patching->requests->most_symbols / width));
    ask(self, block, run);
}

/*
 * On the planned network a block may be complete only just in time, and must not be asked for. Once
 * the viewing is off the plan, blocks are brought in a little early, since a request takes time.
 */
static void consider(scan *self, wanted_block *block)
{
    bc_patching *patching = self->patching;
    const bc_reception *reception = block->item->reception;
    const bc_downloads *downloads = patching->downloads;
    block->shortfall = bc_shortfall_of(downloads, reception, block->first.block, block->needed_s);
    patching->is_off_plan |=
        block->shortfall.symbols > 0 || bc_shortfall_exceeds_plan(downloads->context, reception);
    if (patching->is_off_plan)
        block->shortfall = bc_shortfall_of(downloads, reception, block->first.block,
                                           block->needed_s - self->guard_s);

    /* In silence, waiting for the last few symbols would only mean asking for them one by one. */
    if (lacks_multicast(patching) && block->shortfall.due_s < self->guard_s)
        block->shortfall.symbols = block->shortfall.lacking;

    /* If nothing more arrived, a shortfall would show after `spare_s`. */
    if (block->shortfall.due_s > 0)
        self->next_s =
            fmin(self->next_s, fmax(block->shortfall.spare_s, block->shortfall.due_s / 8));
    if (needs_streaming(self, block)) {
        if (!self->is_repairing)
            stream(self, block);
    } else if ((self->is_repairing || patching->is_narrow) && block->shortfall.symbols > 0) {
        /* A narrow link is seldom free of streaming, so a repair that is near takes its turn. */
        repair(self, block);
    }
}

/* ---- The blocks ahead ----------------------------------------------------------------------- */

/* From a byte of an item on. If `is_awaited`, playback is stalled there, whatever the estimate. */
static void consider_item(scan *self, const bc_playlist_item *item, uint64_t offset_bytes,
                          bool is_awaited)
{
    bc_downloads *downloads = self->patching->downloads;
    uint32_t segment = item->reception->segment;
    const bc_collector *collector = bc_segment_store_collector(downloads->store, segment);
    bc_layout layout = bc_plan_layout(self->plan, segment);
    for (; offset_bytes < layout.size_bytes && self->blocks_left > 0; is_awaited = false) {
        wanted_block block = {.item = item,
                              .collector = collector,
                              .layout = &layout,
                              .first = bc_layout_piece_at(&layout, offset_bytes)};
        block.needed_s = is_awaited ? 0 : needed_s(self, item, &block.first);
        if (block.needed_s > (self->is_repairing ? REPAIR_AHEAD_S : self->window_s))
            break;
        if (bc_collector_lacks(collector, block.first.block) > 0) {
            consider(self, &block);
            self->blocks_left--;
        } else if (!self->is_repairing) {
            bc_segment_store_decode_soon(downloads->store, segment, block.first.block);
        }
        offset_bytes = (uint64_t)(block.first.block + 1) * layout.block_media_bytes;
    }
}

static void consider_playlist(scan *self)
{
    const bc_output *output = self->patching->output;
    self->blocks_left = MOST_BLOCKS;
    bc_playlist_item item;
    for (bc_cursor cursor = output->cursor;
         bc_playlist_get(output->playlist, cursor, &item) && self->blocks_left > 0 &&
         item.offset_s - self->position_s <= REPAIR_AHEAD_S;
         cursor = bc_cursor_after(cursor, &item)) {
        bool is_first = !bc_cursor_is_before(output->cursor, cursor);
        if (!bc_reception_is_complete(item.reception))
            consider_item(self, &item, is_first ? output->offset_bytes : 0,
                          is_first && bc_playout_is_stalled(self->patching->playout));
    }
}

static bool closes_late(const bc_decision_option *option, double from_s)
{
    return option->is_open && option->portion != BC_NONE && option->closes_s >= from_s;
}

/* Whether a choice that is settled in the first moments of playback can be followed. */
static bool has_option_heads(const bc_patching *patching)
{
    const bc_downloads *downloads = patching->downloads;
    const bc_plan *plan = downloads->context->plan;
    const bc_decision *decision = &patching->scheduler->decision;
    double from_s = patching->scheduler->playlist->end_s - BC_UNICAST_GUARD_S;
    for (uint32_t i = 0; downloads->context->playhead->start_s > from_s && i < decision->count;
         i++) {
        if (!closes_late(&decision->options[i], from_s))
            continue;
        uint32_t segment = plan->portions[decision->options[i].portion].first_segment;

        if (!downloads->receptions[segment] ||
            bc_downloads_playable_until(downloads, downloads->receptions[segment], 0, 1) == 0)
            return false;
    }
    return true;
}

bool bc_patching_can_start(const bc_patching *patching)
{
    const bc_origin *origin = patching->origin;
    return patching->is_instant && patching->context->backoff.faults == 0 &&
           (origin->has_answered || bc_origin_count_open(origin, NULL) == 0) &&
           bc_output_has_head_start(patching->output) && has_option_heads(patching);
}

/*
 * An option that can be chosen at the last moment must be able to start at once. On a network that
 * has kept to the plan, its prefetch sees to that.
 */
static bc_status retain_option_heads(const scan *self)
{
    bc_patching *patching = self->patching;
    const bc_decision *decision = &patching->scheduler->decision;
    double end_s = patching->scheduler->playlist->end_s;
    bool is_near =
        patching->is_off_plan && end_s - self->position_s < STREAM_AHEAD_S + self->guard_s;
    size_t earlier = patching->option_heads.count;
    for (uint32_t i = 0; is_near && i < decision->count; i++) {
        const bc_decision_option *option = &decision->options[i];
        if (closes_late(option, end_s - self->guard_s))
            BC_TRY(bc_prefetches_add(&patching->option_heads, patching->downloads,
                                     self->plan->portions[option->portion].first_segment));
    }
    bc_prefetches_release_oldest(&patching->option_heads, patching->downloads, earlier);
    return BC_OK;
}

/* Only their first moments are streamed, since all but one will be dropped. */
static void consider_option_heads(scan *self)
{
    const bc_patching *patching = self->patching;
    double end_s = patching->scheduler->playlist->end_s, window_s = self->window_s;
    self->window_s = end_s - self->position_s + self->guard_s;
    for (size_t i = 0; i < patching->option_heads.count; i++) {
        uint32_t index = patching->option_heads.segments[i];
        const bc_segment *segment = &self->plan->segments[index];
        bc_playlist_item item = {&self->plan->portions[segment->portion], segment,
                                 patching->downloads->receptions[index], end_s, end_s};
        self->blocks_left = 1;
        consider_item(self, &item, 0, false);
    }
    self->window_s = window_s;
}

static scan begin_scan(bc_patching *patching)
{
    const bc_context *context = patching->context;
    const bc_timing *timing = &context->plan->timing;
    const bc_playout *playout = patching->playout;
    double guard_s = BC_UNICAST_GUARD_S + 3 * patching->origin->latency_s +
                     (patching->is_narrow ? NARROW_GUARD_S : 0);
    return (scan){
        .patching = patching,
        .plan = context->plan,
        .position_s = patching->is_instant
                          ? fmax(context->playhead->position_s, context->playhead->start_s)
                          : context->playhead->position_s - playout->player_lag_s,
        .guard_s = guard_s,
        .window_s = STREAM_AHEAD_S + guard_s + fmin(patching->output->read_ahead_s, 10),
        .symbol_s = 8.0 * timing->symbol_bytes / timing->bitrate_bps,
        .next_s = MOST_SCAN_S,
    };
}

static bc_status scan_ahead(bc_patching *patching)
{
    bc_origin *origin = patching->origin;
    scan self = begin_scan(patching);
    patching->awaits_reply = false;
    patching->is_off_plan |= patching->is_instant || patching->memberships->is_silent;
    patching->scheduler->turns->project(patching->scheduler, self.position_s);
    BC_TRY(retain_option_heads(&self));
    consider_playlist(&self);
    consider_option_heads(&self);

    self.is_repairing = true;
    if (bc_symbol_requests_count_streaming(patching->requests, patching->context) == 0) {
        consider_playlist(&self);
        consider_option_heads(&self);
        if (!self.has_early_repair)
            patching->early_repair_s = INFINITY;
        else if (isinf(patching->early_repair_s))
            patching->early_repair_s = origin->now_s + 2 * EARLY_REPAIR_S * bc_origin_draw(origin);
    }
    if (patching->is_narrow && patching->awaits_reply)
        self.next_s = 0;
    patching->next_scan_s = origin->now_s + fmax(LEAST_SCAN_S, self.next_s);

    double retry_s = patching->context->backoff.retry_s;
    if (retry_s > origin->now_s)
        patching->next_scan_s = fmin(patching->next_scan_s, retry_s);
    return BC_OK;
}

/*
 * An outage shows as no loss until it ends. A block that it leaves a few symbols short would
 * otherwise be asked for only moments before it is due.
 */
static void watch_for_outage(bc_patching *patching, double *wake_s)
{
    const bc_memberships *memberships = patching->memberships;
    if (patching->is_off_plan || isinf(memberships->watched_s) || !memberships->fastest)
        return;
    double quiet_s = memberships->quiet_s + memberships->now_s - memberships->watched_s;
    quiet_s = fmin(quiet_s, memberships->now_s - memberships->quickened_s);
    double left_s = bc_shortfall_longest_quiet_s(memberships->fastest) - quiet_s;
    if (left_s > 0) {
        *wake_s = fmin(*wake_s, patching->context->now_s + fmax(LEAST_SCAN_S, left_s));
    } else {
        patching->is_off_plan = true;
        patching->next_scan_s = patching->origin->now_s;
    }
}

bc_status bc_patching_run(bc_patching *patching, double *wake_s)
{
    const bc_origin *origin = patching->origin;
    if (!patching->requests)
        return BC_OK;
    double resume_s = patching->downloads->failed_s + SPOOL_PAUSE_S;
    if (patching->context->now_s < resume_s) {
        *wake_s = fmin(*wake_s, resume_s);
        return BC_OK;
    }
    watch_for_outage(patching, wake_s);
    double end_s = patching->scheduler->playlist->end_s;
    if (origin->now_s >= patching->next_scan_s || end_s != patching->playlist_end_s ||
        (patching->awaits_reply && origin->changes != patching->origin_changes))
        BC_TRY(scan_ahead(patching));
    patching->playlist_end_s = end_s;
    patching->origin_changes = origin->changes;
    *wake_s = fmin(*wake_s, patching->context->now_s + (patching->next_scan_s - origin->now_s));
    return BC_OK;
}
