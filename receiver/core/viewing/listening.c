/* What a viewing does while it hears nothing: it asks for the plan, warns, and in the end fails. */
#include "receiver/core/multicast/silence.h"
#include "receiver/core/viewing/state.h"

/* An origin that is asked first has this long before the announcement is joined too. */
#define ORIGIN_HEAD_START_S 0.3

/* The announcement is not given up on fewer failures, however long each takes. */
#define LEAST_PLAN_FAILURES 3

#define LAST_TRY_S     1.0 /* before the time-out */
#define ON_AIR_CHECK_S 3.0

static bc_status join_announcement(bc_viewing *viewing)
{
    if (viewing->announcement.context)
        return BC_OK;
    return bc_memberships_join(&viewing->title->memberships, &viewing->announcement,
                               &viewing->context, 0, BC_OBJECT_ANNOUNCEMENT);
}

/* Only a title's first viewing fetches the plan, so the title's clock counts from its start. */
static bc_status fetch_plan(bc_viewing *viewing, double *wake_s)
{
    const bc_settings *settings = &viewing->settings;
    const bc_plan_fetch *fetch = &viewing->title->plan_fetch;
    bc_context *context = &viewing->context;
    bc_origin *origin = &viewing->title->origin;
    const bc_backoff *backoff = &context->backoff;
    context->stats.plan_fetch_s = origin->now_s;

    /* Packets that keep coming but never yield the plan are given as long as silence is. */
    if (fetch->failures > 0)
        bc_context_warn_once(context, BC_WARNING_PLAN, &fetch->failure);
    if (fetch->failures >= LEAST_PLAN_FAILURES && settings->silence_timeout_s > 0 &&
        fetch->failed_s >= settings->silence_timeout_s) {
        context->error = fetch->failure;
        return fetch->failure.status;
    }

    bool is_urgent = settings->instant || settings->seek_s > 0;
    bool needs_origin = is_urgent || viewing->title->memberships.is_silent || fetch->failures > 0;
    if (origin->url && needs_origin && bc_origin_count_open(origin, context) == 0 &&
        !bc_origin_request_range(origin, context, 0, 0))
        *wake_s = fmin(*wake_s, fmax(backoff->retry_s, origin->now_s + BC_READ_TICK_S));
    if (!origin->url || !is_urgent || backoff->faults > 0 || origin->now_s >= ORIGIN_HEAD_START_S)
        return join_announcement(viewing);
    *wake_s = fmin(*wake_s, ORIGIN_HEAD_START_S);
    return BC_OK;
}

/* While no channel is wanted, one packet of the announcement now and then shows that it is sent. */
static bc_status check_on_air(bc_viewing *viewing, double *wake_s)
{
    bc_memberships *memberships = &viewing->title->memberships;
    bool has_heard = viewing->context.stats.multicast_bytes > viewing->announcement_bytes;
    viewing->announcement_bytes = viewing->context.stats.multicast_bytes;
    const bc_leases *leases = &memberships->leases;
    has_heard |= viewing->announcement.context && leases->beacon_s > viewing->announcement.joined_s;
    if (has_heard || memberships->channels > 0) {
        double period_s = memberships->is_silent ? 0 : leases->beacon_period_s;
        bc_memberships_leave(memberships, &viewing->announcement);
        viewing->may_join_ns = viewing->title->now_ns + bc_ns(fmax(ON_AIR_CHECK_S, period_s));
    }
    if (viewing->title->now_ns >= viewing->may_join_ns)
        return join_announcement(viewing);
    *wake_s = fmin(*wake_s,
                   memberships->now_s + bc_seconds(viewing->may_join_ns - viewing->title->now_ns));
    return BC_OK;
}

/* Listens for beacons before the start. After it, the title lends a silent lane to that. */
static bc_status find_senders(bc_viewing *viewing, double *wake_s)
{
    if (viewing->phase == BC_VIEWING_IDLE && bc_viewing_awaits_senders(viewing, wake_s))
        return join_announcement(viewing);
    bc_memberships_leave(&viewing->title->memberships, &viewing->announcement);
    return BC_OK;
}

bool bc_viewing_awaits_senders(bc_viewing *viewing, double *wake_s)
{
    bc_memberships *memberships = &viewing->title->memberships;
    if (viewing->patching.is_instant)
        return false;
    if (bc_leases_apply(&memberships->leases) && memberships->leases.sender_count == 0 &&
        !bc_title_core_has_origin(viewing->title))
        return true; /* with nobody to ask, no promise can be kept */
    double until_s = bc_leases_await_senders(&memberships->leases, memberships->now_s);
    if (until_s > memberships->now_s)
        *wake_s = fmin(*wake_s, until_s);
    return until_s > memberships->now_s;
}

/* How long a listener's group may be silent by the plan. */
static double patience_s(const bc_memberships *memberships, const bc_subscriber *listener)
{
    return listener->context ? memberships->slots[listener->slot].rejoin_after_s : 0;
}

static double overdue_s(const bc_memberships *memberships, const bc_subscriber *listener)
{
    return bc_memberships_silent_since_s(memberships, listener) + patience_s(memberships, listener);
}

static const bc_subscriber *find_quietest(const bc_viewing *viewing)
{
    const bc_memberships *memberships = &viewing->title->memberships;
    const bc_queues *queues = &viewing->downloads.queues;
    const bc_subscriber *quietest = &viewing->announcement;
    for (const bc_lane *lane = queues->lanes; lane && lane < queues->lanes + queues->group_count;
         lane++)
        if (overdue_s(memberships, &lane->listener) < overdue_s(memberships, quietest))
            quietest = &lane->listener;
    return quietest;
}

