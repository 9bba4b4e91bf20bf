#include "support/cli/command.h"

#include <stddef.h>

const bc_parameter *bc_command_option(const bc_command *command, unsigned index)
{
    if (index >= BC_MAX_OPTIONS)
        return NULL;
    for (size_t table = 0; table < BC_MAX_OPTION_TABLES; table++)
        for (const bc_parameter *option = command->options[table]; option && option->name; option++)
            if (index-- == 0)
                return option;
    return NULL;
}
