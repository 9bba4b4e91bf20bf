#include "receiver/core/congestion/control.h"

#include "support/clock.h"

#define TOLERATED_LOSS  0.02 /* beyond the plan's */
#define HEAVY_LOSS      0.2
#define CUT_NATS        12
#define CUT_SPAN_S      0.4
#define NARROW_LOSS     0.01 /* tolerated behind a full queue, once the link has proved narrow */
#define MEASURING_ERROR 0.75
#define WARY_NATS       3

#define RELIEF_S      2.0 /* after a cut, by when the origin's replies show whether it helped */
#define RELIEF_FACTOR 1.5
#define SLOW_ORIGIN_S 120.0

#define TRIAL_NATS        6
#define SAME_LOSS_NATS    4
#define TRIAL_ROUNDS      2
#define TRIAL_S           1.5 /* of each phase, at most */
#define TRIAL_PACKETS     100 /* unless it has had fewer than these */
#define LEAST_TRIAL_GAP_S 30.0
#define MODERATE_LOSS     0.06
#define MODERATE_LOSS_S   3.0
#define MILD_LOSS_S       120.0 /* loss that is neither heavy nor queued is tried after this long */
#define RETRIAL_S         3.0
#define CALM_S            30.0

/*
 * All the receivers behind a queue see it overflow for the same time. A probe goes on for
 * PROBE_QUEUE_S / lanes, and another gives way after YIELD_QUEUE_S / lanes of its own. So a probe
 * takes a lane only from one that would still have as many.
 */
#define PROBE_QUEUE_S 1.8
#define YIELD_QUEUE_S 2.6
#define YIELD_NATS    2

#define DEEP_QUEUE_S      0.2
#define PROBE_NATS        6
#define PROBE_S           3.0
#define TURN_S            4.0 /* for each lane but the first; a little more than a probe */
#define PROBE_GROWTH      0.25
#define LEAST_PROBE_GAP_S 2.0
#define MOST_PROBE_GAP_S  24.0
#define BLIND_PROBE_GAP_S 300.0 /* while the origin's replies show the link to be as it was */
#define ROOMY_FORGET_S    10.0  /* the same, if the latest probe found room */
#define FORGET_S          45.0  /* a budget that has held nothing back for this long */

/* RFC 8084, section 3.1: excessive loss in several measurements, over many round trips. */
#define BREAKER_LOSS      0.1 /* beyond the plan's */
#define TCP_PACKETS       3.0 /* that a TCP flow keeps in the queue, however much it loses */
#define MOST_BREAKER_LOSS 0.27
#define BREAKER_S         10.0
#define BREAKER_GAP_S     3.0

#define SETTLE_S        0.05
#define LONGEST_PHASE_S 20.0 /* in silence, or at a very low rate */

void bc_congestion_init(bc_congestion *control)
{
    *control = (bc_congestion){.budget_bps = INFINITY,
                               .allowance_bps = INFINITY,
                               .cut_s = -INFINITY,
                               .lossy_s = -INFINITY,
                               .wary_s = -INFINITY,
                               .raised_s = -INFINITY};
}

/* A lower load shows only once the groups have been left, and the queue has gone out. */
static void enter(bc_congestion *control, bc_congestion_phase phase, double allowance_bps,
                  const bc_offer *offer, double now_s)
{
    bool is_lower = allowance_bps < control->allowance_bps;
    control->phase = phase;
    control->allowance_bps = allowance_bps;
    control->phase_s = now_s + (is_lower ? offer->leave_s + control->meter.delay_s + SETTLE_S : 0);
    bc_meter_restart(&control->meter, control->phase_s);
    control->meter.overflow_s = fmax(control->meter.overflow_s, control->phase_s);
    if (is_lower && offer->granted_bps > fmax(allowance_bps, offer->lane_bps))
        control->meter.delay_s = 0; /* a flow that begins now must not inherit the queue */
}

/* Of the replies since `from`, while requests were open. */
static double http_rate_bps(bc_http_count from, const bc_offer *offer)
{
    double open_s = offer->http.open_s - from.open_s;
    return open_s > 0 ? (offer->http.bits - from.bits) / open_s : 0;
}

