#include "receiver/core/multicast/lease.h"

#include <math.h>

#include "support/array.h"

/* ln of the largest audience of one channel for which about one listener asks at a time. */
#define LOG_AUDIENCE 10.0

/* A lease is topped up once it is this many times as likely to fall short as when it was taken. */
#define TOP_UP_RISK_FACTOR 10

#define LONGEST_RETRY_S 1.0 /* for a listener that may be alone */

/* Those who have left renewing to others spread their retries over a time that grows with them. */
#define RETRY_S_PER_LISTENER 0.01
#define LEAST_SPREAD_S       0.3
#define MOST_SPREAD_S        8.0

/*
 * In [0, 1], with density falling as e^(-LOG_AUDIENCE x). Whatever the audience, only a few draws
 * are close to the highest, so few listeners ask before they see the first one's request.
 */
static double draw_eagerness(bc_lease_rules *rules)
{
    return -log1p(bc_random_unit(&rules->random) * expm1(-LOG_AUDIENCE)) / LOG_AUDIENCE;
}

static double draw_renewal_s(const bc_lease *lease, bc_lease_rules *rules)
{
    return lease->terms.renew_s + lease->terms.window_s * draw_eagerness(rules);
}

bc_lease bc_lease_begin(bc_lease_rules *rules, const bc_timing *timing, double now_s)
{
    bc_lease lease = {timing, bc_lease_terms_make(timing), .heard_s = NAN};
    lease.renew_s = draw_renewal_s(&lease, rules);
    lease.retry_s = now_s + lease.terms.listen_s;
    return lease;
}

/*
 * In silence nobody can see the others' requests. Whoever renewed last asks soon, and those who
 * have left it to others wait, so that the end of an outage does not bring a request from each.
 */
static double retry_wait_s(const bc_lease *lease, bc_lease_rules *rules, unsigned rounds)
{
    double unit = bc_random_unit(&rules->random), trip_s = lease->terms.round_trip_s;
    if (lease->others > 0) {
        double spread_s = RETRY_S_PER_LISTENER * exp(LOG_AUDIENCE * lease->eagerness);
        return trip_s + unit * fmin(fmax(spread_s, LEAST_SPREAD_S), MOST_SPREAD_S);
    }
    return trip_s + unit * fmin(ldexp(trip_s, (int)BC_MIN(rounds, 16)), LONGEST_RETRY_S);
}

/*
 * The most eager of n listeners renews, at about ln(n) / LOG_AUDIENCE of the window, and that shows
 * about half a round trip later. One that an outage has held back says nothing.
 */
static void note_eagerness(bc_lease *lease, const bc_lease_terms *terms, double left_s)
{
    double eagerness = (left_s + terms->round_trip_s / 2 - terms->renew_s) / terms->window_s;
    if (eagerness > 0)
        lease->eagerness =
            lease->eagerness > 0 ? (lease->eagerness + fmin(eagerness, 1)) / 2 : fmin(eagerness, 1);
}

bool bc_lease_note_packet(bc_lease *lease, bc_lease_rules *rules, double now_s, uint32_t lease_ms)
{
    const bc_lease_terms *terms = &lease->terms;
    double left_s = lease_ms > 0 ? lease_ms / 1e3 : INFINITY, gap_s = now_s - lease->heard_s;
    if (gap_s == 0 && left_s == lease->left_s)
        return false; /* the rest of a train */
    if (isnan(gap_s)) {
        lease->has_asked = false;
    } else if (left_s > lease->left_s - gap_s + terms->spread_s) {
        note_eagerness(lease, terms, lease->left_s - gap_s);
        if (lease->tries == 0) /* or else all may have asked, in an outage */
            lease->others = lease->has_asked ? 0 : lease->others + 1;
        lease->has_asked = lease->has_held = false;
        lease->renew_s = draw_renewal_s(lease, rules);
    }
    /* After a gap that they shared, all would find the lease low at once, or soon afterwards. */
    if (gap_s > terms->round_trip_s && left_s < terms->renew_s + terms->window_s &&
        lease->others > 0 && !lease->has_held) {
        lease->next_s = now_s + terms->spread_s * (1 - draw_eagerness(rules));
        lease->has_held = true;
    }
    lease->heard_s = now_s;
    lease->left_s = left_s;
    lease->tries = 0;
    lease->retry_s = now_s + fmin(terms->quiet_s, left_s + terms->round_trip_s) +
                     (lease->others > 0 ? retry_wait_s(lease, rules, 0) : 0);
    lease->is_low = left_s < lease->renew_s && now_s >= lease->next_s;
    return lease->is_low;
}

double bc_lease_due_s(const bc_lease *lease)
{
    return lease->is_low || lease->copies > 0 ? fmin(lease->next_s, lease->retry_s)
                                              : lease->retry_s;
}

static unsigned count_first_tries(const bc_lease *lease)
{
    return (lease->timing->network.burst_s > 0 ? 2 : 1) * lease->terms.copies;
}

/* After a join come the copies that bc_timing_ask_s() allows for, and again after an outage. */
static void schedule_retry(bc_lease *lease, bc_lease_rules *rules, double now_s)
{
    unsigned first_tries = isnan(lease->heard_s) ? count_first_tries(lease) : 0;
    lease->tries++;
    if (lease->tries >= first_tries)
        lease->retry_s = now_s + retry_wait_s(lease, rules, lease->tries - first_tries);
    else if (lease->tries == lease->terms.copies)
        lease->retry_s = now_s + BC_REQUEST_GAP_S + lease->timing->network.burst_s;
    else
        lease->retry_s = now_s + BC_REQUEST_GAP_S;
}

static double needed_s(const bc_lease *lease, bc_lease_need need, double risk)
{
    double most_s = lease->terms.longest_s;
    return need.is_repeating && need.rows > 0
               ? most_s
               : bc_lease_needed_s(lease->timing, need.code, need.rows, risk, most_s);
}

static bool renews(bc_lease *lease, double now_s, bc_lease_need need)
{
    const bc_lease_terms *terms = &lease->terms;
    double risk = TOP_UP_RISK_FACTOR * bc_lease_risk(&lease->timing->network);
    lease->is_low = false;
    if (lease->left_s >= lease->renew_s || needed_s(lease, need, risk) <= lease->left_s) {
        lease->copies = 0;
        return false;
    }
    if (lease->copies > 0)
        lease->copies--;
    else if (lease->left_s < terms->urgent_s)
        lease->copies = terms->copies - 1;
    lease->next_s = now_s + (lease->copies > 0 ? BC_REQUEST_GAP_S : terms->round_trip_s);
    return true;
}

uint32_t bc_lease_run(bc_lease *lease, bc_lease_rules *rules, double now_s, bc_lease_need need)
{
    if (now_s >= lease->retry_s)
        schedule_retry(lease, rules, now_s);
    else if (now_s < bc_lease_due_s(lease) || !renews(lease, now_s, need))
        return 0;
    lease->has_asked = true;
    double lease_s = needed_s(lease, need, bc_lease_risk(&lease->timing->network));
    return (uint32_t)fmin(ceil(1e3 * lease_s), UINT32_MAX);
}

bool bc_lease_is_unanswered(const bc_lease *lease)
{
    return lease->tries > (isnan(lease->heard_s) ? count_first_tries(lease) : 0) + 2;
}
