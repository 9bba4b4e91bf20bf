#include "receiver/core/viewing/adaptation.h"

#include <stdio.h>

#include "support/array.h"
#include "support/units.h"

#define SETTLING_S   1.5  /* after a cut, to see whether another follows, and what loss is left */
#define PROBE_LOSS   0.01 /* that a wait allows for, besides what has been measured */
#define FETCHING_S   15.0 /* after a request, during which the origin keeps its part of the link */
#define REVIEW_S     5.0
#define SLOW_ORIGIN  0.55 /* of the playback rate, with the link to itself */
#define DOUBT_S      120.0
#define STARVED_S    1.0 /* of media in hand */
#define LOW_BUFFER_S 2.0
#define GAUGE_S      1.0 /* between looks at whether that grows */

static const bc_congestion *control_of(const bc_adaptation *self)
{
    const bc_access_link *link = self->title->link_member.link;
    return link ? &link->control : NULL;
}

static bool has_working_origin(const bc_adaptation *self)
{
    return self->patching->requests && self->context->backoff.faults == 0 &&
           self->context->now_s >= self->doubted_until_s;
}

static bool suspects_link(const bc_adaptation *self, const bc_congestion *control)
{
    return bc_congestion_is_active(control) ||
           bc_congestion_is_wary(control, bc_seconds(self->title->now_ns));
}

bool bc_adaptation_blames_link(const bc_adaptation *self)
{
    const bc_congestion *control = control_of(self);
    return control && suspects_link(self, control) && self->context->now_s >= self->doubted_until_s;
}

static double needed_wait_s(const bc_adaptation *self, double position_s)
{
    const bc_congestion *control = control_of(self);
    double loss = control && isfinite(control->budget_bps)
                      ? fmax(control->loss, self->context->plan->timing.network.loss) + PROBE_LOSS
                      : 0;
    return self->scheduler->turns->wait_s(self->scheduler, BC_MAX(self->lanes, 1), position_s,
                                          loss);
}

void bc_adaptation_begin(bc_adaptation *self, bc_title_core *title, bc_scheduler *scheduler,
                         bc_patching *patching, bc_playout *playout, uint32_t capacity)
{
    self->context = scheduler->context;
    self->title = title;
    self->scheduler = scheduler;
    self->queues = &scheduler->downloads->queues;
    self->patching = patching;
    self->playout = playout;
    self->claim = (bc_link_claim){.queues = self->queues,
                                  .capacity = BC_MIN(capacity, self->scheduler->lane_count),
                                  .has_origin = has_working_origin(self)};
    self->lanes = self->waited_lanes = self->queues->limit = self->claim.capacity;
    self->changes.entry_bytes = sizeof(bc_lane_change);
    self->shed_s = self->fetched_s = self->announced_s = -INFINITY;
    self->buffered_s = NAN;
    self->claim.lanes = self->claim.allowed = self->lanes;
    self->queues->is_pooled = self->lanes < self->scheduler->lane_count;
    if (!self->queues->is_pooled)
        return;
    double promised_s = self->scheduler->forecast.promised_delay_s = needed_wait_s(self, 0);
    bc_playout_wait(self->playout, promised_s, promised_s);
}

/* ---- Waits ---------------------------------------------------------------------------------- */

static void announce(bc_adaptation *self, double wait_s)
{
    bc_context *context = self->context;
    context->stats.waits += context->now_s >= self->announced_s;
    self->announced_s = context->now_s + wait_s;
    bc_context_report(context, BC_EVENT_WAIT, BC_OK, "with %u of %u lanes, playback waits %s",
                      self->lanes, self->scheduler->lane_count, bc_format_time(wait_s).text);
    bc_context_latest_event(context)->duration_s = wait_s;
}