static void put_off_probe(bc_congestion *control, double gap_s, const bc_offer *offer, double now_s)
{
    control->http = offer->http;
    control->random.state ^= (uint64_t)bc_ns(now_s);
    control->next_probe_s = now_s + gap_s * (0.75 + bc_random_unit(&control->random) / 2);
}

static void back_off(bc_congestion *control, const bc_offer *offer, double now_s)
{
    control->has_room = false;
    control->probe_gap_s = fmin(2 * control->probe_gap_s, MOST_PROBE_GAP_S);
    put_off_probe(control, control->probe_gap_s, offer, now_s);
}

static bool is_one_lane(const bc_sample *sample, const bc_offer *offer)
{
    return sample->load_bps < 1.5 * offer->lane_bps;
}

/* ---- Cutting -------------------------------------------------------------------------------- */

/*
 * Loss that TCP causes beside the lane lets up now and then. In a queue of only a few packets it
 * may not, but then it is about the share of that queue which TCP never gives up.
 */
static void watch_breaker(bc_congestion *control, const bc_sample *cause, const bc_offer *offer,
                          double now_s)
{
    const bc_meter *meter = &control->meter;
    if (!is_one_lane(cause, offer))
        return;
    double room_s = fmax(meter->clean_s, control->is_cut_by_trial ? -INFINITY : meter->drained_s);
    if (now_s - cause->span_s > control->cut_s + BREAKER_GAP_S || room_s > control->cut_s)
        control->overload = (bc_sample){0};
    if (control->overload.packets == 0)
        control->overloaded_s = now_s;
    bc_sample_add(&control->overload, cause);

    const bc_sample *all = &control->overload;
    double queued_packets = all->total_delay_s / all->span_s;
    double most = fmin(BREAKER_LOSS + TCP_PACKETS / queued_packets, MOST_BREAKER_LOSS);
    /* A trial can err. If the link is full, far more of one lane gets through than of two. */
    double loss = bc_sample_loss(all);
    bool is_doubtful = control->is_cut_by_trial && loss < bc_ambient_most_loss(&control->ambient) &&
                       1 - loss < RELIEF_FACTOR * (1 - bc_sample_loss(&control->suspect));
    control->is_tripped = now_s >= control->overloaded_s + BREAKER_S &&
                          loss > offer->planned_loss + most && !is_doubtful;
}

static void cut(bc_congestion *control, const bc_sample *cause, const bc_offer *offer, double now_s)
{
    watch_breaker(control, cause, offer, now_s);
    if (control->is_cut_by_trial || offer->is_starved || control->ambient.sample.packets > 0)
        control->uncut_bps = 0;
    else if (control->uncut_bps < control->budget_bps || now_s > control->cut_s + CALM_S)
        control->uncut_bps = control->budget_bps;
    double delivered_bps = (cause->bits + cause->http_bits) / cause->span_s;
    /* The link carried the others until a moment ago, whatever a short measurement says. */
    double earlier_bps = cause->load_bps - offer->newcomers_bps;
    if (offer->newcomers_bps > 0 && delivered_bps > MEASURING_ERROR * earlier_bps)
        delivered_bps = fmax(delivered_bps, earlier_bps);
    double offered_bps = cause->load_bps + offer->http_bps;
    if (now_s > fmax(control->raised_s, control->cut_s) + CALM_S)
        control->probe_gap_s = LEAST_PROBE_GAP_S / 2;
    back_off(control, offer, now_s);
    control->budget_bps = fmin(delivered_bps, offered_bps - offer->lane_bps / 100);
    control->loss = is_one_lane(cause, offer) ? (control->loss + bc_sample_loss(cause)) / 2 : 0;
    control->cause = *cause;
    control->cut_s = control->wanted_s = control->probed_s = now_s;
    enter(control, BC_CONGESTION_WATCHING, control->budget_bps, offer, now_s);
}

static double heavy_loss(const bc_offer *offer)
{
    return fmax(HEAVY_LOSS, 2 * offer->planned_loss + TOLERATED_LOSS);
}

/*
 * Loss behind a full queue is congestion, whoever filled it. So is a queue, or heavy loss, that
 * holds up the origin's replies: on a wide link those would make up for it.
 */
