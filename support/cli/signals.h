/* Ending cleanly on Ctrl-C, SIGTERM, a hang-up or a closed pipe. */
#ifndef BC_SUPPORT_CLI_SIGNALS_H
#define BC_SUPPORT_CLI_SIGNALS_H

#include <stdbool.h>

/*
 * From now on these signals only ask the command to stop, and writing to a closed pipe or past the
 * file size limit fails with an error. If the command has not stopped after a second, another
 * signal ends it at once.
 */
void bc_signals_catch(void);

bool bc_signals_interrupted(void);

/* For an event loop: a descriptor that becomes readable on the request, and stays so. Or -1. */
int bc_signals_descriptor(void);

#endif