/* Playback stands at `position_s`, or is about to start there. */
static void plan_wait(bc_adaptation *self, double position_s)
{
    bc_playout *playout = self->playout;
    double now_s = self->context->now_s, wait_s = needed_wait_s(self, position_s);
    double left_s = fmax(0, playout->head.start_s - playout->head.position_s);
    bool is_extended = now_s < self->announced_s;
    bool has_gained = self->lanes > self->waited_lanes;
    self->waited_lanes = self->lanes;
    if (self->finds_capacity && playout->phase == BC_PLAYOUT_WAITING &&
        self->context->stats.seeks == 0) {
        if (has_gained ? wait_s >= left_s : wait_s <= left_s)
            return;
        self->scheduler->forecast.promised_delay_s = now_s + wait_s;
        bc_playout_wait(playout, wait_s, now_s + wait_s);
    } else if (is_extended && has_gained && now_s + wait_s >= self->announced_s) {
        bc_playout_stall_until(playout, self->announced_s);
        return;
    } else {
        bc_playout_stall_until(playout, wait_s > left_s ? now_s + wait_s : -INFINITY);
        if (wait_s <= left_s && !is_extended)
            return;
    }
    announce(self, wait_s);
}

/* A wait is kept to, unless it turns out to be far too long. */
static void shorten_wait(bc_adaptation *self, double position_s)
{
    double now_s = self->context->now_s, wait_s = needed_wait_s(self, position_s);
    double length_s = self->announced_s - self->playout->stall_began_s;
    self->review_s = now_s + REVIEW_S;
    if (self->announced_s - (now_s + wait_s) > fmax(REVIEW_S, length_s / 4)) {
        bc_playout_stall_until(self->playout, now_s + wait_s);
        announce(self, wait_s);
    }
}

static bool is_settled(const bc_adaptation *self)
{
    const bc_congestion *control = control_of(self);
    return self->lanes > 0 && self->context->now_s >= self->shed_s + SETTLING_S &&
           !(control && bc_congestion_expects_cut(control, bc_seconds(self->title->now_ns)));
}

/* A stall lasts until it is known how many lanes there are, so that it can be the only one. */
static void keep_wait(bc_adaptation *self)
{
    bc_playout *playout = self->playout;
    double position_s = fmax(playout->head.position_s, playout->head.start_s);
    bool is_stalled = bc_playout_is_stalled(playout), is_held = playout->resume_s == INFINITY;
    bool is_waiting = is_stalled || !bc_playout_has_begun(playout);
    bool has_changed = self->lanes != self->waited_lanes;
    bool is_unannounced = is_stalled && self->context->now_s >= self->announced_s;
    if (has_working_origin(self) || (!self->queues->is_pooled && is_settled(self))) {
        bc_playout_stall_until(playout, -INFINITY);
        self->announced_s = -INFINITY;
    } else if (!is_waiting || !(has_changed || is_unannounced || is_held)) {
        if (is_stalled && self->context->now_s >= self->review_s)
            shorten_wait(self, position_s);
    } else if (is_settled(self) || (self->finds_capacity && !is_stalled && self->lanes > 0)) {
        plan_wait(self, position_s);
    } else if (!is_held && (is_stalled || needed_wait_s(self, position_s) >
                                              position_s - playout->head.position_s)) {
        bc_playout_stall_until(playout, INFINITY);
    }
}

void bc_adaptation_watch_branch(bc_adaptation *self)
{
    const bc_playout *playout = self->playout;
    bc_playlist_item item;
    if (!self->queues->is_pooled || !self->scheduler->ops->take || has_working_origin(self) ||
        playout->phase != BC_PLAYOUT_PLAYING || playout->next.index > 0 ||
        playout->next.step == self->passed_step ||
        !bc_playlist_get(playout->playlist, playout->next, &item) ||
        bc_playout_time_at(playout, item.offset_s) > self->context->now_s)
        return;
    self->passed_step = playout->next.step;
    if (is_settled(self))
        plan_wait(self, item.offset_s);
    else if (needed_wait_s(self, item.offset_s) > 0)
        bc_playout_stall_until(self->playout, INFINITY);
}

void bc_adaptation_follow_seek(bc_adaptation *self, double *wait_s)
{
    self->announced_s = -INFINITY;
    self->passed_step = self->playout->next.step;
    self->waited_lanes = self->lanes;
    self->queues->is_pooled = self->lanes < self->scheduler->lane_count;
    if (self->queues->is_pooled)
        *wait_s = fmax(*wait_s, needed_wait_s(self, self->playout->head.start_s));
}

