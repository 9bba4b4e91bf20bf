/* Warnings about a title that is valid, but may not say what its author meant. */
#ifndef BC_LIBPLANNER_CLI_ADVICE_H
#define BC_LIBPLANNER_CLI_ADVICE_H

#include "libplanner/title/title.h"

/* Prints at most one warning of each kind. */
void bc_advise_on_title(const bc_title *title);

#endif
