#include "receiver/player/window.h"

#include <mpv/stream_cb.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/player/canvas.h"
#include "support/array.h"

#define PROTOCOL "branchcast"

/* A name that this mpv does not know is passed over. */
static const char *const SETTINGS[][2] = {
    {"title", "${media-title}"},
    {"force-media-title", "Branchcast"},
    {"force-window", "immediate"},
    /* With no GPU, mpv would take seconds to try every other kind of acceleration. */
    {"vo", "gpu,x11,wlshm,"},
    {"geometry", "960x540"},
    {"input-vo-keyboard", "yes"},
    {"window-dragging", "no"},
    {"audio-fallback-to-null", "yes"},
    {"pause", "yes"},
    {"osc", "no"},
    {"ytdl", "no"},
    {"load-stats-overlay", "no"},
    {"load-osd-console", "no"},
    {"load-auto-profiles", "no"},
    /* The format is known. Probing a stream that comes at playback pace would take seconds. */
    {"demuxer", "lavf"},
    {"demuxer-lavf-format", "mpegts"},
    {"demuxer-lavf-probe-info", "nostreams"},
    /* The receiver is the cache. This one only lets mpv pause cleanly when it runs dry. */
    {"cache", "yes"},
    {"cache-pause-wait", "0.2"},
    {"demuxer-max-back-bytes", "0"},
    /* Each decoding thread holds back one more picture. */
    {"vd-lavc-threads", "2"},
};

static const char *const KEYS[][2] = {
    {"q", "quit"},
    {"CLOSE_WIN", "quit"},
    {"SPACE", "script-message " BC_KEY_PAUSE},
    {"f", "cycle fullscreen"},
    {"ESC", "set fullscreen no"},
    {"m", "cycle mute"},
    {"+", "add volume 5"},
    {"-", "add volume -5"},
    {"o", "script-message " BC_KEY_OVERLAY},
    {"RIGHT", "script-message " BC_KEY_NEXT},
    {"DOWN", "script-message " BC_KEY_NEXT},
    {"LEFT", "script-message " BC_KEY_PREVIOUS},
    {"UP", "script-message " BC_KEY_PREVIOUS},
    {"ENTER", "script-message " BC_KEY_CONFIRM},
    {"KP_ENTER", "script-message " BC_KEY_CONFIRM},
    {"MBTN_LEFT", "script-message " BC_KEY_CLICK},
};

/* ---- The stream, which mpv reads on a thread of its own ------------------------------------- */

static int64_t read_stream(void *receiver, char *buffer, uint64_t size_bytes)
{
    size_t read_bytes = 0;
    bc_status status = bc_receiver_read(receiver, buffer, (size_t)size_bytes, &read_bytes);
    return status < BC_OK ? -1 : (int64_t)read_bytes;
}

static void cancel_stream(void *receiver)
{
    bc_receiver_cancel(receiver);
}

static void close_stream(void *receiver)
{
    (void)receiver;
}

static int open_stream(void *receiver, char *address, mpv_stream_cb_info *stream)
{
    (void)address;
    stream->cookie = receiver;
    stream->read_fn = read_stream;
    stream->cancel_fn = cancel_stream;
    stream->close_fn = close_stream;
    return 0;
}

/* ---- Setting up ----------------------------------------------------------------------------- */

static bc_status check(int result, bc_error *error)
{
    return result < 0 ? bc_fail(error, BC_ERR_IO, "mpv: %s", mpv_error_string(result)) : BC_OK;
}

static bc_status apply_options(mpv_handle *window, const char *options, bc_error *error)
{
    char *copy = strdup(options);
    if (!copy)
        return bc_fail_memory(error);
    bc_status status = BC_OK;
    char *rest = NULL;
    for (char *value = strtok_r(copy, " ", &rest); value && status == BC_OK;
         value = strtok_r(NULL, " ", &rest)) {
        value += strspn(value, "-");
        const char *name = strsep(&value, "=");
        int result = mpv_set_option_string(window, name, value ? value : "yes");
        if (result < 0)
            status =
                bc_fail(error, BC_ERR_INPUT, "--mpv: \"%s\": %s", name, mpv_error_string(result));
    }
    free(copy);
    return status;
}

