#include "gateway/sessions/ways.h"

#include <math.h>
#include <string.h>

typedef struct client_list {
    bc_served_title *title;
    bc_receiver *viewing;
    bc_client_info clients[BC_MOST_LISTED_CLIENTS];
    size_t count;
} client_list;

/* NULL past the end of the path. */
static const char *portion_at(const client_list *list, size_t client, size_t step)
{
    const char *name = NULL;
    bc_receiver_client_path(list->viewing, client, step, &name);
    return name;
}

static bool is_same(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static json_t *find_label(const client_list *list, const char *from, const char *to)
{
    const bc_served_portion *portion = bc_served_title_find_portion(list->title, from);
    bc_successor_info next;
    for (size_t i = 0; portion && bc_receiver_successor(list->viewing, portion->number, i, &next,
                                                        sizeof next) == BC_OK;
         i++)
        if (is_same(next.portion, to))
            return bc_json_text(next.label);
    return bc_json_text(to);
}

/* A label wherever another path parts from the client's. Marks the clients with the same path. */
static json_t *list_labels(const client_list *list, size_t client, bool *has_same_path)
{
    json_t *labels = json_array();
    for (size_t i = 0; i < list->count; i++)
        has_same_path[i] = !isnan(list->clients[i].duration_s);
    const char *from = NULL;
    for (size_t step = 0; step == 0 || from; step++) {
        const char *to = portion_at(list, client, step);
        bool parts = false;
        for (size_t i = 0; i < list->count; i++) {
            if (has_same_path[i] && !is_same(portion_at(list, i, step), to)) {
                has_same_path[i] = false;
                parts = true;
            }
        }
        if (parts)
            bc_json_append(&labels, find_label(list, from, to));
        from = to;
    }
    return labels;
}

json_t *bc_ways_list(bc_served_title *title, bc_receiver *viewing)
{
    client_list list = {.title = title, .viewing = viewing};
    bool is_at_branch = false;
    while (list.count < BC_MOST_LISTED_CLIENTS &&
           bc_receiver_client(viewing, list.count, &list.clients[list.count],
                              sizeof *list.clients) == BC_OK)
        is_at_branch |= isnan(list.clients[list.count++].duration_s);
    bc_promise promise;
    bc_receiver_promise(viewing, &promise, sizeof promise);
    const char *first = NULL;
    bc_receiver_path(viewing, 0, &first);
    bool is_capacity_listed = false;
    for (size_t i = 0; i < list.count; i++)
        is_capacity_listed |=
            list.clients[i].capacity == promise.capacity && is_same(portion_at(&list, i, 0), first);

    json_t *ways = json_array();
    bool is_listed[BC_MOST_LISTED_CLIENTS] = {0}, has_same_path[BC_MOST_LISTED_CLIENTS] = {0};
    for (size_t i = 0; i < list.count; i++) {
        if (is_listed[i] || isnan(list.clients[i].duration_s))
            continue;
        json_t *labels = list_labels(&list, i, has_same_path);
        /* A deferred choice is among the paths of the viewer's first portion and, if any has it,
         * capacity. */
        bool has_capacity = !is_capacity_listed;
        const bc_client_info *heaviest = &list.clients[i];
        for (size_t other = i; other < list.count; other++) {
            is_listed[other] |= has_same_path[other];
            has_capacity |=
                has_same_path[other] && list.clients[other].capacity == promise.capacity;
            if (has_same_path[other] && list.clients[other].weight > heaviest->weight)
                heaviest = &list.clients[other];
        }
        bool is_reachable =
            promise.chooses &&
            (is_at_branch || (has_capacity && is_same(portion_at(&list, i, 0), first)));
        bc_json_append(&ways, json_pack("{s:o, s:o, s:f, s:b}", "client",
                                        bc_json_text(heaviest->name), "labels", labels, "duration",
                                        heaviest->duration_s, "reachable", is_reachable));
    }
    return ways;
}
