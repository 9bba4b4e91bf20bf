/*
 * Writing JSON through jansson, with numbers at full precision.
 *
 * NULL stands for "out of memory" throughout, as in json_pack(), and passes from a value to all
 * that hold it. So a document is built without checks, and bc_json_write() reports the failure.
 * Each function takes over the references that it is given.
 */
#ifndef BC_SUPPORT_CLI_JSON_H
#define BC_SUPPORT_CLI_JSON_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

#include "support/error.h"

json_t *bc_json_number(double number);  /* null unless finite */
json_t *bc_json_count(uint64_t count);  /* rounded from 2^63 on */
json_t *bc_json_text(const char *text); /* null for NULL; broken UTF-8 becomes U+FFFD */

/* On failure these release the container and set it to NULL. */
void bc_json_set(json_t **object, const char *key, json_t *value);
void bc_json_append(json_t **array, json_t *value);

/* Writes a document as a bc_draft does, so "-" is standard output. */
bc_status bc_json_write(json_t *document, const char *path, bc_error *error);

/* A file of JSON lines, which others can follow as it grows. */
typedef struct bc_json_lines {
    FILE *stream;
    const char *path;
} bc_json_lines;

bc_status bc_json_lines_open(bc_json_lines *lines, const char *path, bc_error *error);
bc_status bc_json_lines_write(bc_json_lines *lines, json_t *record, bc_error *error);
void bc_json_lines_close(bc_json_lines *lines); /* accepts a zeroed one */

#endif
