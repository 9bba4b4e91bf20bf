#include "libplanner/title/overrides.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/suggest.h"
#include "support/text.h"

#define MAX_KEY_BYTES (BC_MAX_NAME_BYTES + 64)

struct bc_override {
    const bc_section *section;
    char *item;    /* NULL for every item of the section */
    size_t field;  /* an index into the section's keys */
    uint32_t node; /* the value, in the reader's tree */
    bool is_used;
};

#define refuse(reader, line, ...)                                                                  \
    bc_title_fail((reader)->title, line, (reader)->error, BC_ERR_INPUT, __VA_ARGS__)

/* "server" is no key of its own, since it needs a mapping; "network" is, since it has presets. */
static bool takes_one_value(const bc_section *const *sections, const char *key)
{
    for (size_t i = 1; sections[i]; i++)
        if (strcmp(key, sections[i]->name) == 0)
            return sections[i]->has_presets;
    return key[0] != '$';
}

/* The nearest key is the one whose field is nearest, so "channels" finds "server.channels". */
static bc_status refuse_unknown(bc_title_reader *reader, const bc_section *const *sections,
                                uint32_t line, const char *key)
{
    const char *dot = strrchr(key, '.'), *field = dot ? dot + 1 : key;
    char nearest[64] = "";
    size_t least_cost = SIZE_MAX;
    for (const bc_section *const *section = sections; *section; section++) {
        for (const char *const *name = (*section)->keys; *name; name++) {
            if (section == sections && !takes_one_value(sections, *name))
                continue;
            char whole[sizeof nearest];
            snprintf(whole, sizeof whole, "%s%s%s", (*section)->name,
                     section == sections ? "" : ".", *name);
            bool is_part = *field && strstr(*name, field);
            size_t field_cost = BC_MIN(bc_edit_distance(field, *name), is_part ? 1 : MAX_KEY_BYTES);
            size_t cost = 4 * field_cost + bc_edit_distance(key, whole);
            if (cost < least_cost) {
                least_cost = cost;
                memcpy(nearest, whole, sizeof nearest);
            }
        }
    }
    return refuse(reader, line, "there is no key \"%s\" to set; did you mean \"%s\"?",
                  bc_text_excerpt(key).text, nearest);
}

/* Cuts `key` at its first and last dots. Returns false unless a section has such a field. */
static bool find_field(const bc_section *const *sections, char *key, bc_override *override,
                       const char **item)
{
    char *first = strchr(key, '.'), *last = strrchr(key, '.');
    const char *field = last ? last + 1 : key;
    *item = first != last ? first + 1 : NULL;
    override->section = first ? NULL : sections[0];
    if (first && last)
        *first = *last = '\0';
    for (size_t i = 1; first && sections[i]; i++)
        if (bc_text_same_keyword(key, sections[i]->name) && (!*item || sections[i]->has_items))
            override->section = sections[i];
    for (size_t i = 0; override->section && override->section->keys[i]; i++) {
        override->field = i;
        if (bc_text_same_keyword(field, override->section->keys[i]))
            return first || takes_one_value(sections, override->section->keys[i]);
    }
    return false;
}

static bc_status parse_override(bc_title_reader *reader, const bc_section *const *sections,
                                uint32_t index)
{
    const char *text = reader->title->overrides[index], *equals = strchr(text, '='), *item;
    uint32_t line = BC_LINE_OF_OVERRIDES + index;
    if (!equals)
        return refuse(reader, line, "write KEY=VALUE, as in server.channels=20");
    char key[MAX_KEY_BYTES], parts[MAX_KEY_BYTES];
    snprintf(key, sizeof key, "%.*s", (int)(equals - text), text);
    memcpy(parts, key, sizeof parts);

    bc_override *override = &reader->overrides[index];
    if (!find_field(sections, parts, override, &item))
        return refuse_unknown(reader, sections, line, key);
    if (item && !(override->item = strdup(item)))
        return bc_fail_memory(reader->error);
    bc_status status =
        bc_tree_add_text(&reader->tree, equals + 1, line, &override->node, reader->error);
    if (status != BC_OK)
        bc_title_locate(reader->title, line, reader->error);
    return status;
}

bc_status bc_overrides_parse(bc_title_reader *reader, const bc_section *const *sections)
{
    reader->overrides = bc_array_new(reader->title->override_count, sizeof *reader->overrides);
    if (!reader->overrides)
        return bc_fail_memory(reader->error);
    reader->override_count = reader->title->override_count;
    for (uint32_t i = 0; i < reader->override_count; i++)
        BC_TRY(parse_override(reader, sections, i));
    return BC_OK;
}

void bc_overrides_apply(bc_title_reader *reader, const bc_section *section, const char *item,
                        bc_field *fields)
{
    for (uint32_t i = 0; i < reader->override_count; i++) {
        bc_override *override = &reader->overrides[i];
        if (override->section != section ||
            (override->item && (!item || strcmp(override->item, item) != 0)))
            continue;
        const bc_tree_node *node = &reader->tree.nodes[override->node];
        fields[override->field] = (bc_field){section->keys[override->field], node, node};
        bc_field_drop_null(reader, &fields[override->field]);
        override->is_used = true;
    }
}

static bool is_overridden(const bc_field *field)
{
    return field->key && field->key->line >= BC_LINE_OF_OVERRIDES;
}

void bc_overrides_exclude(bc_field *a, bc_field *b)
{
    if (is_overridden(a) != is_overridden(b)) {
        bc_field *own = is_overridden(a) ? b : a;
        *own = (bc_field){.name = own->name};
    }
}

bc_status bc_overrides_check_used(bc_title_reader *reader)
{
    const bc_title *title = reader->title;
    for (uint32_t i = 0; i < reader->override_count; i++) {
        const bc_override *override = &reader->overrides[i];
        if (override->is_used || !override->item)
            continue;
        bool of_clients = strcmp(override->section->name, "clients") == 0;
        bc_suggestion suggestion = {.typed = override->item};
        for (uint32_t j = 0; j < (of_clients ? title->client_count : title->portion_count); j++)
            bc_suggestion_offer(&suggestion,
                                of_clients ? title->clients[j].name : title->portions[j].name);
        return refuse(reader, BC_LINE_OF_OVERRIDES + i, "\"%s\" is not under %s%s",
                      bc_text_excerpt(override->item).text, override->section->name,
                      bc_suggestion_hint(&suggestion));
    }
    return BC_OK;
}

void bc_overrides_clear(bc_title_reader *reader)
{
    for (uint32_t i = 0; i < reader->override_count; i++)
        free(reader->overrides[i].item);
    free(reader->overrides);
    reader->overrides = NULL;
    reader->override_count = 0;
}
