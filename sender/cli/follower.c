#include "sender/cli/follower.h"

#include <errno.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sender/catalog/folder.h"
#include "sender/catalog/list_sender.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define POLL_MS 250

/* After a failure: the folder may be in the middle of being copied. Each wait is twice the last. */
#define FIRST_RETRY_S 1.0
#define LAST_RETRY_S  60.0

/* A version on demand stays past its time until nobody has asked for it for this long. */
#define UNWANTED_S 5.0

typedef struct version {
    bc_path path;
    char name[BC_MAX_LISTED_NAME_BYTES + 1]; /* that it last had in the list, or empty */
    int hold;
    bc_package *package;
    bc_sender *sender; /* NULL until it is about to be sent */
    double leaves_s;   /* by the stopwatch; INFINITY while it is listed */
    uv_work_t removal;
    int removal_cause;
} version;

typedef struct version_list {
    version **items;
    size_t count, room;
} version_list;

/* The folder's newest contents, on their way to the air. */
typedef struct update {
    bc_catalog_file file;
    version_list fresh; /* that are not on the air yet */
    bc_status status;
    bc_error error;
} update;

struct bc_follower {
    uv_loop_t *loop;
    const char *directory;
    bc_sender_settings settings;
    bool verifies;

    bc_catalog_file file;
    bc_list_sender list_sender;
    version_list versions; /* not changed while an update is loading */
    bc_send_queue_counts departed;

    uv_timer_t timer;
    struct stat seen; /* the list's file, when it was last looked at */
    double retry_s;   /* by the stopwatch, or INFINITY */
    double retry_wait_s;
    update update;
    uv_work_t loading;
    bool is_loading;
    atomic_bool is_closed;
};

/* ---- Versions ------------------------------------------------------------------------------- */

static void release(version *self)
{
    bc_package_close(self->package);
    if (self->hold >= 0)
        close(self->hold);
}

static void clear_versions(version_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        bc_sender_close(list->items[i]->sender);
        release(list->items[i]);
        free(list->items[i]);
    }
    free(list->items);
    *list = (version_list){0};
}

static version *find_version(const version_list *list, const uint8_t digest[BC_DIGEST_BYTES])
{
    for (size_t i = 0; i < list->count; i++)
        if (memcmp(list->items[i]->package->plan->digest, digest, BC_DIGEST_BYTES) == 0)
            return list->items[i];
    return NULL;
}

static bc_status open_version(const char *directory, const bc_version_record *record,
                              version_list *list, bc_error *error)
{
    version *self = malloc(sizeof *self);
    if (!self || !bc_array_reserve(&list->items, &list->room, list->count + 1, sizeof(version *))) {
        free(self);
        return bc_fail_memory(error);
    }
    *self = (version){.path = bc_catalog_version_path(directory, record->digest),
                      .leaves_s = record->until_s == 0
                                      ? INFINITY
                                      : bc_stopwatch_s() + record->until_s - bc_wall_clock_s()};
    self->hold = bc_catalog_version_hold(self->path.text);
    bc_package *package;
    bc_status status = bc_package_open(self->path.text, &package, error);
    self->package = package;
    if (status == BC_OK && memcmp(package->plan->digest, record->digest, BC_DIGEST_BYTES) != 0)
        status = bc_fail(error, BC_ERR_DAMAGED,
                         "%s is not the version that the list names; pack the catalog again",
                         self->path.text);
    if (status == BC_OK) {
        list->items[list->count++] = self;
    } else {
        release(self);
        free(self);
    }
    return status;
}

/* Freeing a large file takes a while, so it is done away from the loop. */
static void remove_folder(uv_work_t *work)
{
    version *self = work->data;
    release(self);
    self->removal_cause = bc_catalog_version_remove(self->path.text);
}

/* Where another sender holds it, that one removes it. */
static void on_removed(uv_work_t *work, int status)
{
    (void)status;
    version *self = work->data;
    if (self->removal_cause != 0 && self->removal_cause != EWOULDBLOCK)
        bc_console_warn("cannot remove %s: %s; the next packing will", self->path.text,
                        strerror(self->removal_cause));
    free(self);
}

