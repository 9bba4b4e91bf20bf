/*
 * Media import: turns the file of a `media` portion into the MPEG-TS that proto/ts.h describes.
 *
 * Nothing is transcoded, no more than a frame of each stream is held, and no file but the one
 * named is opened. FFmpeg's log belongs to the process, and these calls silence it.
 */
#ifndef BC_MEDIA_H
#define BC_MEDIA_H

#include "libplanner/title/title.h"

/* Either function may be NULL, and so may a pointer to the whole. */
typedef struct bc_media_hooks {
    void *context;
    /* Something that the user should know, such as a cut that was moved. */
    void (*note)(void *context, const char *message);
    /* Called often, with the share of the call's work that is done. Return false to cancel. */
    bool (*progress)(void *context, double fraction);
} bc_media_hooks;

/*
 * Checks that the title's media portions can follow each other, then fills in the duration, size
 * and curve of each. A title with no media is left alone. Notes and errors start with the title's
 * file and line. A file that cannot be used is BC_ERR_INPUT, with the command that mends it.
 */
bc_status bc_media_measure(bc_title *title, const bc_media_hooks *hooks, bc_error *error);

/* Keeps the latest file open, since many portions may be cut from it. One thread at a time. */
typedef struct bc_remuxer bc_remuxer;

/* The title must have been measured, and must outlive the remuxer. */
bc_status bc_remuxer_create(const bc_title *title, bc_remuxer **remuxer, bc_error *error);
void bc_remuxer_destroy(bc_remuxer *remuxer);

/*
 * Writes exactly the measured `size_bytes` of a media portion to `fd`, from its present position,
 * or fails if the file has changed. It makes no notes, since measuring has made them.
 */
bc_status bc_remuxer_write(bc_remuxer *remuxer, uint32_t portion, int fd,
                           const bc_media_hooks *hooks, bc_error *error);

#endif
