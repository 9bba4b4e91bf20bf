/* Lists of names as people write them: after an option, in a file, or typed a line at a time. */
#ifndef BC_RECEIVER_CLI_NAME_LIST_H
#define BC_RECEIVER_CLI_NAME_LIST_H

#include <stdbool.h>
#include <stddef.h>

#include "support/error.h"

/* Start with all zero. Blanks around a name are dropped. */
typedef struct bc_name_list {
    const char **items;
    size_t count;
    size_t room;
    char *text; /* which the items point into */
} bc_name_list;

/* Splits "a, b,c". A backslash makes the next character part of the name. */
bc_status bc_name_list_split(bc_name_list *names, const char *list, bc_error *error);

/* Reads a name from each line that is not blank. */
bc_status bc_name_list_load(bc_name_list *names, const char *path, bc_error *error);

void bc_name_list_clear(bc_name_list *names);

/* Lines from a terminal or a pipe. Start with `{.fd = fd}`. */
typedef struct bc_line_reader {
    int fd; /* -1 once it has ended */
    char bytes[2048];
    size_t used_bytes;
    bool is_skipping; /* the rest of a line that is too long to be a name */
} bc_line_reader;

/* Whether to poll `fd`. When it is readable, call bc_line_reader_fill(). */
bool bc_line_reader_wants_input(const bc_line_reader *reader);
void bc_line_reader_fill(bc_line_reader *reader);

/* Takes the next line that is not blank, or returns NULL. The result points into `line`. */
const char *bc_line_reader_take(bc_line_reader *reader, char line[sizeof reader->bytes]);

#endif
