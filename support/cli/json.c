#include "support/cli/json.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/cli/console.h"
#include "support/file.h"
#include "support/text.h"

#define REPLACEMENT_CHARACTER 0xFFFD

json_t *bc_json_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

json_t *bc_json_count(uint64_t count)
{
    return count <= INT64_MAX ? json_integer((json_int_t)count) : json_real((double)count);
}

json_t *bc_json_text(const char *text)
{
    if (!text)
        return json_null();
    char *mended = malloc(3 * strlen(text) + 1);
    if (!mended)
        return NULL;
    size_t size = 0;
    while (*text) {
        uint32_t character;
        size_t length = bc_text_decode(text, &character);
        size += bc_text_encode(length ? character : REPLACEMENT_CHARACTER, mended + size);
        text += length ? length : 1;
    }
    json_t *string = json_stringn(mended, size);
    free(mended);
    return string;
}

void bc_json_set(json_t **object, const char *key, json_t *value)
{
    if (json_object_set_new(*object, key, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

void bc_json_append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

/* Returns false when out of memory. A failure to write stays on the stream. */
static bool dump(json_t *value, FILE *stream, size_t flags)
{
    bool dumped = value && json_dumpf(value, stream, flags | JSON_ENCODE_ANY) == 0;
    json_decref(value);
    fputc('\n', stream);
    return dumped || ferror(stream);
}

bc_status bc_json_write(json_t *document, const char *path, bc_error *error)
{
    if (!document)
        return bc_fail_memory(error);
    bc_console_clear_status();
    fflush(stdout);
    bc_draft draft;
    bc_status status = bc_draft_open(&draft, path, error);
    if (status != BC_OK) {
        json_decref(document);
        return status;
    }
    bool dumped = dump(document, draft.stream, JSON_INDENT(2));
    bool reader_left = (fflush(draft.stream) != 0 || ferror(draft.stream)) && errno == EPIPE;
    if (dumped && !reader_left)
        return bc_draft_commit(&draft, error);
    bc_draft_discard(&draft);
    return dumped ? BC_OK : bc_fail_memory(error);
}

bc_status bc_json_lines_open(bc_json_lines *lines, const char *path, bc_error *error)
{
    lines->path = path;
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0)
        lines->stream = stdout;
    else
        lines->stream = strcmp(path, "/dev/stderr") == 0 ? stderr : fopen(path, "we");
    if (!lines->stream)
        return bc_fail(error, BC_ERR_IO, "cannot write %s: %s", path, strerror(errno));
    return BC_OK;
}

bc_status bc_json_lines_write(bc_json_lines *lines, json_t *record, bc_error *error)
{
    if (lines->stream == stdout || lines->stream == stderr)
        bc_console_clear_status();
    if (!record || !dump(record, lines->stream, 0))
        return bc_fail_memory(error);
    if (fflush(lines->stream) != 0 || ferror(lines->stream))
        return bc_fail(error, BC_ERR_IO, "cannot write %s: %s", lines->path, strerror(errno));
    return BC_OK;
}

void bc_json_lines_close(bc_json_lines *lines)
{
    if (lines->stream && lines->stream != stdout && lines->stream != stderr)
        fclose(lines->stream);
    lines->stream = NULL;
}
