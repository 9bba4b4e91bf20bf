#include "media/program.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define NO_TRACK SIZE_MAX

#define ALWAYS       "the settings ask for that"
#define FOR_BROWSERS "browsers cannot play it as it is"

/* ---- Matching tracks from portion to portion ------------------------------------------------ */

typedef enum likeness {
    SAME_LANGUAGE_AND_NAME,
    SAME_LANGUAGE,
    ONE_IS_UNLABELLED,
    LIKENESS_COUNT
} likeness;

typedef struct track_list {
    bc_stream_label *labels;
    size_t *count;
    size_t limit;
} track_list;

static bool is_alike(const bc_stream_label *a, const bc_stream_label *b, likeness how)
{
    if (how == ONE_IS_UNLABELLED)
        return (!a->language[0] && !a->name[0]) || (!b->language[0] && !b->name[0]);
    return bc_language_is_same(a->language, b->language) &&
           (how == SAME_LANGUAGE || strcmp(a->name, b->name) == 0);
}

/* Gives each label a track of its own: the most alike that is free, or else a new one, or none. */
static void match_tracks(track_list tracks, const bc_stream_label *labels, size_t count,
                         size_t *track_of)
{
    bool is_taken[BC_MAX_TRACKS] = {0};
    for (size_t i = 0; i < count; i++)
        track_of[i] = NO_TRACK;
    for (likeness how = 0; how < LIKENESS_COUNT; how++) {
        for (size_t i = 0; i < count; i++) {
            for (size_t track = 0; track < *tracks.count && track_of[i] == NO_TRACK; track++) {
                if (is_taken[track] || !is_alike(&labels[i], &tracks.labels[track], how))
                    continue;
                is_taken[track] = true;
                track_of[i] = track;
                if (!tracks.labels[track].language[0] && labels[i].language[0])
                    tracks.labels[track] = labels[i];
            }
        }
    }
    for (size_t i = 0; i < count && *tracks.count < tracks.limit; i++) {
        if (track_of[i] == NO_TRACK) {
            track_of[i] = (*tracks.count)++;
            tracks.labels[track_of[i]] = labels[i];
        }
    }
}

/* A track that the portion lacks plays its default sound. So one sound alone adds no track. */
static void match_audio(bc_ts_program *program, bc_media_portion *portion,
                        const bc_reporter *reporter)
{
    const bc_probe *probe = &portion->file->probe;
    bc_stream_label labels[BC_TS_MAX_AUDIO_TRACKS] = {0};
    size_t track_of[BC_TS_MAX_AUDIO_TRACKS];
    size_t count = BC_MIN(probe->audio_count, BC_TS_MAX_AUDIO_TRACKS), matched_count = 0;
    for (size_t i = 0; i < count; i++)
        labels[i] = probe->audio[i].label;
    match_tracks((track_list){program->audio_labels, &program->audio_count, BC_TS_MAX_AUDIO_TRACKS},
                 labels, count, track_of);
    for (size_t i = 0; i < count; i++) {
        if (track_of[i] != NO_TRACK) {
            portion->audio_of_track[track_of[i]] = i;
            matched_count++;
        }
    }
    if (matched_count < probe->audio_count)
        bc_reporter_note(reporter, "%zu sound tracks of %s are left out: a title has at most %d",
                         probe->audio_count - matched_count, portion->source.file,
                         BC_TS_MAX_AUDIO_TRACKS);
}

static bool match_subtitles(bc_ts_program *program, bc_media_portion *portion,
                            const bc_reporter *reporter)
{
    size_t *track_of = bc_array_new(portion->subtitle_count, sizeof *track_of);
    if (!track_of)
        return false;
    match_tracks(
        (track_list){program->subtitle_labels, &program->subtitle_count, BC_TS_MAX_SUBTITLE_TRACKS},
        portion->subtitle_labels, portion->subtitle_count, track_of);
    bc_cue_list *list = &portion->cues;
    size_t kept_count = 0;
    for (size_t i = 0; i < list->count; i++) {
        bc_listed_cue cue = list->cues[i];
        cue.track = track_of[cue.track];
        if (cue.track == NO_TRACK)
            free(cue.text);
        else
            list->cues[kept_count++] = cue;
    }
    if (kept_count < list->count)
        bc_reporter_note(reporter,
                         "some subtitles are left out: a title has at most %d tracks of them",
                         BC_TS_MAX_SUBTITLE_TRACKS);
    list->count = kept_count;
    free(track_of);
    return true;
}

/* ---- Codecs --------------------------------------------------------------------------------- */

/* These two give why a stream cannot be copied, whatever the other portions hold; or NULL. */

static const char *video_obstacle(const bc_media_portion *portion,
                                  const bc_media_settings *settings)
{
    const char *obstacle = bc_media_portion_obstacle(portion);
    if (!obstacle && settings->for_browsers &&
        !bc_video_stream_suits_browsers(&portion->file->probe.video))
        obstacle = FOR_BROWSERS;
    return !obstacle && settings->always_convert ? ALWAYS : obstacle;
}

