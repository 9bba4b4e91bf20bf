#include "receiver/core/congestion/access_link.h"

#include "receiver/core/viewing/lanes/urgency.h"
#include "support/array.h"

#define NEWCOMER_S    10.0
#define PROBATION_S   4.0  /* at most; long enough for a cut, and mostly for a trial */
#define CARRIED_S     1.0  /* over which a delivered rate is measured */
#define IDLE_S        45.0 /* with no viewing, after which a link's rate is no longer known */
#define HTTP_OVERHEAD 1.05
#define ROUNDING      (1 + 1e-9)

void bc_access_link_init(bc_access_link *link)
{
    *link = (bc_access_link){0};
    bc_congestion_init(&link->control);
    TAILQ_INIT(&link->claims);
}

void bc_access_link_attach(bc_link_member *member, bc_access_link *link)
{
    if (member->link)
        LIST_REMOVE(member, entry);
    member->link = link;
    if (link)
        LIST_INSERT_HEAD(&link->members, member, entry);
}

void bc_access_link_claim(bc_link_member *member, bc_link_claim *claim, double now_s)
{
    claim->lanes = claim->allowed = claim->capacity;
    if (!member->link)
        return;
    bc_access_link *link = member->link;
    if (TAILQ_EMPTY(&link->claims) && now_s > link->now_s + IDLE_S &&
        bc_congestion_is_active(&link->control)) {
        bc_congestion_init(&link->control);
        link->offer = (bc_offer){0};
    }
    claim->member = member;
    claim->since_s = now_s - claim->seniority_s;
    claim->seniority_s = 0;
    bc_link_claim *younger = TAILQ_FIRST(&link->claims);
    while (younger && younger->since_s <= claim->since_s)
        younger = TAILQ_NEXT(younger, entry);
    if (younger)
        TAILQ_INSERT_BEFORE(younger, claim, entry);
    else
        TAILQ_INSERT_TAIL(&link->claims, claim, entry);
    bc_access_link_invalidate(link);
}

void bc_access_link_release(bc_link_claim *claim)
{
    if (!claim->member)
        return;
    TAILQ_REMOVE(&claim->member->link->claims, claim, entry);
    bc_access_link_invalidate(claim->member->link);
    claim->member = NULL;
}

void bc_access_link_park(bc_link_claim *claim, double now_s)
{
    if (claim->is_parked)
        return;
    claim->is_parked = true;
    claim->parked_s = now_s;
    if (claim->member) {
        claim->seniority_s = now_s - claim->since_s;
        bc_access_link_invalidate(claim->member->link);
    }
}

double bc_access_link_take_seniority(bc_link_claim *claim, double now_s)
{
    double seniority_s = claim->seniority_s, away_s = now_s - claim->parked_s;
    claim->seniority_s = 0;
    return seniority_s > 0 && away_s < NEWCOMER_S ? seniority_s + away_s : 0;
}

static double lane_bps(const bc_link_member *member)
{
    const bc_plan *plan = member->memberships->plan;
    return bc_timing_wire_bps(&plan->timing, plan->group.version);
}

static double load_bps(const bc_access_link *link)
{
    double sum_bps = 0;
    const bc_link_member *each;
    LIST_FOREACH(each, &link->members, entry)
    if (each->memberships->plan)
        sum_bps += each->memberships->lanes_held * lane_bps(each);
    return sum_bps;
}

static double http_bps(const bc_link_claim *claim)
{
    double bitrate_bps = claim->member->memberships->plan->timing.bitrate_bps;
    return claim->is_fetching && !claim->is_parked ? HTTP_OVERHEAD * bitrate_bps : 0;
}

static uint32_t whole_lanes(const bc_link_member *member, double rate_bps)
{
    return (uint32_t)fmin(fmax(0, rate_bps) * ROUNDING / lane_bps(member), UINT32_MAX);
}

/* ---- Dealing -------------------------------------------------------------------------------- */

typedef struct dealer {
    bc_access_link *link;
    double limit_bps;
    double spent_bps;
    double watched_bps; /* of that, on viewings that are not parked */
    bool is_short;
} dealer;

/*
 * Pays for a viewing's most urgent groups, up to `most` lanes of them, while it can. Returns
 * whether it could. Where groups share lanes, there must be room for the whole of the last lane.
 */
