#include "receiver/core/reception/groups.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "support/array.h"
#include "support/text.h"

#define PLAN_REJOIN_S    1.0
#define LEAST_REJOIN_S   0.5
#define FALL_BACK_S      1.0
#define MOST_DOUBLINGS   3
#define FALSE_ALARM_RISK 1e-9 /* that planned loss alone looks like silence */

bc_status bc_groups_init(bc_groups *groups, bc_viewing *viewing, const bc_settings *settings,
                         bc_error *error)
{
    groups->viewing = viewing;
    groups->timeout_s = settings->silence_timeout_s;
    groups->foreign_s = -INFINITY;
    groups->watched_s = INFINITY;
    snprintf(groups->interface, sizeof groups->interface, "%s",
             settings->interface ? settings->interface : "loopback");
    for (uint32_t lane = 0; lane < BC_MAX_CAPACITY; lane++)
        groups->lanes[lane].wanted = groups->lanes[lane].joined = BC_NONE;
    if (settings->source && !bc_address_parse(settings->source, &groups->source))
        return bc_fail(error, BC_ERR_INPUT, "the source \"%s\" is not an IP address",
                       bc_text_excerpt(settings->source).text);
    return BC_OK;
}

/*
 * Longer than any gap between packets that the plan expects. At a loss of p, a run of
 * log(risk) / log(p) packets is lost with probability `risk`.
 */
static double rejoin_interval_s(const bc_plan *plan)
{
    if (!plan)
        return PLAN_REJOIN_S;
    const bc_network *network = &plan->timing.network;
    double run = network->loss > 0 ? log(FALSE_ALARM_RISK) / log(fmin(network->loss, 0.99)) : 0;
    double slots = run + 2.0 * plan->timing.train_packets;
    return LEAST_REJOIN_S + network->join_s + network->jitter_s + network->burst_s +
           slots * bc_timing_slot_s(&plan->timing);
}

bc_status bc_groups_set_address(bc_groups *groups, const bc_address *first, uint16_t port,
                                bc_error *error)
{
    groups->first = *first;
    groups->port = port;
    groups->rejoin_after_s = rejoin_interval_s(groups->viewing->plan);

    char text[BC_ADDRESS_TEXT_BYTES];
    if (groups->source.version && groups->source.version != first->version)
        return bc_fail(error, BC_ERR_INPUT, "the source is IPv%u, but the group %s is not",
                       groups->source.version, bc_address_format(first, text));
    if (!groups->source.version && bc_address_is_source_specific(first))
        return bc_fail(error, BC_ERR_INPUT,
                       "the group %s is source-specific: give the sender's address as the source, "
                       "or use the link that the sender prints",
                       bc_address_format(first, text));
    return BC_OK;
}

void bc_groups_join(bc_groups *groups, uint32_t lane, uint32_t object)
{
    assert(lane < BC_MAX_CAPACITY && groups->lanes[lane].wanted == BC_NONE);
    bc_group_state *state = &groups->lanes[lane];
    state->wanted = object;
    state->tried_s = state->heard_s = groups->viewing->now_s;
    groups->lane_count = BC_MAX(groups->lane_count, lane + 1);
    groups->has_changes = true;
}

void bc_groups_leave(bc_groups *groups, uint32_t lane)
{
    groups->lanes[lane].wanted = BC_NONE;
    groups->lanes[lane].rejoins = 0;
    groups->has_changes = true;
}

void bc_groups_leave_all(bc_groups *groups)
{
    for (uint32_t lane = 0; lane < groups->lane_count; lane++)
        bc_groups_leave(groups, lane);
}

void bc_groups_excuse(bc_groups *groups, double duration_s)
{
    groups->watched_s = groups->viewing->now_s;
    for (uint32_t lane = 0; lane < groups->lane_count; lane++) {
        bc_group_state *state = &groups->lanes[lane];
        state->heard_s = fmin(state->heard_s + duration_s, groups->viewing->now_s);
    }
}

static bc_status explain_silence(const bc_groups *groups, const bc_group_state *state,
                                 bc_error *error)
{
    const bc_plan *plan = groups->viewing->plan;
    char text[BC_ADDRESS_TEXT_BYTES];
    bc_address group = bc_address_add(&groups->first, state->wanted);
    bc_address_format(&group, text);
    if (groups->foreign_s > state->heard_s + groups->rejoin_after_s / 2)
        return bc_fail(error, BC_ERR_STALE,
                       "another title or version is on the air at %s, port %u, on %s: this %s is "
                       "stale if the title has been packed again; get the new one from the sender",
                       text, groups->port, groups->interface, plan ? "plan" : "link");
    if (groups->has_only_announcement)
        return bc_fail(error, BC_ERR_SILENCE,
                       "the plan has arrived on %s, but nothing from %s, port %u: if a link on the "
                       "way has an MTU below %u bytes, pack the title with a smaller network.mtu; "
                       "otherwise check that no firewall drops that group",
                       groups->interface, text, groups->port, plan->timing.network.mtu);
    char size[96] = "";
    if (plan && groups->viewing->stats.multicast_bytes == 0)
        snprintf(size, sizeof size, "; every link on the way needs an MTU of %u bytes",
                 plan->timing.network.mtu);
    return bc_fail(error, BC_ERR_SILENCE,
                   "nothing has arrived from %s, port %u, on %s for %.1f s: check that the sender "
                   "is running on this network, that its TTL reaches here, and that no firewall or "
                   "rp_filter drops its packets%s",
                   text, groups->port, groups->interface, groups->viewing->now_s - state->heard_s,
                   size);
}

