/* The parts of a title file. title.schema.json lists the same keys. */
#ifndef BC_LIBPLANNER_TITLE_SECTIONS_H
#define BC_LIBPLANNER_TITLE_SECTIONS_H

#include "libplanner/title/fields.h"

/* Each takes a field that is present. Clients come last, since they depend on all the rest. */
bc_status bc_section_network(bc_title_reader *reader, const bc_field *field);
bc_status bc_section_portions(bc_title_reader *reader, const bc_field *field);
bc_status bc_section_clients(bc_title_reader *reader, const bc_field *field);

#endif
