/*
 * Replacing the package in a folder in one step.
 *
 * The media file is named after the plan's digest, so the new one can stand beside the old. The
 * rename of plan.bcp then switches from one whole package to the other.
 */
#ifndef BC_SENDER_FOLDER_H
#define BC_SENDER_FOLDER_H

#include "proto/plan.h"

typedef struct bc_folder {
    const char *path;
    int directory; /* a descriptor, which holds the lock */
    int media;     /* the new media file, under a temporary name */
    bool created;  /* so it is removed again if no package comes of it */
} bc_folder;

/* Refuses a path that cannot become a writable folder. It changes nothing. */
bc_status bc_folder_check(const char *path, bc_error *error);

/* Makes and locks the folder, and reserves room for the media. Close it either way. */
bc_status bc_folder_open(bc_folder *folder, const char *path, uint64_t media_bytes,
                         bc_error *error);

/* A file with no name, on the same disk. The caller closes it. */
bc_status bc_folder_scratch(const bc_folder *folder, int *fd, bc_error *error);

/* Publishes the media file and the plan, then removes the media of earlier packages. */
bc_status bc_folder_commit(bc_folder *folder, const bc_plan *plan, const uint8_t *plan_file,
                           size_t plan_file_bytes, bc_error *error);

void bc_folder_close(bc_folder *folder);

/* The error for a write that failed with errno value `cause`. */
bc_status bc_folder_fail(const bc_folder *folder, int cause, bc_error *error);

#endif
