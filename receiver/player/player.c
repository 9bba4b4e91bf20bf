#include "receiver/player/player.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/player/overlay.h"
#include "receiver/player/window.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/units.h"

#define TICK_S   0.05
#define NOTICE_S 2.0

typedef struct player {
    bc_receiver *receiver;
    mpv_handle *window;
    bc_player_options options;
    bc_playback_result *result;
    bc_stats stats;
    bc_menu menu;

    bool is_loaded;
    bool is_prerolled; /* the cushion has passed */
    bool is_paused;
    bool is_buffering;
    double origin_s; /* mpv's time for the first picture */

    char notice[300];
    double notice_until_s;
    char *drawn; /* the overlay that is on screen */
} player;

static bool has_picture(const player *state)
{
    return !isnan(state->result->first_frame_s);
}

static void announce(player *state, const char *prefix, const char *text)
{
    snprintf(state->notice, sizeof state->notice, "%s%s", prefix, text);
    state->notice_until_s = state->stats.time_s + NOTICE_S;
}

/* ---- The viewer ----------------------------------------------------------------------------- */

static void set_paused(player *state, bool is_paused)
{
    state->is_paused = is_paused;
    bc_receiver_pause(state->receiver, is_paused);
    mpv_set_property_string(state->window, "pause",
                            is_paused || !state->is_prerolled ? "yes" : "no");
}

static void choose(player *state, size_t index)
{
    const bc_menu *menu = &state->menu;
    bc_error error;
    if (index < menu->count && bc_receiver_choose(state->receiver, menu->number,
                                                  menu->options[index].portion, &error) != BC_OK) {
        bc_console_warn("%s", error.message);
        announce(state, "Too late for ", bc_overlay_label(menu->options[index].portion));
    }
}

static size_t option_under_pointer(const player *state)
{
    double x;
    double y;
    if (state->menu.count == 0 || !bc_window_pointer(state->window, &x, &y))
        return BC_MENU_NONE;
    return bc_menu_hit(&state->menu, x, y, bc_window_width(state->window));
}

static void take_key(player *state, const char *key)
{
    if (strcmp(key, BC_KEY_OVERLAY) == 0)
        state->options.overlay = !state->options.overlay;
    else if (strcmp(key, BC_KEY_NEXT) == 0 || strcmp(key, BC_KEY_PREVIOUS) == 0)
        bc_menu_step(&state->menu, strcmp(key, BC_KEY_NEXT) == 0);
    else if (strcmp(key, BC_KEY_PAUSE) == 0)
        set_paused(state, !state->is_paused);
    else if (strcmp(key, BC_KEY_CONFIRM) == 0)
        choose(state, state->menu.focus);
    else if (strcmp(key, BC_KEY_CLICK) == 0)
        choose(state, option_under_pointer(state));
    else if (key[0] >= '1' && key[0] <= '9')
        choose(state, (size_t)(key[0] - '1'));
}

/* ---- mpv ------------------------------------------------------------------------------------ */

static void take_property(player *state, const mpv_event_property *property)
{
    bool is_set = property->format == MPV_FORMAT_FLAG && *(const int *)property->data;
    if (strcmp(property->name, "mouse-pos") == 0) {
        size_t index = option_under_pointer(state);
        state->menu.focus = index == BC_MENU_NONE ? state->menu.focus : index;
    } else if (strcmp(property->name, "paused-for-cache") == 0) {
        state->is_buffering = is_set && state->is_prerolled;
        state->result->underruns += state->is_buffering;
    }
}

static void take_first_frame(player *state)
{
    bc_promise promise;
    if (has_picture(state) ||
        bc_receiver_promise(state->receiver, &promise, sizeof promise) != BC_OK)
        return;
    bc_receiver_stats(state->receiver, &state->stats, sizeof state->stats);
    state->result->first_frame_s = state->stats.time_s;
    mpv_get_property(state->window, "time-pos", MPV_FORMAT_DOUBLE, &state->origin_s);
    bc_console_note("first frame after %s; the promise was %s",
                    bc_format_time(state->stats.time_s).text,
                    bc_format_time(promise.promised_delay_s).text);
}

/* Returns BC_END when playback is over. */
static bc_status take_window_event(player *state, const mpv_event *event, bc_error *error)
{
    const mpv_event_client_message *message = event->data;
    const mpv_event_end_file *end = event->data;
    switch (event->event_id) {
    case MPV_EVENT_CLIENT_MESSAGE:
        take_key(state, message->num_args > 0 ? message->args[0] : "");
        return BC_OK;
    case MPV_EVENT_PROPERTY_CHANGE:
        take_property(state, event->data);
        return BC_OK;
    case MPV_EVENT_PLAYBACK_RESTART:
        take_first_frame(state);
        return BC_OK;
    case MPV_EVENT_END_FILE:
        if (bc_receiver_error(state->receiver, NULL) != BC_ERR_CANCELLED)
            BC_TRY(bc_receiver_error(state->receiver, error));
        if (end->reason == MPV_END_FILE_REASON_ERROR)
            return bc_fail(error, BC_ERR_IO, "mpv cannot play the stream: %s",
                           mpv_error_string(end->error));
        state->result->finished = end->reason == MPV_END_FILE_REASON_EOF;
        return BC_END;
    case MPV_EVENT_SHUTDOWN:
        return BC_END;
    default:
        return BC_OK;
    }
}

