/* Opening a title with its first receiver, in each of the ways; adding more; and closing them. */

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/crypto/key_file.h"
#include "receiver/api/internal.h"
#include "receiver/api/location.h"
#include "receiver/api/lock.h"
#include "receiver/api/sized.h"
#include "receiver/core/multicast/silence.h"
#include "support/text.h"

#define DEFAULT_SILENCE_TIMEOUT_S 20

/* Release 1.0's structs are the smallest that there are. */
#define LEAST_SETTINGS_BYTES BC_SIZE_THROUGH(bc_settings, silence_timeout_s)
#define LEAST_SPOOL_BYTES    BC_SIZE_THROUGH(bc_spool, release)

/* ---- Arguments ------------------------------------------------------------------------------ */

void bc_settings_init(bc_settings *settings, size_t size)
{
    const bc_settings defaults = {.size = size, .silence_timeout_s = DEFAULT_SILENCE_TIMEOUT_S};
    bc_sized_give(settings, size, &defaults, sizeof defaults);
}

static bc_status take_settings(const bc_settings *theirs, bc_settings *ours, bc_error *error)
{
    bc_settings_init(ours, sizeof *ours);
    if (!theirs)
        return BC_OK;
    if (theirs->size < LEAST_SETTINGS_BYTES)
        return bc_fail(error, BC_ERR_INPUT, "the settings did not come from bc_settings_init()");
    if (!bc_sized_take(ours, sizeof *ours, theirs, theirs->size))
        return bc_fail(error, BC_ERR_UNSUPPORTED, "a setting needs a later release than %s",
                       bc_version());
    ours->size = sizeof *ours;

    if (ours->key && ours->key_file)
        return bc_fail(error, BC_ERR_INPUT, "set key or key_file, but not both");
    return BC_OK;
}

static bc_status take_spool(const bc_spool *theirs, bc_spool *ours, bc_error *error)
{
    if (!theirs || theirs->size < LEAST_SPOOL_BYTES || !theirs->write || !theirs->read ||
        !theirs->release)
        return bc_fail(error, BC_ERR_INPUT,
                       "the spool needs its size and all three calls; bc_spool_open() makes one");
    *ours = (bc_spool){0};
    if (!bc_sized_take(ours, sizeof *ours, theirs, theirs->size))
        return bc_fail(error, BC_ERR_UNSUPPORTED, "the spool needs a later release than %s",
                       bc_version());
    ours->size = sizeof *ours;
    return BC_OK;
}

/* ---- From a location to a title and its first viewing --------------------------------------- */

typedef struct opening {
    bc_receiver *receiver;
    bc_settings settings;
    bc_spool spool;
    bool only_looks;
    bool follows_list;        /* of a catalog */
    const uint8_t *plan_file; /* that a link may name, or NULL */
    size_t plan_file_bytes;
} opening;

static bc_status create(opening *self, const bc_plan_source *source, bc_error *error)
{
    bc_title_core **core = &self->receiver->title->core;
    BC_TRY(bc_title_core_create(source, &self->settings, &self->spool, core, error));
    (*core)->keeps_plan_file = self->only_looks;
    return bc_viewing_create(*core, &self->settings, self->only_looks, &self->receiver->viewing,
                             error);
}

/* Settles which of a catalog's titles is wanted, in its link. */
static bc_status name_title(const opening *self, bc_location *location, bc_error *error)
{
    bc_link *link = &location->link;
    const char *title = self->settings.title;
    if (!link->is_catalog && (title || self->follows_list))
        return bc_fail(error, BC_ERR_INPUT,
                       "this is one title and not a catalog, so it has no titles to list or name");
    if (title && strlen(title) >= sizeof link->title)
        return bc_fail(error, BC_ERR_INPUT, "no catalog has a title \"%s\": the name is too long",
                       bc_text_excerpt(title).text);
    if (title || self->follows_list)
        snprintf(link->title, sizeof link->title, "%s", title ? title : "");
    if (link->is_catalog && !link->title[0] && !self->follows_list)
        return bc_fail(error, BC_ERR_INPUT,
                       "this is a catalog, so name one of its titles (--title); branchcast-recv "
                       "--list shows them");
    return BC_OK;
}

