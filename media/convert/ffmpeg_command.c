#include "media/convert/ffmpeg_command.h"

#include <assert.h>
#include <libavutil/avstring.h>
#include <libavutil/pixdesc.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "support/array.h"

#define KEY_INTERVAL_S       2.0 /* how finely a viewer can seek */
#define STILL_KEY_INTERVAL_S 10.0
#define LEAST_STILL_SIDE     1920 /* a larger image is shrunk to this, or to the title's video */
#define BLACK_WIDTH          640
#define BLACK_HEIGHT         360
#define LEAST_REORDER_HZ     10 /* B-frames delay a slower picture too much */

#define AUDIO_BPS_PER_CHANNEL 96000 /* at 48 kHz */
#define AUDIO_MARGIN_S        0.25 /* beyond each end, for the spare frame and the encoder's start */
#define PIXELS_PER_SAMPLE     8    /* that cost as much to encode */

/* From FFmpeg 8 on, its own scaler maps tones. Before that it takes zimg, which a build may lack.
 */
#define TONE_MAP_BY_SCALER                                                                         \
    ",scale=out_transfer=bt709:out_primaries=bt709:out_color_matrix=bt709:intent=perceptual"
#define TONE_MAP_BY_ZIMG                                                                           \
    ",zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable:desat=0,"              \
    "zscale=t=bt709:m=bt709:r=tv"

#define SEEK_MARGIN_S 1.0
#define LEAST_SEEK_S  3.0

/*
 * Numbers are written as whole ones, in ticks or microseconds, since a library's host may have set
 * a locale with a decimal comma.
 */
static long long ticks(double time_s)
{
    return llround(time_s * BC_TS_TICKS_PER_S);
}

static long long micros(double time_s)
{
    return llround(time_s * 1e6);
}

/* ---- Words ---------------------------------------------------------------------------------- */

static void take_word(bc_ffmpeg_command *command, char *word)
{
    assert(command->count < BC_MAX_FFMPEG_WORDS);
    command->lacked_memory |= !word;
    command->words[command->count++] = word;
}

/* Splits the result at spaces, so no text of the user's may go through here. */
BC_PRINTF(2, 3) static void add(bc_ffmpeg_command *command, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char *rest;
    for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        take_word(command, av_strdup(word));
}

void bc_ffmpeg_command_clear(bc_ffmpeg_command *command)
{
    for (size_t i = 0; i < command->count; i++)
        av_free(command->words[i]);
    *command = (bc_ffmpeg_command){0};
}

static void add_start(bc_ffmpeg_command *command, bool keeps_clock)
{
    add(command, "ffmpeg -nostdin -nostats -loglevel error -progress pipe:2 %s",
        keeps_clock ? "-copyts" : "");
}

/* The prefix keeps the name from being taken for an option or a protocol. */
static void add_input(bc_ffmpeg_command *command, const bc_container *container, int index,
                      double seek_s)
{
    add(command, "-protocol_whitelist file -f %s", container->format);
    if (bc_container_is(container, "image2"))
        add(command, "-pattern_type none");
    if (container->skip_bytes > 0)
        add(command, "-skip_initial_bytes %d", container->skip_bytes);
    if (container->is_seekable && seek_s > fmax(container->start_s, 0) + LEAST_SEEK_S)
        add(command, "-noaccurate_seek -seek_timestamp 1 -ss %lldus",
            micros(seek_s - SEEK_MARGIN_S));
    add(command, "-i");
    command->input_word = command->count;
    take_word(command, av_asprintf("file:%s", container->file));
    add(command, "-map 0:%d", index);
}

/* `start_s` is the time, as the filters leave it, that becomes BC_CONVERTED_START_S. */
static void add_output(bc_ffmpeg_command *command, double start_s)
{
    add(command,
        "-map_metadata -1 -map_chapters -1 -fflags +bitexact -output_ts_offset %lldus -f nut "
        "pipe:1",
        micros(BC_CONVERTED_START_S - start_s));
}

/* ---- Picture -------------------------------------------------------------------------------- */

typedef struct filter_chain {
    char text[1024]; /* each filter has a comma before it */
} filter_chain;

#define append(chain, ...) av_strlcatf((chain)->text, sizeof(chain)->text, __VA_ARGS__)

typedef struct encoding {
    AVRational rate;
    double key_interval_s;
    const char *preset;
    bool is_interlaced;
} encoding;

AVRational bc_still_frame_rate(const bc_ts_program *program)
{
    const bc_video_stream *video = program->first_video;
    bool is_usual = video && video->frame_s < 1 / 20.0 && video->frame_s > 1 / 61.0;
    return is_usual ? video->frame_rate : (AVRational){25, 1};
}

