#include "libplanner/title/fields.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "support/suggest.h"
#include "support/text.h"
#include "support/units.h"

#define MAX_KEYS          24 /* of any mapping that has fixed keys */
#define MAX_WEIGHT        1e15
#define MIN_MULTIPLE      1e-3
#define MAX_MULTIPLE      1e5
#define MAX_BANDWIDTH_BPS 1e13

typedef struct listing {
    char text[256];
} listing;

static listing list_words(const char *const *words)
{
    listing list = {""};
    for (size_t i = 0; words[i]; i++) {
        size_t length = strlen(list.text);
        snprintf(list.text + length, sizeof list.text - length, "%s%s", i ? ", " : "", words[i]);
    }
    return list;
}

/* The index of the keyword, or else -1 with the closest one in `suggestion`. */
static int find_keyword(const char *const *keywords, bc_suggestion *suggestion)
{
    for (int i = 0; keywords[i]; i++)
        if (bc_text_same_keyword(suggestion->typed, keywords[i]))
            return i;
    for (int i = 0; keywords[i]; i++)
        bc_suggestion_offer(suggestion, keywords[i]);
    return -1;
}

static bool is_null(const bc_tree *tree, const bc_tree_node *node)
{
    const char *text = bc_tree_text(tree, node);
    return node->plain && (strcmp(text, "~") == 0 || bc_text_same_keyword(text, "null"));
}

/* For these keys, null means "left out". For the rest it would hide a default, so it is refused. */
static bool may_be_null(const char *key)
{
    static const char *const keys[] = {"title",  "channels", "bandwidth", "capacity",    "media",
                                       "data",   "duration", "to",        "next",        "path",
                                       "prompt", "labels",   "subtitles", "description", "poster",
                                       "state",  "set",      "add",       "if",          NULL};
    bc_suggestion suggestion = {.typed = key};
    return find_keyword(keys, &suggestion) >= 0;
}

static bool is_merge_key(const bc_tree *tree, const bc_tree_node *key)
{
    return key->plain && strcmp(bc_tree_text(tree, key), "<<") == 0;
}

static bc_status fail_unknown_key(bc_title_reader *reader, const bc_tree_node *key,
                                  const char *owner, const char *const *keys,
                                  bc_suggestion *suggestion)
{
    const bc_excerpt typed = bc_text_excerpt(suggestion->typed);
    const char *hint = bc_suggestion_hint(suggestion);
    if (strchr(typed.text, ':'))
        hint = "; put a space after the colon";
    else if (key->plain && !typed.text[strspn(typed.text, "0123456789")])
        hint = "; if it is the end of a number, write that number without a comma";
    else if (!*hint && key->plain && bc_value_count(reader, bc_tree_value(&reader->tree, key)) == 0)
        hint = "; if it is the end of a sentence, put quotes round text that holds a comma";
    if (*hint)
        return bc_refuse(reader, key, "%s has no key \"%s\"%s", owner, typed.text, hint);
    return bc_refuse(reader, key, "%s has no key \"%s\"; its keys are %s", owner, typed.text,
                     list_words(keys).text);
}

/* A mapping's own keys win over merged ones, and earlier merges over later ones. */
static bc_status collect(bc_title_reader *reader, const bc_tree_node *mapping, const char *owner,
                         const char *const *keys, bc_field *fields)
{
    const bc_tree *tree = &reader->tree;
    if (mapping->kind != BC_TREE_MAPPING)
        return bc_refuse(reader, mapping, "%s must be a mapping, with keys from: %s", owner,
                         list_words(keys).text);
    const bc_tree_node *seen[MAX_KEYS] = {0}, *merged = NULL;
    for (const bc_tree_node *key = bc_tree_first(tree, mapping); key;
         key = bc_tree_next_key(tree, key)) {
        if (is_merge_key(tree, key) && merged)
            return bc_refuse(reader, key, "<< is given twice; merge a list, as in [*a, *b]");
        if (is_merge_key(tree, key)) {
            merged = bc_tree_value(tree, key);
            continue;
        }
        bc_suggestion suggestion = {.typed = bc_tree_text(tree, key)};
        int index = find_keyword(keys, &suggestion);
        if (index < 0)
            return fail_unknown_key(reader, key, owner, keys, &suggestion);
        if (seen[index])
            return bc_refuse(reader, key, "the key \"%s\" is repeated from line %u", keys[index],
                             seen[index]->line);
        seen[index] = key;
        if (!fields[index].key)
            fields[index] = (bc_field){keys[index], key, bc_tree_value(tree, key)};
    }
    if (!merged || merged->kind != BC_TREE_LIST)
        return merged ? collect(reader, merged, owner, keys, fields) : BC_OK;
    for (const bc_tree_node *item = bc_tree_first(tree, merged); item;
         item = bc_tree_next(tree, item))
        BC_TRY(collect(reader, item, owner, keys, fields));
    return BC_OK;
}

