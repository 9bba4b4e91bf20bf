#include "support/cli/manual.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "support/error.h"

enum {
    PAGE_COLUMNS = 80,
    HELP_COLUMN = 28,
};

static const char exit_statuses[] =
    "0 done; 1 failed; 2 bad usage or input; 3 played to the end, but a deadline was missed.";

static const bc_parameter standard_options[] = {
    {.name = "help", .letter = 'h', .placeholder = "", .help = "show this help"},
    {.name = "version", .placeholder = "", .help = "show the version"},
};

BC_PRINTF(2, 3) static void append(bc_phrase *phrase, const char *format, ...)
{
    size_t length = strlen(phrase->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase->text + length, sizeof phrase->text - length, format, arguments);
    va_end(arguments);
}

bc_phrase bc_manual_choices(const bc_parameter *option, const char *separator)
{
    bc_phrase list = {""};
    for (size_t i = 0; option->choices[i]; i++)
        append(&list, "%s%s", i ? separator : "", option->choices[i]);
    return list;
}

static const char *type_placeholder(const bc_parameter *option)
{
    if (option->flag)
        return "";
    if (option->text || option->path || option->list)
        return option->path ? "FILE" : "TEXT";
    if (option->time_s || option->rate_bps)
        return option->time_s ? "TIME" : "RATE";
    if (option->share || option->size_bytes)
        return option->share ? "SHARE" : "SIZE";
    return "N";
}

bc_phrase bc_manual_placeholder(const bc_parameter *option)
{
    if (option->choice && !option->placeholder)
        return bc_manual_choices(option, "|");
    bc_phrase phrase = {""};
    append(&phrase, "%s", option->placeholder ? option->placeholder : type_placeholder(option));
    return phrase;
}

/* Such as "-o, --output FILE". */
static bc_phrase heading(const bc_parameter *option)
{
    bc_phrase phrase = {""}, value = bc_manual_placeholder(option);
    if (option->letter)
        append(&phrase, "-%c, ", option->letter);
    if (option->operand)
        append(&phrase, "%s", option->name);
    else
        append(&phrase, "--%s%s%s", option->name, *value.text ? " " : "", value.text);
    return phrase;
}

static bc_phrase usage(const bc_command *command)
{
    bc_phrase phrase = {""};
    if (command->usage) {
        append(&phrase, "%s", command->usage);
        return phrase;
    }
    const bc_parameter *option;
    for (unsigned i = 0; (option = bc_command_option(command, i)); i++) {
        if (option->operand)
            append(&phrase, option->required ? "%s " : "[%s] ", option->name);
        else if (option->required && option->letter)
            append(&phrase, "-%c %s ", option->letter, bc_manual_placeholder(option).text);
        else if (option->required)
            append(&phrase, "%s ", heading(option).text);
    }
    append(&phrase, "[OPTIONS]");
    return phrase;
}

static void each_listed_option(const bc_command *command, void (*print)(const bc_parameter *option))
{
    const bc_parameter *option;
    for (unsigned i = 0; (option = bc_command_option(command, i)); i++)
        if (option->help)
            print(option);
    print(&standard_options[0]);
    print(&standard_options[1]);
}

/* The cursor is at `indent` already. */
static void print_wrapped(const char *text, int indent)
{
    for (int column = indent; *text;) {
        int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > PAGE_COLUMNS)
            column = printf("\n%*s", indent, "") - 1;
        column += printf("%s%.*s", column > indent ? " " : "", length, text);
        text += length;
        if (*text == '\n')
            column = printf("\n\n%*s", indent, "") - 2;
        text += strspn(text, " \n");
    }
    putchar('\n');
}

static void print_help_entry(const bc_parameter *option)
{
    int column = printf("  %s", heading(option).text);
    if (column + 2 > HELP_COLUMN) {
        putchar('\n');
        column = 0;
    }
    printf("%*s", HELP_COLUMN - column, "");
    print_wrapped(option->help, HELP_COLUMN);
}

void bc_manual_print_help(const bc_command *command)
{
    printf("%s: %s\n\nUsage: %s %s\n\n", command->name, command->summary, command->name,
           usage(command).text);
    if (command->description) {
        print_wrapped(command->description, 0);
        putchar('\n');
    }
    each_listed_option(command, print_help_entry);
    printf("\nExample:\n");
    for (const char *line = command->example; *line;) {
        int length = (int)strcspn(line, "\n");
        printf("  %.*s\n", length, line);
        line += length + (line[length] == '\n');
    }
}

/* Prints text as roff, with `line_break` in place of each newline. */
static void print_roff(const char *text, const char *line_break)
{
    fputs("\\&", stdout);
    for (; *text; text++) {
        if (*text == '\n')
            printf("%s\\&", line_break);
        else if (*text == '-')
            fputs("\\-", stdout);
        else if (*text == '\\' || *text == '\'')
            fputs(*text == '\\' ? "\\e" : "\\(aq", stdout);
        else
            putchar(*text);
    }
    putchar('\n');
}

static void print_man_entry(const bc_parameter *option)
{
    printf(".TP\n.B\n");
    print_roff(heading(option).text, " ");
    print_roff(option->help, "\n.IP\n");
}

void bc_manual_print_man_page(const bc_command *command)
{
    printf(".TH %s 1 \"\" \"Branchcast %s\" \"Branchcast manual\"\n.nh\n.ad l\n", command->name,
           bc_version());
    printf(".SH NAME\n%s \\- %s\n", command->name, command->summary);
    printf(".SH SYNOPSIS\n.B %s\n", command->name);
    print_roff(usage(command).text, "\n.br\n");
    if (command->description) {
        printf(".SH DESCRIPTION\n");
        print_roff(command->description, "\n.PP\n");
    }
    printf(".SH OPTIONS\n");
    each_listed_option(command, print_man_entry);
    printf(".SH EXIT STATUS\n%s\n.SH EXAMPLES\n.EX\n", exit_statuses);
    print_roff(command->example, "\n");
    printf(".EE\n");
}

static void print_completion_case(const bc_parameter *option)
{
    if (option->operand || !*bc_manual_placeholder(option).text)
        return;
    printf("    --%s", option->name);
    if (option->letter)
        printf(" | -%c", option->letter);
    if (option->choice)
        printf(") mapfile -t COMPREPLY < <(compgen -W '%s' -- \"$word\"); return ;;\n",
               bc_manual_choices(option, " ").text);
    else
        printf(") %sreturn ;;\n", option->path ? "" : "compopt +o default; ");
}

static void print_completion_word(const bc_parameter *option)
{
    if (!option->operand)
        printf(" --%s", option->name);
}

void bc_manual_print_completion(const bc_command *command)
{
    printf("# shellcheck shell=bash\n_%s() {\n", command->name);
    printf("    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
           "    [[ $word == = ]] && word=\n"
           "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
           "    COMPREPLY=()\n"
           "    case $previous in\n");
    each_listed_option(command, print_completion_case);
    printf("    esac\n    if [[ $word == -* ]]; then\n"
           "        mapfile -t COMPREPLY < <(compgen -W '");
    each_listed_option(command, print_completion_word);
    printf("' -- \"$word\")\n    fi\n}\ncomplete -o default -F _%s %s\n", command->name,
           command->name);
}
