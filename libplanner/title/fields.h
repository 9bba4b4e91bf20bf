/* Reading the keys and values of a title's tree, with errors that name the file and the line. */
#ifndef BC_LIBPLANNER_TITLE_FIELDS_H
#define BC_LIBPLANNER_TITLE_FIELDS_H

#include "libplanner/title/name_index.h"
#include "libplanner/title/title.h"
#include "libplanner/title/tree.h"

/* A mapping with fixed keys: the top level, whose name is "", or one under it. */
typedef struct bc_section {
    const char *name;
    const char *const *keys; /* ends with NULL */
    bool has_items;          /* there is such a mapping for each portion or client */
    bool has_presets;        /* one word may stand for the mapping */
} bc_section;

typedef struct bc_override bc_override;
typedef struct bc_rule_fields bc_rule_fields;

typedef struct bc_title_reader {
    bc_tree tree;
    bc_title *title; /* as far as it has been read */
    bc_name_index portions;
    bc_name_index clients;
    double catalog_bps; /* the budget of the catalog whose server stands for the title's; or 0 */
    bc_rule_fields *rule_fields; /* for each portion */
    bc_override *overrides;
    uint32_t override_count;
    bc_error *error;
} bc_title_reader;

#define bc_refuse(reader, node, ...)                                                               \
    bc_title_fail((reader)->title, (node)->line, (reader)->error, BC_ERR_INPUT, __VA_ARGS__)
#define bc_refuse_past_limit(reader, node, ...)                                                    \
    bc_title_fail((reader)->title, (node)->line, (reader)->error, BC_ERR_LIMIT, __VA_ARGS__)

/* One key of a mapping. */
typedef struct bc_field {
    const char *name;
    const bc_tree_node *key;   /* NULL if the mapping leaves it out */
    const bc_tree_node *value; /* likewise */
} bc_field;

/*
 * Fills in a field for each of `keys`, which ends with NULL, and follows YAML's merge key. Refuses
 * any other key, and one given twice. `owner` is the mapping in words, such as "a portion".
 */
bc_status bc_fields_collect(bc_title_reader *reader, const bc_tree_node *mapping, const char *owner,
                            const char *const *keys, bc_field *fields);

/* Makes a field absent if its value is null, and its key is one that may be. */
void bc_field_drop_null(const bc_title_reader *reader, bc_field *field);

typedef enum bc_quantity {
    BC_QUANTITY_NUMBER,
    BC_QUANTITY_WHOLE,
    BC_QUANTITY_TIME,
    BC_QUANTITY_RATE,
    BC_QUANTITY_SIZE,
    BC_QUANTITY_SHARE,  /* always below 100% */
    BC_QUANTITY_WEIGHT, /* a number or a percentage */
} bc_quantity;

typedef struct bc_value_range {
    bc_quantity quantity;
    double least;
    double most;
    bool positive; /* refuses 0 as well */
} bc_value_range;

/* These six leave the result alone if the field is absent. */
bc_status bc_field_real(bc_title_reader *reader, const bc_field *field, bc_value_range range,
                        double *value);
bc_status bc_field_whole(bc_title_reader *reader, const bc_field *field, uint32_t least,
                         uint32_t most, uint32_t *value);
bc_status bc_field_keyword(bc_title_reader *reader, const bc_field *field,
                           const char *const *keywords, int *index);
bc_status bc_field_flag(bc_title_reader *reader, const bc_field *field, bool *flag);
bc_status bc_field_weight(bc_title_reader *reader, const bc_field *field,
                          double *weight); /* 3, 75% */
bc_status bc_field_multiple(bc_title_reader *reader, const bc_field *field,
                            double *multiple); /* of the bit rate */

/* A bare number is such a multiple. With a unit it is a bit rate, and sets `rate_bps` instead. */
bc_status bc_field_bandwidth(bc_title_reader *reader, const bc_field *field, double *multiple,
                             double *rate_bps);

/* A copy of one line of text. The line breaks and tabs of a YAML block become spaces. */
bc_status bc_field_words(bc_title_reader *reader, const bc_field *field, size_t most_bytes,
                         char **words);

/* A file's name, which is relative to the file being read, as one for the working directory. */
bc_status bc_field_file(bc_title_reader *reader, const bc_field *field, char **file);

/* The text of a field that is present, which must be one value and not empty. */
bc_status bc_field_text(bc_title_reader *reader, const bc_field *field, const char **text);

/* Refuses a control character in `text`, which is from `node`. Messages call it `what`. */
bc_status bc_value_check_printable(bc_title_reader *reader, const bc_tree_node *node,
                                   const char *what, const char *text);

/* A copy of the name of a title, portion or client, which is what `owner` says. */
bc_status bc_value_name(bc_title_reader *reader, const bc_tree_node *node, const char *owner,
                        char **name);

/* The portion that `node` names. Messages start with `key`, and then `owner` unless it is NULL. */
bc_status bc_value_portion(bc_title_reader *reader, const bc_tree_node *node, const char *key,
                           const char *owner, uint32_t *portion);

/* How many items a list or mapping has. One value stands for a list of one, and a blank for none.
 */
uint32_t bc_value_count(const bc_title_reader *reader, const bc_tree_node *node);

#endif
