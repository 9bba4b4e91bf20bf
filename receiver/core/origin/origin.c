#include "receiver/core/origin/origin.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/plan/plan_file.h"
#include "proto/wire/url.h"

#define BEHIND_S 0.2 /* of playback, by which a reply is slow */

#define FIRST_BACKOFF_S 0.25
#define GIVEN_UP_S      300.0 /* also the longest Retry-After that is honoured */
#define MOST_FAULTS     12    /* in a row, before giving up */
#define LASTING_WEIGHT  4     /* so a fault that a retry is unlikely to cure gets three tries */

/* A request fails if nothing arrives for IDLE_S, or if it falls that far behind LEAST_RATE_BPS. */
#define IDLE_S         4.0
#define LEAST_RATE_BPS 64e3

/* The rest of a range is asked for at once if a response has brought at least this much. */
#define LEAST_PART_BYTES 1024

typedef enum fault_kind {
    FAULT_TRANSFER,
    FAULT_BUSY,
    FAULT_SLOW,
    FAULT_NO_RANGES, /* as a cache answers while it fills */
    FAULT_REFUSED,   /* this and those after it are lasting */
    FAULT_UNUSABLE,
    FAULT_WRONG_BYTES,
} fault_kind;

bc_status bc_origin_init(bc_origin *origin, const char *url, bc_error *error)
{
    *origin = (bc_origin){0};
    return bc_origin_set_folder(origin, url, BC_PLAN_FILE_NAME, error);
}

bc_status bc_origin_set_folder(bc_origin *origin, const char *url, const char *first_file,
                               bc_error *error)
{
    if (!url || !*url)
        return BC_OK;
    BC_TRY(bc_url_check(url, error));

    char text[BC_FILE_URL_BYTES];
    free(origin->url);
    free(origin->name);
    free(origin->plan_url);
    origin->first_file = first_file;
    origin->url = strdup(url);
    origin->name = strdup(bc_url_redact(url, text));
    origin->plan_url = strdup(bc_url_of_file(url, first_file, text));
    return origin->url && origin->name && origin->plan_url ? BC_OK : bc_fail_memory(error);
}

bool bc_origin_set_media(bc_origin *origin, const char *name, uint64_t size_bytes)
{
    char text[BC_FILE_URL_BYTES];
    origin->media_url = strdup(bc_url_of_file(origin->url, name, text));
    origin->least_media_bytes = size_bytes;
    return origin->media_url != NULL;
}

static void remove_request(bc_origin *origin, bc_origin_request *request)
{
    bc_origin_request **link = &origin->requests;
    while (*link != request)
        link = &(*link)->next;
    *link = request->next;
    free(request);
    origin->changes++;
}

void bc_origin_clear(bc_origin *origin)
{
    while (origin->requests)
        remove_request(origin, origin->requests);
    free(origin->url);
    free(origin->name);
    free(origin->plan_url);
    free(origin->media_url);
}

/* ---- Requests ------------------------------------------------------------------------------- */

static bool is_open_for(const bc_origin_request *request, const bc_context *owner)
{
    return request->owner && (!owner || request->owner == owner);
}

unsigned bc_origin_count_open(const bc_origin *origin, const bc_context *owner)
{
    unsigned count = 0;
    for (const bc_origin_request *each = origin->requests; each; each = each->next)
        count += is_open_for(each, owner);
    return count;
}

bc_origin_request *bc_origin_request_range(bc_origin *origin, bc_context *owner,
                                           uint64_t offset_bytes, uint64_t size_bytes)
{
    /* A server in trouble gets one request at a time. */
    bool is_full =
        bc_origin_count_open(origin, owner) >= (owner->backoff.faults > 0 ? 1 : BC_MAX_REQUESTS);
    bc_origin_request *request =
        is_full || origin->now_s < owner->backoff.retry_s ? NULL : malloc(sizeof *request);
    if (!request)
        return NULL;
    memset(request, 0, offsetof(bc_origin_request, buffer));
    request->owner = owner;
    request->id = ++origin->last_id;
    request->offset_bytes = offset_bytes;
    request->size_bytes = size_bytes;
    request->sent_s = request->heard_s = origin->now_s;

    bc_origin_request **link = &origin->requests;
    while (*link)
        link = &(*link)->next;
    return *link = request;
}

