#include "proto/ts.h"

#include <math.h>
#include <string.h>

/* The layouts are those of ISO/IEC 13818-1, sections 2.4.3.2 to 2.4.3.7. */
#define SYNC_BYTE        0x47
#define NULL_PID         0x1fff
#define HEADER_BYTES     4
#define FLAGS_AT         5 /* of the adaptation field */
#define DISCONTINUITY    0x80
#define PCR_AT           6
#define PCR_BYTES        6
#define PES_HEADER_BYTES 9
#define STAMP_BYTES      5
#define CLOCK_PERIOD     (UINT64_C(1) << 33)

/* Timestamps further apart than this at a join are not meant to meet, and are left as they are. */
#define JOIN_REACH_TICKS (BC_TS_TICKS_PER_S / 2)

/* After a seek, sound may start this long before the picture: about half a frame. */
#define SEEK_SLACK_TICKS (BC_TS_TICKS_PER_S / 80)

/* Where a PES header holds its timestamps. Either may be NULL. */
typedef struct stamps {
    uint8_t *pts;
    uint8_t *dts;
} stamps;

/* ---- Fields --------------------------------------------------------------------------------- */

/* How far `a` is after `b`, the short way round the clock. */
static int64_t ticks_after(uint64_t a, uint64_t b)
{
    return (int64_t)((a - b + CLOCK_PERIOD / 2) % CLOCK_PERIOD) - (int64_t)(CLOCK_PERIOD / 2);
}

static uint64_t to_ticks(double time_s)
{
    return time_s > 0 && time_s < 1e13 ? (uint64_t)llround(time_s * BC_TS_TICKS_PER_S) : 0;
}

unsigned bc_ts_pid(const uint8_t packet[BC_TS_PACKET_BYTES])
{
    return (packet[1] & 0x1fU) << 8 | packet[2];
}

bool bc_ts_starts_unit(const uint8_t packet[BC_TS_PACKET_BYTES])
{
    return packet[1] & 0x40;
}

static bool has_adaptation(const uint8_t *packet)
{
    return packet[3] & 0x20;
}

static bool has_payload(const uint8_t *packet)
{
    return packet[3] & 0x10;
}

size_t bc_ts_payload_offset(const uint8_t packet[BC_TS_PACKET_BYTES])
{
    size_t at = HEADER_BYTES + (has_adaptation(packet) ? 1U + packet[4] : 0);
    return has_payload(packet) && at < BC_TS_PACKET_BYTES ? at : BC_TS_PACKET_BYTES;
}

/* A packet with no payload repeats the counter of the one before it. */
void bc_ts_renumber(uint8_t packet[BC_TS_PACKET_BYTES], uint8_t *next)
{
    if (has_payload(packet))
        ++*next;
    packet[3] = (uint8_t)((packet[3] & 0xf0U) | ((*next - 1U) & 0x0f));
}

static bool has_clock(const uint8_t *packet)
{
    return packet[0] == SYNC_BYTE && has_adaptation(packet) && packet[4] >= 7 &&
           packet[FLAGS_AT] & 0x10;
}

static uint64_t read_clock(const uint8_t *packet)
{
    const uint8_t *at = packet + PCR_AT;
    return (uint64_t)at[0] << 25 | (uint64_t)at[1] << 17 | (uint64_t)at[2] << 9 |
           (uint64_t)at[3] << 1 | (uint64_t)at[4] >> 7;
}

void bc_ts_make_clock(uint8_t packet[BC_TS_PACKET_BYTES], uint8_t counter)
{
    const uint8_t head[PCR_AT + PCR_BYTES] = {SYNC_BYTE,
                                              BC_TS_VIDEO_PID >> 8,
                                              BC_TS_VIDEO_PID & 0xff,
                                              (uint8_t)(0x20 | counter),
                                              BC_TS_PACKET_BYTES - HEADER_BYTES - 1,
                                              0x10};
    memset(packet, 0xff, BC_TS_PACKET_BYTES);
    memcpy(packet, head, sizeof head);
}

