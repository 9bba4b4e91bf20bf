/* The keys of a portion that put its choice into words. */
#ifndef BC_LIBPLANNER_TITLE_PROMPTS_H
#define BC_LIBPLANNER_TITLE_PROMPTS_H

#include "libplanner/title/fields.h"

typedef struct bc_prompt_fields {
    const bc_field *prompt;
    const bc_field *labels;
    const bc_field *default_option;
    const bc_field *wait;
} bc_prompt_fields;

/* Call it once the portion has its successors. */
bc_status bc_read_prompt(bc_title_reader *reader, bc_prompt_fields fields,
                         bc_title_portion *portion);

#endif
