#include "receiver/player/player.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/player/overlay.h"
#include "receiver/player/stream.h"
#include "receiver/player/track_selection.h"
#include "receiver/player/window.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define TICK_S   0.05
#define NOTICE_S 2.0

#define SHORT_SEEK_S   10.0
#define LONG_SEEK_S    60.0
#define SEEK_GATHER_S  0.3 /* presses this close together make one seek */
#define SEEK_CHOOSE_S  3.0 /* a seek stops this long before an open choice closes */
#define SEEK_END_GAP_S 1.0 /* and this long before the end */

typedef struct player {
    bc_receiver *receiver;
    mpv_handle *window;
    bc_mpv_stream stream;
    bc_player_options options;
    bc_playback_result *result;
    bc_promise promise; /* once it is loaded */
    bc_stats stats;
    bc_menu menu;
    bc_track_selection tracks;

    bool is_loaded;
    bool is_paused;
    bool is_buffering;

    /* Since the start, or the latest seek. */
    bool has_picture;
    bool is_prerolled;   /* the cushion has passed */
    double picture_at_s; /* when the first one came, on the stopwatch */
    double start_s;      /* its position */
    double origin_s;     /* mpv's time for it */
    double wait_s;       /* that was promised for it */
    double position_s;   /* of what is on screen */

    double seek_s;     /* where the keys have asked to go... */
    double seek_due_s; /* ...at this time on the stopwatch; INFINITY if they have not */

    char notice[1200];
    double notice_until_s; /* on the stopwatch, as is the next */
    double timeline_until_s;
    char *drawn; /* the overlay that is on screen */
} player;

BC_PRINTF(2, 3) static void announce(player *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->notice, sizeof self->notice, format, arguments);
    va_end(arguments);
    self->notice_until_s = bc_stopwatch_s() + NOTICE_S;
}

static void set_paused(player *self, bool is_paused)
{
    self->is_paused = is_paused;
    bc_receiver_pause(self->receiver, is_paused);
    mpv_set_property_string(self->window, "pause", is_paused || !self->is_prerolled ? "yes" : "no");
}

/* ---- Seeking -------------------------------------------------------------------------------- */

static void ask_to_seek(player *self, double by_s)
{
    if (!self->is_loaded)
        return;
    double from_s = isfinite(self->seek_due_s) ? self->seek_s : self->position_s;
    double limit_s = fmin(INFINITY, self->promise.duration_s - SEEK_END_GAP_S);
    bc_choice choice;
    if (bc_receiver_choice(self->receiver, &choice, sizeof choice) == BC_OK)
        limit_s = fmin(limit_s, choice.closes_at_s - SEEK_CHOOSE_S);
    self->timeline_until_s = bc_stopwatch_s() + NOTICE_S;
    if (by_s > 0 && limit_s <= from_s)
        return;
    self->seek_s = fmax(0, by_s > 0 ? fmin(from_s + by_s, limit_s) : from_s + by_s);
    self->seek_due_s = bc_stopwatch_s() + SEEK_GATHER_S;
}

static bc_status seek_if_due(player *self, bc_error *error)
{
    if (bc_stopwatch_s() < self->seek_due_s)
        return BC_OK;
    self->seek_due_s = INFINITY;
    bc_error refusal;
    if (bc_mpv_stream_seek(&self->stream, self->seek_s, &refusal) != BC_OK) {
        bc_console_warn("%s", refusal.message);
        announce(self, "Cannot seek");
        return BC_OK;
    }
    self->has_picture = self->is_prerolled = self->is_buffering = false;
    self->position_s = self->start_s = self->seek_s;
    self->tracks.cue_count = 0;
    self->menu.count = 0;
    set_paused(self, false);
    return bc_mpv_stream_load(&self->stream, self->window, error);
}

/* ---- The viewer ----------------------------------------------------------------------------- */

static void choose(player *self, size_t index)
{
    bc_menu *menu = &self->menu;
    if (index >= menu->count)
        return;
    bc_error error;
    if (bc_receiver_choose(self->receiver, menu->number, menu->options[index].portion, &error) ==
        BC_OK) {
        bc_menu_close(menu);
    } else {
        bc_console_warn("%s", error.message);
        announce(self, "Too late for %s", menu->options[index].label);
    }
}