static void retire_version(bc_follower *follower, version *self)
{
    const bc_send_queue_counts counts = bc_sender_snapshot(self->sender).counts;
    follower->departed.packets += counts.packets;
    follower->departed.wire_bytes += counts.wire_bytes;
    follower->departed.refused_packets += counts.refused_packets;
    bc_sender_close(self->sender);
    bc_console_note("an old version of \"%s\" has left the air",
                    self->name[0] ? self->name : self->package->plan->title);
    self->removal.data = self;
    uv_queue_work(follower->loop, &self->removal, remove_folder, on_removed);
}

static void retire_those_due(bc_follower *follower)
{
    version_list *list = &follower->versions;
    for (size_t i = list->count; i-- > 0;) {
        version *each = list->items[i];
        if (bc_stopwatch_s() < each->leaves_s || bc_sender_unwanted_s(each->sender) < UNWANTED_S)
            continue;
        list->items[i] = list->items[--list->count];
        retire_version(follower, each);
    }
}

/* The other titles go on. */
static void on_failure(void *context, const bc_sender *sender, const bc_error *error)
{
    const version_list *list = &((bc_follower *)context)->versions;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i]->sender == sender)
            bc_console_warn("%s: %s; still sending the other titles", list->items[i]->path.text,
                            error->message);
}

/* ---- Updates -------------------------------------------------------------------------------- */

/* At first, versions that still linger are taken up too, since a restart should end no viewing. */
static bc_status load(const bc_follower *follower, update *next)
{
    const bc_catalog_file *present = &follower->file, *file = &next->file;
    BC_TRY(bc_catalog_folder_read(follower->directory, &next->file, &next->error));
    bool is_first = present->list.number == 0;
    if (!is_first && (memcmp(file->link.digest, present->link.digest, BC_DIGEST_BYTES) != 0 ||
                      memcmp(&file->link.group, &present->link.group, sizeof(bc_address)) != 0 ||
                      file->link.port != present->link.port))
        return bc_fail(&next->error, BC_ERR_STALE,
                       "%s holds a catalog with another link; restart the sender to send that",
                       follower->directory);
    if (file->list.number < present->list.number)
        return bc_fail(&next->error, BC_ERR_STALE,
                       "%s holds an older list, which receivers would refuse; to go back, pack the "
                       "older titles again",
                       follower->directory);
    for (uint32_t i = 0; i < file->version_count; i++) {
        const bc_version_record *record = &file->versions[i];
        if (find_version(&follower->versions, record->digest))
            continue;
        if (record->until_s == 0)
            BC_TRY(open_version(follower->directory, record, &next->fresh, &next->error));
        else if (is_first || record->until_s > bc_wall_clock_s())
            (void)open_version(follower->directory, record, &next->fresh, NULL);
    }
    return BC_OK;
}

static bc_status verify(const version_list *list, const bc_progress_hook *progress, bc_error *error)
{
    for (size_t i = 0; i < list->count; i++) {
        if (isfinite(list->items[i]->leaves_s))
            continue; /* so that an old version cannot keep the list off the air */
        bc_status status = bc_package_verify(list->items[i]->package, progress, error);
        if (status < 0 && status != BC_ERR_CANCELLED)
            bc_error_locate(error, "%s", list->items[i]->path.text);
        BC_TRY(status);
    }
    return BC_OK;
}

static bc_status create_senders(bc_follower *follower, const version_list *list, bc_error *error)
{
    for (size_t i = 0; i < list->count; i++) {
        version *each = list->items[i];
        bc_status status = bc_sender_create(follower->loop, each->package, &follower->settings,
                                            &each->sender, error);
        if (status != BC_OK)
            bc_error_locate(error, "\"%s\"", each->package->plan->title);
        BC_TRY(status);
    }
    return BC_OK;
}

/* A version lingers from when its list leaves the air, which may be well after the packing. */
static void mark_listed(bc_follower *follower, const bc_catalog_file *file)
{
    for (size_t i = 0; i < follower->versions.count; i++) {
        version *each = follower->versions.items[i];
        const uint8_t *digest = each->package->plan->digest;
        const bc_version_record *record = bc_catalog_file_find(file, digest);
        if (!record)
            record = bc_catalog_file_find(&follower->file, digest);
        if (isinf(each->leaves_s))
            each->leaves_s = bc_stopwatch_s() + record->linger_s;
    }
    for (uint32_t i = 0; i < file->list.count; i++) {
        version *listed = find_version(&follower->versions, file->list.entries[i].digest);
        listed->leaves_s = INFINITY;
        memcpy(listed->name, file->list.entries[i].name, sizeof listed->name);
    }
}