bc_status bc_fields_collect(bc_title_reader *reader, const bc_tree_node *mapping, const char *owner,
                            const char *const *keys, bc_field *fields)
{
    for (size_t i = 0; keys[i]; i++) {
        assert(i < MAX_KEYS);
        fields[i] = (bc_field){.name = keys[i]};
    }
    BC_TRY(collect(reader, mapping, owner, keys, fields));
    for (size_t i = 0; keys[i]; i++)
        bc_field_drop_null(reader, &fields[i]);
    return BC_OK;
}

void bc_field_drop_null(const bc_title_reader *reader, bc_field *field)
{
    if (field->value && is_null(&reader->tree, field->value) && may_be_null(field->name))
        *field = (bc_field){.name = field->name};
}

bc_status bc_field_text(bc_title_reader *reader, const bc_field *field, const char **text)
{
    *text = bc_tree_text(&reader->tree, field->value);
    if (field->value->kind != BC_TREE_TEXT)
        return bc_refuse(reader, field->key, "%s must be one value, not a %s", field->name,
                         field->value->kind == BC_TREE_LIST ? "list" : "mapping");
    if (!**text || is_null(&reader->tree, field->value))
        return bc_refuse(reader, field->key, "%s has no value", field->name);
    return BC_OK;
}

static bc_status parse_quantity(bc_quantity quantity, const char *text, double *value,
                                bc_error *error)
{
    switch (quantity) {
    case BC_QUANTITY_TIME:
        return bc_parse_time(text, value, error);
    case BC_QUANTITY_RATE:
        return bc_parse_rate(text, value, error);
    case BC_QUANTITY_SHARE:
        return bc_parse_share(text, value, error);
    case BC_QUANTITY_WEIGHT:
        return (strchr(text, '%') ? bc_parse_share : bc_parse_number)(text, value, error);
    case BC_QUANTITY_SIZE:
    case BC_QUANTITY_WHOLE: {
        uint64_t whole = 0;
        bc_status status =
            (quantity == BC_QUANTITY_SIZE ? bc_parse_size : bc_parse_whole)(text, &whole, error);
        *value = (double)whole;
        return status;
    }
    default:
        return bc_parse_number(text, value, error);
    }
}

static bc_formatted format_quantity(bc_quantity quantity, double value)
{
    if (quantity == BC_QUANTITY_TIME && value != 0)
        return bc_format_time(value);
    if (quantity == BC_QUANTITY_SIZE)
        return bc_format_size((uint64_t)value);
    return quantity == BC_QUANTITY_RATE ? bc_format_rate(value) : bc_format_number(value, 10);
}

static bc_status check_range(bc_title_reader *reader, const bc_field *field, bc_value_range range,
                             double value)
{
    const bc_tree_node *node = field->value;
    const bc_excerpt typed = bc_text_excerpt(bc_tree_text(&reader->tree, node));
    if (range.positive && value <= 0)
        return bc_refuse(reader, node, "%s must be more than 0, not %s", field->name, typed.text);
    if (value < range.least)
        return bc_refuse(reader, node, "%s must be at least %s, not %s", field->name,
                         format_quantity(range.quantity, range.least).text, typed.text);
    if (range.quantity == BC_QUANTITY_SHARE && value >= 1) {
        if (value < 100 && !strchr(typed.text, '%'))
            return bc_refuse(reader, node, "%s must be below 1; for a percentage, write %s%%",
                             field->name, typed.text);
        return bc_refuse(reader, node, "%s must be below 100%%, not %s", field->name, typed.text);
    }
    if (value > range.most)
        return bc_refuse_past_limit(reader, node, "%s is %s, past the limit of %s", field->name,
                                    typed.text, format_quantity(range.quantity, range.most).text);
    return BC_OK;
}