bool bc_ts_set_clock(uint8_t packet[BC_TS_PACKET_BYTES], uint64_t ticks)
{
    if (!has_clock(packet))
        return false;
    uint8_t *at = packet + PCR_AT;
    at[0] = (uint8_t)(ticks >> 25);
    at[1] = (uint8_t)(ticks >> 17);
    at[2] = (uint8_t)(ticks >> 9);
    at[3] = (uint8_t)(ticks >> 1);
    at[4] = (uint8_t)(ticks << 7 | 0x7e | (at[4] & 1U));
    return true;
}

bool bc_ts_advance_clock(const uint8_t packet[BC_TS_PACKET_BYTES], double *time_s)
{
    if (!has_clock(packet))
        return false;
    uint64_t now = to_ticks(*time_s);
    int64_t step = ticks_after(read_clock(packet), BC_TS_CLOCK_START + now);
    if (step > 0)
        *time_s = (double)(now + (uint64_t)step) / BC_TS_TICKS_PER_S;
    return true;
}

static uint64_t read_stamp(const uint8_t *at)
{
    return (uint64_t)(at[0] >> 1 & 7) << 30 | (uint64_t)at[1] << 22 | (uint64_t)(at[2] >> 1) << 15 |
           (uint64_t)at[3] << 7 | (uint64_t)(at[4] >> 1);
}

static void write_stamp(uint8_t *at, uint64_t ticks)
{
    at[0] = (uint8_t)((at[0] & 0xf0U) | (ticks >> 29 & 0x0e) | 1);
    at[1] = (uint8_t)(ticks >> 22);
    at[2] = (uint8_t)(ticks >> 14 | 1);
    at[3] = (uint8_t)(ticks >> 7);
    at[4] = (uint8_t)(ticks << 1 | 1);
}

static stamps find_stamps(uint8_t *packet)
{
    stamps found = {0};
    size_t at = bc_ts_payload_offset(packet);
    if (!bc_ts_starts_unit(packet) || at + PES_HEADER_BYTES + STAMP_BYTES > BC_TS_PACKET_BYTES)
        return found;
    uint8_t *pes = packet + at;
    if (memcmp(pes, "\0\0\1", 3) != 0 || !(pes[7] & 0x80))
        return found;
    found.pts = pes + PES_HEADER_BYTES;
    if (pes[7] & 0x40 && found.pts + STAMP_BYTES <= packet + BC_TS_PACKET_BYTES - STAMP_BYTES)
        found.dts = found.pts + STAMP_BYTES;
    return found;
}

/* ---- Splicing ------------------------------------------------------------------------------- */

void bc_splicer_begin(bc_splicer *splicer, double offset_s)
{
    splicer->shift_ticks = to_ticks(offset_s);
    splicer->has_seeked = splicer->is_leading = splicer->is_dropping_video = false;
    for (size_t i = 0; i < BC_TS_MAX_AUDIO_TRACKS; i++) {
        splicer->audio[i].frame_count = 0;
        splicer->audio[i].is_joined = splicer->audio[i].is_dropping = false;
    }
}

void bc_splicer_seek(bc_splicer *splicer, double offset_s)
{
    bc_splicer_begin(splicer, offset_s);
    splicer->clock_breaks |= splicer->has_video;
    splicer->has_seeked = splicer->is_leading = true;
    splicer->has_video = false;
    for (size_t i = 0; i < BC_TS_MAX_AUDIO_TRACKS; i++)
        splicer->audio[i].has_played = false;
}

static void splice_video(bc_splicer *splicer, stamps at)
{
    uint64_t pts = read_stamp(at.pts) + splicer->shift_ticks;
    uint64_t dts = at.dts ? read_stamp(at.dts) + splicer->shift_ticks : pts;

    /* The leading pictures of an open GOP depend on pictures that a seek has skipped. */
    if (!splicer->has_video)
        splicer->key_pts = pts;
    else if (ticks_after(pts, splicer->key_pts) > 0)
        splicer->is_leading = false;
    splicer->is_dropping_video = splicer->is_leading && splicer->has_video;

    /* With a variable frame rate, a portion's last pictures may be decoded late. */
    int64_t step = ticks_after(dts, splicer->video_dts);
    if (splicer->has_video && at.dts && step <= 0 && step > -JOIN_REACH_TICKS)
        dts = splicer->video_dts + 1;

    write_stamp(at.pts, pts);
    if (at.dts)
        write_stamp(at.dts, dts);
    splicer->video_dts = dts;
    splicer->has_video = true;
}