void bc_origin_cancel(bc_origin *origin, const bc_context *owner)
{
    for (bc_origin_request *each = origin->requests, *next; each; each = next) {
        next = each->next;
        if (is_open_for(each, owner) && each->state == BC_REQUEST_NEW) {
            remove_request(origin, each);
        } else if (is_open_for(each, owner)) {
            each->state = BC_REQUEST_CANCELLED;
            each->owner = NULL;
        }
    }
}

/* Cancellations come first, so the host never has more requests open than the core. */
static bc_origin_request *next_to_tell(const bc_origin *origin)
{
    bc_origin_request *first = NULL;
    for (bc_origin_request *each = origin->requests; each; each = each->next) {
        if (each->state == BC_REQUEST_CANCELLED)
            return each;
        if (each->state == BC_REQUEST_NEW && !first)
            first = each;
    }
    return first;
}

static bool is_behind(const bc_origin *origin, const bc_origin_request *request, double rate_bps)
{
    double got_s = 8 * (double)request->received_bytes / rate_bps;
    return origin->now_s > request->sent_s + origin->latency_s + got_s + BEHIND_S;
}

bool bc_origin_is_behind(const bc_origin *origin, const bc_context *owner, double rate_bps)
{
    for (const bc_origin_request *each = origin->requests; each; each = each->next)
        if (each->owner == owner && is_behind(origin, each, rate_bps))
            return true;
    return false;
}

bool bc_origin_is_ready_for_more(const bc_origin *origin, const bc_context *owner, double rate_bps)
{
    uint64_t left_bytes = 0;
    for (const bc_origin_request *each = origin->requests; each; each = each->next)
        if (each->owner == owner && !is_behind(origin, each, rate_bps))
            left_bytes += each->size_bytes - each->received_bytes;
    return 8 * (double)left_bytes / rate_bps <= origin->latency_s;
}

bool bc_origin_has_request(const bc_origin *origin)
{
    return next_to_tell(origin) != NULL;
}

bc_status bc_origin_next_request(bc_origin *origin, bc_http_request *request)
{
    bc_origin_request *next = next_to_tell(origin);
    if (!next)
        return BC_AGAIN;
    *request = (bc_http_request){
        .id = next->id,
        .cancel = next->state == BC_REQUEST_CANCELLED,
        .url = next->size_bytes ? origin->media_url : origin->plan_url,
        .offset_bytes = next->offset_bytes + next->resumed_bytes,
        .size_bytes = next->size_bytes - next->resumed_bytes,
    };
    if (request->cancel) {
        remove_request(origin, next);
    } else {
        next->state = BC_REQUEST_SENT;
        next->owner->stats.unicast_requests++;
    }
    return BC_OK;
}

/* ---- Faults --------------------------------------------------------------------------------- */

/*
 * The nth fault in a row is followed by a pause of U * 2^(n - 1) * FIRST_BACKOFF_S, where U is
 * random in [1/2, 1), so that viewers who failed together do not come back together.
 */
static void count_fault(bc_origin *origin, bc_context *owner, double sent_s, fault_kind kind,
                        const char *text, double least_pause_s)
{
    bc_backoff *backoff = &owner->backoff;
    owner->stats.unicast_failures++;
    snprintf(backoff->fault, sizeof backoff->fault, "the origin %.200s: %.255s", origin->name,
             text);
    bc_error warning;
    bc_error_set(&warning, kind == FAULT_WRONG_BYTES ? BC_ERR_STALE : BC_ERR_NETWORK, "%s",
                 backoff->fault);
    bc_context_warn_once(owner, BC_WARNING_ORIGIN + kind, &warning);
    bc_origin_cancel(origin, owner);

    backoff->failed_request_s = fmax(backoff->failed_request_s, sent_s);
    backoff->failing_s = fmin(backoff->failing_s, origin->now_s);
    backoff->faults += kind == FAULT_WRONG_BYTES ? MOST_FAULTS
                       : kind >= FAULT_REFUSED   ? LASTING_WEIGHT
                                                 : 1;
    double pause_s =
        backoff->faults >= MOST_FAULTS
            ? GIVEN_UP_S
            : fmin(ldexp(FIRST_BACKOFF_S, (int)backoff->faults - 1), BC_LONGEST_BACKOFF_S);
    double draw = bc_origin_draw(origin);
    backoff->asked_retry_s = origin->now_s + fmin(least_pause_s * (1 + draw / 2), GIVEN_UP_S);
    backoff->retry_s = fmax(backoff->asked_retry_s, origin->now_s + pause_s * (1 + draw) / 2);
}

