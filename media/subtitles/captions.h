/* Reads the closed captions (CEA-608) that broadcasts carry inside their pictures, as cues. */
#ifndef BC_MEDIA_SUBTITLES_CAPTIONS_H
#define BC_MEDIA_SUBTITLES_CAPTIONS_H

#include "media/read/demuxer.h"
#include "media/read/probe.h"
#include "media/subtitles/cue_list.h"

/* Adds those of the whole file, as track 0 and on the file's clock. */
bc_status bc_captions_read(const bc_probe *probe, bc_demuxer *demuxer, const bc_reporter *reporter,
                           bc_cue_list *cues, bc_error *error);

#endif
