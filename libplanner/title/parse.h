/* From a title file's bytes to a title: the top level and the server. */
#ifndef BC_LIBPLANNER_TITLE_PARSE_H
#define BC_LIBPLANNER_TITLE_PARSE_H

#include <sys/stat.h>

#include "libplanner/title/title.h"
#include "libplanner/title/tree.h"

/*
 * bc_title_parse(), with overrides. The only file that it touches is their network's. Unless
 * `catalog_bps` is 0, it takes the place of the title's server, but for any `channel_rate`.
 */
bc_status bc_title_parse_with(const void *bytes, size_t size_bytes, const char *path,
                              const bc_title_overrides *overrides, double catalog_bps,
                              bc_title **title, bc_error *error);

/* The same for bc_title_read_with(). */
bc_status bc_title_read_within(const char *path, const bc_title_overrides *overrides,
                               double catalog_bps, bc_title **title, bc_error *error);

/* Checks that `what`, on a line of the title, is a file with contents. It may respell `*file`. */
bc_status bc_title_check_file(const bc_title *title, uint32_t line, const char *what, char **file,
                              struct stat *info, bc_error *error);

/* Whether a document is meant as a catalog. */
bool bc_tree_is_catalog(const bc_tree *tree);

/* A file's name less its folder and extension, for what has no name of its own. */
bc_status bc_name_after_file(const char *file, char **name, bc_error *error);

#endif