bc_status bc_field_real(bc_title_reader *reader, const bc_field *field, bc_value_range range,
                        double *value)
{
    if (!field->value)
        return BC_OK;
    const char *text;
    BC_TRY(bc_field_text(reader, field, &text));
    bc_status status = parse_quantity(range.quantity, text, value, reader->error);
    if (status != BC_OK) {
        bc_error_locate(reader->error, "%s", field->name);
        bc_title_locate(reader->title, field->value->line, reader->error);
        return status;
    }
    *value += 0.0; /* -0 becomes 0 */
    return check_range(reader, field, range, *value);
}

bc_status bc_field_whole(bc_title_reader *reader, const bc_field *field, uint32_t least,
                         uint32_t most, uint32_t *value)
{
    double real = *value;
    const bc_value_range range = {BC_QUANTITY_WHOLE, .least = least, .most = most};
    BC_TRY(bc_field_real(reader, field, range, &real));
    *value = (uint32_t)real;
    return BC_OK;
}

bc_status bc_field_weight(bc_title_reader *reader, const bc_field *field, double *weight)
{
    return bc_field_real(reader, field, (bc_value_range){BC_QUANTITY_WEIGHT, .most = MAX_WEIGHT},
                         weight);
}

static bool has_rate_unit(const bc_title_reader *reader, const bc_field *field)
{
    const char *text = field->value ? bc_tree_text(&reader->tree, field->value) : "";
    double value;
    return bc_parse_number(text, &value, NULL) != BC_OK &&
           bc_parse_rate(text, &value, NULL) == BC_OK;
}

bc_status bc_field_multiple(bc_title_reader *reader, const bc_field *field, double *multiple)
{
    if (!field->value)
        return BC_OK;
    const char *text = bc_tree_text(&reader->tree, field->value);
    if (has_rate_unit(reader, field))
        return bc_refuse(reader, field->value,
                         "%s is in units of the playback bit rate; divide %s by the bitrate",
                         field->name, bc_text_excerpt(text).text);
    const bc_value_range range = {BC_QUANTITY_NUMBER, MIN_MULTIPLE, MAX_MULTIPLE, true};
    return bc_field_real(reader, field, range, multiple);
}

bc_status bc_field_bandwidth(bc_title_reader *reader, const bc_field *field, double *multiple,
                             double *rate_bps)
{
    const bc_value_range range = {BC_QUANTITY_RATE, BC_MIN_RATE_BPS, MAX_BANDWIDTH_BPS, true};
    if (has_rate_unit(reader, field))
        return bc_field_real(reader, field, range, rate_bps);
    bc_status status = bc_field_multiple(reader, field, multiple);
    if (status == BC_OK || !reader->error)
        return status;
    const bc_error fault = *reader->error;
    return bc_fail(reader->error, status,
                   "%s; a bare number is a multiple of the playback rate, and a bit rate has a "
                   "unit, as in 8M",
                   fault.message);
}

bc_status bc_field_words(bc_title_reader *reader, const bc_field *field, size_t most_bytes,
                         char **words)
{
    const char *text;
    BC_TRY(bc_field_text(reader, field, &text));
    if (strlen(text) > most_bytes)
        return bc_refuse_past_limit(reader, field->value,
                                    "%s is longer than the limit of %zu bytes", field->name,
                                    most_bytes);
    *words = strdup(text);
    if (!*words)
        return bc_fail_memory(reader->error);
    for (char *at = *words; (at = strpbrk(at, "\n\t"));)
        *at = ' ';
    return bc_value_check_printable(reader, field->value, field->name, *words);
}

bc_status bc_field_file(bc_title_reader *reader, const bc_field *field, char **file)
{
    const char *name, *title_file = reader->title->file, *slash = strrchr(title_file, '/');
    BC_TRY(bc_field_text(reader, field, &name));
    int folder_length = slash && name[0] != '/' ? (int)(slash + 1 - title_file) : 0;
    if (asprintf(file, "%.*s%s", folder_length, title_file, name) >= 0)
        return BC_OK;
    *file = NULL;
    return bc_fail_memory(reader->error);
}

bc_status bc_field_keyword(bc_title_reader *reader, const bc_field *field,
                           const char *const *keywords, int *index)
{
    if (!field->value)
        return BC_OK;
    bc_suggestion suggestion = {0};
    BC_TRY(bc_field_text(reader, field, &suggestion.typed));
    int found = find_keyword(keywords, &suggestion);
    if (found < 0)
        return bc_refuse(reader, field->value, "%s is \"%s\", which is not one of %s%s",
                         field->name, bc_text_excerpt(suggestion.typed).text,
                         list_words(keywords).text, bc_suggestion_hint(&suggestion));
    *index = found;
    return BC_OK;
}