static void describe(const bc_follower *follower)
{
    const bc_title_list *list = &follower->file.list;
    double listed_bps = bc_list_wire_bps(list->count), lingering_bps = 0;
    size_t lingering = 0;
    for (size_t i = 0; i < follower->versions.count; i++) {
        const version *each = follower->versions.items[i];
        lingering += isfinite(each->leaves_s);
        *(isfinite(each->leaves_s) ? &lingering_bps : &listed_bps) +=
            bc_package_wire_bps(each->package);
    }
    char old[128] = "";
    if (lingering > 0)
        snprintf(old, sizeof old, "; and for a while %zu old version%s, at most %s", lingering,
                 lingering == 1 ? "" : "s", bc_format_rate(lingering_bps).text);
    bc_console_note("sending the catalog \"%s\" on %s: %u title%s, at most %s%s", list->name,
                    follower->list_sender.interface.name, list->count, list->count == 1 ? "" : "s",
                    bc_format_rate(listed_bps).text, old);
}

/* Puts the update on the air, or else changes nothing. Its versions have their senders. */
static bc_status publish(bc_follower *follower, bc_error *error)
{
    update *next = &follower->update;
    version_list *list = &follower->versions;
    if (!bc_array_reserve(&list->items, &list->room, list->count + next->fresh.count,
                          sizeof(version *)))
        return bc_fail_memory(error);
    for (size_t i = 0; i < next->fresh.count; i++)
        BC_TRY(bc_sender_start(next->fresh.items[i]->sender, error));
    while (next->fresh.count > 0)
        list->items[list->count++] = next->fresh.items[--next->fresh.count];
    mark_listed(follower, &next->file);

    bool is_news = next->file.list.number != follower->file.list.number;
    bc_catalog_file_clear(&follower->file);
    follower->file = next->file;
    next->file = (bc_catalog_file){0};
    follower->list_sender.file = &follower->file;
    bc_list_sender_start(&follower->list_sender);
    if (is_news)
        describe(follower);
    return BC_OK;
}

static void clear_update(update *next)
{
    clear_versions(&next->fresh);
    bc_catalog_file_clear(&next->file);
}

static bool is_open(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)done_bytes, (void)total_bytes;
    return !((bc_follower *)context)->is_closed;
}

static void load_and_verify(uv_work_t *work)
{
    bc_follower *follower = work->data;
    update *next = &follower->update;
    next->status = load(follower, next);
    if (next->status == BC_OK && follower->verifies)
        next->status = verify(&next->fresh, &(bc_progress_hook){is_open, follower}, &next->error);
}

static void on_loaded(uv_work_t *work, int cancelled)
{
    (void)cancelled;
    bc_follower *follower = work->data;
    update *next = &follower->update;
    follower->is_loading = false;
    bc_status status = follower->is_closed ? BC_ERR_CANCELLED : next->status;
    if (status == BC_OK)
        status = create_senders(follower, &next->fresh, &next->error);
    if (status == BC_OK)
        status = publish(follower, &next->error);
    clear_update(next);
    if (status == BC_OK || status == BC_ERR_CANCELLED)
        return;
    if (follower->retry_wait_s == FIRST_RETRY_S)
        bc_console_warn("%s; still sending the catalog as it was", next->error.message);
    follower->retry_s = bc_stopwatch_s() + follower->retry_wait_s;
    follower->retry_wait_s = fmin(2 * follower->retry_wait_s, LAST_RETRY_S);
}

/* Returns whether the list's file has changed since the last look. */
static bool look(bc_follower *follower)
{
    struct stat info = {0}, *seen = &follower->seen;
    stat(bc_path_join(follower->directory, BC_CATALOG_FILE_NAME).text, &info);
    bool has_changed = info.st_ino != seen->st_ino || info.st_size != seen->st_size ||
                       info.st_ctim.tv_sec != seen->st_ctim.tv_sec ||
                       info.st_ctim.tv_nsec != seen->st_ctim.tv_nsec;
    *seen = info;
    if (has_changed)
        follower->retry_wait_s = FIRST_RETRY_S;
    return has_changed;
}

