#include "media/suggestion.h"

#include <libavutil/bprint.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static void put_name(AVBPrint *command, const char *file, size_t length, const char *ending)
{
    /* ffmpeg would take these for an option, and for a protocol. */
    bool is_ambiguous = file[0] == '-' || file[strcspn(file, ":/")] == ':';
    av_bprintf(command, "'%s", is_ambiguous ? "./" : "");
    for (size_t i = 0; i < length; i++) {
        if (file[i] == '\'')
            av_bprintf(command, "'\\''");
        else
            av_bprint_chars(command, file[i], 1);
    }
    av_bprintf(command, "%s'", ending);
}

static bool compose(bc_suggested_command *result, const char *file, const char *options)
{
    const char *dot = strrchr(file, '.');
    size_t stem_bytes = dot && !strchr(dot, '/') ? (size_t)(dot - file) : strlen(file);

    AVBPrint command;
    av_bprint_init_for_buffer(&command, result->text, sizeof result->text);
    av_bprintf(&command, "ffmpeg -i ");
    put_name(&command, file, strlen(file), "");
    av_bprintf(&command, " %s ", options);
    put_name(&command, file, stem_bytes, "-mended.mp4");
    return av_bprint_is_complete(&command);
}

bc_suggested_command bc_suggest_ffmpeg(const char *file, const char *options_format, ...)
{
    char options[256];
    va_list arguments;
    va_start(arguments, options_format);
    vsnprintf(options, sizeof options, options_format, arguments);
    va_end(arguments);

    bc_suggested_command command;
    if (!compose(&command, file, options))
        compose(&command, "FILE", options);
    return command;
}