/* One warning serves all the lanes that are silent together. */
static void rejoin(bc_groups *groups, bc_group_state *state)
{
    bool is_first = !groups->has_fallback;
    for (uint32_t lane = 0; lane < groups->lane_count; lane++)
        is_first &= groups->lanes[lane].rejoins == 0;
    if (is_first) {
        bc_error warning;
        explain_silence(groups, state, &warning);
        bc_viewing_report(groups->viewing, BC_EVENT_WARNING, &warning);
    }
    state->rejoins++;
    state->tried_s = groups->viewing->now_s;
    state->must_leave = groups->has_changes = true;
    groups->viewing->stats.rejoins++;
}

static double rejoin_due_s(const bc_groups *groups, const bc_group_state *state)
{
    double backoff = 1U << BC_MIN(state->rejoins, MOST_DOUBLINGS);
    return (state->rejoins ? state->tried_s : state->heard_s) + groups->rejoin_after_s * backoff;
}

/* Says once when all multicast has stopped, and once when it is back. */
static void watch_for_fallback(bc_groups *groups, double *wake_s)
{
    bc_viewing *viewing = groups->viewing;
    bool is_listening = false;
    for (uint32_t lane = 0; lane < groups->lane_count; lane++)
        is_listening |= groups->lanes[lane].wanted != BC_NONE;
    if (is_listening)
        groups->quiet_s += fmax(0, viewing->now_s - groups->watched_s);
    groups->watched_s = is_listening ? viewing->now_s : INFINITY;

    double left_s = fmax(FALL_BACK_S, groups->rejoin_after_s) - groups->quiet_s;
    bool is_silent = left_s <= 0 || (groups->is_silent && groups->quiet_s >= FALL_BACK_S);
    if (is_listening && !is_silent)
        *wake_s = fmin(*wake_s, viewing->now_s + left_s);
    if (is_silent == groups->is_silent)
        return;
    groups->is_silent = is_silent;
    bc_error news;
    if (is_silent)
        bc_error_set(&news, BC_ERR_SILENCE,
                     "no multicast of this title arrives on %s, so it comes "
                     "from the origin alone for now",
                     groups->interface);
    else
        bc_error_set(&news, BC_OK, "multicast arrives on %s again", groups->interface);
    bc_viewing_report(viewing, is_silent ? BC_EVENT_WARNING : BC_EVENT_NOTICE, &news);
}

bc_status bc_groups_watch(bc_groups *groups, double *wake_s)
{
    bc_viewing *viewing = groups->viewing;
    double timeout_s =
        groups->timeout_s > 0 ? fmax(groups->timeout_s, groups->rejoin_after_s) : INFINITY;
    for (uint32_t lane = 0; lane < groups->lane_count; lane++) {
        bc_group_state *state = &groups->lanes[lane];
        if (state->wanted == BC_NONE)
            continue;
        double give_up_s =
            timeout_s + fmax(state->heard_s, groups->has_fallback ? groups->fallback_failed_s : 0);
        if (viewing->now_s >= give_up_s)
            return explain_silence(groups, state, &viewing->error);
        if (viewing->now_s >= rejoin_due_s(groups, state))
            rejoin(groups, state);
        *wake_s = fmin(*wake_s, fmin(rejoin_due_s(groups, state), give_up_s));
    }
    if (groups->has_fallback)
        watch_for_fallback(groups, wake_s);
    return BC_OK;
}

static void describe(const bc_groups *groups, uint32_t lane, bool join, bc_membership *change)
{
    *change = (bc_membership){.join = join, .lane = lane, .object = groups->lanes[lane].joined};
    bc_address group = bc_address_add(&groups->first, change->object);
    bc_address_to_socket(&group, groups->port, &change->group);
    if (groups->source.version)
        bc_address_to_socket(&groups->source, 0, &change->source);
}

bc_status bc_groups_next_change(bc_groups *groups, bc_membership *change)
{
    bc_stats *stats = &groups->viewing->stats;
    for (uint32_t lane = 0; groups->has_changes && lane < groups->lane_count; lane++) {
        bc_group_state *state = &groups->lanes[lane];
        if (state->joined != BC_NONE && (state->must_leave || state->joined != state->wanted)) {
            describe(groups, lane, false, change);
            state->joined = BC_NONE;
            assert(stats->joined > 0);
            stats->joined--;
            return BC_OK;
        }
    }
    for (uint32_t lane = 0; groups->has_changes && lane < groups->lane_count; lane++) {
        bc_group_state *state = &groups->lanes[lane];
        if (state->joined != state->wanted) {
            state->joined = state->wanted;
            state->must_leave = false;
            describe(groups, lane, true, change);
            stats->joins++;
            stats->joined++;
            stats->max_joined = BC_MAX(stats->max_joined, stats->joined);
            return BC_OK;
        }
    }
    groups->has_changes = false;
    return BC_AGAIN;
}
