#include "support/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *bc_status_name(bc_status status)
{
    switch (status) {
#define NAME(name, value, text)                                                                    \
    case name:                                                                                     \
        return #name;
        BC_STATUS_TABLE(NAME)
#undef NAME
    }
    return "BC_UNKNOWN";
}

const char *bc_status_text(bc_status status)
{
    switch (status) {
#define TEXT(name, value, text)                                                                    \
    case name:                                                                                     \
        return text;
        BC_STATUS_TABLE(TEXT)
#undef TEXT
    }
    return "unknown status";
}

const char *bc_version(void)
{
    return BC_VERSION;
}

/* A message that fills its buffer may have been cut within a UTF-8 character. */
static void drop_cut_character(bc_error *error)
{
    size_t length = strlen(error->message);
    if (length + 1 < sizeof error->message)
        return;
    size_t last = length - 1;
    while (last > 0 && (error->message[last] & 0xC0) == 0x80)
        last--;
    if ((unsigned char)error->message[last] >= 0x80)
        error->message[last] = '\0';
}

void bc_error_set(bc_error *error, bc_status status, const char *format, ...)
{
    if (!error)
        return;
    error->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    drop_cut_character(error);
}

void bc_error_locate(bc_error *error, const char *format, ...)
{
    if (!error)
        return;
    char place[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    bc_error cause = *error;
    bc_error_set(error, cause.status, "%s: %s", place, cause.message);
}
