/* Finding the name that a user probably meant. */
#ifndef BC_SUPPORT_SUGGEST_H
#define BC_SUPPORT_SUGGEST_H

#include <stddef.h>

/* Start with `{.typed = word}`, offer every valid name, then end the message with the hint. */
typedef struct bc_suggestion {
    const char *typed;
    const char *best; /* NULL while nothing is close */
    size_t distance;
    char hint[160];
} bc_suggestion;

void bc_suggestion_offer(bc_suggestion *suggestion, const char *name);

/* `; did you mean "ending"?`, or an empty string. It lives in `suggestion`. */
const char *bc_suggestion_hint(bc_suggestion *suggestion);

/* Insertions, deletions, replacements and swaps of neighbours, in the first 128 bytes of each. */
size_t bc_edit_distance(const char *a, const char *b);

#endif