static const char *audio_obstacle(const bc_audio_clip *clip, const bc_media_settings *settings)
{
    const char *obstacle = clip->obstacle;
    if (!obstacle && settings->for_browsers && !bc_audio_stream_suits_browsers(clip->stream))
        obstacle = FOR_BROWSERS;
    return !obstacle && settings->always_convert ? ALWAYS : obstacle;
}

/*
 * The codec that all portions share, if all can be copied. Otherwise H.264, which plays everywhere,
 * unless that would cost a picture its high dynamic range, or HEVC portions a needless generation.
 */
static enum AVCodecID choose_video_codec(const bc_media_portion *portions, size_t count,
                                         const bc_media_settings *settings)
{
    enum AVCodecID shared = portions[0].file->probe.video.codec;
    bool copies_all = true, copies_h264 = false, copies_hevc = false, needs_hevc = false;
    for (size_t i = 0; i < count; i++) {
        const bc_video_stream *video = &portions[i].file->probe.video;
        bool can_copy = !video_obstacle(&portions[i], settings);
        copies_all &= can_copy && video->codec == shared;
        copies_h264 |= can_copy && video->codec == AV_CODEC_ID_H264;
        copies_hevc |= can_copy && video->codec == AV_CODEC_ID_HEVC;
        needs_hevc |= portions[i].picture_kind == BC_PICTURE_MOVING &&
                      video->codec != AV_CODEC_ID_H264 && bc_video_stream_is_hdr(video) &&
                      bc_video_stream_is_deep(video);
    }
    if (copies_all)
        return shared;
    return !settings->for_browsers && (needs_hevc || (copies_hevc && !copies_h264))
               ? AV_CODEC_ID_HEVC
               : AV_CODEC_ID_H264;
}

static const bc_audio_clip *clip_of(const bc_media_portion *portion, size_t track)
{
    return portion->file->probe.audio_count > 0
               ? &portion->audio[portion->audio_of_track[track]].original
               : NULL;
}

/* The codec that all portions share, if all can be copied. Otherwise AAC. */
static bc_ts_program_audio choose_audio(const bc_media_portion *portions, size_t count,
                                        size_t track, const bc_media_settings *settings)
{
    bc_ts_program_audio audio = {AV_CODEC_ID_NONE, 0};
    for (size_t i = 0; i < count; i++) {
        const bc_audio_clip *clip = clip_of(&portions[i], track);
        if (!clip)
            continue;
        const AVCodecParameters *codec = clip->stream->codec;
        bool can_copy = !audio_obstacle(clip, settings);
        audio.codec = can_copy && (!audio.codec || audio.codec == codec->codec_id)
                          ? codec->codec_id
                          : AV_CODEC_ID_AAC;
        if (can_copy && codec->codec_id == AV_CODEC_ID_AAC && audio.sample_rate_hz == 0)
            audio.sample_rate_hz = codec->sample_rate;
    }
    return audio;
}

static bc_conversion_reason make_reason(const char *obstacle, enum AVCodecID own,
                                        enum AVCodecID chosen)
{
    bc_conversion_reason reason = {""};
    if (obstacle)
        snprintf(reason.text, sizeof reason.text, "%s", obstacle);
    else if (own != chosen)
        snprintf(reason.text, sizeof reason.text, "it is %s, and portions must share a codec",
                 avcodec_get_name(own));
    return reason;
}

bc_conversion_reason bc_ts_program_video_reason(const bc_ts_program *program,
                                                const bc_media_portion *portion,
                                                const bc_media_settings *settings)
{
    return make_reason(video_obstacle(portion, settings), portion->file->probe.video.codec,
                       program->video_codec);
}

bc_conversion_reason bc_ts_program_audio_reason(const bc_ts_program *program, size_t track,
                                                const bc_media_portion *portion,
                                                const bc_media_settings *settings)
{
    const bc_audio_clip *clip = clip_of(portion, track);
    return make_reason(audio_obstacle(clip, settings), clip->stream->codec->codec_id,
                       program->audio[track].codec);
}

/* ---- The whole ------------------------------------------------------------------------------ */

static void note_picture_change(const bc_probe *probe, const bc_probe *first,
                                const bc_reporter *reporter)
{
    const bc_video_stream *own = &probe->video, *other = &first->video;
    if (own->width != other->width || own->height != other->height)
        bc_reporter_note(reporter,
                         "%s is %dx%d, but %s is %dx%d; some players flicker at such a join",
                         probe->container.file, own->width, own->height, first->container.file,
                         other->width, other->height);
    if (fabs(own->frame_s / other->frame_s - 1) > 1e-4)
        bc_reporter_note(reporter,
                         "%s has %.5g frames a second, but %s has %.5g; players follow the change, "
                         "but a transcoder may drop or repeat frames",
                         probe->container.file, 1 / own->frame_s, first->container.file,
                         1 / other->frame_s);
}