/* ---- The receiver --------------------------------------------------------------------------- */

static bc_status load(player *state, bc_error *error)
{
    bc_promise promise;
    if (state->is_loaded || bc_receiver_promise(state->receiver, &promise, sizeof promise) != BC_OK)
        return BC_OK;
    if (!promise.is_media)
        return bc_fail(error, BC_ERR_INPUT,
                       "\"%s\" is not made of `media` portions; receive it with branchcast-recv",
                       promise.title);
    state->is_loaded = true;
    return bc_window_load(state->window, promise.title, error);
}

static bc_status take_receiver_events(player *state, bc_error *error)
{
    bc_event event;
    while (bc_receiver_next_event(state->receiver, &event, sizeof event) == BC_OK) {
        if (event.type == BC_EVENT_ERROR && event.status != BC_ERR_CANCELLED)
            return bc_receiver_error(state->receiver, error);
        if (event.type == BC_EVENT_PORTION) {
            state->menu.portion = event.portion;
            state->menu.portion_end_s = event.position_s + event.duration_s;
        }
        if (event.type == BC_EVENT_WARNING)
            bc_console_warn("%s", event.message);
        if (event.type == BC_EVENT_STALL)
            bc_console_warn("\"%s\" missed its deadline, %s in", event.portion,
                            bc_format_time(event.position_s).text);
        if (event.type == BC_EVENT_CHOSEN && state->menu.number > 0) {
            bc_console_note("next: %s", bc_overlay_label(event.portion));
            announce(state, "Next: ", bc_overlay_label(event.portion));
        }
    }
    return load(state, error);
}

/* Choices close by what is on screen, which is behind what mpv has read. */
static void follow_picture(player *state)
{
    double time_s;
    if (!has_picture(state) ||
        mpv_get_property(state->window, "time-pos", MPV_FORMAT_DOUBLE, &time_s) < 0)
        return;
    bc_receiver_set_position(state->receiver, fmax(time_s - state->origin_s, 0));
    if (!state->is_prerolled &&
        state->stats.time_s >= state->result->first_frame_s + state->options.cushion_s) {
        state->is_prerolled = true;
        set_paused(state, state->is_paused);
    }
}

/* ---- The loop ------------------------------------------------------------------------------- */

static bc_status draw(player *state, bc_error *error)
{
    char *events = NULL;
    size_t size_bytes = 0;
    bc_canvas canvas = {open_memstream(&events, &size_bytes), bc_window_width(state->window)};
    if (!canvas.events)
        return bc_fail_memory(error);
    if (!has_picture(state))
        bc_overlay_countdown(&canvas, state->receiver);
    if (state->options.overlay && state->is_loaded)
        bc_overlay_lanes(&canvas, state->receiver);
    bc_overlay_menu(&canvas, &state->menu);
    bool is_late = !has_picture(state) && state->stats.phase == BC_PHASE_STALLED;
    if (state->is_paused || state->is_buffering || is_late)
        bc_overlay_notice(&canvas, state->is_paused ? "Paused" : "Waiting for the broadcast");
    else if (state->stats.time_s < state->notice_until_s)
        bc_overlay_notice(&canvas, state->notice);
    if (fclose(canvas.events) != 0 || !events) {
        free(events);
        return bc_fail_memory(error);
    }

    if (!state->drawn || strcmp(events, state->drawn) != 0)
        bc_window_draw(state->window, events, canvas.width);
    free(state->drawn);
    state->drawn = events;
    return BC_OK;
}

static bc_status run(player *state, bc_error *error)
{
    /* Downloads start at once, but no choice should run out while the window is still opening. */
    bc_receiver_pause(state->receiver, true);
    BC_TRY(bc_window_open(state->receiver, state->options.mpv, &state->window, error));
    bc_receiver_pause(state->receiver, false);
    mpv_observe_property(state->window, 0, "paused-for-cache", MPV_FORMAT_FLAG);
    mpv_observe_property(state->window, 0, "mouse-pos", MPV_FORMAT_NONE);
    while (!bc_signals_interrupted()) {
        bc_receiver_stats(state->receiver, &state->stats, sizeof state->stats);
        BC_TRY(take_receiver_events(state, error));
        follow_picture(state);
        bc_menu_update(&state->menu, state->receiver, state->options.notice_s);
        BC_TRY(draw(state, error));
        for (const mpv_event *event = mpv_wait_event(state->window, TICK_S);
             event->event_id != MPV_EVENT_NONE; event = mpv_wait_event(state->window, 0))
            BC_TRY(take_window_event(state, event, error));
    }
    return bc_fail(error, BC_ERR_CANCELLED, "interrupted");
}

bc_status bc_player_run(bc_receiver *receiver, const bc_player_options *options,
                        bc_playback_result *result, bc_error *error)
{
    *result = (bc_playback_result){.first_frame_s = NAN};
    player state = {.receiver = receiver, .options = *options, .result = result};
    bc_status status = run(&state, error);
    if (state.window)
        mpv_terminate_destroy(state.window);
    free(state.drawn);
    return status == BC_END ? BC_OK : status;
}
