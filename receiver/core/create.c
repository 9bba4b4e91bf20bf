/* The calls of core.h that make and destroy a core. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/core/core.h"
#include "receiver/core/playback/seek.h"
#include "receiver/core/setup.h"

static bc_status take_start_settings(bc_core *core, const bc_link *link,
                                     const bc_settings *settings)
{
    bc_error *error = &core->viewing.error;
    const char *url = settings->origin || !link ? settings->origin : link->origin;
    BC_TRY(bc_origin_init(&core->origin, &core->viewing, url));
    BC_TRY(bc_seek_check(settings->seek_s, NAN, error));
    if (settings->resume)
        BC_TRY(bc_saved_state_parse(settings->resume, &core->saved, error));
    core->seek_s = settings->seek_s > 0 ? settings->seek_s : core->saved.position_s;
    core->wants_instant = settings->instant;
    core->groups.has_fallback = core->origin.url != NULL;
    core->plan_fetch.prefers_origin = core->origin.url && (settings->instant || core->seek_s > 0);
    return BC_OK;
}

static bc_status set_up(bc_core *core, const bc_plan_source *source, const bc_settings *settings)
{
    bc_error *error = &core->viewing.error;
    if (!(settings->read_ahead_s >= 0) || !(settings->silence_timeout_s >= 0))
        return bc_fail(error, BC_ERR_INPUT,
                       "the read-ahead and the silence time-out must be 0 or more seconds");
    BC_TRY(bc_viewer_init(&core->viewer, settings, error));
    BC_TRY(bc_groups_init(&core->groups, &core->viewing, settings, error));
    core->has_key = settings->key != NULL;
    if (core->has_key)
        BC_TRY(bc_key_parse(settings->key, settings->key_bytes, &core->key, error));
    BC_TRY(take_start_settings(core, source->link, settings));
    if (source->plan)
        return bc_core_prepare(core, source->plan);
    if (!source->link)
        return bc_core_prepare_from_file(core, source->plan_file, source->plan_file_bytes);

    const bc_link *link = source->link;
    if (!core->groups.source.version)
        core->groups.source = link->source;
    core->session = bc_packet_session(link->digest);
    memcpy(core->plan_fetch.announcement.digest, link->digest, BC_DIGEST_BYTES);
    BC_TRY(bc_groups_set_address(&core->groups, &link->group, link->port, error));
    double wake_s = INFINITY;
    bc_plan_fetch_run(&core->plan_fetch, &core->groups, &core->origin, &wake_s);
    return BC_OK;
}

bc_status bc_core_create(const bc_plan_source *source, const bc_settings *settings,
                         const bc_store *store, bc_core **core, bc_error *error)
{
    bc_core *self = *core = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->only_lends = source->only_lends;
    self->segment_store = source->segment_store;
    self->borrows_segment_store = self->delegates_decoding = source->segment_store != NULL;
    self->has_store =
        source->segment_store ? bc_segment_store_has_spool(source->segment_store) : store != NULL;
    if (store)
        self->store = *store;
    self->read_ahead_s = fmin(settings->read_ahead_s, 1e9);
    self->choices = (bc_choices){
        .viewing = &self->viewing, .playout = &self->playout, .may_wait = settings->choose};
    self->wants_start = !settings->manual_start;
    self->may_start_ns = INT64_MIN;
    self->began_s = NAN;
    self->viewing.stats.measured_delay_s = self->viewing.stats.started_after_s = NAN;

    bc_status status = set_up(self, source, settings);
    if (status != BC_OK) {
        if (error)
            *error = self->viewing.error;
        bc_core_destroy(self);
        *core = NULL;
    }
    return status;
}

bc_status bc_core_create_borrowing(const bc_core *lender, const bc_settings *settings,
                                   bc_core **core, bc_error *error)
{
    assert(lender->is_prepared);
    char sender[BC_ADDRESS_TEXT_BYTES];
    const bc_address *address = &lender->groups.source;
    bc_settings ours = *settings;
    ours.source = address->version ? bc_address_format(address, sender) : NULL;
    ours.origin = lender->origin.url;
    ours.key = NULL;
    const bc_plan_source source = {.plan = lender->viewing.plan,
                                   .segment_store = lender->segment_store};
    return bc_core_create(&source, &ours, NULL, core, error);
}

void bc_core_destroy(bc_core *core)
{
    if (!core)
        return;
    bc_output_clear(&core->output);
    bc_playlist_clear(&core->playlist);
    bc_downloads_clear(&core->downloads);
    bc_segment_store_destroy(bc_core_own_segment_store(core));
    bc_secret_wipe(&core->key, sizeof core->key);
    if (core->scheduler)
        core->scheduler->ops->destroy(core->scheduler);
    bc_viewer_clear(&core->viewer);
    bc_plan_fetch_clear(&core->plan_fetch);
    bc_patching_clear(&core->patching);
    bc_origin_clear(&core->origin);
    free(core->saved.path);
    bc_plan_destroy(core->own_plan);
    free(core);
}
