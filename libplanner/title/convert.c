/* The `convert` key of a title: what to do with media that cannot be copied as it is. */
#include <math.h>

#include "libplanner/title/overrides.h"
#include "libplanner/title/sections.h"

#define MAX_QUALITY 51 /* H.264's coarsest quantiser */

enum {
    QUALITY,
    BITRATE,
    MODE,
    KEYS
};

static const char *const keys[KEYS + 1] = {"quality", "bitrate", "mode"};

const bc_section bc_convert_section = {"convert", keys, .has_presets = true};

bc_status bc_read_convert(bc_title_reader *reader, const bc_field *field)
{
    bc_title_conversion *conversion = &reader->title->conversion;
    *conversion = (bc_title_conversion){.quality = NAN};
    bc_field fields[KEYS] = {0};
    if (field->key && field->value->kind == BC_TREE_TEXT)
        fields[MODE] = *field;
    else if (field->key)
        BC_TRY(bc_fields_collect(reader, field->value, "convert", keys, fields));
    bc_overrides_apply(reader, &bc_convert_section, NULL, fields);

    int mode = BC_CONVERT_AUTO;
    BC_TRY(bc_field_keyword(reader, &fields[MODE], bc_convert_names, &mode));
    conversion->mode = (bc_convert_mode)mode;

    bc_overrides_exclude(&fields[QUALITY], &fields[BITRATE]);
    if (fields[QUALITY].key && fields[BITRATE].key)
        return bc_refuse(reader, fields[BITRATE].key,
                         "convert takes a quality or a bitrate, but not both");
    const bc_value_range quality = {BC_QUANTITY_NUMBER, .most = MAX_QUALITY};
    const bc_value_range rate = {BC_QUANTITY_RATE, 1e4, 1e9, true};
    BC_TRY(bc_field_real(reader, &fields[QUALITY], quality, &conversion->quality));
    return bc_field_real(reader, &fields[BITRATE], rate, &conversion->bitrate_bps);
}