static size_t option_under_pointer(const player *self)
{
    double x;
    double y;
    if (self->menu.count == 0 || !bc_window_pointer(self->window, &x, &y))
        return BC_MENU_NONE;
    return bc_menu_hit(&self->menu, x, y, bc_window_width(self->window));
}

static void cycle_track(player *self, bc_media_track_kind kind)
{
    bc_track_selection_cycle(&self->tracks, kind);
    if (kind == BC_MEDIA_TRACK_AUDIO)
        bc_window_select_audio(self->window, self->tracks.audio);
    announce(self, "%s", bc_track_selection_label(&self->tracks, kind).text);
}

/* The arrows move the focus while there is a menu, and seek once it has been gone a moment. */
static void take_arrow(player *self, bool is_next_option, double seek_by_s)
{
    if (self->menu.count > 0)
        bc_menu_step(&self->menu, is_next_option);
    else if (bc_stopwatch_s() >= self->menu.hidden_until_s)
        ask_to_seek(self, seek_by_s);
}

static void take_key(player *self, bc_window_key key)
{
    switch (key) {
    case BC_KEY_LEFT:
    case BC_KEY_RIGHT:
        take_arrow(self, key == BC_KEY_RIGHT, key == BC_KEY_RIGHT ? SHORT_SEEK_S : -SHORT_SEEK_S);
        break;
    case BC_KEY_UP:
    case BC_KEY_DOWN:
        take_arrow(self, key == BC_KEY_DOWN, key == BC_KEY_UP ? LONG_SEEK_S : -LONG_SEEK_S);
        break;
    case BC_KEY_RESTART:
        ask_to_seek(self, -INFINITY);
        break;
    case BC_KEY_CONFIRM:
    case BC_KEY_CLICK:
        choose(self, key == BC_KEY_CLICK ? option_under_pointer(self) : self->menu.focus);
        break;
    case BC_KEY_PAUSE:
        set_paused(self, !self->is_paused);
        break;
    case BC_KEY_OVERLAY:
        self->options.overlay = !self->options.overlay;
        break;
    case BC_KEY_AUDIO:
    case BC_KEY_SUBTITLES:
        cycle_track(self, key == BC_KEY_AUDIO ? BC_MEDIA_TRACK_AUDIO : BC_MEDIA_TRACK_SUBTITLES);
        break;
    default:
        if (key >= BC_KEY_FIRST_OPTION)
            choose(self, key - BC_KEY_FIRST_OPTION);
    }
}

/* ---- mpv ------------------------------------------------------------------------------------ */

static void take_property(player *self, const mpv_event_property *property)
{
    bool is_set = property->format == MPV_FORMAT_FLAG && *(const int *)property->data;
    if (strcmp(property->name, "mouse-pos") == 0) {
        size_t index = option_under_pointer(self);
        self->menu.focus = index == BC_MENU_NONE ? self->menu.focus : index;
    } else if (strcmp(property->name, "paused-for-cache") == 0) {
        bool awaits_answer = self->menu.count > 0 && self->menu.waits;
        self->is_buffering = is_set && self->is_prerolled && !awaits_answer;
        self->result->underruns += self->is_buffering;
    }
}

static void take_first_frame(player *self)
{
    if (self->has_picture || !bc_mpv_stream_is_loaded(&self->stream, self->window))
        return;
    self->has_picture = true;
    self->picture_at_s = bc_stopwatch_s();
    self->origin_s = 0;
    mpv_get_property(self->window, "time-pos", MPV_FORMAT_DOUBLE, &self->origin_s);
    if (!isnan(self->result->first_frame_s))
        return;
    bc_receiver_stats(self->receiver, &self->stats, sizeof self->stats);
    self->result->first_frame_s = self->stats.time_s;
    bc_console_note("first frame after %s; the promise was %s",
                    bc_format_time(self->stats.time_s).text,
                    bc_format_time(self->promise.promised_delay_s).text);
}