static bc_status create_at(opening *self, bc_location *location, bc_error *error)
{
    BC_TRY(name_title(self, location, error));
    const bc_plan_source plan = {.plan_file = location->bytes,
                                 .plan_file_bytes = location->size_bytes};
    if (!location->has_link)
        return create(self, &plan, error);
    BC_TRY(create(self,
                  &(bc_plan_source){.link = &location->link,
                                    .plan_file = self->plan_file,
                                    .plan_file_bytes = self->plan_file_bytes},
                  error));
    if (location->bytes)
        bc_title_core_take_list_file(self->receiver->title->core, location->bytes,
                                     location->size_bytes);
    return BC_OK;
}

static bc_status create_from_bytes(opening *self, const uint8_t *bytes, size_t size_bytes,
                                   bc_error *error)
{
    bc_location location = {0};
    BC_TRY(bc_location_from_bytes(&location, bytes, size_bytes, error));
    return create_at(self, &location, error);
}

static bc_status create_from_location(opening *self, const char *location, bc_error *error)
{
    char key_text[BC_KEY_TEXT_BYTES];
    if (self->settings.key_file) {
        BC_TRY(bc_key_file_read_text(self->settings.key_file, key_text, error));
        self->settings.key = key_text;
        self->settings.key_bytes = strlen(key_text);
    }
    bc_location found;
    bc_status status = bc_location_read(&found, location, error);
    if (status == BC_OK)
        status = bc_location_explain(&found, create_at(self, &found, error), error);
    free(found.own_bytes);
    bc_secret_wipe(key_text, sizeof key_text);
    self->settings.key = NULL;
    return status;
}

/* ---- Receivers ------------------------------------------------------------------------------ */

static bc_receiver *add_receiver(bc_shared_title *title, bc_wake_callback wake, void *context)
{
    bc_receiver *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (bc_receiver){.title = title,
                          .readable = PTHREAD_COND_INITIALIZER,
                          .ready_pipe = {-1, -1},
                          .wake = wake,
                          .wake_context = context};
    LIST_INSERT_HEAD(&title->receivers, self, link);
    return self;
}

/* A title that has yet to be opened, with its first receiver. NULL when out of memory. */
static bc_receiver *allocate(bc_wake_callback wake, void *context)
{
    bc_shared_title *title = malloc(sizeof *title);
    if (!title)
        return NULL;
    *title = (bc_shared_title){.lock = PTHREAD_MUTEX_INITIALIZER};
    bc_receiver *first = title->first = add_receiver(title, wake, context);
    if (!first)
        free(title);
    return first;
}

static bc_status finish_opening(bc_receiver *self, bc_status status, bc_receiver **receiver)
{
    if (status != BC_OK)
        bc_receiver_close(self);
    *receiver = status == BC_OK ? self : NULL;
    return status;
}

static bc_status open_on_loop(opening *self, uv_loop_t *loop, const char *location,
                              const bc_settings *settings, bc_error *error)
{
    if (!self->receiver)
        return bc_fail_memory(error);
    BC_TRY(take_settings(settings, &self->settings, error));
    if (self->only_looks) {
        self->settings.instant = false;
        self->settings.seek_s = 0;
        self->settings.resume = NULL;
    }
    if (self->follows_list)
        self->settings = (bc_settings){
            .interface = self->settings.interface,
            .source = self->settings.source,
            .origin = self->settings.origin,
            .ca_file = self->settings.ca_file,
            .silence_timeout_s = self->receiver->wake ? 0 : self->settings.silence_timeout_s};

    bc_shared_title *title = self->receiver->title;
    if (!self->follows_list)
        BC_TRY(bc_spool_open(self->settings.spool_directory, &title->spool, sizeof title->spool,
                             error));
    self->spool = title->spool;
    BC_TRY(create_from_location(self, location, error));
    const bc_driver_setup setup = {loop, title->core, bc_lock_begin_turn, bc_lock_end_turn, title};
    return bc_driver_open(&setup, &self->settings, &title->driver, error);
}

