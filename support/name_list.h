/* Lists of names as people write them, such as a path: in an option, a URL or a file. */
#ifndef BC_SUPPORT_NAME_LIST_H
#define BC_SUPPORT_NAME_LIST_H

#include <stddef.h>

#include "support/error.h"

/* Start with all zero. Blanks around a name are dropped. */
typedef struct bc_name_list {
    const char **items;
    size_t count;
    size_t room;
    char *text; /* which the items point into */
} bc_name_list;

/* Splits "a, b,c", which may end in a comma. A backslash escapes the next character. */
bc_status bc_name_list_split(bc_name_list *names, const char *list, bc_error *error);

/* Reads a name from each line that is not blank. */
bc_status bc_name_list_load(bc_name_list *names, const char *path, bc_error *error);

void bc_name_list_clear(bc_name_list *names);

#endif
