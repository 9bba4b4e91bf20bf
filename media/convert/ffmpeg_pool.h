/* Runs ffmpeg, with no shell and several at a time, and puts what each writes in the cache. */
#ifndef BC_MEDIA_CONVERT_FFMPEG_POOL_H
#define BC_MEDIA_CONVERT_FFMPEG_POOL_H

#include "media/convert/ffmpeg_command.h"

typedef struct bc_ffmpeg_task {
    bc_ffmpeg_command command;
    bc_cache_key key;
    const bc_media_source *source;
} bc_ffmpeg_task;

/* On a failure, or if the caller cancels, the processes are ended. Finished streams are kept. */
bc_status bc_ffmpeg_pool_run(const bc_ffmpeg_task *tasks, size_t count, const bc_cache *cache,
                             const bc_media_hooks *hooks, bc_error *error);

/*
 * Runs ffmpeg with a file as its standard input, and reads up to `*size_bytes` of what it prints.
 * Returns an errno value if it cannot be run.
 */
int bc_ffmpeg_capture(char *const *words, const char *input, uint8_t *bytes, size_t *size_bytes);

/* Asks the ffmpeg on the PATH, whose version may differ from the libraries. False without one. */
bool bc_ffmpeg_scaler_maps_tones(void);

#endif