/* Nothing is removed while a load is failing: the new list may name that version again. */
static void on_timer(uv_timer_t *timer)
{
    bc_follower *follower = timer->data;
    if (follower->is_loading)
        return;
    if (look(follower) || bc_stopwatch_s() >= follower->retry_s) {
        follower->retry_s = INFINITY;
        follower->is_loading =
            uv_queue_work(follower->loop, &follower->loading, load_and_verify, on_loaded) == 0;
    } else if (isinf(follower->retry_s)) {
        retire_those_due(follower);
    }
}

/* ---- The follower --------------------------------------------------------------------------- */

bc_status bc_follower_open(uv_loop_t *loop, const char *directory,
                           const bc_sender_settings *settings, bool verifies,
                           bc_follower **follower, bc_error *error)
{
    bc_follower *self = *follower = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (bc_follower){.loop = loop,
                          .directory = directory,
                          .settings = *settings,
                          .verifies = verifies,
                          .retry_s = INFINITY};
    self->settings.is_listed = true;
    self->settings.on_failure = on_failure;
    uv_timer_init(loop, &self->timer);
    self->settings.context = self->timer.data = self->loading.data = self;

    look(self);
    bc_status status = load(self, &self->update);
    if (status != BC_OK)
        return bc_fail(error, status, "%s", self->update.error.message);
    BC_TRY(
        bc_list_sender_open(&self->list_sender, loop, &self->update.file, &self->settings, error));
    return create_senders(self, &self->update.fresh, error);
}

bc_status bc_follower_verify(bc_follower *follower, const bc_progress_hook *progress,
                             bc_error *error)
{
    return follower->verifies ? verify(&follower->update.fresh, progress, error) : BC_OK;
}

bc_status bc_follower_start(bc_follower *follower, bc_error *error)
{
    BC_TRY(publish(follower, error));
    clear_update(&follower->update);
    uv_timer_start(&follower->timer, on_timer, POLL_MS, POLL_MS);
    return BC_OK;
}

void bc_follower_follow_interface(bc_follower *follower)
{
    bc_list_sender_follow_interface(&follower->list_sender);
    for (size_t i = 0; i < follower->versions.count; i++)
        bc_sender_follow_interface(follower->versions.items[i]->sender);
}

bc_link bc_follower_link(const bc_follower *follower)
{
    return bc_list_sender_link(&follower->list_sender);
}

bc_sender_state bc_follower_snapshot(bc_follower *follower)
{
    bc_sender_state sum = bc_list_sender_snapshot(&follower->list_sender);
    sum.counts.packets += follower->departed.packets;
    sum.counts.wire_bytes += follower->departed.wire_bytes;
    sum.counts.refused_packets += follower->departed.refused_packets;
    for (size_t i = 0; i < follower->versions.count; i++) {
        const bc_sender_state state = bc_sender_snapshot(follower->versions.items[i]->sender);
        bc_sender_state_add(&sum, &state);
    }
    return sum;
}

const bc_plan *bc_follower_plan(const bc_follower *follower, size_t index)
{
    const version_list *list =
        follower->file.list.number ? &follower->versions : &follower->update.fresh;
    return index < list->count ? list->items[index]->package->plan : NULL;
}

void bc_follower_close(bc_follower *follower)
{
    if (!follower)
        return;
    follower->is_closed = true;
    uv_close((uv_handle_t *)&follower->timer, NULL);
    bc_list_sender_close(&follower->list_sender);
    for (size_t i = 0; i < follower->versions.count; i++) {
        bc_sender_close(follower->versions.items[i]->sender);
        follower->versions.items[i]->sender = NULL;
    }
    if (!follower->is_loading)
        clear_update(&follower->update);
}

void bc_follower_destroy(bc_follower *follower)
{
    if (!follower)
        return;
    clear_versions(&follower->versions);
    bc_catalog_file_clear(&follower->file);
    free(follower);
}
