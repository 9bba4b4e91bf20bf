/*
 * A command's messages and exit status. Control characters and broken UTF-8 are written as
 * escapes, so text from a file or the network cannot command the terminal. Any thread may call.
 */
#ifndef BC_SUPPORT_CLI_CONSOLE_H
#define BC_SUPPORT_CLI_CONSOLE_H

#include <stdbool.h>
#include <stdio.h>

#include "support/error.h"

enum {
    BC_EXIT_DONE = 0,
    BC_EXIT_FAILED = 1,
    BC_EXIT_USAGE = 2, /* or bad input */
    BC_EXIT_STALLED = 3,
};

/* A line on standard error, after the command's name. Further lines are indented. */
void bc_console_note(const char *format, ...) BC_PRINTF(1, 2);
void bc_console_warn(const char *format, ...) BC_PRINTF(1, 2);

/* printf() for results that hold users' text. Newlines are kept. */
void bc_console_print(const char *format, ...) BC_PRINTF(1, 2);

/* Writes one field, escaping newlines too, and returns its width. `stream` may be NULL. */
size_t bc_console_put(FILE *stream, const char *text);

/* Whether standard error is a terminal that can show a status line. */
bool bc_console_is_live(void);

/* Replaces the status line, if there can be one. Any other output through this header clears it. */
void bc_console_status(const char *format, ...) BC_PRINTF(1, 2);
void bc_console_clear_status(void);

/*
 * How `main` ends: prints the error if `status` is a failure, flushes standard output, and returns
 * the exit code. A reader that has closed the pipe is no failure.
 */
int bc_console_finish(bc_status status, const bc_error *error);

#endif