/* The stream's own, unless the pictures are far from it, as in a recording of a screen. */
static AVRational mean_frame_rate(const bc_cut *cut, const bc_video_stream *video)
{
    double span_s = cut->pictures.last_s - cut->pictures.first_s;
    double rate_hz = span_s > 0 ? (double)(cut->pictures.count - 1) / span_s : 1 / video->frame_s;
    if (fabs(rate_hz * video->frame_s - 1) < 0.25)
        return video->frame_rate;
    return (AVRational){(int)fmin(ceil(rate_hz), 240), 1};
}

/* The rule of time_in_sequence() in media/read/picture_list.c. Variable 0 is the shift, and 1 the
 * step.
 */
static void append_sequence(filter_chain *chain, const bc_cut *cut, const bc_video_stream *video)
{
    append(chain, ",setpts='st(1,PTS+ld(0)-PREV_OUTPTS);");
    append(chain, "if(between(ld(1),%lld,%lld),PREV_OUTPTS+max(ld(1),%lld),",
           ticks(-BC_MAX_BACKSTEP_S), ticks(cut->max_step_s), ticks(video->frame_s / 4));
    append(chain, "st(2,if(N,PREV_OUTPTS+%lld,%lld));", ticks(video->frame_s),
           ticks(video->start_s));
    append(chain, "if(isnan(PTS),0,st(0,ld(2)-PTS));ld(2))'");
}

static void append_range(filter_chain *chain, const bc_cut *cut, const bc_picture_run *run,
                         const bc_video_stream *video)
{
    append(chain, ",settb=1/%d", BC_TS_TICKS_PER_S);
    if (cut->is_sequential)
        append_sequence(chain, cut, video);
    if (isfinite(run->keep_from_s))
        append(chain, ",trim=start_pts=%lld", ticks(run->keep_from_s));
    if (isfinite(run->keep_to_s))
        append(chain, ",trim=end_pts=%lld", ticks(run->keep_to_s));
}

/*
 * At a change of size, ffmpeg starts its filters again, and a sequence would lose its place, or the
 * deinterlacer a picture. They can be kept if the first that touches the picture is the scaler.
 */
static bool keeps_filters(const bc_media_portion *portion)
{
    const bc_probe *probe = &portion->file->probe;
    return !probe->video.is_turned &&
           (portion->runs.count > 1 || (portion->cut.is_sequential && probe->container.may_jump));
}

static void append_tags(filter_chain *chain, bc_colour colour)
{
    append(chain, ",setparams=color_primaries=%d:color_trc=%d:colorspace=%d:range=%d",
           colour.primaries, colour.transfer, colour.matrix, colour.range);
}

/*
 * The size and shape are spelt out, since ffmpeg would take them from the first picture that it
 * decodes, which may lie before the run. Making a size even keeps the shape, by that of the pixels.
 */
static void append_size(filter_chain *chain, const bc_picture_run *run,
                        const bc_video_stream *model, AVRational *shape)
{
    bool is_near =
        model && abs(model->width - run->width) <= 1 && abs(model->height - run->height) <= 1;
    int width = is_near ? model->width : FFALIGN(run->width, 2);
    int height = is_near ? model->height : FFALIGN(run->height, 2);
    append(chain, ",scale=w=%d:h=%d", width, height);
    av_reduce(&shape->num, &shape->den, (int64_t)run->pixel_shape.num * run->width * height,
              (int64_t)run->pixel_shape.den * run->height * width, UINT16_MAX);
}

/* Gives 4:2:0 of even size and limited range. `run` is NULL for a still. */
static void append_format(filter_chain *chain, const bc_media_portion *portion,
                          const bc_picture_run *run, const char *tone_map)
{
    const bc_video_stream *video = &portion->file->probe.video, *model = portion->size_model;
    const AVPixFmtDescriptor *pixels = av_pix_fmt_desc_get(video->pixels);
    bool is_rgb = pixels && pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL);
    bool is_hdr = bc_video_stream_is_hdr(video);
    bc_colour colour = video->colour;
    if (is_hdr && colour.primaries == AVCOL_PRI_UNSPECIFIED)
        colour.primaries = AVCOL_PRI_BT2020;
    if (is_rgb || (is_hdr && colour.matrix == AVCOL_SPC_UNSPECIFIED))
        colour.matrix = is_hdr ? AVCOL_SPC_BT2020_NCL : AVCOL_SPC_SMPTE170M;
    if (!is_rgb)
        append_tags(chain, colour);

    AVRational shape = {1, 1};
    if (run)
        append_size(chain, run, model, &shape);
    else
        append(chain, ",scale=w=ceil(iw/2)*2:h=ceil(ih/2)*2");
    append(chain, ":interl=-1:out_range=tv");
    if (is_rgb)
        append(chain, ":out_color_matrix=%s", is_hdr ? "bt2020" : "smpte170m");
    if (run)
        append(chain, ",setsar=%d/%d:max=%d", shape.num, shape.den, UINT16_MAX);
    append(chain, ",format=%s",
           is_hdr && bc_video_stream_is_deep(video) ? "yuv420p10le" : "yuv420p");
    colour.range = AVCOL_RANGE_MPEG;
    append_tags(chain, colour);
    if (is_hdr && tone_map)
        append(chain,
               "%s,format=yuv420p,sidedata=delete:MASTERING_DISPLAY_METADATA,"
               "sidedata=delete:CONTENT_LIGHT_LEVEL",
               tone_map);
}

