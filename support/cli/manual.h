/* Describing a command on standard output, from its table of options. */
#ifndef BC_SUPPORT_CLI_MANUAL_H
#define BC_SUPPORT_CLI_MANUAL_H

#include "support/cli/command.h"

typedef struct bc_phrase {
    char text[256];
} bc_phrase;

bc_phrase bc_manual_choices(const bc_parameter *option, const char *separator);
bc_phrase bc_manual_placeholder(const bc_parameter *option);

void bc_manual_print_help(const bc_command *command);
void bc_manual_print_man_page(const bc_command *command);
void bc_manual_print_completion(const bc_command *command);

#endif
