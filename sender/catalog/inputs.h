/* Digests of all that a version of a title is made from, by which packing knows what has changed.
 */
#ifndef BC_SENDER_CATALOG_INPUTS_H
#define BC_SENDER_CATALOG_INPUTS_H

#include "libplanner/title/title.h"

/*
 * Of the title's file, the files that it names, its settings, and the key, which may be NULL. It is
 * quick, since a file counts by its inode, size and times.
 */
bc_status bc_inputs_stamp(const bc_title *title, const bc_key *key, uint8_t digest[BC_DIGEST_BYTES],
                          bc_error *error);

/* The same with the files' contents, so that a file which was copied or touched has not changed. */
bc_status bc_inputs_digest(const bc_title *title, const bc_key *key,
                           uint8_t digest[BC_DIGEST_BYTES], bc_error *error);

#endif