static encoding add_moving(bc_ffmpeg_command *command, const bc_media_portion *portion,
                           const bc_picture_run *run, const char *tone_map,
                           const bc_ts_program *program, const bc_media_settings *settings)
{
    const bc_probe *probe = &portion->file->probe;
    const bc_video_stream *video = &probe->video;
    const bc_cut *cut = &portion->cut;
    /* x264 codes fields as they are. Where it cannot, or a browser would show them, they are
     * merged. */
    bool keeps_fields = video->is_interlaced && !settings->for_browsers &&
                        program->video_codec == AV_CODEC_ID_H264 && run->height % 4 == 0 &&
                        !video->is_turned;
    filter_chain chain = {""};
    append_range(&chain, cut, run, video);
    append_format(&chain, portion, run, settings->for_browsers ? tone_map : NULL);
    if (video->is_interlaced && !keeps_fields && !video->is_turned)
        append(&chain, ",bwdif=mode=send_frame");
    if (keeps_filters(portion))
        add(command, "-reinit_filter 0");
    add_input(command, &probe->container, video->index, run->key_s);
    add(command, "-vf %s", chain.text + 1);
    command->picture_count = run->count;
    command->cost = (double)run->count * run->width * run->height;
    return (encoding){mean_frame_rate(cut, video), KEY_INTERVAL_S, "fast", keeps_fields};
}

/* An image is decoded and scaled once, and then repeated. */
static encoding add_still(bc_ffmpeg_command *command, const bc_media_portion *portion,
                          const char *tone_map, const bc_ts_program *program)
{
    const bc_probe *probe = &portion->file->probe;
    const bc_video_stream *image = &probe->video, *video = program->first_video;
    bool is_black = portion->picture_kind == BC_PICTURE_BLACK;
    int width = is_black ? (video ? video->width : BLACK_WIDTH) : image->width;
    int height = is_black ? (video ? video->height : BLACK_HEIGHT) : image->height;
    filter_chain chain = {""};
    if (is_black) {
        AVRational shape = video ? video->pixel_shape : (AVRational){1, 1};
        append(&chain, ",color=black:s=%dx%d,setsar=%d/%d,trim=end_frame=1,format=yuv420p",
               FFALIGN(width, 2), FFALIGN(height, 2), shape.num, shape.den);
    } else {
        const AVPixFmtDescriptor *pixels = av_pix_fmt_desc_get(image->pixels);
        int side = BC_MAX(program->longest_side, LEAST_STILL_SIDE);
        append(&chain, ",trim=end_frame=1");
        if (pixels && pixels->flags & AV_PIX_FMT_FLAG_ALPHA &&
            pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL))
            append(&chain, ",format=gbrap,premultiply=inplace=1"); /* over black */
        if (width > side || height > side)
            append(&chain,
                   ",scale=%d:%d:force_original_aspect_ratio=decrease:force_divisible_by=2:flags="
                   "lanczos",
                   side, side);
        append_format(&chain, portion, NULL, tone_map);
        add_input(command, &probe->container, image->index, -INFINITY);
    }

    AVRational rate = bc_still_frame_rate(program);
    command->picture_count =
        (uint64_t)fmax(ceil((portion->end_s - portion->start_s) * av_q2d(rate) - 0.25), 1);
    command->cost = (double)command->picture_count * BC_MIN(width, LEAST_STILL_SIDE) *
                    BC_MIN(height, LEAST_STILL_SIDE) / 4;
    append(&chain, ",loop=loop=-1:size=1,settb=1/%d,setpts=round(N*%d/%d/TB)", BC_TS_TICKS_PER_S,
           rate.den, rate.num);
    add(command, "%s %s -frames:v %" PRIu64, is_black ? "-filter_complex" : "-vf", chain.text + 1,
        command->picture_count);
    return (encoding){rate, STILL_KEY_INTERVAL_S, "veryfast", false};
}