static void fail_request(bc_origin *origin, const bc_origin_request *request, fault_kind kind,
                         const char *text)
{
    count_fault(origin, request->owner, request->sent_s, kind, text, 0);
}

void bc_origin_retry_by(bc_origin *origin, bc_context *owner, double time_s)
{
    time_s = fmax(time_s, owner->backoff.asked_retry_s);
    origin->changes += time_s < owner->backoff.retry_s;
    owner->backoff.retry_s = fmin(owner->backoff.retry_s, time_s);
}

void bc_origin_reset_backoff(bc_origin *origin, bc_context *owner)
{
    bc_origin_retry_by(origin, owner, origin->now_s);
    owner->backoff.faults = 0;
    owner->backoff.failing_s = INFINITY;
}

void bc_origin_note_wrong_bytes(bc_origin *origin, bc_context *owner)
{
    count_fault(origin, owner, origin->now_s, FAULT_WRONG_BYTES,
                "it holds another version of the title, or a damaged copy; upload the package's "
                "folder again",
                0);
}

void bc_origin_note_slow(const bc_origin *origin, bc_context *owner)
{
    bc_error warning;
    bc_error_set(&warning, BC_ERR_NETWORK,
                 "the origin %.200s: it is too slow to keep up with playback", origin->name);
    if (owner->backoff.faults == 0)
        bc_context_warn_once(owner, BC_WARNING_ORIGIN + FAULT_SLOW, &warning);
}

static void refuse_status(bc_origin *origin, const bc_origin_request *request,
                          const bc_http_response *response)
{
    int code = response->status_code;
    bool is_busy = code == 408 || code == 429 || code >= 500;
    const char *meaning = "that is not a response that it can use";
    char lacks_file[96];
    snprintf(lacks_file, sizeof lacks_file,
             "it has no %s, so check that the URL is the package's folder", origin->first_file);
    if (is_busy)
        meaning = "it is overloaded or out of order";
    else if (code == 401 || code == 403)
        meaning = "check the credentials in its URL";
    else if (code == 416)
        meaning = "its media file is too short, so upload the package's folder again";
    else if ((code == 404 || code == 410) && request->size_bytes == 0)
        meaning = lacks_file;
    else if (code == 404 || code == 410)
        meaning = "the URL is not the package's folder, or it holds another version of the title";
    char text[256];
    snprintf(text, sizeof text, "it answers %d: %s", code, meaning);
    count_fault(origin, request->owner, request->sent_s, is_busy ? FAULT_BUSY : FAULT_REFUSED, text,
                response->retry_after_s);
}

/* ---- Replies -------------------------------------------------------------------------------- */

static bc_origin_request *find_request(bc_origin *origin, uint64_t id)
{
    bc_origin_request *request = origin->requests;
    while (request && request->id != id)
        request = request->next;
    return request && request->owner ? request : NULL;
}