static void note_sound_change(const bc_probe *probe, const bc_probe *first,
                              const bc_reporter *reporter)
{
    const AVCodecParameters *own = probe->audio[0].codec, *other = first->audio[0].codec;
    bool are_copied = !probe->audio[0].obstacle[0] && !first->audio[0].obstacle[0] &&
                      own->codec_id == other->codec_id;
    if ((are_copied && own->sample_rate != other->sample_rate) ||
        own->ch_layout.nb_channels != other->ch_layout.nb_channels)
        bc_reporter_note(reporter,
                         "%s has %d-channel sound at %d Hz, but %s has %d-channel sound at %d Hz; "
                         "some players pause at such a join",
                         probe->container.file, own->ch_layout.nb_channels, own->sample_rate,
                         first->container.file, other->ch_layout.nb_channels, other->sample_rate);
}

/*
 * An odd size is made even, and like another portion's if one is a pixel away. FFmpeg's H.264
 * decoder would crop the larger of two such pictures to the smaller, taking that for the
 * container's size.
 */
static const bc_video_stream *find_size_model(const bc_media_portion *portions, size_t count,
                                              const bc_video_stream *own)
{
    for (size_t i = 0; i < count && (own->width % 2 || own->height % 2); i++) {
        const bc_video_stream *other = &portions[i].file->probe.video;
        if (portions[i].picture_kind == BC_PICTURE_MOVING && other->width % 2 == 0 &&
            other->height % 2 == 0 && abs(other->width - own->width) <= 1 &&
            abs(other->height - own->height) <= 1)
            return other;
    }
    return NULL;
}

bc_status bc_ts_program_choose(bc_ts_program *program, bc_media_portion *portions, size_t count,
                               const bc_media_settings *settings, const bc_media_hooks *hooks,
                               bc_error *error)
{
    *program = (bc_ts_program){.video_codec = choose_video_codec(portions, count, settings)};
    const bc_probe *first_picture = NULL, *first_sound = NULL;
    for (size_t i = 0; i < count; i++) {
        bc_media_portion *portion = &portions[i];
        const bc_probe *probe = &portion->file->probe;
        bc_reporter reporter = bc_reporter_of(&portion->source, hooks, i, count);
        portion->size_model = find_size_model(portions, count, &probe->video);
        if (probe->audio_count > 1)
            match_audio(program, portion, &reporter);
        if (!match_subtitles(program, portion, &reporter))
            return bc_fail_memory(error);
        if (portion->picture_kind == BC_PICTURE_MOVING) {
            first_picture = first_picture ? first_picture : probe;
            program->longest_side =
                BC_MAX(program->longest_side, BC_MAX(probe->video.width, probe->video.height));
            if (portion->is_first_of_file)
                note_picture_change(probe, first_picture, &reporter);
        }
        if (probe->audio_count > 0 && portion->is_first_of_file) {
            first_sound = first_sound ? first_sound : probe;
            note_sound_change(probe, first_sound, &reporter);
        }
    }
    program->first_video = first_picture ? &first_picture->video : NULL;
    if (program->audio_count == 0 && first_sound)
        program->audio_labels[program->audio_count++] = first_sound->audio[0].label;
    for (size_t track = 0; track < program->audio_count; track++)
        program->audio[track] = choose_audio(portions, count, track, settings);
    return BC_OK;
}

static bool copy_if_known(char **copy, const char *text)
{
    return !*text || (*copy = strdup(text));
}

static bool describe_track(bc_plan_track *track, bc_stream_kind kind, size_t pid, const char *codec,
                           const bc_stream_label *label)
{
    *track = (bc_plan_track){.kind = kind, .pid = (uint16_t)pid};
    return copy_if_known(&track->codec, codec) &&
           copy_if_known(&track->language, label->language) &&
           copy_if_known(&track->name, label->name);
}

bool bc_ts_program_list_tracks(const bc_ts_program *program, bc_plan_track **tracks,
                               uint32_t *count)
{
    size_t total = 1 + program->audio_count + program->subtitle_count;
    bc_plan_track *next = *tracks = bc_array_new(total, sizeof *next);
    *count = next ? (uint32_t)total : 0;
    bool works =
        next && describe_track(next++, BC_STREAM_VIDEO, BC_TS_VIDEO_PID,
                               avcodec_get_name(program->video_codec), &(bc_stream_label){0});
    for (size_t i = 0; works && i < program->audio_count; i++)
        works =
            describe_track(next++, BC_STREAM_AUDIO, BC_TS_AUDIO_PID + i,
                           avcodec_get_name(program->audio[i].codec), &program->audio_labels[i]);
    for (size_t i = 0; works && i < program->subtitle_count; i++)
        works = describe_track(next++, BC_STREAM_SUBTITLES, BC_TS_SUBTITLE_PID + i, "text",
                               &program->subtitle_labels[i]);
    return works;
}
