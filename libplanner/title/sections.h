/* The parts of a title file. title.schema.json lists the same keys. */
#ifndef BC_LIBPLANNER_TITLE_SECTIONS_H
#define BC_LIBPLANNER_TITLE_SECTIONS_H

#include "libplanner/title/fields.h"

extern const bc_section bc_network_section;
extern const bc_section bc_convert_section;
extern const bc_section bc_portions_section;
extern const bc_section bc_clients_section;

/* These two accept a field that is absent. */
bc_status bc_read_network(bc_title_reader *reader, const bc_field *field);
bc_status bc_read_convert(bc_title_reader *reader, const bc_field *field);

/* Clients come last, since they depend on all the rest. */
bc_status bc_read_portions(bc_title_reader *reader, const bc_field *field);
bc_status bc_read_clients(bc_title_reader *reader, const bc_field *field);

#endif
