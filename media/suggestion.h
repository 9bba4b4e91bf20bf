/* The ffmpeg commands that messages offer, ready to paste into a shell. */
#ifndef BC_MEDIA_SUGGESTION_H
#define BC_MEDIA_SUGGESTION_H

#include "support/error.h"

#define BC_SUGGESTED_ENCODERS "-c:v libx264 -pix_fmt yuv420p -c:a aac"

/* Lasts until the end of the statement. */
typedef struct bc_suggested_command {
    char text[1400];
} bc_suggested_command;

/* A command that reads `file`, applies the options, and writes NAME-mended.mp4 beside it. */
bc_suggested_command bc_suggest_ffmpeg(const char *file, const char *options_format, ...)
    BC_PRINTF(2, 3);

#endif