static bool cuts_at_once(bc_congestion *control, const bc_offer *offer, double now_s)
{
    const bc_meter *meter = &control->meter;
    double tolerated =
        isfinite(control->budget_bps) ? heavy_loss(offer) : offer->planned_loss + TOLERATED_LOSS;
    bc_loss_test queued = {fmax(tolerated, bc_ambient_most_loss(&control->ambient)), CUT_NATS,
                           CUT_SPAN_S, true};
    bc_loss_test heavy = {heavy_loss(offer), TRIAL_NATS, CUT_SPAN_S, false};
    bc_sample cause = offer->is_starved ? bc_meter_sum(meter, CUT_SPAN_S) : (bc_sample){0};
    bool is_queued = (cause.span_s >= CUT_SPAN_S && bc_sample_has_queue(&cause)) ||
                     bc_meter_finds(meter, queued, &cause);
    if (!is_queued && !(offer->is_behind && now_s >= control->slow_origin_until_s &&
                        bc_meter_finds(meter, heavy, &cause)))
        return false;
    double budget_bps = control->budget_bps, before_bps = http_rate_bps(control->http, offer);
    control->is_cut_by_trial = false;
    cut(control, &cause, offer, now_s);
    if (!is_queued && isinf(budget_bps))
        control->origin_cut = (bc_origin_cut){true, before_bps, control->budget_bps, offer->http};
    return true;
}

/*
 * Even a little loss counts behind a queue that is beyond doubt: the link has proved narrow, or the
 * delay is more than the plan's jitter, or heavy loss has eased as if others had shed lanes. Until
 * the link has proved narrow, the planned loss is no part of that.
 */
static bool gives_way(bc_congestion *control, const bc_offer *offer, double now_s)
{
    const bc_meter *meter = &control->meter;
    bc_sample cause;
    double tolerated = NARROW_LOSS + (isfinite(control->budget_bps) ? 0 : offer->planned_loss);
    /* A high tolerance and an old queue both give more false alarms, so they need more evidence. */
    double allowed = fmax(tolerated, bc_ambient_most_loss(&control->ambient));
    double stood_s = now_s - meter->drained_s;
    double doubt = fmax(1, fmax(allowed / NARROW_LOSS - 1, stood_s / PROBE_S));
    double nats = fmin(YIELD_NATS * doubt, CUT_NATS);
    bc_loss_test test = {allowed, nats, CUT_SPAN_S, true};
    if (!bc_meter_finds(meter, test, &cause))
        return false;
    double lanes = cause.load_bps / offer->lane_bps;
    bool is_sure = isfinite(control->budget_bps) ||
                   cause.least_delay_s > cause.planned_jitter_s + BC_LEAST_QUEUE_S ||
                   (now_s < control->wary_s + FORGET_S && bc_sample_loss(&cause) < HEAVY_LOSS / 2);
    if (!is_sure || bc_meter_overflow_s(meter) * lanes < YIELD_QUEUE_S)
        return false;
    control->is_cut_by_trial = false;
    cut(control, &cause, offer, now_s);
    if (control->budget_bps >= 2 * offer->lane_bps) /* whoever it gave way to must ask first */
        put_off_probe(control, 1.5 * MOST_PROBE_GAP_S, offer, now_s);
    return true;
}

/* ---- Undoing a cut that was made in haste --------------------------------------------------- */

/* A cut may come before the queue has shown room. It is undone if the queue has outlasted it. */
static bool undoes_cut(bc_congestion *control, const bc_offer *offer, double now_s)
{
    if (control->uncut_bps <= control->budget_bps || now_s > control->cut_s + CALM_S ||
        control->ambient.sample.packets == 0)
        return false;
    bc_sample since = bc_meter_sum(&control->meter, 2 * CUT_SPAN_S);
    if (since.span_s < 2 * CUT_SPAN_S || since.least_delay_s < BC_LEAST_QUEUE_S ||
        bc_sample_surprise_nats(&control->cause, bc_ambient_most_loss(&control->ambient)) >
            WARY_NATS)
        return false;
    control->budget_bps = control->uncut_bps;
    enter(control, BC_CONGESTION_WATCHING, control->budget_bps, offer, now_s);
    return true;
}

