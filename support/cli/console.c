#include "support/cli/console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "support/text.h"

enum {
    LONGEST_MESSAGE = 8192,
    LONGEST_ESCAPE = 8,
    USUAL_COLUMNS = 80,
};

static atomic_bool status_shown;

/* Close to wcwidth(), which would need the user's locale. */
static size_t character_width(uint32_t c)
{
    if ((c >= 0x300 && c < 0x370) || (c >= 0x200B && c <= 0x200F) || (c >= 0xFE00 && c < 0xFE10))
        return 0;
    bool wide = (c >= 0x1100 && c < 0x1160) || (c >= 0x2E80 && c < 0xA4D0) ||
                (c >= 0xAC00 && c < 0xD7A4) || (c >= 0xF900 && c < 0xFB00) ||
                (c >= 0xFF01 && c < 0xFF61) || (c >= 0x1F300 && c < 0x1FB00) ||
                (c >= 0x20000 && c < 0x40000);
    return wide ? 2 : 1;
}

/* Moves past one character, puts its harmless form in `shown`, and returns the width of that. */
static size_t neutralise(const char **text, char shown[LONGEST_ESCAPE])
{
    uint32_t character;
    size_t length = bc_text_decode(*text, &character);
    bool harmless = length && !bc_text_is_control(character);
    if (harmless)
        snprintf(shown, LONGEST_ESCAPE, "%.*s", (int)length, *text);
    else
        snprintf(shown, LONGEST_ESCAPE, length > 1 ? "\\u%04x" : "\\x%02x", character & 0xFFFF);
    *text += length ? length : 1;
    return harmless ? character_width(character) : strlen(shown);
}

size_t bc_console_put(FILE *stream, const char *text)
{
    size_t width = 0;
    while (*text) {
        char shown[LONGEST_ESCAPE];
        width += neutralise(&text, shown);
        if (stream)
            fputs(shown, stream);
    }
    return width;
}

/* In one piece, so that lines from several threads or processes do not mix. */
static void write_lines(FILE *stream, const char *text, const char *newline, size_t columns)
{
    char out[LONGEST_MESSAGE + LONGEST_ESCAPE];
    size_t length = 0, width = 0;
    while (*text) {
        char shown[LONGEST_ESCAPE];
        if (*text == '\n')
            snprintf(shown, sizeof shown, "%s", *++text ? newline : "\n");
        else if ((width += neutralise(&text, shown)) > columns)
            break;
        length += (size_t)snprintf(out + length, sizeof out - length, "%s", shown);
        if (length >= LONGEST_MESSAGE) {
            fwrite(out, 1, length, stream);
            length = 0;
        }
    }
    fwrite(out, 1, length, stream);
}

BC_PRINTF(2, 0) static void say(const char *kind, const char *format, va_list arguments)
{
    char message[LONGEST_MESSAGE], line[LONGEST_MESSAGE + 128];
    vsnprintf(message, sizeof message, format, arguments);
    snprintf(line, sizeof line, "%.64s: %s%s\n", program_invocation_short_name, kind, message);
    bc_console_clear_status();
    write_lines(stderr, line, "\n  ", SIZE_MAX);
}

void bc_console_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
}

void bc_console_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("warning: ", format, arguments);
    va_end(arguments);
}

void bc_console_print(const char *format, ...)
{
    char text[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bc_console_clear_status();
    write_lines(stdout, text, "\n", SIZE_MAX);
}

bool bc_console_is_live(void)
{
    const char *terminal = getenv("TERM");
    if (!isatty(STDERR_FILENO) || (terminal && strcmp(terminal, "dumb") == 0))
        return false;
    /* A job in the background must not draw over what the user is typing. */
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground <= 0 || foreground == getpgrp();
}

void bc_console_status(const char *format, ...)
{
    if (!bc_console_is_live())
        return;
    char text[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text[strcspn(text, "\n")] = '\0';
    struct winsize window = {0};
    bool sized = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
    flockfile(stderr);
    fputc('\r', stderr);
    write_lines(stderr, text, "", (sized ? window.ws_col : USUAL_COLUMNS) - 1U);
    fputs("\033[K", stderr);
    status_shown = true;
    funlockfile(stderr);
}

void bc_console_clear_status(void)
{
    if (atomic_exchange(&status_shown, false))
        fputs("\r\033[K", stderr);
}

static int exit_code(bc_status status)
{
    switch (status) {
    case BC_ERR_INPUT:
    case BC_ERR_LIMIT:
    case BC_ERR_DAMAGED:
    case BC_ERR_UNSUPPORTED:
    case BC_ERR_INFEASIBLE:
    case BC_ERR_KEY:
        return BC_EXIT_USAGE;
    default:
        return status < 0 ? BC_EXIT_FAILED : BC_EXIT_DONE;
    }
}

int bc_console_finish(bc_status status, const bc_error *error)
{
    bool unwritten = (fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE;
    int cause = errno;
    bc_console_clear_status();
    if (status < 0) {
        bool described = error && error->status == status;
        bc_console_note("%s", described ? error->message : bc_status_text(status));
    } else if (unwritten) {
        bc_console_note("cannot write to standard output: %s", strerror(cause));
        return BC_EXIT_FAILED;
    }
    return exit_code(status);
}
