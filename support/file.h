/* Naming a file, reading one whole, and writing one so that a failure loses nothing. */
#ifndef BC_SUPPORT_FILE_H
#define BC_SUPPORT_FILE_H

#include <limits.h>
#include <stdint.h>
#include <stdio.h>

#include "support/error.h"

typedef struct bc_path {
    char text[PATH_MAX];
} bc_path;

/* Empty if it would be too long. */
bc_path bc_path_join(const char *directory, const char *name);

/*
 * Reads a file or a pipe. The bytes are followed by a zero, and are to be freed with free(). Fails
 * with BC_ERR_INPUT if the name is not that of a readable file, and BC_ERR_LIMIT past the limit.
 */
bc_status bc_file_read(const char *path, size_t limit_bytes, uint8_t **bytes, size_t *size_bytes,
                       bc_error *error);

/*
 * A file being written. A regular file is written under a temporary name, and replaces the old one
 * only when committed. A FIFO or a device is written directly, and "-" is standard output.
 */
typedef struct bc_draft {
    FILE *stream;
    char *path;
    char *temporary; /* NULL when writing directly */
} bc_draft;

bc_status bc_draft_open(bc_draft *draft, const char *path, bc_error *error);

/* Reports any earlier failure to write to the stream. The draft is closed either way. */
bc_status bc_draft_commit(bc_draft *draft, bc_error *error);

/* Does nothing to a draft that is zeroed or closed. */
void bc_draft_discard(bc_draft *draft);

/* Opens a draft, writes to it and commits it. */
bc_status bc_file_write(const char *path, const void *bytes, size_t size_bytes, bc_error *error);

/* Lets the process open as many files as the system allows it, and returns that number. */
uint64_t bc_file_raise_limit(void);

#endif
