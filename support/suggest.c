#include "support/suggest.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "support/array.h"

enum {
    LONGEST_NAME = 128
};

static bool same_letter(char a, char b)
{
    bool is_letter = (a | 0x20) >= 'a' && (a | 0x20) <= 'z';
    return a == b || (is_letter && (a ^ b) == 0x20);
}

size_t bc_edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, LONGEST_NAME), b_length = strnlen(b, LONGEST_NAME);
    size_t rows[3][LONGEST_NAME + 1] = {{0}};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            size_t replaced = above[j - 1] + !same_letter(a[i - 1], b[j - 1]);
            size_t skipped = BC_MIN(above[j], row[j - 1]) + 1;
            row[j] = BC_MIN(replaced, skipped);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = BC_MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void bc_suggestion_offer(bc_suggestion *suggestion, const char *name)
{
    size_t typed_length = strlen(suggestion->typed), name_length = strlen(name);
    size_t longer = BC_MAX(typed_length, name_length);
    size_t allowed = (longer + 1) / 3;
    if (longer > LONGEST_NAME || longer - BC_MIN(typed_length, name_length) > allowed)
        return;
    size_t distance = bc_edit_distance(suggestion->typed, name);
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}

const char *bc_suggestion_hint(bc_suggestion *suggestion)
{
    suggestion->hint[0] = '\0';
    if (suggestion->best)
        snprintf(suggestion->hint, sizeof suggestion->hint, "; did you mean \"%s\"?",
                 suggestion->best);
    return suggestion->hint;
}
