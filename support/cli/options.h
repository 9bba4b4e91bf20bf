/*
 * A command's options, in one table that yields its parser, --help, man page and bash completion.
 *
 *     const bc_parameter options[] = {
 *         {.name = "DIR", .operand = true, .required = true, .path = &dir, .help = "the package"},
 *         {.name = "ttl", .whole = &ttl, .most = 255, .help = "how far packets go (default 1)"},
 *         {0},
 *     };
 *     const bc_command command = {.name = "branchcast-send", .options = {options}, ...};
 *     int exit_code;
 *     if (!bc_command_parse(&command, argc, argv, &exit_code))
 *         return exit_code;
 *
 * Every command also has --help and --version, and the hidden --man-page and --bash-completion.
 */
#ifndef BC_SUPPORT_CLI_OPTIONS_H
#define BC_SUPPORT_CLI_OPTIONS_H

#include "support/cli/command.h"
#include "support/error.h"

/*
 * Returns true if the command should go on. Otherwise it has printed help or an error, and the
 * command should return `*exit_code`. Text values point into `argv`.
 */
bool bc_command_parse(const bc_command *command, int argc, char **argv, int *exit_code);

/* For bad usage that the table cannot express. Prints it, and returns the exit code. */
int bc_command_misuse(const bc_command *command, const char *format, ...) BC_PRINTF(2, 3);

#endif
