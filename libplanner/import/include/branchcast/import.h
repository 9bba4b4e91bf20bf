/*
 * Branchcast's media import: measures a title's video, so that the planner's library can plan it.
 * It is a library of its own, since it needs FFmpeg. Use it with the planner's of the same release.
 *
 *     if (bc_title_read("show.yaml", &title, &error) == BC_OK &&
 *         bc_import_title(title, NULL, &error) == BC_OK &&
 *         bc_plan_title(title, NULL, &solution, &error) == BC_OK)
 *         ...
 *
 * The plan is the one that branchcast-plan and branchcast-pack make. Like them, the library
 * converts what it cannot copy, as the title's `convert` key says, by running `ffmpeg` from the
 * PATH as a child process, and keeps the results in a cache. It silences FFmpeg's log, which
 * belongs to the whole process. Otherwise the rules of <branchcast/planner.h> apply.
 */
#ifndef BRANCHCAST_IMPORT_H
#define BRANCHCAST_IMPORT_H

#include <branchcast/planner.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Start from bc_import_settings_init(), then change what you need. */
typedef struct bc_import_settings {
    size_t size;
    const char *cache_directory; /* NULL for $XDG_CACHE_HOME/branchcast, or ~/.cache/branchcast */
    uint64_t cache_bytes;        /* the most that it keeps once the title is destroyed */

    void *context; /* for the callbacks, any of which may be NULL; they run on the calling thread */
    /* Something that the author should know, such as what is converted and why. */
    void (*note)(void *context, const char *message);
    /* A stage begins. Its name is static text, such as "converting media". */
    void (*stage)(void *context, const char *name);
    /* Called often, with the share of the stage that is done. Return false to cancel. */
    bool (*progress)(void *context, double fraction);
} bc_import_settings;

BC_API void bc_import_settings_init(bc_import_settings *settings, size_t size);

/*
 * Gives each `media` portion its duration, size and deadlines, and leaves other portions alone.
 * `settings` may be NULL. A file that cannot be used is BC_ERR_INPUT, with a message that names the
 * title's line, the file and the cause.
 */
BC_API bc_status bc_import_title(bc_title *title, const bc_import_settings *settings,
                                 bc_error *error);

#ifdef __cplusplus
}
#endif

#endif
