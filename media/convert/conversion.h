/* Converts the streams that cannot be copied, or finds them in the cache, and puts them in place.
 */
#ifndef BC_MEDIA_CONVERT_CONVERSION_H
#define BC_MEDIA_CONVERT_CONVERSION_H

#include "media/program.h"

typedef struct bc_conversion {
    const bc_ts_program *program;
    const bc_media_settings *settings;
    const bc_media_hooks *hooks;
    bc_cache *cache; /* opened if it is needed */
    bc_demuxer_set *demuxers;
} bc_conversion;

/* Notes each stream that is converted, and why. */
bc_status bc_convert(const bc_conversion *conversion, bc_media_portion *portions, size_t count,
                     bc_error *error);

/* What a track plays of a portion: the file's own frames, converted ones, or NULL for silence. */
const bc_audio_clip *bc_converted_or_own_audio(const bc_media_portion *portion, size_t track);

#endif