bc_origin_request *bc_origin_take_head(bc_origin *origin, uint64_t id,
                                       const bc_http_response *response)
{
    bc_origin_request *request = find_request(origin, id);
    if (!request)
        return NULL;
    bool is_range = request->size_bytes > 0;
    if (response->status_code == 200 && is_range) {
        fail_request(origin, request, FAULT_NO_RANGES,
                     "it ignores Range and sends whole files; use a web server that serves ranges");
    } else if (response->status_code != 200 && (response->status_code != 206 || !is_range)) {
        refuse_status(origin, request, response);
    } else if (response->offset_bytes != request->offset_bytes + request->resumed_bytes) {
        fail_request(origin, request, FAULT_UNUSABLE,
                     "it sends another range than the one asked for");
    } else if (is_range && response->file_bytes &&
               response->file_bytes < origin->least_media_bytes) {
        bc_origin_note_wrong_bytes(origin, request->owner);
    } else {
        double latency_s = origin->now_s - request->sent_s;
        origin->latency_s =
            fmax(latency_s, origin->latency_s + (latency_s - origin->latency_s) / 4);
        request->state = BC_REQUEST_RECEIVING;
        request->heard_s = origin->now_s;
        return request;
    }
    return NULL;
}

bc_origin_request *bc_origin_take_body(bc_origin *origin, uint64_t id, size_t size_bytes)
{
    bc_origin_request *request = find_request(origin, id);
    if (!request || request->state != BC_REQUEST_RECEIVING)
        return NULL;
    request->owner->stats.unicast_bytes += size_bytes;
    origin->has_answered = true;
    origin->is_silent = false;
    origin->heard_s = origin->now_s;
    uint64_t most_bytes = request->size_bytes ? request->size_bytes : BC_MAX_PLAN_BYTES;
    if (size_bytes > most_bytes - request->received_bytes) {
        fail_request(origin, request, FAULT_UNUSABLE, "it sends more than was asked for");
        return NULL;
    }
    request->received_bytes += size_bytes;
    request->heard_s = origin->now_s;
    return request;
}

bc_context *bc_origin_take_end(bc_origin *origin, uint64_t id, const bc_error *failure)
{
    bc_origin_request *request = find_request(origin, id);
    if (!request)
        return NULL;
    /* A server may send less of a range than was asked for (RFC 9110, section 15.3.7). */
    if (!failure && request->received_bytes < request->size_bytes &&
        request->received_bytes >= request->resumed_bytes + LEAST_PART_BYTES) {
        request->state = BC_REQUEST_NEW;
        request->id = ++origin->last_id;
        request->resumed_bytes = request->received_bytes;
        request->sent_s = request->heard_s = origin->now_s;
        return NULL;
    }
    bool is_whole =
        request->state == BC_REQUEST_RECEIVING && request->received_bytes >= request->size_bytes;
    request->state = BC_REQUEST_NEW; /* so that the host is told of no cancellation */
    if (failure)
        fail_request(origin, request,
                     failure->status == BC_ERR_NETWORK ? FAULT_TRANSFER : FAULT_UNUSABLE,
                     failure->message);
    else if (!is_whole)
        fail_request(origin, request, FAULT_TRANSFER, "it cut a response short");
    if (failure || !is_whole)
        return NULL;

    bc_context *owner = request->owner;
    bool is_plan = request->size_bytes == 0;
    if (!is_plan)
        bc_origin_reset_backoff(origin, owner);
    remove_request(origin, request);
    return is_plan ? owner : NULL;
}

/* ---- Time ----------------------------------------------------------------------------------- */

double bc_origin_draw(bc_origin *origin)
{
    origin->random.state += (uint64_t)bc_ns(origin->now_s);
    return bc_random_unit(&origin->random);
}

void bc_origin_restart_timeout(bc_origin *origin, uint64_t id)
{
    bc_origin_request *request = find_request(origin, id);
    if (request)
        request->sent_s = request->heard_s = origin->now_s;
}

double bc_origin_watch(bc_origin *origin)
{
    double due_s = INFINITY;
    for (const bc_origin_request *each = origin->requests; each; each = each->next) {
        if (!each->owner)
            continue;
        double paced_s = each->sent_s +
                         8 * (double)(each->received_bytes - each->resumed_bytes) / LEAST_RATE_BPS;
        double timeout_s = fmin(each->heard_s, paced_s) + IDLE_S;
        if (origin->now_s >= timeout_s) {
            origin->is_silent = origin->now_s >= origin->heard_s + IDLE_S;
            fail_request(origin, each, FAULT_SLOW, "it is too slow: a request has timed out");
            return origin->now_s;
        }
        due_s = fmin(due_s, timeout_s);
    }
    return due_s;
}