static bool deal_to(dealer *self, bc_link_claim *claim, uint32_t most)
{
    bc_urgency order = bc_urgency_begin(claim->queues);
    double whole_bps = lane_bps(claim->member), lanes = 0;
    for (const bc_reception *each; (each = bc_urgency_next(&order));) {
        double share = bc_plan_lane_share(claim->member->memberships->plan, each->segment);
        lanes += share;
        claim->dealt = (uint32_t)ceil(lanes / ROUNDING) - 1;
        uint64_t *deal = &claim->member->dealt[each->segment];
        if (claim->dealt >= most)
            return true;
        if (*deal == self->link->deals)
            continue;
        /* The first lane is the breaker's to take away. */
        double needed_bps = self->spent_bps + (share + claim->dealt + 1 - lanes) * whole_bps;
        bool is_first =
            needed_bps <= whole_bps * ROUNDING && !claim->has_origin && !claim->is_parked;
        if (needed_bps > self->limit_bps * ROUNDING && !is_first)
            return false;
        self->spent_bps += share * whole_bps;
        *deal = self->link->deals;
    }
    claim->dealt = (uint32_t)ceil(lanes / ROUNDING);
    return true;
}

static bool is_newcomer(const bc_access_link *link, const bc_link_claim *claim)
{
    return link->now_s < claim->since_s + NEWCOMER_S;
}

/* One that wants fewer lanes than it may have keeps the rest. Returns whether it has enough. */
static bool deal_all_to(dealer *self, bc_link_claim *claim)
{
    if (!deal_to(self, claim, claim->capacity))
        return false;
    uint32_t fitting = whole_lanes(claim->member, self->limit_bps - http_bps(claim));
    claim->dealt =
        BC_MIN(claim->capacity, BC_MAX(claim->dealt, BC_MAX(fitting, !claim->has_origin)));
    return true;
}

/* Leaves each claim's lanes in its `dealt`. */
static dealer deal(bc_access_link *link, double limit_bps)
{
    dealer self = {.link = link, .limit_bps = limit_bps};
    bc_link_claim *claim;
    link->deals++;
    TAILQ_FOREACH(claim, &link->claims, entry)
    self.spent_bps += is_newcomer(link, claim) ? 0 : http_bps(claim);
    TAILQ_FOREACH(claim, &link->claims, entry)
    (void)deal_to(&self, claim, !is_newcomer(link, claim) && !claim->is_parked);
    TAILQ_FOREACH(claim, &link->claims, entry)
    {
        claim->is_crowded_out = false;
        if (claim->is_parked)
            continue;
        bool follows_others = is_newcomer(link, claim) && self.spent_bps > 0;
        self.spent_bps += is_newcomer(link, claim) ? http_bps(claim) : 0;
        self.is_short |= !deal_all_to(&self, claim);
        claim->is_crowded_out = follows_others && claim->dealt == 0 &&
                                (!claim->has_origin || self.spent_bps > limit_bps);
    }
    self.watched_bps = self.spent_bps;
    TAILQ_FOREACH(claim, &link->claims, entry)
    if (claim->is_parked)
        (void)deal_all_to(&self, claim);
    return self;
}

static void give(bc_link_claim *claim, uint32_t *lanes)
{
    *claim->member->changes += *lanes != claim->dealt;
    *lanes = claim->dealt;
}

static void deal_lanes(bc_access_link *link)
{
    bc_congestion *control = &link->control;
    dealer dealt = deal(link, control->budget_bps);
    link->offer.wants_more = dealt.is_short;
    bc_link_claim *claim;
    TAILQ_FOREACH(claim, &link->claims, entry)
    {
        give(claim, &claim->lanes);
        claim->is_refused = claim->is_crowded_out;
        claim->is_tripped =
            control->is_tripped && !claim->has_origin && claim->queues->context->stats.joined > 0;
        *claim->member->changes += claim->is_tripped;
    }
    control->is_tripped = false;
    if (control->allowance_bps != control->budget_bps)
        dealt = deal(link, control->allowance_bps);
    link->offer.granted_bps = dealt.spent_bps;
    TAILQ_FOREACH(claim, &link->claims, entry)
    give(claim, &claim->allowed);
}

/* ---- The control ---------------------------------------------------------------------------- */

