#include "gateway/title.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "support/array.h"
#include "support/cli/console.h"

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const bc_served_portion *)a)->info.name,
                  ((const bc_served_portion *)b)->info.name);
}

static bc_status index_portions(bc_served_title *title, bc_receiver *receiver)
{
    size_t room = 0;
    for (bc_served_portion portion = {0};
         bc_receiver_portion(receiver, portion.number, &portion.info, sizeof portion.info) == BC_OK;
         portion.number++) {
        if (!bc_array_reserve(&title->portions, &room, title->portion_count + 1, sizeof portion))
            return bc_fail_memory(&title->failure);
        title->portions[title->portion_count++] = portion;
    }
    if (title->portions)
        qsort(title->portions, title->portion_count, sizeof *title->portions, compare_names);
    return BC_OK;
}

static bc_status take_plan(bc_served_title *title, bc_receiver *receiver)
{
    if (!title->card.is_whole && !bc_served_card_from_plan(&title->card, receiver))
        return bc_fail_memory(&title->failure);
    if (title->listing->catalog && !title->plan_file) {
        const void *fetched = bc_share_plan_file(title->share, &title->plan_file_bytes);
        title->plan_file = fetched ? bc_array_copy(fetched, title->plan_file_bytes, 1) : NULL;
    }
    return index_portions(title, receiver);
}

bool bc_served_title_refresh(bc_served_title *title)
{
    if (!title->share)
        return false;
    bc_receiver *receiver = bc_share_title_info(title->share);
    if (!title->has_plan && title->failure.status == BC_OK &&
        bc_receiver_error(receiver, &title->failure) == BC_OK &&
        bc_receiver_promise(receiver, &title->promise, sizeof title->promise) == BC_OK)
        title->has_plan = take_plan(title, receiver) == BC_OK;
    return title->has_plan;
}

static void on_wake(bc_receiver *receiver, void *context)
{
    bc_served_title *title = context;
    bc_event event;
    while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK)
        if (event.type == BC_EVENT_WARNING)
            bc_console_warn("title %s: %s", title->listing->name, event.message);
    bc_served_title_refresh(title);
}

bc_status bc_served_title_open(bc_served_title *title)
{
    if (title->share)
        return BC_OK;
    title->failure.status = BC_OK;
    title->used_ms = uv_now(title->loop);
    bc_settings settings = title->settings;
    settings.silence_timeout_s = 0; /* the sender may start later than the gateway */
    const bc_known_title known = {title->location, title->plan_file, title->plan_file_bytes};
    BC_TRY(bc_share_reopen(title->loop, &known, &settings, on_wake, title, &title->share,
                           &title->failure));
    BC_TRY(bc_share_use_link(title->share, title->access_link, &title->failure));
    if (title->listing->catalog)
        bc_catalog_name_senders(title->listing->catalog, title->share);
    bc_served_title_refresh(title);
    return BC_OK;
}

void bc_served_title_close(bc_served_title *title)
{
    if (!title->share)
        return;
    bc_share_totals totals, *past = &title->listing->past;
    bc_share_stats(title->share, &totals, sizeof totals);
    past->packets += totals.packets;
    past->packet_bytes += totals.packet_bytes;
    past->kernel_drops += totals.kernel_drops;
    bc_share_close(title->share);
    free(title->portions);
    title->share = NULL;
    title->portions = NULL;
    title->portion_count = 0;
    title->promise = (bc_promise){0};
    title->has_plan = title->has_been_watched = false;
}

bc_status bc_served_title_check_air(const bc_served_title *title, bc_error *error)
{
    if (!title->has_plan || title->promise.origin || bc_served_title_is_on_air(title))
        return BC_OK;
    return bc_share_on_air(title->share, error);
}

bool bc_served_title_is_on_air(const bc_served_title *title)
{
    bc_status status = title->share ? bc_share_on_air(title->share, NULL) : BC_AGAIN;
    bool has_origin = title->has_plan && title->promise.origin;
    bool is_known = status == BC_OK || (status != BC_AGAIN && !has_origin);
    if (is_known || !title->listing->catalog)
        return status == BC_OK;
    bc_catalog_info info;
    return bc_catalog_describe(title->listing->catalog, &info, sizeof info, NULL) == BC_OK &&
           info.is_on_air && title->failure.status == BC_OK;
}

const bc_served_portion *bc_served_title_find_portion(bc_served_title *title, const char *name)
{
    const bc_served_portion key = {.info.name = name};
    if (!name || !bc_served_title_refresh(title))
        return NULL;
    return bsearch(&key, title->portions, title->portion_count, sizeof key, compare_names);
}