/* If the cut did not speed up the replies, the origin is slow and the link is not full: undo it. */
static bool finds_origin_slow(bc_congestion *control, const bc_offer *offer, double now_s)
{
    bc_origin_cut *origin_cut = &control->origin_cut;
    if (!origin_cut->is_unproven || now_s < control->cut_s + RELIEF_S)
        return false;
    origin_cut->is_unproven = false;
    double rate_bps = http_rate_bps(origin_cut->at_cut, offer);
    bool is_relieved =
        rate_bps > RELIEF_FACTOR * origin_cut->rate_bps && rate_bps > origin_cut->link_bps / 3;
    if (is_relieved || (offer->http_bps > 0 && rate_bps > MEASURING_ERROR * offer->http_bps))
        return false;
    control->slow_origin_until_s = now_s + SLOW_ORIGIN_S;
    control->budget_bps = INFINITY;
    enter(control, BC_CONGESTION_WATCHING, INFINITY, offer, now_s);
    return true;
}

/* ---- Trials: a policer, or a short queue, shows only in loss that follows the load ----------- */

static void draw_less(bc_congestion *control, const bc_sample *suspect, const bc_offer *offer,
                      double now_s)
{
    control->suspect = *suspect;
    double less_bps =
        fmin(suspect->bits / suspect->span_s, suspect->load_bps - offer->lane_bps / 2);
    control->less_bps = fmax(less_bps, offer->lane_bps);
    enter(control, BC_CONGESTION_LESS, control->less_bps + offer->http_bps, offer, now_s);
}

/* Each trial costs a lane about a second, so they grow rarer as the loss lasts. */
static void end_trial_uncut(bc_congestion *control, const bc_offer *offer, double now_s)
{
    control->next_trial_s = now_s + fmax(LEAST_TRIAL_GAP_S, now_s - control->lossy_since_s);
    enter(control, BC_CONGESTION_WATCHING, control->budget_bps, offer, now_s);
}

/* The loss to expect with less, if it is ours. Others may take up the room, and keep some of it. */
static double relieved_loss(const bc_congestion *control, const bc_offer *offer)
{
    const bc_sample *suspect = &control->suspect;
    double loss = bc_sample_loss(suspect);
    return fmax(loss / 2.5, 1 - (1 - loss) * suspect->load_bps / offer->lane_bps);
}

static bool has_lasted(const bc_congestion *control, const bc_sample *all, double least_s,
                       double now_s)
{
    double lasted_s = now_s - control->phase_s;
    return lasted_s >= LONGEST_PHASE_S ||
           (lasted_s >= least_s && (all->packets >= TRIAL_PACKETS || all->packets == 0));
}

/* Wald's sequential test, between the loss as it was and as it would be if it were ours. */
static void judge_less(bc_congestion *control, const bc_offer *offer, double now_s)
{
    bc_sample all = bc_meter_sum(&control->meter, INFINITY);
    control->allowance_bps = control->less_bps + offer->http_bps;
    double same = bc_sample_loss(&control->suspect), less = relieved_loss(control, offer);
    double nats = all.lost * log(less / same) + all.packets * log((1 - less) / (1 - same));
    if (nats >= TRIAL_NATS)
        enter(control, BC_CONGESTION_FULL, control->budget_bps, offer, now_s);
    else if (nats <= -SAME_LOSS_NATS || has_lasted(control, &all, TRIAL_S, now_s))
        end_trial_uncut(control, offer, now_s);
}

/* A burst that merely ended during the trial does not come back with the lanes. */
static void judge_full(bc_congestion *control, const bc_offer *offer, double now_s)
{
    bc_sample all = bc_meter_sum(&control->meter, INFINITY), again;
    bc_loss_test test = {relieved_loss(control, offer), TRIAL_NATS, CUT_SPAN_S, false};
    if (!bc_meter_finds(&control->meter, test, &again) || is_one_lane(&again, offer)) {
        if (has_lasted(control, &all, TRIAL_S, now_s))
            end_trial_uncut(control, offer, now_s);
    } else if (++control->rounds < TRIAL_ROUNDS) {
        draw_less(control, &again, offer, now_s);
    } else {
        control->is_cut_by_trial = true;
        control->suspect = again;
        cut(control, &again, offer, now_s);
    }
}

