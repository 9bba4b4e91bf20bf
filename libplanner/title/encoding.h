/* A title file's bytes, however an editor saved them, as text that libyaml reads. */
#ifndef BC_LIBPLANNER_TITLE_ENCODING_H
#define BC_LIBPLANNER_TITLE_ENCODING_H

#include <stddef.h>
#include <stdint.h>

#include "support/error.h"

/*
 * Reads UTF-8, UTF-16, UTF-32 or Windows-1252. The result is UTF-8 with the same lines, each ending
 * in "\n", and is to be freed with free(). `file` is for messages.
 */
bc_status bc_encoding_decode(const uint8_t *bytes, size_t size_bytes, const char *file, char **text,
                             bc_error *error);

#endif