static void run_control(bc_access_link *link, double now_s)
{
    bc_offer *offer = &link->offer;
    offer->http.open_s += link->is_asking ? now_s - link->now_s : 0;
    offer->lane_bps = offer->planned_loss = offer->leave_s = offer->http_bps =
        offer->newcomers_bps = 0;
    offer->is_starved = offer->is_behind = link->is_asking = false;
    link->now_s = now_s;
    const bc_link_claim *claim;
    TAILQ_FOREACH(claim, &link->claims, entry)
    {
        const bc_network *network = &claim->member->memberships->plan->timing.network;
        offer->lane_bps = fmax(offer->lane_bps, lane_bps(claim->member));
        offer->planned_loss = fmax(offer->planned_loss, network->loss);
        offer->leave_s = fmax(offer->leave_s, network->leave_s);
        offer->http_bps += http_bps(claim);
        if (claim->is_parked)
            continue;
        if (is_newcomer(link, claim))
            offer->newcomers_bps += claim->queues->context->lanes_held * lane_bps(claim->member);
        link->is_asking |= claim->is_asking;
        offer->is_behind |= claim->is_behind;
        offer->is_starved |= claim->is_starved;
    }
    bool was_active = bc_congestion_is_active(&link->control);
    bc_congestion_run(&link->control, offer, now_s);
    if (was_active || bc_congestion_is_active(&link->control))
        deal_lanes(link);
    link->next_deal_s = now_s + BC_ACCESS_LINK_TICK_S;
}

void bc_access_link_run(bc_access_link *link, double now_s)
{
    if (now_s >= link->next_deal_s && bc_congestion_is_active(&link->control))
        run_control(link, now_s);
}

/* Loss within the plan is not held against the link. */
static void note_carried(bc_access_link *link)
{
    bc_sample latest = bc_meter_sum(&link->control.meter, CARRIED_S);
    double kept = 1 - fmin(bc_sample_loss(&latest), link->offer.planned_loss);
    if (isfinite(link->control.budget_bps))
        link->carried_bps = 0;
    else if (latest.span_s >= CARRIED_S)
        link->carried_bps = fmax(link->carried_bps, latest.bits / latest.span_s / kept);
}

bool bc_access_link_input(bc_link_member *member, bc_slot *slot, double now_s, bc_symbol_id id)
{
    bc_access_link *link = member->link;
    const bc_plan *plan = member->memberships->plan;
    if (!link || !bc_meter_add(&link->control.meter, &slot->flow, now_s,
                               bc_plan_timing(plan, slot->wanted - 1),
                               &plan->segments[slot->wanted - 1].code, id))
        return false;
    bc_meter_latest(&link->control.meter)->load_bps = load_bps(link);
    note_carried(link);

    uint64_t changes = *member->changes;
    bool was_active = bc_congestion_is_active(&link->control);
    if (!TAILQ_EMPTY(&link->claims))
        run_control(link, now_s);
    *member->changes += bc_congestion_is_active(&link->control) != was_active;
    return *member->changes != changes;
}

/* ---- Admission ------------------------------------------------------------------------------ */

uint32_t bc_access_link_room(const bc_link_member *member, double seniority_s)
{
    bc_access_link *link = member->link;
    if (!link || isinf(link->control.budget_bps) || seniority_s > 0)
        return UINT32_MAX;
    dealer dealt = deal(link, link->control.budget_bps);
    if (dealt.is_short)
        return 0;
    if (dealt.watched_bps == 0)
        return UINT32_MAX; /* there is nobody to harm */
    /* A title never takes more than all its channels. */
    uint32_t lanes = whole_lanes(member, link->control.budget_bps - dealt.watched_bps);
    const bc_plan *plan = member->memberships->plan;
    double others =
        bc_plan_bandwidth(plan) / plan->timing.channel_rate - member->memberships->lanes_held;
    return lanes * ROUNDING >= others ? UINT32_MAX : lanes;
}

bool bc_access_link_is_on_probation(const bc_link_claim *claim, double now_s)
{
    if (!claim->member || now_s >= claim->since_s + PROBATION_S)
        return false;
    const bc_access_link *link = claim->member->link;
    const bc_link_claim *oldest = TAILQ_FIRST(&link->claims);
    while (oldest != claim && oldest->is_parked)
        oldest = TAILQ_NEXT(oldest, entry);
    return oldest != claim && isinf(link->control.budget_bps) &&
           load_bps(link) > link->carried_bps + lane_bps(claim->member) / 2;
}