bc_status bc_field_flag(bc_title_reader *reader, const bc_field *field, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1", NULL};
    int index = *flag;
    BC_TRY(bc_field_keyword(reader, field, words, &index));
    *flag = index % 2 == 1;
    return BC_OK;
}

bc_status bc_value_check_printable(bc_title_reader *reader, const bc_tree_node *node,
                                   const char *what, const char *text)
{
    while (*text) {
        uint32_t character;
        size_t length = bc_text_decode(text, &character);
        if (!length)
            return bc_refuse(reader, node, "%s is not UTF-8", what);
        if (bc_text_is_control(character))
            return bc_refuse(reader, node, "%s holds the control character U+%04X", what,
                             character);
        text += length;
    }
    return BC_OK;
}

bc_status bc_value_name(bc_title_reader *reader, const bc_tree_node *node, const char *owner,
                        char **name)
{
    const char *text = bc_tree_text(&reader->tree, node);
    if (!*text)
        return bc_refuse(reader, node, "the name of %s must be text, and not empty", owner);
    if (strlen(text) > BC_MAX_NAME_BYTES)
        return bc_refuse_past_limit(reader, node,
                                    "the name of %s is longer than the limit of %d bytes", owner,
                                    BC_MAX_NAME_BYTES);
    char what[64];
    snprintf(what, sizeof what, "the name of %s", owner);
    BC_TRY(bc_value_check_printable(reader, node, what, text));
    *name = strdup(text);
    return *name ? BC_OK : bc_fail_memory(reader->error);
}

/* Skips whatever is not ASCII, and any letter that a combining accent follows. */
static const char *skip_accented(const char *text)
{
    while ((unsigned char)*text >= 0x80 || (*text && (text[1] == '\xCC' || text[1] == '\xCD')))
        text++;
    return text;
}

/* Unicode can write an accented letter as one character or as two, and they look the same. */
static bool differ_in_accents(const char *a, const char *b)
{
    if (!strpbrk(a, "\xCC\xCD") == !strpbrk(b, "\xCC\xCD"))
        return false;
    for (;; a++, b++) {
        a = skip_accented(a);
        b = skip_accented(b);
        if (!*a || *a != *b)
            return *a == *b;
    }
}

bc_status bc_value_portion(bc_title_reader *reader, const bc_tree_node *node, const char *key,
                           const char *owner, uint32_t *portion)
{
    const char *name = bc_tree_text(&reader->tree, node);
    *portion = bc_name_index_find(&reader->portions, name);
    if (*portion != BC_NONE)
        return BC_OK;

    char place[BC_MAX_NAME_BYTES + 64];
    if (owner)
        snprintf(place, sizeof place, "the %s of \"%s\"", key, owner);
    else
        snprintf(place, sizeof place, "%s", key);
    if (!*name)
        return bc_refuse(reader, node, "%s has something other than a portion's name", place);
    bc_suggestion suggestion = {.typed = name};
    for (uint32_t i = 0; i < reader->title->portion_count; i++) {
        const bc_title_portion *other = &reader->title->portions[i];
        if (differ_in_accents(name, other->name))
            return bc_refuse(reader, node,
                             "%s names portion \"%s\", but line %u encodes its accents in another "
                             "way; copy the name from there",
                             place, bc_text_excerpt(name).text, other->line);
        bc_suggestion_offer(&suggestion, other->name);
    }
    const char *hint = bc_suggestion_hint(&suggestion);
    if (!*hint)
        hint = strchr(name, ',') ? "; write a list in brackets, as in [opening, ending]"
                                 : ", which is not under portions";
    return bc_refuse(reader, node, "%s names portion \"%s\"%s", place, bc_text_excerpt(name).text,
                     hint);
}

uint32_t bc_value_count(const bc_title_reader *reader, const bc_tree_node *node)
{
    if (!node)
        return 0;
    if (node->kind == BC_TREE_TEXT)
        return *bc_tree_text(&reader->tree, node) != '\0';
    return node->kind == BC_TREE_MAPPING ? node->count / 2 : node->count;
}