/* Takes the frame at `pts` as the portion's first, unless a later frame would fit better. */
static bool join_audio(const bc_splicer *splicer, bc_audio_splice *audio, uint64_t pts)
{
    if (splicer->has_seeked) {
        if (splicer->has_video && ticks_after(splicer->key_pts, pts) > SEEK_SLACK_TICKS)
            return false;
        audio->end_pts = pts;
    } else if (!audio->has_played) {
        if (audio->frame_count == 1)
            return false;
        audio->end_pts = BC_TS_PICTURE_START + splicer->shift_ticks;
    }
    int64_t slip = ticks_after(audio->end_pts, pts);
    if (slip > JOIN_REACH_TICKS || slip < -JOIN_REACH_TICKS)
        slip = 0;
    if (audio->has_played && slip > (audio->frame_ticks + 1) / 2)
        return false;
    audio->slip_ticks = slip;
    audio->has_played = true;
    return true;
}

static void splice_audio(const bc_splicer *splicer, bc_audio_splice *audio, stamps at)
{
    uint64_t pts = read_stamp(at.pts);
    if (audio->frame_count++ > 0)
        audio->frame_ticks = ticks_after(pts, audio->seen_pts);
    audio->seen_pts = pts;

    pts += splicer->shift_ticks;
    audio->is_joined = audio->is_joined || join_audio(splicer, audio, pts);
    audio->is_dropping = !audio->is_joined;
    if (audio->is_dropping)
        return;
    pts += (uint64_t)audio->slip_ticks;
    write_stamp(at.pts, pts);
    audio->end_pts = pts + (uint64_t)audio->frame_ticks;
}

static void make_null(uint8_t *packet)
{
    static const uint8_t header[HEADER_BYTES] = {SYNC_BYTE, NULL_PID >> 8, NULL_PID & 0xff, 0x10};
    memset(packet, 0xff, BC_TS_PACKET_BYTES);
    memcpy(packet, header, sizeof header);
}

/* A packet that is dropped still keeps its clock reference. */
static void keep_or_drop(uint8_t *packet, bool is_dropping, uint8_t *counter)
{
    if (is_dropping && has_clock(packet) && bc_ts_pid(packet) == BC_TS_VIDEO_PID) {
        uint64_t clock = read_clock(packet);
        bc_ts_make_clock(packet, 0);
        bc_ts_set_clock(packet, clock);
    }
    if (is_dropping && has_payload(packet))
        make_null(packet);
    else
        bc_ts_renumber(packet, counter);
}

void bc_splicer_rewrite(bc_splicer *splicer, uint8_t packet[BC_TS_PACKET_BYTES])
{
    if (packet[0] != SYNC_BYTE)
        return;
    if (has_clock(packet)) {
        bc_ts_set_clock(packet, read_clock(packet) + splicer->shift_ticks);
        packet[FLAGS_AT] |= splicer->clock_breaks ? DISCONTINUITY : 0;
        splicer->clock_breaks = false;
    }

    stamps at = find_stamps(packet);
    unsigned pid = bc_ts_pid(packet);
    if (pid == 0) {
        bc_ts_renumber(packet, &splicer->pat_counter);
    } else if (pid == BC_TS_PMT_PID) {
        bc_ts_renumber(packet, &splicer->pmt_counter);
    } else if (pid == BC_TS_VIDEO_PID) {
        if (at.pts)
            splice_video(splicer, at);
        keep_or_drop(packet, splicer->is_dropping_video, &splicer->video_counter);
    } else if (pid - BC_TS_AUDIO_PID < BC_TS_MAX_AUDIO_TRACKS) {
        bc_audio_splice *audio = &splicer->audio[pid - BC_TS_AUDIO_PID];
        if (at.pts)
            splice_audio(splicer, audio, at);
        keep_or_drop(packet, audio->is_dropping, &audio->counter);
    } else if (pid - BC_TS_SUBTITLE_PID < BC_TS_MAX_SUBTITLE_TRACKS) {
        if (at.pts)
            write_stamp(at.pts, read_stamp(at.pts) + splicer->shift_ticks);
        bc_ts_renumber(packet, &splicer->subtitle_counters[pid - BC_TS_SUBTITLE_PID]);
    }
}