/* ---- Lanes ---------------------------------------------------------------------------------- */

/* Lanes would do better than an origin that is slow even without them. */
static void judge_origin(bc_adaptation *self)
{
    const bc_context *context = self->context;
    double span_s = context->now_s - self->judged_s;
    if (self->lanes == 0 && span_s < REVIEW_S)
        return;
    double rate_bps = 8 * (double)(context->stats.unicast_bytes - self->judged_bytes) / span_s;
    double wanted_bps = fmin(context->plan->timing.bitrate_bps, control_of(self)->budget_bps);
    if (self->lanes == 0 && self->claim.is_starved && rate_bps < SLOW_ORIGIN * wanted_bps)
        self->doubted_until_s = context->now_s + DOUBT_S;
    self->judged_s = context->now_s;
    self->judged_bytes = context->stats.unicast_bytes;
}

static void update_claim(bc_adaptation *self)
{
    bc_link_claim *claim = &self->claim;
    bc_access_link *link = claim->member->link;
    double now_s = self->context->now_s;
    bool has_origin = has_working_origin(self);
    bool is_asking = has_origin && bc_origin_count_open(&self->title->origin, self->context) > 0;
    if (is_asking)
        self->fetched_s = now_s;
    bool is_fetching = has_origin && now_s < self->fetched_s + FETCHING_S;
    if (has_origin != claim->has_origin || is_fetching != claim->is_fetching ||
        is_asking != claim->is_asking)
        bc_access_link_invalidate(link);
    claim->has_origin = has_origin;
    claim->is_fetching = is_fetching;
    claim->is_asking = is_asking;
    if (is_asking && now_s < self->next_look_s)
        return;
    self->next_look_s = now_s + BC_ACCESS_LINK_TICK_S;
    claim->is_starved =
        is_asking &&
        (suspects_link(self, &link->control) || link->control.meter.delay_s > BC_LEAST_QUEUE_S) &&
        bc_playout_buffered_s(self->playout) < STARVED_S;
    claim->is_behind =
        claim->is_starved && bc_origin_is_behind(&self->title->origin, self->context,
                                                 self->context->plan->timing.bitrate_bps);
}

/* A buffer that is low but growing needs no help: the link has only just been cleared for it. */
static void watch_buffer(bc_adaptation *self)
{
    bc_patching *patching = self->patching;
    if (!isnan(self->buffered_s) && self->context->now_s < self->gauged_s + GAUGE_S)
        return;
    double buffered_s =
        patching->is_narrow && self->claim.is_fetching ? bc_playout_buffered_s(self->playout) : NAN;
    patching->is_buffer_draining = buffered_s < LOW_BUFFER_S &&
                                   (patching->is_buffer_draining || buffered_s <= self->buffered_s);
    self->gauged_s = self->context->now_s;
    self->buffered_s = buffered_s;
}

static bc_lane_reason find_reason(const bc_adaptation *self, const bc_congestion *control)
{
    if (self->claim.lanes > self->lanes)
        return BC_LANES_ROOM;
    if (bc_seconds(self->title->now_ns) < control->cut_s + SETTLING_S)
        return BC_LANES_CONGESTION;
    return self->claim.is_fetching ? BC_LANES_ORIGIN : BC_LANES_OTHERS;
}

