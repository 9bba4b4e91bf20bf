/* Opens a media file with libavformat, and checks what libavformat does not. */
#ifndef BC_MEDIA_READ_CONTAINER_H
#define BC_MEDIA_READ_CONTAINER_H

#include <libavformat/avformat.h>
#include <stdbool.h>

#include "support/error.h"

/* A file, and how to open it so that its streams have the same numbers and times each time. */
typedef struct bc_container {
    const char *file;
    char format[32]; /* the demuxer's name; empty until the file has been opened */
    int skip_bytes;
    bool is_seekable; /* seeking by time lands where it should */
    bool may_jump;    /* its format lets the clock jump, and ffmpeg mends that */
    double start_s;   /* of its earliest stream; all times are on the file's own clock */
} bc_container;

/* Reads the file's header, and no more. No other file is opened, and no URL. */
bc_status bc_container_open(const bc_container *container, AVFormatContext **context,
                            bc_error *error);

/* The same for the first time. It fills in `format` and `skip_bytes`, which the contents decide. */
bc_status bc_container_identify(bc_container *container, AVFormatContext **context,
                                bc_error *error);

static inline bool bc_container_is(const bc_container *container, const char *format)
{
    return strcmp(container->format, format) == 0;
}

bool bc_container_is_image(const bc_container *container);

typedef enum bc_file_end {
    BC_FILE_END_WHOLE,  /* as far as the container can tell */
    BC_FILE_END_UNSURE, /* a transport stream whose last picture may be incomplete */
    BC_FILE_END_SHORT,
} bc_file_end;

/* Looks at how a transport stream or a Matroska file ends. `video_pid` is for the first. */
bc_file_end bc_container_end(const bc_container *container, int video_pid);

#endif
