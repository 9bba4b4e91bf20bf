#include "receiver/core/congestion/access_link.h"

#include "receiver/core/viewing/lanes/urgency.h"
#include "support/array.h"

#define NEWCOMER_S    10.0
#define IDLE_S        45.0 /* with no viewing, after which a link's rate is no longer known */
#define HTTP_OVERHEAD 1.05
#define ROUNDING      (1 + 1e-9)

void bc_access_link_init(bc_access_link *link)
{
    *link = (bc_access_link){.spare_bps = INFINITY};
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
        link->spare_bps = INFINITY;
    }
    claim->member = member;
    claim->since_s = now_s;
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

static double lane_bps(const bc_link_member *member)
{
    const bc_plan *plan = member->memberships->plan;
    return bc_timing_wire_bps(&plan->timing, plan->group.version);
}

static double http_bps(const bc_link_claim *claim)
{
    return claim->is_fetching ? HTTP_OVERHEAD * claim->member->memberships->plan->timing.bitrate_bps
                              : 0;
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
    bool is_short;
} dealer;

/* Pays for a viewing's `most` most urgent groups while it can. Returns whether it could. */
static bool deal_to(dealer *self, bc_link_claim *claim, uint32_t most)
{
    bc_urgency order = bc_urgency_begin(claim->queues);
    double cost_bps = lane_bps(claim->member);
    const bc_reception *each;
    for (claim->dealt = 0; claim->dealt < most && (each = bc_urgency_next(&order));
         claim->dealt++) {
        uint64_t *deal = &claim->member->dealt[each->segment];
        if (*deal == self->link->deals)
            continue;
        /* The first lane is the breaker's to take away. */
        bool is_first = self->spent_bps == 0 && !claim->has_origin;
        if (self->spent_bps + cost_bps > self->limit_bps * ROUNDING && !is_first)
            return false;
        self->spent_bps += cost_bps;
        *deal = self->link->deals;
    }
    return true;
}

static bool is_newcomer(const bc_access_link *link, const bc_link_claim *claim)
{
    return link->now_s < claim->since_s + NEWCOMER_S;
}

/* Leaves each claim's lanes in its `dealt`. One that wants fewer than it may have keeps the rest.
 */
static dealer deal(bc_access_link *link, double limit_bps)
{
    dealer self = {link, limit_bps, 0, false};
    bc_link_claim *claim;
    link->deals++;
    TAILQ_FOREACH(claim, &link->claims, entry)
    self.spent_bps += is_newcomer(link, claim) ? 0 : http_bps(claim);
    TAILQ_FOREACH(claim, &link->claims, entry)
    (void)deal_to(&self, claim, !is_newcomer(link, claim));
    TAILQ_FOREACH(claim, &link->claims, entry)
    {
        bool follows_others = is_newcomer(link, claim) && self.spent_bps > 0;
        self.spent_bps += is_newcomer(link, claim) ? http_bps(claim) : 0;
        uint32_t fitting = whole_lanes(claim->member, limit_bps - http_bps(claim));
        if (deal_to(&self, claim, claim->capacity))
            claim->dealt =
                BC_MIN(claim->capacity, BC_MAX(claim->dealt, BC_MAX(fitting, !claim->has_origin)));
        else
            self.is_short = true;
        claim->is_crowded_out = follows_others && claim->dealt == 0 &&
                                (!claim->has_origin || self.spent_bps > limit_bps);
    }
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
    link->spare_bps = control->budget_bps - dealt.spent_bps;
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
    offer->http_s += link->is_asking ? now_s - link->now_s : 0;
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
        if (is_newcomer(link, claim))
            offer->newcomers_bps += claim->queues->context->stats.joined * lane_bps(claim->member);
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

bool bc_access_link_input(bc_link_member *member, bc_slot *slot, double now_s, bc_symbol_id id)
{
    bc_access_link *link = member->link;
    const bc_plan *plan = member->memberships->plan;
    if (!link || !bc_meter_add(&link->control.meter, &slot->flow, now_s,
                               bc_plan_timing(plan, slot->wanted - 1),
                               &plan->segments[slot->wanted - 1].code, id))
        return false;
    bc_sample *sample = bc_meter_latest(&link->control.meter);
    const bc_link_member *each;
    LIST_FOREACH(each, &link->members, entry)
    if (each->memberships->plan)
        sample->load_bps += each->memberships->channels * lane_bps(each);

    uint64_t changes = *member->changes;
    bool was_active = bc_congestion_is_active(&link->control);
    if (!TAILQ_EMPTY(&link->claims))
        run_control(link, now_s);
    *member->changes += bc_congestion_is_active(&link->control) != was_active;
    return *member->changes != changes;
}

uint32_t bc_access_link_room(const bc_link_member *member)
{
    const bc_access_link *link = member->link;
    if (!link || isinf(link->control.budget_bps))
        return UINT32_MAX;
    if (link->spare_bps >= link->control.budget_bps || TAILQ_EMPTY(&link->claims))
        return UINT32_MAX; /* there is nobody to harm */
    if (link->offer.wants_more)
        return 0;
    /* A title never takes more than all its channels. */
    uint32_t lanes = whole_lanes(member, link->spare_bps);
    uint32_t others = member->memberships->plan->segment_count - member->memberships->channels;
    return lanes >= others ? UINT32_MAX : lanes;
}