static bc_status change_lanes(bc_adaptation *self)
{
    bc_context *context = self->context;
    const bc_congestion *control = control_of(self);
    bc_lane_change *change = bc_history_add(&self->changes, UINT64_MAX);
    if (!change)
        return bc_fail_memory(&context->error);
    *change =
        (bc_lane_change){.time_s = context->now_s,
                         .lanes = self->claim.lanes,
                         .reason = find_reason(self, control),
                         .link_rate_bps = isinf(control->budget_bps) ? 0 : control->budget_bps};
    static const char *const reasons[] = {
        [BC_LANES_ROOM] = "the link has room again",
        [BC_LANES_ORIGIN] = "the origin needs its part of the link",
        [BC_LANES_OTHERS] = "other viewers need their part of the link",
    };
    if (change->reason == BC_LANES_CONGESTION) {
        change->loss = bc_sample_loss(&control->cause);
        snprintf(change->text, sizeof change->text, "the link is full at about %s, and lost %.0f%%",
                 bc_format_rate(control->budget_bps).text, 100 * change->loss);
    } else {
        snprintf(change->text, sizeof change->text, "%s", reasons[change->reason]);
    }
    bc_context_report(context, BC_EVENT_LANES, BC_OK, "using %u of %u lanes: %s", change->lanes,
                      self->claim.capacity, change->text);

    if (change->lanes < self->lanes)
        self->shed_s = context->now_s;
    self->lanes = change->lanes;
    self->queues->is_pooled = self->patching->is_off_plan = true;
    return BC_OK;
}

bc_status bc_adaptation_refuse(const bc_adaptation *self, bc_error *error)
{
    return bc_fail(error, BC_ERR_LINK_FULL,
                   "the link on %s is full, at about %s, with viewers who came earlier",
                   self->title->memberships.interface,
                   bc_format_rate(control_of(self)->budget_bps).text);
}

static bc_status check_breaker(const bc_adaptation *self)
{
    const bc_congestion *control = control_of(self);
    const bc_playout *playout = self->playout;
    const bc_plan *plan = self->context->plan;
    if (self->claim.is_tripped)
        return bc_fail(&self->context->error, BC_ERR_CONGESTION,
                       "even one lane of %s overloads the link on %s, which carries about %s and "
                       "keeps losing %.0f%%, so the broadcast has been left; use a wider link, or "
                       "a title with a lower bit rate",
                       bc_format_rate(bc_timing_wire_bps(&plan->timing, plan->group.version)).text,
                       self->title->memberships.interface,
                       bc_format_rate(control->cause.bits / control->cause.span_s).text,
                       100 * bc_sample_loss(&control->cause));
    bool has_given_up =
        self->lanes == 0 && !self->claim.is_parked && !self->patching->requests &&
        self->timeout_s > 0 && bc_playout_is_stalled(playout) &&
        self->context->now_s >= fmax(playout->stall_began_s, self->shed_s) + self->timeout_s;
    return self->claim.is_refused || has_given_up
               ? bc_adaptation_refuse(self, &self->context->error)
               : BC_OK;
}

static bc_status follow_link(bc_adaptation *self, double *wake_s)
{
    bc_access_link *link = self->title->link_member.link;
    bc_link_claim *claim = &self->claim;
    double link_s = bc_seconds(self->title->now_ns);
    if (!claim->member)
        bc_access_link_claim(&self->title->link_member, claim, link_s);
    judge_origin(self);
    update_claim(self);
    bc_access_link_run(link, link_s);
    BC_TRY(check_breaker(self));
    if (claim->lanes != self->lanes)
        BC_TRY(change_lanes(self));
    if (claim->allowed != self->queues->limit)
        bc_patching_invalidate(self->patching);
    self->queues->limit = claim->allowed;
    self->patching->is_narrow = isfinite(link->control.budget_bps);
    watch_buffer(self);
    if (bc_congestion_is_active(&link->control))
        *wake_s = fmin(*wake_s, self->context->now_s + link->next_deal_s - link_s);
    return BC_OK;
}

bc_status bc_adaptation_run(bc_adaptation *self, double *wake_s)
{
    if (self->title->link_member.link)
        BC_TRY(follow_link(self, wake_s));
    double now_s = self->context->now_s;
    bool was_held = self->playout->resume_s > now_s;
    keep_wait(self);

    bc_queues *queues = self->queues;
    if (queues->is_pooled && self->lanes == self->scheduler->lane_count &&
        self->scheduler->turns->has_caught_up(self->scheduler))
        queues->is_pooled = false;
    if (was_held || self->playout->resume_s > now_s)
        *wake_s = fmin(*wake_s, self->playout->resume_s == INFINITY
                                    ? now_s + BC_ACCESS_LINK_TICK_S
                                    : fmax(now_s, self->playout->resume_s));
    return BC_OK;
}
