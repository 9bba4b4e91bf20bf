#include "libplanner/title/names.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "proto/plan.h"

typedef struct named {
    const char *name;
    uint32_t index;
    char copy[];
} named;

static int compare(const void *a, const void *b)
{
    return strcmp(((const named *)a)->name, ((const named *)b)->name);
}

bool bc_names_put(bc_names *names, const char *name, uint32_t index)
{
    size_t size_bytes = strlen(name) + 1;
    named *added = malloc(sizeof *added + size_bytes);
    if (!added)
        return false;
    added->name = memcpy(added->copy, name, size_bytes);
    named **found = tsearch(added, &names->root, compare);
    if (found)
        (*found)->index = index;
    if (!found || *found != added)
        free(added);
    return found != NULL;
}

uint32_t bc_names_find(const bc_names *names, const char *name)
{
    const named wanted = {.name = name};
    named **found = tfind(&wanted, &names->root, compare);
    return found ? (*found)->index : BC_NONE;
}

void bc_names_clear(bc_names *names)
{
    tdestroy(names->root, free);
    names->root = NULL;
}
