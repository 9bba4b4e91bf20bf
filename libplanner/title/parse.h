/* From a title file's bytes to a title: the top level and the server. */
#ifndef BC_LIBPLANNER_TITLE_PARSE_H
#define BC_LIBPLANNER_TITLE_PARSE_H

#include "libplanner/title/title.h"

/* bc_title_parse(), with overrides. The only file that it touches is their network's. */
bc_status bc_title_parse_with(const void *bytes, size_t size_bytes, const char *path,
                              const bc_title_overrides *overrides, bc_title **title,
                              bc_error *error);

#endif