/* The encoder is told a steady rate, which it writes in the stream, but every timestamp is kept. */
static void add_encoder(bc_ffmpeg_command *command, encoding how, enum AVCodecID codec,
                        const bc_media_settings *settings)
{
    double rate_hz = av_q2d(how.rate);
    long interval = BC_MAX(lround(how.key_interval_s * rate_hz), 1);
    const char *no_reorder = rate_hz < LEAST_REORDER_HZ ? ":bframes=0" : "";
    add(command, "-fps_mode passthrough -enc_time_base 1/%d -preset %s", BC_TS_TICKS_PER_S,
        how.preset);
    if (codec == AV_CODEC_ID_H264)
        add(command, "-c:v libx264 -x264-params force-cfr=1:fps=%d/%d:keyint=%ld%s", how.rate.num,
            how.rate.den, interval, no_reorder);
    else
        add(command,
            "-c:v libx265 -x265-params log-level=error:info=0:open-gop=0:fps=%d/%d:keyint=%ld%s",
            how.rate.num, how.rate.den, interval, no_reorder);
    if (how.is_interlaced)
        add(command, "-flags +ildct+ilme");

    long long bps = llround(settings->bitrate_bps);
    long hundredths =
        BC_MAX(lround(settings->quality * 100), 100); /* 0 needs a profile of its own */
    if (bps > 0)
        add(command, "-b:v %lld -maxrate %lld -bufsize %lld", bps, BC_MIN(bps * 3 / 2, INT32_MAX),
            BC_MIN(bps * 2, INT32_MAX));
    else
        add(command, "-crf %ld.%02ld", hundredths / 100, hundredths % 100);
}

void bc_ffmpeg_command_for_video(bc_ffmpeg_command *command, const bc_media_portion *portion,
                                 size_t run, bool scaler_maps_tones, const bc_ts_program *program,
                                 const bc_media_settings *settings)
{
    bool is_moving = portion->picture_kind == BC_PICTURE_MOVING;
    const char *tone_map = scaler_maps_tones ? TONE_MAP_BY_SCALER : TONE_MAP_BY_ZIMG;
    add_start(command, true);
    encoding how = is_moving ? add_moving(command, portion, &portion->runs.runs[run], tone_map,
                                          program, settings)
                             : add_still(command, portion, tone_map, program);
    add_encoder(command, how, program->video_codec, settings);
    add_output(command, is_moving ? portion->cut.pictures.first_s : 0);
}

/* ---- Sound ---------------------------------------------------------------------------------- */

void bc_ffmpeg_command_for_audio(bc_ffmpeg_command *command, const bc_media_portion *portion,
                                 const bc_audio_clip *clip, int track_rate_hz)
{
    const bc_audio_stream *stream = clip->stream;
    AVChannelLayout layout = bc_aac_layout(&stream->codec->ch_layout);
    char layout_name[64];
    av_channel_layout_describe(&layout, layout_name, sizeof layout_name);
    /* A change of rate at a join is avoided, if that loses nothing that can be heard. */
    int rate_hz = bc_aac_sample_rate_hz(stream->codec->sample_rate);
    if (track_rate_hz >= BC_MIN(stream->codec->sample_rate, 44100))
        rate_hz = track_rate_hz;

    filter_chain chain = {""};
    /* Where ffmpeg can mend jumps, counting from 0, it does: a filter would start again at a change
     * of format. */
    bool ffmpeg_mends_jumps = clip->is_sequential && clip->container->may_jump;
    if (clip->is_sequential)
        append(&chain, ",asetpts=(%s+%lld/1000000)/TB", ffmpeg_mends_jumps ? "T" : "N/SR",
               micros(stream->start_s));
    append(&chain, ",atrim=start=%lldus:end=%lldus", micros(portion->start_s - AUDIO_MARGIN_S),
           micros(portion->end_s + AUDIO_MARGIN_S));
    append(&chain, ",aresample=%d:async=1:min_hard_comp=0.05,aformat=channel_layouts=%s", rate_hz,
           layout_name);

    int bps = layout.nb_channels * (AUDIO_BPS_PER_CHANNEL / 1000) * (BC_MIN(rate_hz, 48000) / 48);
    add_start(command, !ffmpeg_mends_jumps);
    add_input(command, clip->container, stream->index,
              clip->is_sequential ? -INFINITY : portion->start_s - SEEK_MARGIN_S);
    add(command, "-af %s -c:a aac -b:a %d", chain.text + 1, bps);
    add_output(command, portion->start_s);
    command->size_bytes = fmax(clip->sound_s * bps / 8, 1);
    command->cost = fmax(clip->sound_s * rate_hz * layout.nb_channels * PIXELS_PER_SAMPLE, 1);
}