static bc_status open_on_thread(bc_receiver *self, const char *location,
                                const bc_settings *settings, bc_error *error)
{
    if (pipe2(self->ready_pipe, O_CLOEXEC | O_NONBLOCK) != 0)
        return bc_fail(error, BC_ERR_IO, "cannot make a pipe: %s", strerror(errno));
    bc_thread **thread = &self->title->thread;
    BC_TRY(bc_thread_create(thread, error));
    BC_TRY(open_on_loop(&(opening){.receiver = self}, &(*thread)->loop, location, settings, error));
    return bc_thread_start(*thread, error);
}

bc_status bc_receiver_open(const char *location, const bc_settings *settings,
                           bc_receiver **receiver, bc_error *error)
{
    bc_receiver *self = allocate(NULL, NULL);
    bc_status status =
        self ? open_on_thread(self, location, settings, error) : bc_fail_memory(error);
    return finish_opening(self, status, receiver);
}

bc_status bc_receiver_open_on_loop(struct uv_loop_s *loop, const char *location,
                                   const bc_settings *settings, bc_wake_callback wake,
                                   void *context, bc_receiver **receiver, bc_error *error)
{
    opening self = {.receiver = allocate(wake, context)};
    return finish_opening(self.receiver, open_on_loop(&self, loop, location, settings, error),
                          receiver);
}

bc_status bc_receiver_open_list(struct uv_loop_s *loop, const char *location,
                                const bc_settings *settings, bc_wake_callback wake, void *context,
                                bc_receiver **receiver, bc_error *error)
{
    opening self = {.receiver = allocate(wake, context), .only_looks = true, .follows_list = true};
    return finish_opening(self.receiver, open_on_loop(&self, loop, location, settings, error),
                          receiver);
}

static bc_status open_without_io(opening *self, const void *plan, size_t plan_bytes,
                                 const bc_settings *settings, const bc_spool *spool,
                                 bc_error *error)
{
    if (!self->receiver)
        return bc_fail_memory(error);
    BC_TRY(take_settings(settings, &self->settings, error));
    if (self->settings.key_file)
        return bc_fail(error, BC_ERR_INPUT, "a receiver without I/O reads no key_file; set key");
    BC_TRY(take_spool(spool, &self->spool, error));
    return create_from_bytes(self, plan, plan_bytes, error);
}

bc_status bc_receiver_create(const void *plan, size_t plan_bytes, const bc_settings *settings,
                             const bc_spool *spool, bc_receiver **receiver, bc_error *error)
{
    opening self = {.receiver = allocate(NULL, NULL)};
    return finish_opening(
        self.receiver, open_without_io(&self, plan, plan_bytes, settings, spool, error), receiver);
}

bc_receiver *bc_receiver_wrap(bc_viewing *viewing)
{
    bc_receiver *self = allocate(NULL, NULL);
    if (self)
        self->viewing = viewing;
    return self;
}

static void stop_io(bc_shared_title *title)
{
    bc_thread_stop(title->thread);
    if (title->driver)
        bc_driver_close(title->driver);
    bc_thread_destroy(title->thread);
}

void bc_receiver_close(bc_receiver *receiver)
{
    if (!receiver)
        return;
    bc_shared_title *title = receiver->title;
    bool is_last = receiver == title->first;
    if (is_last)
        stop_io(title);
    else
        bc_driver_wake(title->driver); /* to leave its groups */

    if (title->next_to_wake && *title->next_to_wake == receiver)
        *title->next_to_wake = LIST_NEXT(receiver, link);

    LIST_REMOVE(receiver, link);
    if (title->core)
        bc_viewing_destroy(receiver->viewing);
    for (size_t i = 0; i < BC_COUNT(receiver->ready_pipe); i++)
        if (receiver->ready_pipe[i] >= 0)
            close(receiver->ready_pipe[i]);
    pthread_cond_destroy(&receiver->readable);
    free(receiver);
    if (!is_last)
        return;

    assert(LIST_EMPTY(&title->receivers));
    bc_title_core_destroy(title->core);
    bc_spool_close(&title->spool);
    pthread_mutex_destroy(&title->lock);
    free(title);
}