/* Returns BC_END when playback is over. */
static bc_status take_window_event(player *self, const mpv_event *event, bc_error *error)
{
    const mpv_event_end_file *end = event->data;
    switch (event->event_id) {
    case MPV_EVENT_CLIENT_MESSAGE:
        take_key(self, bc_window_key_of(event->data));
        return BC_OK;
    case MPV_EVENT_PROPERTY_CHANGE:
        take_property(self, event->data);
        return BC_OK;
    case MPV_EVENT_PLAYBACK_RESTART:
        take_first_frame(self);
        return BC_OK;
    case MPV_EVENT_END_FILE:
        BC_TRY(bc_receiver_error(self->receiver, error));
        if (end->playlist_entry_id != self->stream.entry_id)
            return BC_OK; /* of the stream before a seek */
        if (end->reason == MPV_END_FILE_REASON_ERROR)
            return bc_fail(error, BC_ERR_IO, "mpv cannot play the stream: %s",
                           mpv_error_string(end->error));
        self->result->finished = end->reason == MPV_END_FILE_REASON_EOF;
        return BC_END;
    case MPV_EVENT_SHUTDOWN:
        return BC_END;
    default:
        return BC_OK;
    }
}

/* ---- The receiver --------------------------------------------------------------------------- */

/* A track that the title lacks is no reason not to watch it. */
static void select_track(player *self, bc_media_track_kind kind, const char *wanted)
{
    bc_error error;
    if (wanted && bc_track_selection_find(&self->tracks, kind, wanted, &error) != BC_OK)
        bc_console_warn("%s", error.message);
}

static bc_status load(player *self, bc_error *error)
{
    bc_promise *promise = &self->promise;
    if (self->is_loaded || bc_receiver_promise(self->receiver, promise, sizeof *promise) != BC_OK)
        return BC_OK;
    if (!promise->is_media)
        return bc_fail(error, BC_ERR_INPUT,
                       "\"%s\" is not made of `media` portions; receive it with branchcast-recv",
                       promise->title);
    self->is_loaded = true;
    self->position_s = self->start_s = promise->start_s;
    self->wait_s = promise->is_instant ? 0 : promise->promised_delay_s;
    select_track(self, BC_MEDIA_TRACK_AUDIO, self->options.audio);
    select_track(self, BC_MEDIA_TRACK_SUBTITLES, self->options.subtitles);
    if (self->options.audio)
        bc_window_select_audio(self->window, self->tracks.audio);
    mpv_set_property_string(self->window, "force-media-title", promise->title);
    return bc_mpv_stream_load(&self->stream, self->window, error);
}

static void take_receiver_event(player *self, const bc_event *event)
{
    if (event->type == BC_EVENT_PORTION) {
        self->menu.portion = event->portion;
        self->menu.portion_end_s = event->position_s + event->duration_s;
    } else if (event->type == BC_EVENT_SEEK) {
        self->position_s = self->start_s = event->position_s;
        self->wait_s = event->duration_s;
    } else if (event->type == BC_EVENT_WARNING) {
        bc_console_warn("%s", event->message);
    } else if (event->type == BC_EVENT_NOTICE) {
        bc_console_note("%s", event->message);
    } else if (event->type == BC_EVENT_STALL) {
        bc_console_warn("\"%s\" missed its deadline, %s in", event->portion,
                        bc_format_time(event->position_s).text);
    } else if (event->type == BC_EVENT_CHOSEN && self->menu.number > 0) {
        const char *label = bc_menu_label(&self->menu, event->portion);
        bc_console_note("next: %s", label);
        announce(self, "Next: %s", label);
    }
}

/* Choices close by what is on screen, which is behind what mpv has read. */
static void follow_picture(player *self)
{
    double time_s;
    if (!self->has_picture ||
        mpv_get_property(self->window, "time-pos", MPV_FORMAT_DOUBLE, &time_s) < 0)
        return;
    self->position_s = self->start_s + fmax(time_s - self->origin_s, 0);
    bc_receiver_set_position(self->receiver, self->position_s);
    if (!self->is_prerolled && bc_stopwatch_s() >= self->picture_at_s + self->options.cushion_s) {
        self->is_prerolled = true;
        set_paused(self, self->is_paused);
    }
}

