/*
 * A title core that was given a catalog's link. It fetches the list as it would a plan: from the
 * link's group, or else from the origin. Once a page names the wanted title, the core turns to that
 * title's link and goes on as usual. With no title wanted, it follows the list for good.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/catalog/catalog_file.h"
#include "proto/plan/plan_file.h"
#include "receiver/core/title/title.h"
#include "support/suggest.h"
#include "support/text.h"

/* How often the origin is asked for the list, while it does not come by multicast. */
#define POLL_S 3.0

/* How long a title that has been found waits for the beacon of every sender. */
#define BEACON_WAIT_S (4 * BC_LEAST_BEACON_PERIOD_S)

bc_status bc_title_core_begin_list(bc_title_core *title, const bc_link *link, const char *origin,
                                   bc_error *error)
{
    bc_list_fetch *fetch = title->list_fetch = malloc(sizeof *fetch);
    if (!fetch)
        return bc_fail_memory(error);
    *fetch = (bc_list_fetch){.link = *link,
                             .collector = {.catalog = &fetch->link},
                             .downloaded_s = -INFINITY,
                             .found_s = INFINITY};
    title->memberships.leases.is_muted = true;
    fetch->link.source = title->memberships.source;
    snprintf(fetch->link.origin, sizeof fetch->link.origin, "%s", origin ? origin : "");
    return bc_origin_set_folder(&title->origin, origin, BC_CATALOG_FILE_NAME, error);
}

void bc_title_core_end_list(bc_title_core *title)
{
    if (title->list_fetch)
        bc_list_collector_clear(&title->list_fetch->collector);
    free(title->list_fetch);
    title->list_fetch = NULL;
}

static bc_status turn_to(bc_title_core *title, const bc_list_entry *entry, bc_error *error)
{
    bc_link link;
    BC_TRY(bc_list_entry_link(entry, &title->list_fetch->link, &link, error));
    bc_origin_cancel(&title->origin, NULL);
    BC_TRY(bc_origin_set_folder(&title->origin, link.origin, BC_PLAN_FILE_NAME, error));
    for (bc_context *each = LIST_FIRST(&title->viewings); each; each = LIST_NEXT(each, link))
        bc_origin_reset_backoff(&title->origin, each);
    title->memberships.search.list_group = title->list_fetch->link.group;
    title->memberships.search.list_session = title->session;
    bc_title_core_end_list(title);
    title->memberships.leases.is_muted = false;
    title->changes++;
    bc_memberships_start_afresh(&title->memberships);
    return bc_title_core_listen_for(title, &link, error);
}

static void describe_unlisted(const bc_list_fetch *fetch, bc_error *error)
{
    const bc_title_list *list = &fetch->collector.list;
    bc_suggestion suggestion = {.typed = fetch->link.title};
    for (uint32_t i = 0; i < list->count; i++)
        bc_suggestion_offer(&suggestion, list->entries[i].name);
    const char *hint = bc_suggestion_hint(&suggestion);
    bc_error_set(error, BC_ERR_INPUT, "the catalog \"%s\" has no title \"%s\"%s", list->name,
                 bc_text_excerpt(fetch->link.title).text,
                 *hint ? hint : "; branchcast-recv --list shows its titles");
}

/* A title's own beacons are rare, so the senders are best learnt while the list's group is held. */
static void turn_if_ready(bc_title_core *title, bool waits_for_beacons)
{
    bc_list_fetch *fetch = title->list_fetch;
    if (!fetch->link.title[0] || !fetch->is_current)
        return;
    bc_error error;
    const bc_list_entry *entry = bc_list_find(&fetch->collector.partial, fetch->link.title);
    if (!entry && fetch->collector.missing == 0) {
        describe_unlisted(fetch, &error);
        bc_title_core_fail(title, &error);
    }
    if (!entry)
        return;
    double now_s = title->memberships.now_s;
    fetch->found_s = fmin(fetch->found_s, now_s);
    bool knows_senders = bc_leases_know_all_senders(&title->memberships.leases);
    if ((knows_senders || !waits_for_beacons || now_s >= fetch->found_s + BEACON_WAIT_S) &&
        turn_to(title, entry, &error) != BC_OK)
        bc_title_core_fail(title, &error);
}

static void report_new_list(bc_title_core *title)
{
    title->changes++;
    for (bc_context *each = LIST_FIRST(&title->viewings); each; each = LIST_NEXT(each, link))
        bc_context_report(each, BC_EVENT_NOTICE, BC_OK, "the catalog has a new list");
}

static void drop(bc_title_core *title, bc_error *cause)
{
    bc_list_fetch *fetch = title->list_fetch;
    *(cause->status == BC_ERR_STALE ? &fetch->stale : &fetch->malformed) += 1;
    bc_error_locate(cause, "a list for this catalog was dropped");
    fetch->latest_drop = *cause;
    bc_title_core_warn_once(title, BC_WARNING_LIST, cause);
}

static bool add_page(bc_title_core *title, const uint8_t *page, size_t size_bytes)
{
    bc_error error;
    bc_status status =
        bc_list_collector_add(&title->list_fetch->collector, page, size_bytes, &error);
    if (status == BC_ERR_DAMAGED || status == BC_ERR_STALE || status == BC_ERR_UNSUPPORTED)
        drop(title, &error);
    else if (status < 0)
        bc_title_core_fail(title, &error);
    else if (status == BC_OK && !title->list_fetch->link.title[0])
        report_new_list(title);
    return status >= 0;
}

bool bc_title_core_take_list_packet(bc_title_core *title, const bc_packet *packet)
{
    if (!bc_packet_is_beacon(packet)) {
        if (!add_page(title, packet->payload, packet->payload_bytes))
            return false;
        title->list_fetch->is_current = true;
    }
    turn_if_ready(title, true);
    return true;
}

bool bc_title_core_take_list_file(bc_title_core *title, const uint8_t *bytes, size_t size_bytes)
{
    bc_catalog_file file;
    bc_error error;
    bool is_newest = bc_catalog_file_decode(bytes, size_bytes, &file, &error) == BC_OK;
    if (!is_newest)
        drop(title, &error);
    for (uint32_t i = 0; is_newest && i < file.page_count; i++)
        is_newest = add_page(title, file.pages[i].bytes, file.pages[i].size_bytes);
    bc_catalog_file_clear(&file);
    return is_newest;
}

void bc_title_core_take_list_download(bc_title_core *title, bc_context *owner)
{
    bc_plan_fetch *download = &title->plan_fetch;
    bool is_newest =
        bc_title_core_take_list_file(title, download->download, download->download_bytes);
    download->download_bytes = 0;
    if (!is_newest) {
        bc_origin_note_wrong_bytes(&title->origin, owner);
        return;
    }
    title->list_fetch->is_current = true;
    title->list_fetch->downloaded_s = title->origin.now_s;
    bc_origin_reset_backoff(&title->origin, owner);
    turn_if_ready(title, false);
    if (title->list_fetch)
        owner->backoff.retry_s = owner->backoff.asked_retry_s = title->origin.now_s + POLL_S;
}