/* ---- Shared titles -------------------------------------------------------------------------- */

bc_status bc_share_open(struct uv_loop_s *loop, const char *location, const bc_settings *settings,
                        bc_wake_callback wake, void *context, bc_shared_title **share,
                        bc_error *error)
{
    return bc_share_reopen(loop, &(bc_known_title){.link = location}, settings, wake, context,
                           share, error);
}

const void *bc_share_plan_file(bc_shared_title *share, size_t *size_bytes)
{
    *size_bytes = share->core->plan_file_bytes;
    return share->core->plan_file;
}

bc_status bc_share_reopen(struct uv_loop_s *loop, const bc_known_title *title,
                          const bc_settings *settings, bc_wake_callback wake, void *context,
                          bc_shared_title **share, bc_error *error)
{
    opening self = {.receiver = allocate(wake, context),
                    .only_looks = true,
                    .plan_file = title->plan_file,
                    .plan_file_bytes = title->plan_file_bytes};
    bc_status status = open_on_loop(&self, loop, title->link, settings, error);
    *share = finish_opening(self.receiver, status, &self.receiver) == BC_OK ? self.receiver->title
                                                                            : NULL;
    return status;
}

bc_receiver *bc_share_title_info(bc_shared_title *share)
{
    return share->first;
}

bc_receiver *bc_share_catalog(bc_shared_title *share)
{
    return share->first;
}

bc_status bc_share_open_receiver(bc_shared_title *share, const bc_settings *settings,
                                 bc_wake_callback wake, void *context, bc_receiver **receiver,
                                 bc_error *error)
{
    return bc_share_open_successor(share, settings, 0, wake, context, receiver, error);
}

bc_status bc_share_open_successor(bc_shared_title *share, const bc_settings *their_settings,
                                  double seniority_s, bc_wake_callback wake, void *context,
                                  bc_receiver **receiver, bc_error *error)
{
    *receiver = NULL;
    bc_settings settings;
    BC_TRY(take_settings(their_settings, &settings, error));
    if (!(seniority_s >= 0 && isfinite(seniority_s)))
        return bc_fail(error, BC_ERR_INPUT, "seniority_s must be a number, and 0 or more");
    BC_TRY(bc_receiver_error(share->first, error));
    if (!share->core->plan)
        return BC_AGAIN;
    BC_TRY(bc_driver_set_ca_file(share->driver, settings.ca_file, error));

    bc_receiver *self = add_receiver(share, wake, context);
    bc_status status = self
                           ? bc_viewing_create(share->core, &settings, false, &self->viewing, error)
                           : bc_fail_memory(error);
    if (status == BC_OK)
        status = bc_viewing_admit(self->viewing, seniority_s, error);
    bc_driver_wake(share->driver);
    return finish_opening(self, status, receiver);
}

bc_status bc_share_on_air(bc_shared_title *share, bc_error *error)
{
    const bc_memberships *memberships = &share->core->memberships;
    BC_TRY(bc_receiver_error(share->first, error));
    if (memberships->is_silent)
        return bc_silence_explain(memberships, BC_OBJECT_ANNOUNCEMENT,
                                  memberships->now_s - memberships->quiet_s, error);
    return share->core->plan && memberships->heard != BC_HEARD_NOTHING ? BC_OK : BC_AGAIN;
}

void bc_share_stats(bc_shared_title *share, bc_share_totals *totals, size_t size)
{
    const bc_title_core *core = share->core;
    bc_share_totals ours = core->totals;
    ours.joined = core->memberships.channels;
    ours.max_joined = core->memberships.max_channels;
    ours.spool_bytes = core->plan ? bc_segment_store_statistics(core->store)->spool_bytes : 0;
    bc_sized_give(totals, size, &ours, sizeof ours);
}

void bc_share_close(bc_shared_title *share)
{
    if (share)
        bc_receiver_close(share->first);
}