static void suspect_loss(bc_congestion *control, const bc_offer *offer, double now_s)
{
    bc_loss_test test = {2 * offer->planned_loss + TOLERATED_LOSS, CUT_NATS, 2 * CUT_SPAN_S, false};
    bc_loss_test onset = {test.above + HEAVY_LOSS / 2, WARY_NATS, 0, false};
    bc_sample suspect;
    control->is_wary = now_s >= control->next_trial_s &&
                       bc_meter_finds(&control->meter, onset, &suspect) &&
                       !is_one_lane(&suspect, offer);
    if (control->is_wary)
        control->wary_s = now_s;
    if (!bc_meter_finds(&control->meter, test, &suspect))
        return;
    if (now_s > control->lossy_s + CALM_S) {
        control->lossy_since_s = control->next_trial_s = now_s;
        control->suspect = (bc_sample){0};
    }
    control->lossy_s = now_s;

    if (is_one_lane(&suspect, offer)) {
        if (control->is_cut_by_trial && control->budget_bps < offer->lane_bps)
            cut(control, &suspect, offer, now_s);
        return;
    }
    /* The less loss there is, the longer it must have lasted. */
    double lasted_s = now_s - control->lossy_since_s;
    test.above = heavy_loss(offer);
    if (lasted_s >= MODERATE_LOSS_S)
        test.above =
            fmin(test.above, fmax(MODERATE_LOSS, 4 * offer->planned_loss + TOLERATED_LOSS));
    /* Loss that has eased by itself since a trial is not random: others have shed lanes. */
    bc_sample lately = bc_meter_sum(&control->meter, RETRIAL_S);
    bool has_eased = lately.span_s >= RETRIAL_S && bc_sample_loss(&lately) > MODERATE_LOSS &&
                     bc_sample_loss(&lately) < bc_sample_loss(&control->suspect) / 2;
    if (has_eased ||
        (now_s >= control->next_trial_s &&
         (bc_meter_finds(&control->meter, test, &suspect) || lasted_s >= MILD_LOSS_S))) {
        control->rounds = 0;
        draw_less(control, has_eased ? &lately : &suspect, offer, now_s);
    }
}

/* ---- Probes --------------------------------------------------------------------------------- */

static bool has_queue(const bc_congestion *control, double span_s)
{
    bc_sample latest = bc_meter_sum(&control->meter, span_s);
    return latest.span_s >= span_s && bc_sample_has_queue(&latest);
}

/* Replies come as fast as the link allows. If that is what it was, a probe would only lose. */
static bool is_still_full(const bc_congestion *control, const bc_offer *offer, double wanted_bps,
                          double now_s)
{
    if (offer->granted_bps > offer->http_bps || now_s >= control->probed_s + BLIND_PROBE_GAP_S)
        return false;
    double rate_bps = http_rate_bps(control->http, offer);
    return rate_bps > control->budget_bps / 2 && rate_bps < 0.85 * wanted_bps;
}

static void begin_probe(bc_congestion *control, const bc_offer *offer, double now_s)
{
    double from_bps = fmax(control->budget_bps, offer->granted_bps);
    double lanes = ceil(PROBE_GROWTH * offer->granted_bps / offer->lane_bps - 0.01);
    double step_bps = fmax(1, lanes) * offer->lane_bps;
    if (is_still_full(control, offer, offer->granted_bps + step_bps, now_s)) {
        put_off_probe(control, 2 * LEAST_PROBE_GAP_S, offer, now_s);
        return;
    }
    control->probed_s = now_s;
    control->had_queue = has_queue(control, PROBE_QUEUE_S);
    control->was_starved = offer->is_starved;
    enter(control, BC_CONGESTION_PROBING, from_bps + step_bps, offer, now_s);
}

static bool has_failed(const bc_congestion *control, const bc_offer *offer, const bc_sample *all,
                       bool has_filled, bool is_over)
{
    const bc_meter *meter = &control->meter;
    double tolerated = fmax(offer->planned_loss, control->loss) + TOLERATED_LOSS;
    /* Behind a queue it bears mild loss for a while, since a neighbour may give way. */
    bool insists = meter->delay_s > BC_LEAST_QUEUE_S && !control->had_queue && offer->http_bps == 0;
    bc_loss_test test = {tolerated + (insists ? MODERATE_LOSS : 0), PROBE_NATS, 0, false};
    bc_sample found;
    if (bc_meter_finds(meter, test, &found) || (offer->is_starved && !control->was_starved) ||
        (is_over && (all->packets == 0 || bc_sample_loss(all) > tolerated + control->loss / 2)))
        return true;
    double patience_s = PROBE_QUEUE_S * offer->lane_bps / offer->granted_bps;
    return has_filled && (is_over || !insists || meter->delay_s > DEEP_QUEUE_S ||
                          bc_meter_overflow_s(meter) >= patience_s);
}

