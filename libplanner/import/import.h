/* What Branchcast's own programs may ask of a title that bc_import_title() has imported. */
#ifndef BC_LIBPLANNER_IMPORT_H
#define BC_LIBPLANNER_IMPORT_H

#include <branchcast/import.h>

#include "libplanner/title/title.h"
#include "media/media.h"

/* Gives a plan of the title its tracks, and its portions their key frames. */
bc_status bc_import_describe(const bc_title *title, bc_plan *plan, bc_error *error);

/* Writes the `size_bytes` of a media portion to `fd`, from its present position. One at a time. */
bc_status bc_import_write(const bc_title *title, uint32_t portion, int fd,
                          const bc_media_hooks *hooks, bc_error *error);

#endif
