/* Joins titles to media import. Notes and errors start with the title's file and line. */
#ifndef BC_LIBPLANNER_IMPORT_H
#define BC_LIBPLANNER_IMPORT_H

#include "libplanner/title/title.h"
#include "media/media.h"

/* Fills in the duration, size and curve of each media portion. Other portions are left alone. */
bc_status bc_import_measure(bc_title *title, const bc_media_hooks *hooks, bc_error *error);

/* Writes the `size_bytes` of a measured media portion to `fd`, from its present position. */
bc_status bc_import_write(const bc_title *title, uint32_t portion, int fd,
                          const bc_media_hooks *hooks, bc_error *error);

#endif
