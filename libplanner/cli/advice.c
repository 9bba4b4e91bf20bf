#include "libplanner/cli/advice.h"

#include <stdlib.h>

#include "support/array.h"
#include "support/cli/console.h"

/* `queue` has room for every portion. */
static void mark_reachable(const bc_title *title, bool *watched, uint32_t *queue)
{
    uint32_t count = 0;
    queue[count++] = title->start;
    watched[title->start] = true;
    for (uint32_t next = 0; next < count; next++) {
        const bc_title_portion *portion = &title->portions[queue[next]];
        for (uint32_t i = 0; i < portion->successor_count; i++) {
            uint32_t successor = portion->successors[i].portion;
            if (!watched[successor])
                queue[count++] = successor;
            watched[successor] = true;
        }
    }
}

static void warn_of_unwatched(const bc_title *title, bool *watched, uint32_t *queue)
{
    if (title->start != BC_NONE)
        mark_reachable(title, watched, queue);
    for (uint32_t i = 0; title->choice != BC_CHOICE_AT_BRANCH && i < title->client_count; i++)
        for (uint32_t step = 0; step < title->clients[i].path_length; step++)
            watched[title->clients[i].path[step]] = true;

    const bc_title_portion *first = NULL;
    uint32_t count = 0;
    for (uint32_t i = 0; i < title->portion_count; i++)
        if (!watched[i] && count++ == 0)
            first = &title->portions[i];
    if (count == 1)
        bc_console_warn("%s:%u: no client reaches portion \"%s\", but it keeps a channel",
                        title->file, first->line, first->name);
    else if (first)
        bc_console_warn("%s:%u: no client reaches portion \"%s\" or %u more, but each keeps a "
                        "channel",
                        title->file, first->line, first->name, count - 1);
}

static bool links_to(const bc_title_portion *from, uint32_t to)
{
    for (uint32_t i = 0; i < from->successor_count; i++)
        if (from->successors[i].portion == to)
            return true;
    return false;
}

static void warn_of_paths(const bc_title *title)
{
    for (const bc_title_client *client = title->clients;
         client < title->clients + title->client_count; client++) {
        for (uint32_t step = 1; step < client->path_length; step++) {
            const bc_title_portion *from = &title->portions[client->path[step - 1]];
            if (from->successor_count == 0 || links_to(from, client->path[step]))
                continue;
            bc_console_warn("%s:%u: the path of \"%s\" goes from \"%s\" to \"%s\", which is not "
                            "in that portion's next",
                            title->file, client->line, client->name, from->name,
                            title->portions[client->path[step]].name);
            return;
        }
    }
}

void bc_advise_on_title(const bc_title *title)
{
    bool *watched = bc_array_new(title->portion_count, sizeof *watched);
    uint32_t *queue = bc_array_new(title->portion_count, sizeof *queue);
    if (watched && queue)
        warn_of_unwatched(title, watched, queue);
    free(watched);
    free(queue);
    warn_of_paths(title);
}