static bc_status explain(const bc_viewing *viewing, const bc_subscriber *listener, bc_error *error)
{
    const bc_memberships *memberships = &viewing->title->memberships;
    const bc_list_fetch *list = viewing->title->list_fetch;
    if (list && list->stale > 0 && !list->is_current)
        return bc_fail(error, BC_ERR_STALE,
                       "the catalog on the air, or at the origin, is older than the list that was "
                       "given; copy the new packing there, or use the catalog's link");
    return bc_silence_explain(memberships, memberships->slots[listener->slot].wanted,
                              bc_memberships_silent_since_s(memberships, listener), error);
}

/* Says once when all multicast has stopped, and once when it is back. */
static void follow_fallback(bc_viewing *viewing, const bc_subscriber *quietest, double *wake_s)
{
    const bc_memberships *memberships = &viewing->title->memberships;
    bc_context *context = &viewing->context;
    if (memberships->is_silent == viewing->was_silent)
        return;
    viewing->was_silent = memberships->is_silent;
    bc_error cause = {0};
    if (memberships->is_silent && quietest->context && context->stats.requests > 0)
        explain(viewing, quietest, &cause);
    if (memberships->is_silent)
        bc_context_report(context, BC_EVENT_WARNING, BC_ERR_SILENCE,
                          "no multicast of this title arrives on %s, so it comes from the origin "
                          "alone for now%s%s",
                          memberships->interface, cause.message[0] ? "; " : "", cause.message);
    else
        bc_context_report(context, BC_EVENT_NOTICE, BC_OK, "multicast arrives on %s again",
                          memberships->interface);

    /* If no media has ever come by multicast, there is nothing to wait for. */
    viewing->patching.is_instant |=
        memberships->is_silent && context->stats.multicast_bytes == viewing->announcement_bytes;
    bc_patching_invalidate(&viewing->patching);
    *wake_s = memberships->now_s;
}

/* One warning serves all the lanes that are silent together. */
static void warn_of_silence(bc_viewing *viewing, const bc_subscriber *quietest, double due_s,
                            double *wake_s)
{
    if (viewing->title->memberships.now_s < due_s) {
        viewing->context.warned &= ~(1U << BC_WARNING_SILENCE);
        *wake_s = fmin(*wake_s, due_s);
    } else if (!(viewing->context.warned & 1U << BC_WARNING_SILENCE)) {
        bc_error warning;
        explain(viewing, quietest, &warning);
        bc_context_warn_once(&viewing->context, BC_WARNING_SILENCE, &warning);
    }
}

/* With an origin, silence ends the viewing only if that is failing too, even at a last try. */
static bc_status watch_silence(bc_viewing *viewing, double *wake_s)
{
    const bc_memberships *memberships = &viewing->title->memberships;
    bc_origin *origin = bc_title_core_has_origin(viewing->title) ? &viewing->title->origin : NULL;
    const bc_backoff *backoff = &viewing->context.backoff;
    const bc_subscriber *quietest = find_quietest(viewing);
    double since_s = bc_memberships_silent_since_s(memberships, quietest);
    if (origin)
        follow_fallback(viewing, quietest, wake_s);
    else
        warn_of_silence(viewing, quietest, overdue_s(memberships, quietest), wake_s);

    double timeout_s = viewing->settings.silence_timeout_s;
    if (timeout_s == 0 || (viewing->only_looks && viewing->phase != BC_VIEWING_FETCHING))
        timeout_s = INFINITY;
    double give_up_s = fmax(timeout_s, patience_s(memberships, quietest)) +
                       fmax(since_s, origin ? backoff->failing_s : 0);
    double last_try_s = give_up_s - LAST_TRY_S, now_s = memberships->now_s;
    bool awaits_try =
        origin && backoff->failed_request_s < last_try_s && backoff->asked_retry_s < give_up_s;
    if (origin && memberships->is_silent)
        bc_origin_retry_by(origin, &viewing->context,
                           backoff->failed_request_s + BC_LONGEST_BACKOFF_S);
    if (awaits_try && now_s >= last_try_s)
        bc_origin_retry_by(origin, &viewing->context, now_s);
    if (origin && backoff->retry_s > now_s)
        *wake_s = fmin(*wake_s, backoff->retry_s);

    if (now_s < give_up_s)
        *wake_s = fmin(*wake_s, origin && now_s < last_try_s ? last_try_s : give_up_s);
    if (now_s < give_up_s || awaits_try)
        return BC_OK;
    bc_status status = explain(viewing, quietest, &viewing->context.error);
    if (origin)
        bc_error_locate(&viewing->context.error, "%s; and by multicast", backoff->fault);
    return status;
}

bc_status bc_viewing_listen(bc_viewing *viewing, double *wake_s)
{
    if (viewing->phase == BC_VIEWING_FETCHING)
        BC_TRY(fetch_plan(viewing, wake_s));
    else if (viewing->only_looks)
        BC_TRY(check_on_air(viewing, wake_s));
    else if (bc_leases_apply(&viewing->title->memberships.leases))
        BC_TRY(find_senders(viewing, wake_s));
    return watch_silence(viewing, wake_s);
}
