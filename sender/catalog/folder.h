/*
 * A catalog's folder: catalog.bcl, and a package for each version of each title.
 *
 * Versions never change, so replacing catalog.bcl switches from one whole catalog to the next. A
 * sender holds a lock on each version that it sends, and nobody removes one that is held.
 */
#ifndef BC_SENDER_CATALOG_FOLDER_H
#define BC_SENDER_CATALOG_FOLDER_H

#include "proto/catalog/catalog_file.h"
#include "support/file.h"

bc_path bc_catalog_version_path(const char *directory, const uint8_t digest[BC_DIGEST_BYTES]);

bool bc_catalog_folder_recognise(const char *directory);

bc_status bc_catalog_folder_read(const char *directory, bc_catalog_file *file, bc_error *error);

/* Returns a descriptor to close, or -1 if there is no such folder. */
int bc_catalog_version_hold(const char *path);

/* Returns 0 once it is gone, EWOULDBLOCK if it is held, or another errno value. */
int bc_catalog_version_remove(const char *path);

#endif
