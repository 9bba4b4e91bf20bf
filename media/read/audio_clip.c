#include "media/read/audio_clip.h"

#include <libavutil/intreadwrite.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

/*
 * Timestamps wobble, by a container's rounding or a recorder's clock. So a packet takes the slot
 * after the one before it, unless it and all that follow in a window are this far off the same way.
 */
#define MAX_SLIP_FRAMES 0.6
#define WINDOW_PACKETS  16
#define MAX_WOBBLE_S    0.05

#define ROUNDING_S 0.002 /* Matroska's */
#define PACKETS_PER_FAULT                                                                          \
    1000                 /* at least, or the sound is converted: a fault is a gap or a drop        \
                          */
#define ALLOWED_FAULTS 2 /* besides */

typedef struct packet_list {
    double *times_s; /* on the file's clock */
    size_t count;
    size_t room;
} packet_list;

typedef struct listing {
    bc_audio_clip *clip;
    bc_demuxer *demuxer;
    packet_list *list;
    double start_s;
    double end_s;
    double lead_in_s;  /* early enough for the spare frame */
    double previous_s; /* the time of the packet before that is heard, or NAN */
    double previous_end_s;
    double shift_s; /* from timestamps to times, once the clock has jumped */
    bool was_hidden;
    bool was_damaged;
} listing;

/* ---- Listing packets ------------------------------------------------------------------------ */

double bc_audio_packet_time_s(const bc_demuxer *audio)
{
    const AVPacket *packet = audio->packet;
    return bc_demuxer_seconds(audio, packet->pts != AV_NOPTS_VALUE ? packet->pts : packet->dts);
}

/* Less the padding that an encoder added to the last frame, where the file marks it. */
static double packet_duration_s(const bc_audio_clip *clip, const bc_demuxer *demuxer)
{
    const AVPacket *packet = demuxer->packet;
    size_t size_bytes;
    const uint8_t *skip = av_packet_get_side_data(packet, AV_PKT_DATA_SKIP_SAMPLES, &size_bytes);
    double padding_s =
        skip && size_bytes >= 8 ? (double)AV_RL32(skip + 4) / clip->stream->codec->sample_rate : 0;
    double duration_s = packet->duration > 0 ? bc_demuxer_seconds(demuxer, packet->duration)
                                             : clip->stream->frame_s;
    return fmax(duration_s - padding_s, 0);
}

static void count_sound(listing *state, double time_s, double duration_s)
{
    bc_audio_clip *clip = state->clip;
    double from_s = time_s - state->previous_end_s <= MAX_WOBBLE_S ? state->previous_end_s : time_s;
    double to_s = fmin(time_s + duration_s, state->end_s);
    if (to_s > fmax(from_s, state->start_s)) {
        clip->sound_s += to_s - fmax(from_s, state->start_s);
        clip->end_s = fmax(clip->end_s, to_s);
        clip->longest_s = fmax(clip->longest_s, duration_s);
    }
    state->previous_s = time_s;
    state->previous_end_s = fmax(time_s + duration_s, state->previous_end_s);
}

/* Returns BC_END after the portion, and BC_AGAIN if the packets have to be run together. */
static bc_status take_packet(listing *state, bc_error *error)
{
    bc_audio_clip *clip = state->clip;
    packet_list *list = state->list;
    const AVPacket *packet = state->demuxer->packet;
    bool is_first = isnan(state->previous_s);
    bool is_hidden = packet->flags & AV_PKT_FLAG_DISCARD;
    state->was_hidden |= is_hidden && !is_first;
    if (is_hidden && !is_first)
        return BC_OK;

    double file_s = bc_audio_packet_time_s(state->demuxer);
    double time_s = file_s + state->shift_s;
    double step_s = time_s - state->previous_s;
    bool jumps = isnan(time_s) || step_s < -2 * MAX_WOBBLE_S ||
                 step_s > bc_demuxer_max_step_s(state->demuxer);
    if (jumps && !clip->is_sequential)
        return BC_AGAIN;
    if (clip->is_sequential && (jumps || is_first || !clip->container->may_jump)) {
        time_s = is_first ? clip->stream->start_s : state->previous_end_s;
        state->shift_s = isnan(file_s) ? state->shift_s : time_s - file_s;
    }
    if (time_s >= state->end_s + WINDOW_PACKETS * clip->stream->frame_s)
        return BC_END;

    /* A last packet that is not all there is just left out. */
    if (time_s > state->start_s && time_s < state->end_s &&
        (state->was_hidden || state->was_damaged))
        clip->obstacle = state->was_hidden ? "it has several edits" : "it is damaged";
    state->was_hidden = false;
    state->was_damaged = packet->flags & AV_PKT_FLAG_CORRUPT;
    if (state->was_damaged && time_s >= state->lead_in_s && !clip->is_sequential)
        return BC_OK;

    /* Of those that an edit list hides, the last primes the decoder. */
    if (is_hidden || time_s < state->lead_in_s)
        list->count = 0;
    if (!bc_array_reserve(&list->times_s, &list->room, list->count + 1, sizeof time_s))
        return bc_fail_memory(error);
    list->times_s[list->count++] = time_s;
    if (!is_hidden)
        count_sound(state, time_s, packet_duration_s(clip, state->demuxer));
    return BC_OK;
}

