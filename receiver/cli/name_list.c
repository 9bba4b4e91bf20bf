#include "receiver/cli/name_list.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/array.h"
#include "support/file.h"
#include "support/text.h"

#define MAX_SCRIPT_BYTES ((size_t)16 << 20)
#define BYTE_ORDER_MARK  "\xEF\xBB\xBF"

static size_t blank_bytes(const char *text)
{
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        return strlen(BYTE_ORDER_MARK);
    return *text == '\r' ? 1 : bc_text_space_bytes(text);
}

static char *trim(char *text)
{
    while (blank_bytes(text) > 0)
        text += blank_bytes(text);
    char *end = text;
    for (char *at = text; *at;) {
        size_t blanks = blank_bytes(at);
        at += BC_MAX(blanks, 1);
        if (blanks == 0)
            end = at;
    }
    *end = '\0';
    return text;
}

static bc_status add(bc_name_list *names, const char *name, bc_error *error)
{
    if (!bc_array_reserve(&names->items, &names->room, names->count + 1, sizeof *names->items))
        return bc_fail_memory(error);
    names->items[names->count++] = name;
    return BC_OK;
}

bc_status bc_name_list_split(bc_name_list *names, const char *list, bc_error *error)
{
    char *end = names->text = calloc(strlen(list) + 1, 1);
    if (!end)
        return bc_fail_memory(error);
    const char *at = list;
    do {
        char *start = end;
        for (; *at && *at != ','; at++) {
            if (*at == '\\' && at[1])
                at++;
            *end++ = *at;
        }
        *end++ = '\0';
        const char *name = trim(start);
        if (!*name)
            return bc_fail(error, BC_ERR_INPUT, "name %zu of \"%s\" is empty", names->count + 1,
                           bc_text_excerpt(list).text);
        BC_TRY(add(names, name, error));
    } while (*at++);
    return BC_OK;
}

bc_status bc_name_list_load(bc_name_list *names, const char *path, bc_error *error)
{
    uint8_t *bytes;
    size_t size_bytes;
    BC_TRY(bc_file_read(path, MAX_SCRIPT_BYTES, &bytes, &size_bytes, error));
    names->text = (char *)bytes;
    if (strlen(names->text) != size_bytes)
        return bc_fail(error, BC_ERR_INPUT, "%s is not UTF-8 text; save it as that", path);
    for (char *rest = names->text; rest;) {
        const char *name = trim(strsep(&rest, "\r\n"));
        if (*name)
            BC_TRY(add(names, name, error));
    }
    return BC_OK;
}

void bc_name_list_clear(bc_name_list *names)
{
    free(names->items);
    free(names->text);
    *names = (bc_name_list){0};
}

bool bc_line_reader_wants_input(const bc_line_reader *reader)
{
    return reader->fd >= 0 && reader->used_bytes < sizeof reader->bytes - 1;
}

void bc_line_reader_fill(bc_line_reader *reader)
{
    ssize_t count = read(reader->fd, reader->bytes + reader->used_bytes,
                         sizeof reader->bytes - 1 - reader->used_bytes);
    if (count > 0)
        reader->used_bytes += (size_t)count;
    else if (count == 0 || (errno != EINTR && errno != EAGAIN))
        reader->fd = -1;
}

const char *bc_line_reader_take(bc_line_reader *reader, char line[sizeof reader->bytes])
{
    while (reader->used_bytes > 0) {
        const char *newline = memchr(reader->bytes, '\n', reader->used_bytes);
        if (!newline && bc_line_reader_wants_input(reader))
            return NULL;
        size_t length = newline ? (size_t)(newline - reader->bytes) : reader->used_bytes;
        memcpy(line, reader->bytes, length);
        line[length] = '\0';
        size_t taken_bytes = length + (newline != NULL);
        reader->used_bytes -= taken_bytes;
        memmove(reader->bytes, reader->bytes + taken_bytes, reader->used_bytes);

        bool is_tail = reader->is_skipping;
        reader->is_skipping = !newline;
        const char *name = trim(line);
        if (*name && !is_tail)
            return name;
    }
    return NULL;
}