/* ---- The loop ------------------------------------------------------------------------------- */

static bc_status draw(player *self, bc_error *error)
{
    double now_s = bc_stopwatch_s();
    char subtitles[2048];
    bc_track_selection_subtitles(&self->tracks, self->position_s, subtitles, sizeof subtitles);
    bc_overlay overlay = {
        .receiver = self->receiver,
        .menu = &self->menu,
        .has_picture = self->has_picture,
        .start_s = self->start_s,
        .wait_s = self->wait_s,
        .shows_lanes = self->options.overlay,
        .shows_timeline = self->is_paused || now_s < self->timeline_until_s,
        .position_s = isfinite(self->seek_due_s) ? self->seek_s : self->position_s,
        .subtitles = subtitles,
    };
    if (now_s < self->notice_until_s)
        overlay.notice = self->notice;
    else if (self->is_paused)
        overlay.notice = "Paused";
    else if (self->is_buffering || (!self->has_picture && self->stats.phase == BC_PHASE_STALLED))
        overlay.notice = "Waiting for the broadcast";

    double width = bc_window_width(self->window);
    char *events = bc_overlay_draw(&overlay, width);
    if (!events)
        return bc_fail_memory(error);
    if (!self->drawn || strcmp(events, self->drawn) != 0)
        bc_window_draw(self->window, events, width);
    free(self->drawn);
    self->drawn = events;
    return BC_OK;
}

static bc_status step(player *self, bc_error *error)
{
    BC_TRY(seek_if_due(self, error));
    BC_TRY(load(self, error));
    bc_event received;
    while (bc_receiver_next_event(self->receiver, &received, sizeof received) == BC_OK)
        take_receiver_event(self, &received);
    BC_TRY(bc_receiver_error(self->receiver, error));
    bc_receiver_stats(self->receiver, &self->stats, sizeof self->stats);
    follow_picture(self);
    bc_menu_update(&self->menu, self->receiver, self->options.notice_s);
    BC_TRY(draw(self, error));
    for (const mpv_event *event = mpv_wait_event(self->window, TICK_S);
         event->event_id != MPV_EVENT_NONE; event = mpv_wait_event(self->window, 0))
        BC_TRY(take_window_event(self, event, error));
    return BC_OK;
}

static bc_status run(player *self, bc_error *error)
{
    /* Downloads start at once, but no choice should run out while the window is still opening. */
    bc_receiver_pause(self->receiver, true);
    BC_TRY(bc_window_open(self->options.mpv, &self->window, error));
    BC_TRY(bc_mpv_stream_register(&self->stream, self->window, error));
    bc_receiver_pause(self->receiver, false);
    mpv_observe_property(self->window, 0, "paused-for-cache", MPV_FORMAT_FLAG);
    mpv_observe_property(self->window, 0, "mouse-pos", MPV_FORMAT_NONE);
    while (!bc_signals_interrupted())
        BC_TRY(step(self, error));
    return bc_fail(error, BC_ERR_CANCELLED, "interrupted");
}

bc_status bc_player_run(bc_receiver *receiver, const bc_player_options *options,
                        bc_stream_check *check, bc_playback_result *result, bc_error *error)
{
    *result = (bc_playback_result){.first_frame_s = NAN};
    player self = {
        .receiver = receiver,
        .stream = {.receiver = receiver, .check = check, .lock = PTHREAD_MUTEX_INITIALIZER},
        .options = *options,
        .result = result,
        .tracks = {.receiver = receiver, .audio = 1},
        .seek_due_s = INFINITY};
    bc_status status = run(&self, error);
    bc_receiver_pause(receiver, true); /* a saved position should be that of the last picture */
    if (self.window)
        mpv_terminate_destroy(self.window);
    free(self.tracks.cues);
    free(self.drawn);
    return status == BC_END ? BC_OK : status;
}
