/* The public calls on a catalog, which is a title core that follows the list and no title. */
#include <branchcast/catalog.h>

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "proto/crypto/digest.h"
#include "receiver/api/internal.h"
#include "receiver/api/location.h"
#include "receiver/api/lock.h"
#include "receiver/api/sized.h"

/* A list that the origin gave counts as on the air for this long: a few of its polls. */
#define DOWNLOAD_FRESH_S 10.0

_Static_assert(BC_LINK_TEXT_BYTES <= BC_LINK_BYTES, "any link fits in a bc_catalog_title");
_Static_assert(BC_LISTED_NAME_BYTES == BC_MAX_LISTED_NAME_BYTES + 1, "and any name in its room");

struct bc_catalog {
    bc_receiver *receiver;
    bc_catalog_callback on_news;
    void *context;
    uv_loop_t loop; /* of bc_catalog_fetch() */
};

static bool read_catalog_link(const char *location, char name[BC_LISTED_NAME_BYTES])
{
    struct stat info;
    if (location && stat(location, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode))
        return false; /* to read a pipe would be to use it up */
    bc_location found;
    bool is_catalog = bc_location_read(&found, location, NULL) == BC_OK && found.link.is_catalog;
    free(found.own_bytes);
    memcpy(name, found.link.title, BC_LISTED_NAME_BYTES);
    return is_catalog;
}

bool bc_is_catalog(const char *location)
{
    char name[BC_LISTED_NAME_BYTES];
    return read_catalog_link(location, name) && !name[0];
}

bool bc_is_listed_title(const char *location, char name[BC_LISTED_NAME_BYTES])
{
    return read_catalog_link(location, name) && name[0];
}

static const bc_list_fetch *fetch_of(const bc_catalog *catalog)
{
    return catalog->receiver->title->core->list_fetch;
}

static void on_wake(bc_receiver *receiver, void *context)
{
    bc_catalog *catalog = context;
    bc_event event;
    while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK)
        if (catalog->on_news)
            catalog->on_news(catalog, event.type == BC_EVENT_WARNING ? event.message : NULL,
                             catalog->context);
}

static bc_status finish_opening(bc_status status, bc_catalog **catalog)
{
    if (status != BC_OK) {
        bc_catalog_close(*catalog);
        *catalog = NULL;
    }
    return status;
}

bc_status bc_catalog_follow(struct uv_loop_s *loop, const char *location,
                            const bc_settings *settings, bc_catalog_callback on_news, void *context,
                            bc_catalog **catalog, bc_error *error)
{
    bc_catalog *self = *catalog = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (bc_catalog){.on_news = on_news, .context = context};
    return finish_opening(
        bc_receiver_open_list(loop, location, settings, on_wake, self, &self->receiver, error),
        catalog);
}

static bc_status await_list(bc_catalog *self, const char *location, const bc_settings *settings,
                            bc_error *error)
{
    BC_TRY(
        bc_receiver_open_list(&self->loop, location, settings, NULL, NULL, &self->receiver, error));
    while (fetch_of(self)->collector.list.number == 0) {
        bc_status status = bc_receiver_error(self->receiver, error);
        if (status != BC_OK && fetch_of(self)->malformed > 0)
            return bc_fail(error, status, "%s; check that the link is whole",
                           fetch_of(self)->latest_drop.message);
        BC_TRY(status);
        uv_run(&self->loop, UV_RUN_ONCE);
    }
    return BC_OK;
}

bc_status bc_catalog_fetch(const char *location, const bc_settings *settings, bc_catalog **catalog,
                           bc_error *error)
{
    bc_catalog *self = *catalog = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    int result = uv_loop_init(&self->loop);
    if (result != 0)
        return finish_opening(
            bc_fail(error, BC_ERR_IO, "cannot make an event loop: %s", uv_strerror(result)),
            catalog);
    bc_status status = await_list(self, location, settings, error);
    if (self->receiver) {
        bc_driver_close(self->receiver->title->driver);
        self->receiver->title->driver = NULL;
    }
    uv_run(&self->loop, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop);
    return finish_opening(status, catalog);
}

void bc_catalog_close(bc_catalog *catalog)
{
    if (catalog)
        bc_receiver_close(catalog->receiver);
    free(catalog);
}

bc_status bc_catalog_describe(bc_catalog *catalog, bc_catalog_info *info, size_t size,
                              bc_error *error)
{
    const bc_memberships *memberships = &catalog->receiver->title->core->memberships;
    const bc_list_fetch *fetch = fetch_of(catalog);
    const bc_title_list *list = &fetch->collector.list;
    const bc_catalog_info ours = {
        .name = list->name,
        .number = list->number,
        .title_count = list->count,
        .is_on_air = (memberships->heard != BC_HEARD_NOTHING && !memberships->is_silent) ||
                     memberships->now_s < fetch->downloaded_s + DOWNLOAD_FRESH_S,
        .malformed_pages = fetch->malformed,
        .stale_pages = fetch->stale,
    };
    bc_sized_give(info, size, &ours, sizeof ours);
    return bc_receiver_error(catalog->receiver, error);
}

bc_status bc_catalog_title_at(bc_catalog *catalog, size_t index, bc_catalog_title *title,
                              size_t size, bc_error *error)
{
    const bc_list_fetch *fetch = fetch_of(catalog);
    if (index >= fetch->collector.list.count)
        return BC_END;
    const bc_list_entry *entry = &fetch->collector.list.entries[index];
    bc_catalog_title ours = {.name = entry->name,
                             .title = entry->title,
                             .duration_s = entry->usual.duration_s,
                             .promised_delay_s = entry->usual.delay_s,
                             .chooses = entry->usual.chooses};
    bc_link link;
    BC_TRY(bc_list_entry_link(entry, &fetch->link, &link, error));
    bc_link_format(&link, ours.link);
    bc_digest_format(entry->digest, ours.plan_digest);
    bc_sized_give(title, size, &ours, sizeof ours);
    return BC_OK;
}

void bc_catalog_name_senders(bc_catalog *catalog, bc_shared_title *share)
{
    const bc_leases *known = &catalog->receiver->title->core->memberships.leases;
    for (uint32_t i = 0; i < known->sender_count; i++) {
        const bc_known_sender *sender = &known->senders[i];
        const bc_beacon beacon = {sender->address, sender->port, .shard = {i, known->sender_count}};
        if (sender->is_known && bc_title_core_name_sender(share->core, &beacon))
            bc_driver_wake(share->driver);
    }
}
