/* Making a viewing, whose second half waits for the plan if that has to be fetched. */
#include <stdlib.h>

#include "proto/story/walk.h"
#include "receiver/core/viewing/scheduling/capacity.h"
#include "receiver/core/viewing/state.h"
#include "support/array.h"

static bc_status create_scheduler(bc_viewing *viewing)
{
    const bc_plan *plan = viewing->context.plan;
    const bc_link_member *member = &viewing->title->link_member;
    bc_viewer *viewer = &viewing->viewer;
    bc_error *error = &viewing->context.error;
    bool finds_capacity = viewing->adaptation.finds_capacity =
        viewing->settings.auto_capacity && viewer->capacity == 0 && !viewing->only_looks;
    BC_TRY(bc_viewer_resolve(viewer, plan, error));
    if (finds_capacity)
        BC_TRY(bc_capacity_find(viewer, plan, bc_access_link_room(member, 0), error));
    return bc_scheduler_create(plan, viewer, member->link != NULL, &viewing->scheduler, error);
}

/* A saved viewing takes the place of the settings' client and path. */
static bc_status take_saved_viewer(bc_viewing *viewing, const bc_plan *plan)
{
    const bc_saved_state *saved = &viewing->saved;
    bc_error *error = &viewing->context.error;
    BC_TRY(bc_saved_state_check(saved, plan, error));
    BC_TRY(bc_story_check_path(plan->story, plan->start, saved->path, saved->path_length, error));
    bc_settings settings = {
        .path_length = saved->chooses ? 1 : saved->path_length,
        .capacity = viewing->viewer.capacity ? viewing->viewer.capacity : saved->capacity,
        .choose = saved->chooses,
    };
    const char **names = bc_array_new(settings.path_length, sizeof *names);
    if (!names)
        return bc_fail_memory(error);
    for (size_t i = 0; i < settings.path_length; i++)
        names[i] = plan->portions[saved->path[i]].name;
    settings.path = names;
    bc_viewer_clear(&viewing->viewer);
    bc_status status = bc_viewer_init(&viewing->viewer, &settings, error);
    free(names);
    return status;
}

static void warn_of_no_origin(bc_viewing *viewing)
{
    const bc_settings *settings = &viewing->settings;
    bc_context *context = &viewing->context;
    if (context->plan->timing.format < 2 &&
        (viewing->title->origin.url || settings->instant || settings->seek_s > 0))
        bc_context_report(
            context, BC_EVENT_WARNING, BC_ERR_UNSUPPORTED,
            "this is a version 1 package, which plays by multicast alone; pack it again to "
            "add instant start, seeking to key frames, and repair from an origin");
    else if (settings->instant)
        bc_context_report(
            context, BC_EVENT_WARNING, BC_ERR_INPUT,
            "an instant start needs an origin, and none is named; playback starts at the "
            "promised delay");
}

static bc_status set_up_parts(bc_viewing *viewing)
{
    bc_context *context = &viewing->context;
    bc_title_core *title = viewing->title;
    if (viewing->saved.path)
        BC_TRY(take_saved_viewer(viewing, context->plan));
    BC_TRY(create_scheduler(viewing));

    bc_scheduler *scheduler = viewing->choices.scheduler = viewing->scheduler;
    scheduler->context = context;
    scheduler->playlist = &viewing->playlist;
    scheduler->downloads = &viewing->downloads;
    scheduler->asks_every_choice = viewing->choices.holds_all;
    BC_TRY(bc_downloads_init(&viewing->downloads, context, title, scheduler->lane_count,
                             scheduler->group_count));
    BC_TRY(bc_playlist_init(&viewing->playlist, &viewing->downloads));
    double promised_s = scheduler->forecast.promised_delay_s;
    bc_playout_wait(&viewing->playout, promised_s, promised_s);
    bc_patching_init(&viewing->patching, title, scheduler, &viewing->playout, &viewing->output);
    if (!viewing->only_looks) {
        BC_TRY(bc_output_init(&viewing->output, &viewing->playout,
                              fmin(viewing->settings.read_ahead_s, 1e9)));
        BC_TRY(scheduler->ops->begin(scheduler));
        promised_s = scheduler->forecast.promised_delay_s; /* it may depend on the playlist */
        bc_playout_wait(&viewing->playout, promised_s, promised_s);
    }
    bc_adaptation_begin(&viewing->adaptation, title, scheduler, &viewing->patching,
                        &viewing->playout, viewing->viewer.capacity);
    viewing->adaptation.timeout_s = viewing->settings.silence_timeout_s;

    bc_context_post(context, BC_EVENT_PLAN, BC_NONE);
    if (bc_title_core_has_origin(title))
        viewing->patching.is_instant = viewing->settings.instant || title->memberships.is_silent;
    else
        warn_of_no_origin(viewing);
    BC_TRY(bc_viewing_go_to_start(viewing));
    bc_choices_open(&viewing->choices);
    return BC_OK;
}

