/* One sound track of a file, what keeps it from being copied, and silence that matches it. */
#ifndef BC_MEDIA_READ_AUDIO_STREAM_H
#define BC_MEDIA_READ_AUDIO_STREAM_H

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>

#include "media/read/language.h"

#define BC_AAC_FRAME_SAMPLES 1024

typedef struct bc_audio_stream {
    int index;
    AVCodecParameters *codec; /* with the rate, layout and frame size that it decodes to */
    double start_s;           /* when its first sample is heard */
    double frame_s;
    bc_stream_label label;
    char obstacle[64]; /* why it cannot be copied, to follow "since"; empty if it can */
} bc_audio_stream;

/* `adts_channels` is from bc_adts_channels() for its first packet. False when out of memory. */
bool bc_audio_stream_describe(bc_audio_stream *audio, const AVStream *stream, const AVFrame *first,
                              int adts_channels);

/* Describes silence like `model`, or AAC in stereo if that is NULL. False when out of memory. */
bool bc_audio_stream_for_silence(bc_audio_stream *audio, const bc_audio_stream *model);

void bc_audio_stream_clear(bc_audio_stream *audio);

/* The channel configuration in a packet's ADTS header, or -1 if it has no such header. */
int bc_adts_channels(const AVPacket *packet);

bool bc_audio_stream_suits_browsers(const bc_audio_stream *audio);

/* The smallest layout that AAC can name without a program config element and that holds `layout`.
 */
AVChannelLayout bc_aac_layout(const AVChannelLayout *layout);

/* The nearest rate, no lower if it can be helped, that AAC has and every browser plays. */
int bc_aac_sample_rate_hz(int sample_rate_hz);

/*
 * Encodes one silent frame that can stand among frames of `codec`, and gives `codec` the extradata
 * for it if it has none. Returns an FFmpeg error code.
 */
int bc_encode_silence(AVCodecParameters *codec, AVPacket *silence);

#endif