static bc_status list_packets(listing state, const bc_reporter *reporter, bc_error *error)
{
    bc_audio_clip *clip = state.clip;
    state.list->count = 0;
    clip->sound_s = 0;
    clip->end_s = -INFINITY;
    double aim_s = clip->is_sequential ? -INFINITY : state.lead_in_s;
    bc_status status =
        bc_demuxer_seek(state.demuxer, clip->container, clip->stream->index, aim_s, error);
    while (status == BC_OK) {
        status = bc_demuxer_next(state.demuxer, error);
        if (status == BC_OK)
            status = take_packet(&state, error);
        if (status == BC_OK)
            status = bc_reporter_progress(reporter, 1, error);
    }
    return status == BC_END ? BC_OK : status;
}

/* ---- Laying them on the grid ---------------------------------------------------------------- */

static int by_value(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* When the first of these packets truly starts: by the median of the next few, if it wobbles. */
static double steady_time_s(const double *times_s, size_t count, double frame_s)
{
    double starts_s[WINDOW_PACKETS];
    count = BC_MIN(count, WINDOW_PACKETS);
    for (size_t i = 0; i < count; i++)
        starts_s[i] = times_s[i] - (double)i * frame_s;
    qsort(starts_s, count, sizeof *starts_s, by_value);
    double error_s = starts_s[count / 2] - times_s[0];
    return fabs(remainder(error_s, frame_s)) > ROUNDING_S && fabs(error_s) < MAX_WOBBLE_S
               ? starts_s[count / 2]
               : times_s[0];
}

/* How many frames late these packets all are for the slots from `slot_s` on; negative if early. */
static double slip_frames(const double *times_s, size_t count, double slot_s, double frame_s)
{
    double slip = (times_s[0] - slot_s) / frame_s;
    if (count < WINDOW_PACKETS / 2 && fabs(slip) * frame_s < MAX_WOBBLE_S)
        return 0;
    for (size_t i = 1; i < BC_MIN(count, WINDOW_PACKETS) && fabs(slip) > MAX_SLIP_FRAMES; i++) {
        double later = (times_s[i] - slot_s) / frame_s - (double)i;
        slip = slip > 0 ? fmax(fmin(slip, later), 0) : fmin(fmax(slip, later), 0);
    }
    return slip;
}

static bool take_slot(bc_audio_clip *clip, uint64_t packet, uint64_t slot)
{
    bc_audio_run *run = clip->run_count > 0 ? &clip->runs[clip->run_count - 1] : NULL;
    if (run && run->packet + run->count == packet && run->slot + run->count == slot) {
        run->count++;
        return true;
    }
    if (!bc_array_reserve(&clip->runs, &clip->run_room, clip->run_count + 1, sizeof *run))
        return false;
    clip->runs[clip->run_count++] = (bc_audio_run){packet, slot, 1};
    return true;
}

static bool lay_on_grid(bc_audio_clip *clip, const packet_list *list, double start_s)
{
    const double *times_s = list->times_s;
    double frame_s = clip->stream->frame_s;
    size_t first = 0;
    while (first < list->count && times_s[first] - start_s < -1.5 * frame_s)
        first++;
    if (first == list->count)
        return true;

    /* Keep in step with the file's own frames, even if they only begin later. */
    double first_s = steady_time_s(times_s + first, list->count - first, frame_s) - start_s;
    clip->grid_s = remainder(first_s, frame_s) - frame_s;
    int64_t slot = llround((first_s - clip->grid_s) / frame_s);
    for (; slot > 0 && first > 0 && times_s[first] - times_s[first - 1] < 2 * frame_s; slot--)
        first--;
    clip->anchor_s = times_s[first];

    size_t fault_count = 0;
    for (size_t i = first; i < list->count; i++) {
        double slot_s = start_s + clip->grid_s + (double)slot * frame_s;
        double slip = slip_frames(times_s + i, list->count - i, slot_s, frame_s);
        fault_count += fabs(slip) > MAX_SLIP_FRAMES;
        if (slip < -MAX_SLIP_FRAMES)
            continue;
        if (slip > MAX_SLIP_FRAMES)
            slot += llround(ceil(slip - MAX_SLIP_FRAMES));
        if (slot >= 0 && !take_slot(clip, i - first, (uint64_t)slot))
            return false;
        slot++;
    }
    if (fault_count > ALLOWED_FAULTS + list->count / PACKETS_PER_FAULT && !clip->obstacle)
        clip->obstacle = "its frames overlap or have gaps";
    return true;
}

bc_status bc_audio_clip_find(bc_audio_clip *clip, bc_demuxer *demuxer,
                             const bc_container *container, const bc_audio_stream *stream,
                             bc_time_range range, const bc_reporter *reporter, bc_error *error)
{
    *clip = (bc_audio_clip){.container = container, .stream = stream, .grid_s = -stream->frame_s};
    packet_list list = {0};
    const listing blank = {clip,
                           demuxer,
                           &list,
                           range.start_s,
                           range.end_s,
                           .lead_in_s = range.start_s - MAX_WOBBLE_S - 2 * stream->frame_s,
                           .previous_s = NAN,
                           .previous_end_s = NAN};
    bc_status status = list_packets(blank, reporter, error);
    if (status == BC_AGAIN) {
        clip->is_sequential = true;
        status = list_packets(blank, reporter, error);
        clip->obstacle = "its timestamps are missing or jump";
    }
    if (stream->obstacle[0])
        clip->obstacle = stream->obstacle;
    if (status == BC_OK && !clip->obstacle && !lay_on_grid(clip, &list, range.start_s))
        status = bc_fail_memory(error);
    free(list.times_s);
    return status;
}

void bc_audio_clip_clear(bc_audio_clip *clip)
{
    free(clip->runs);
    *clip = (bc_audio_clip){0};
}