static int bind_key(mpv_handle *window, const char *key, const char *command)
{
    return mpv_command(window, (const char *[]){"keybind", key, command, NULL});
}

static bc_status bind_keys(mpv_handle *window, bc_error *error)
{
    for (size_t i = 0; i < BC_COUNT(KEYS); i++)
        BC_TRY(check(bind_key(window, KEYS[i][0], KEYS[i][1]), error));
    for (int digit = 1; digit <= 9; digit++) {
        char key[16];
        char command[32];
        snprintf(key, sizeof key, "KP%d", digit);
        snprintf(command, sizeof command, "script-message %d", digit);
        BC_TRY(check(bind_key(window, key, command), error));
        BC_TRY(check(bind_key(window, key + strlen("KP"), command), error));
    }
    return BC_OK;
}

bc_status bc_window_open(bc_receiver *receiver, const char *options, mpv_handle **window,
                         bc_error *error)
{
    *window = mpv_create();
    if (!*window)
        return bc_fail_memory(error);
    for (size_t i = 0; i < BC_COUNT(SETTINGS); i++)
        mpv_set_option_string(*window, SETTINGS[i][0], SETTINGS[i][1]);
    BC_TRY(apply_options(*window, options ? options : "", error));

    int result = mpv_initialize(*window);
    char *output = result < 0 ? NULL : mpv_get_property_string(*window, "current-vo");
    bool has_output = output != NULL;
    mpv_free(output);
    if (!has_output)
        return bc_fail(error, BC_ERR_IO,
                       "cannot open a window. Check DISPLAY or WAYLAND_DISPLAY, or name another "
                       "video output, as in --mpv vo=x11");
    BC_TRY(check(mpv_stream_cb_add_ro(*window, PROTOCOL, receiver, open_stream), error));
    return bind_keys(*window, error);
}

bc_status bc_window_load(mpv_handle *window, const char *title, bc_error *error)
{
    mpv_set_property_string(window, "force-media-title", title);
    return check(mpv_command(window, (const char *[]){"loadfile", PROTOCOL "://", NULL}), error);
}

/* ---- The overlay ---------------------------------------------------------------------------- */

void bc_window_draw(mpv_handle *window, const char *events, double width)
{
    char across[16];
    char down[16];
    snprintf(across, sizeof across, "%.0f", width);
    snprintf(down, sizeof down, "%d", BC_CANVAS_HEIGHT);
    const char *kind = *events ? "ass-events" : "none";
    mpv_command(window, (const char *[]){"osd-overlay", "0", kind, events, across, down, NULL});
}

static double number(mpv_handle *window, const char *property)
{
    double value = 0;
    return mpv_get_property(window, property, MPV_FORMAT_DOUBLE, &value) < 0 ? 0 : value;
}

double bc_window_width(mpv_handle *window)
{
    double height = number(window, "osd-height");
    return BC_CANVAS_HEIGHT * (height > 0 ? number(window, "osd-width") / height : 16.0 / 9);
}

bool bc_window_pointer(mpv_handle *window, double *x, double *y)
{
    double height = number(window, "osd-height");
    mpv_node pointer;
    if (height <= 0 || mpv_get_property(window, "mouse-pos", MPV_FORMAT_NODE, &pointer) < 0)
        return false;
    *x = *y = -1;
    for (int i = 0; pointer.format == MPV_FORMAT_NODE_MAP && i < pointer.u.list->num; i++) {
        const char *key = pointer.u.list->keys[i];
        const mpv_node *value = &pointer.u.list->values[i];
        if (value->format == MPV_FORMAT_INT64 && (strcmp(key, "x") == 0 || strcmp(key, "y") == 0))
            *(*key == 'x' ? x : y) = (double)value->u.int64 * BC_CANVAS_HEIGHT / height;
    }
    mpv_free_node_contents(&pointer);
    return true;
}
