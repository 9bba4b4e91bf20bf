/*
 * KEY=VALUE settings that take the place of a title's own. A key is one of
 *
 *     FIELD                  bitrate
 *     SECTION.FIELD          server.channels, or clients.capacity for every client
 *     SECTION.NAME.FIELD     portions.opening.duration
 *
 * Each value becomes a node of the title's tree, so it is read and checked as the file's would be.
 */
#ifndef BC_LIBPLANNER_TITLE_OVERRIDES_H
#define BC_LIBPLANNER_TITLE_OVERRIDES_H

#include "libplanner/title/fields.h"

/*
 * Adds the title's overrides to the reader, before it takes any pointer into its tree. `sections`
 * starts with the top level, and ends with NULL.
 */
bc_status bc_overrides_parse(bc_title_reader *reader, const bc_section *const *sections);

/* Replaces the fields that are overridden. `item` is a portion's or client's name, or NULL. */
void bc_overrides_apply(bc_title_reader *reader, const bc_section *section, const char *item,
                        bc_field *fields);

/* Where two fields exclude each other, an override of one removes the file's value of the other. */
void bc_overrides_exclude(bc_field *a, bc_field *b);

/* Once the title is read: refuses an override that names no portion or client. */
bc_status bc_overrides_check_used(bc_title_reader *reader);

void bc_overrides_clear(bc_title_reader *reader);

#endif