static void judge_probe(bc_congestion *control, const bc_offer *offer, double now_s)
{
    bc_sample all = bc_meter_sum(&control->meter, INFINITY);
    bool has_filled = !control->had_queue && has_queue(control, CUT_SPAN_S / 2);
    bool is_over = has_lasted(control, &all, has_filled ? 2 * PROBE_S : PROBE_S, now_s);
    if (has_failed(control, offer, &all, has_filled, is_over)) {
        back_off(control, offer, now_s);
    } else if (offer->granted_bps <= control->budget_bps) {
        put_off_probe(control, LEAST_PROBE_GAP_S, offer, now_s); /* nobody has used the room */
    } else if (is_over) {
        control->budget_bps = control->allowance_bps;
        control->raised_s = now_s;
        control->has_room = true;
        put_off_probe(control, LEAST_PROBE_GAP_S, offer, now_s);
    } else {
        return;
    }
    enter(control, BC_CONGESTION_WATCHING, control->budget_bps, offer, now_s);
}

/* A new queue that overflows may make a neighbour give way. Those with fewer lanes ask first. */
static void wait_for_turn(bc_congestion *control, const bc_offer *offer, double now_s)
{
    const bc_meter *meter = &control->meter;
    double turn_s = TURN_S * (offer->granted_bps / offer->lane_bps - 1);
    if (bc_meter_overflow_s(meter) > 0 && meter->lost_s > control->phase_s &&
        now_s < meter->drained_s + 2 * PROBE_S && control->ambient.sample.packets == 0)
        control->next_probe_s = fmax(control->next_probe_s, now_s + fmin(turn_s, MOST_PROBE_GAP_S));
}

static void watch(bc_congestion *control, const bc_offer *offer, double now_s)
{
    suspect_loss(control, offer, now_s);
    if (control->phase != BC_CONGESTION_WATCHING || isinf(control->budget_bps))
        return;
    bc_sample all = bc_meter_sum(&control->meter, INFINITY);
    if (all.span_s >= 2 * CUT_SPAN_S)
        control->loss = bc_sample_loss(&all);
    if (offer->wants_more)
        control->wanted_s = now_s;
    wait_for_turn(control, offer, now_s);
    if (offer->wants_more && now_s >= control->next_probe_s)
        begin_probe(control, offer, now_s);
    else if (now_s >= control->wanted_s + (control->has_room ? ROOMY_FORGET_S : FORGET_S))
        control->budget_bps = control->allowance_bps = INFINITY;
}

void bc_congestion_run(bc_congestion *control, const bc_offer *offer, double now_s)
{
    control->is_wary = false;
    bc_ambient_measure(&control->ambient, &control->meter, now_s);
    if (finds_origin_slow(control, offer, now_s))
        return;
    if (control->phase == BC_CONGESTION_PROBING)
        judge_probe(control, offer, now_s);
    else if (cuts_at_once(control, offer, now_s) || gives_way(control, offer, now_s))
        return;
    else if (control->phase == BC_CONGESTION_LESS)
        judge_less(control, offer, now_s);
    else if (control->phase == BC_CONGESTION_FULL)
        judge_full(control, offer, now_s);
    else if (!undoes_cut(control, offer, now_s))
        watch(control, offer, now_s);
}

/* It has to lapse, since the control runs on packets and those may stop. */
bool bc_congestion_is_wary(const bc_congestion *control, double now_s)
{
    return control->is_wary && now_s < control->wary_s + TRIAL_S;
}

bool bc_congestion_expects_cut(const bc_congestion *control, double now_s)
{
    return control->phase == BC_CONGESTION_FULL ||
           (control->phase == BC_CONGESTION_LESS && control->rounds > 0) ||
           (bc_congestion_is_wary(control, now_s) && has_queue(control, CUT_SPAN_S / 2));
}