static void clear_parts(bc_viewing *viewing)
{
    free(viewing->patching.option_heads.segments);
    viewing->patching = (bc_patching){0};
    bc_adaptation_end(&viewing->adaptation);
    free(viewing->adaptation.changes.entries);
    viewing->adaptation = (bc_adaptation){0};
    bc_output_clear(&viewing->output);
    bc_playlist_clear(&viewing->playlist);
    bc_downloads_clear(&viewing->downloads);
    if (viewing->scheduler)
        viewing->scheduler->ops->destroy(viewing->scheduler);
    viewing->scheduler = NULL;
    viewing->context.plan = NULL;
}

bc_status bc_viewing_prepare(bc_viewing *viewing)
{
    viewing->context.plan = viewing->title->plan;
    bc_status status = set_up_parts(viewing);
    if (status == BC_OK)
        viewing->phase = BC_VIEWING_IDLE;
    else
        clear_parts(viewing);
    return status;
}

static bc_status take_settings(bc_viewing *viewing, const bc_settings *settings)
{
    bc_error *error = &viewing->context.error;
    if (!(settings->read_ahead_s >= 0) || !(settings->silence_timeout_s >= 0))
        return bc_fail(error, BC_ERR_INPUT, "read_ahead_s and silence_timeout_s must be 0 or more");
    BC_TRY(bc_viewer_init(&viewing->viewer, settings, error));
    BC_TRY(bc_seek_check(settings->seek_s, NAN, error));
    if (settings->resume)
        BC_TRY(bc_saved_state_parse(settings->resume, &viewing->saved, error));
    viewing->settings = *settings;
    viewing->settings.seek_stops_at_choice |= settings->holds_choices;
    if (settings->seek_s == 0)
        viewing->settings.seek_s = viewing->saved.position_s;

    double wake_s = INFINITY;
    return viewing->title->plan ? bc_viewing_prepare(viewing) : bc_viewing_listen(viewing, &wake_s);
}

bc_status bc_viewing_create(bc_title_core *title, const bc_settings *settings, bool only_looks,
                            bc_viewing **viewing, bc_error *error)
{
    bc_viewing *self = *viewing = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->title = title;
    self->only_looks = only_looks;
    self->may_join_ns = self->due_ns = INT64_MIN;

    bc_context *context = &self->context;
    context->clock_ns = &title->now_ns;
    context->epoch_ns = BC_NEVER_NS;
    context->backoff.failing_s = INFINITY;
    context->stats.measured_delay_s = context->stats.started_after_s = NAN;
    LIST_INSERT_HEAD(&title->viewings, context, link);
    bc_playout_init(&self->playout, context, &self->playlist, &self->downloads);
    self->choices = (bc_choices){.context = context,
                                 .playout = &self->playout,
                                 .may_wait = settings->choose,
                                 .holds_all = settings->holds_choices};

    bc_status status = take_settings(self, settings);
    if (status != BC_OK) {
        bc_viewing_check(self);
        bc_viewing_error(self, error);
        bc_viewing_destroy(self);
        *viewing = NULL;
    }
    return status;
}

void bc_viewing_destroy(bc_viewing *viewing)
{
    if (!viewing)
        return;
    bc_origin_cancel(&viewing->title->origin, &viewing->context);
    bc_memberships_leave(&viewing->title->memberships, &viewing->announcement);
    clear_parts(viewing);
    LIST_REMOVE(&viewing->context, link);
    bc_viewer_clear(&viewing->viewer);
    free(viewing->saved.path);
    free(viewing);
}
