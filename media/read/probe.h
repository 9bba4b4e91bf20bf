/* What a media file holds, found from its header and the first frame of each stream. */
#ifndef BC_MEDIA_READ_PROBE_H
#define BC_MEDIA_READ_PROBE_H

#include <sys/stat.h>

#include "media/read/audio_stream.h"
#include "media/read/container.h"
#include "media/read/video_stream.h"
#include "media/reporter.h"
#include "proto/ts.h"

typedef struct bc_subtitle_stream {
    int index;
    bc_stream_label label;
} bc_subtitle_stream;

typedef struct bc_probe {
    bc_container container;
    struct stat facts;
    double declared_s; /* the length that its header gives the picture, or 0 */
    bc_file_end end;
    bool lacks_listed_frames; /* it was whole once, since its index lists more than is there */

    bc_video_stream video;
    bc_audio_stream *audio; /* the default one first */
    size_t audio_count;
    bc_subtitle_stream *subtitles;
    size_t subtitle_count;
    bool has_captions; /* closed captions within the pictures; they may all be blank */
} bc_probe;

/*
 * Notes any stream that is left out. `file` must outlive the probe. Clear it whether or not this
 * succeeds.
 */
bc_status bc_probe_file(bc_probe *probe, const char *file, const bc_reporter *reporter,
                        bc_error *error);
void bc_probe_clear(bc_probe *probe);

bc_status bc_probe_check_unchanged(const bc_probe *probe, bc_error *error);

static inline bool bc_probe_has_video(const bc_probe *probe)
{
    return probe->video.index >= 0 && !probe->video.is_cover;
}

#endif
