#include "gateway/sessions/messages.h"

#include <branchcast/tracks.h>
#include <math.h>

#include "gateway/sessions/ways.h"
#include "support/array.h"

/* A browser needs the next portion this long before it shows it, or it stops to wait. */
#define DECODER_LEAD_S 0.4

/* Of each client's path. */
#define MOST_LISTED_PORTIONS 12

/* The latest changes of lanes, which is as many as the panel has room for. */
#define MOST_LISTED_CHANGES 4

static json_t *list_tracks(bc_receiver *receiver)
{
    static const char *const kinds[] = {[BC_MEDIA_TRACK_VIDEO] = "video",
                                        [BC_MEDIA_TRACK_AUDIO] = "audio",
                                        [BC_MEDIA_TRACK_SUBTITLES] = "subtitles"};
    json_t *tracks = json_array();
    bc_track_info track;
    for (size_t i = 0; bc_receiver_track(receiver, i, &track, sizeof track) == BC_OK; i++)
        bc_json_append(&tracks, json_pack("{s:s, s:i, s:o, s:o}", "kind", kinds[track.kind], "pid",
                                          (int)track.pid, "language", bc_json_text(track.language),
                                          "name", bc_json_text(track.name)));
    return tracks;
}

static json_t *list_path(bc_receiver *receiver, size_t client)
{
    json_t *path = json_array();
    const char *portion;
    for (size_t i = 0; i < MOST_LISTED_PORTIONS &&
                       bc_receiver_client_path(receiver, client, i, &portion) == BC_OK;
         i++)
        bc_json_append(&path, bc_json_text(portion));
    return path;
}

static json_t *list_clients(bc_receiver *receiver)
{
    json_t *clients = json_array();
    bc_client_info client;
    for (size_t i = 0; i < BC_MOST_LISTED_CLIENTS &&
                       bc_receiver_client(receiver, i, &client, sizeof client) == BC_OK;
         i++)
        bc_json_append(&clients, json_pack("{s:o, s:o}", "name", bc_json_text(client.name), "path",
                                           list_path(receiver, i)));
    return clients;
}

json_t *bc_message_viewing(const bc_viewer_session *session)
{
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    json_t *message = json_pack("{s:s, s:s}", "type", "viewing", "id", session->id);
    bc_json_set(&message, "title", bc_json_text(promise.title));
    bc_json_set(&message, "client", bc_json_text(promise.client));
    bc_json_set(&message, "clients", list_clients(session->receiver));
    bc_json_set(&message, "ways", bc_ways_list(session->title, session->receiver));
    bc_json_set(&message, "plan", bc_json_text(promise.plan_digest));
    bc_json_set(&message, "capacity", bc_json_count(promise.capacity));
    bc_json_set(&message, "tracks", list_tracks(session->receiver));
    bc_json_set(&message, "chooses", json_boolean(promise.chooses));
    bc_json_set(&message, "instant", json_boolean(promise.is_instant));
    bc_json_set(&message, "has_origin", json_boolean(promise.origin != NULL));
    bc_json_set(&message, "bitrate", bc_json_number(promise.bitrate_bps));
    bc_json_set(&message, "ideal_delay", bc_json_number(promise.ideal_delay_s));
    bc_json_set(&message, "promised_delay", bc_json_number(promise.promised_delay_s));
    bc_json_set(&message, "target", bc_json_number(session->seek_s));
    bc_json_set(&message, "start", bc_json_number(promise.start_s));
    bc_json_set(&message, "duration", bc_json_number(promise.duration_s));
    bc_json_set(&message, "first_picture", bc_json_number(BC_FIRST_PICTURE_S));
    return message;
}

json_t *bc_message_portion(const bc_served_portion *portion, uint64_t index)
{
    return json_pack("{s:s, s:o, s:o, s:o, s:f, s:f}", "type", "portion", "index",
                     bc_json_count(index), "number", bc_json_count(portion->number), "name",
                     bc_json_text(portion->info.name), "duration", portion->info.duration_s,
                     "choose_by", portion->info.choose_by_s);
}

static json_t *list_lanes(bc_receiver *receiver)
{
    json_t *lanes = json_array();
    bc_lane_state lane;
    for (size_t i = 0; bc_receiver_lane(receiver, i, &lane, sizeof lane) == BC_OK; i++)
        bc_json_append(&lanes,
                       json_pack("{s:o, s:i, s:i, s:o}", "portion", bc_json_text(lane.portion),
                                 "segment", (int)lane.index, "channel", (int)lane.channel,
                                 "progress", bc_json_number(lane.progress)));
    return lanes;
}

static json_t *list_lane_changes(bc_receiver *receiver, uint64_t count)
{
    json_t *changes = json_array();
    bc_lane_change change;
    for (size_t i = count > MOST_LISTED_CHANGES ? count - MOST_LISTED_CHANGES : 0;
         bc_receiver_lane_change(receiver, i, &change, sizeof change) == BC_OK; i++)
        bc_json_append(&changes, json_pack("{s:f, s:i, s:o}", "time", change.time_s, "lanes",
                                           (int)change.lanes, "text", bc_json_text(change.text)));
    return changes;
}

static json_t *describe_choice(const bc_viewer_session *session)
{
    bc_choice choice;
    if (bc_receiver_choice(session->receiver, &choice, sizeof choice) != BC_OK)
        return json_null();
    const bc_served_portion *after = bc_served_title_find_portion(session->title, choice.after);
    double early_s = choice.waits || !after ? 0 : fmax(0, DECODER_LEAD_S - after->info.choose_by_s);

    json_t *options = json_array();
    bc_option option;
    for (size_t i = 0; bc_receiver_option(session->receiver, i, &option, sizeof option) == BC_OK;
         i++) {
        const bc_served_portion *next =
            bc_served_title_find_portion(session->title, option.portion);
        bc_json_append(&options,
                       json_pack("{s:o, s:o, s:b, s:b, s:o}", "label", bc_json_text(option.label),
                                 "portion", next ? bc_json_count(next->number) : json_null(),
                                 "open", option.open, "default", option.is_default, "closes_at",
                                 bc_json_number(option.closes_at_s)));
    }
    return json_pack("{s:o, s:o, s:b, s:o, s:o}", "number", bc_json_count(choice.number), "prompt",
                     bc_json_text(choice.prompt), "waits", choice.waits, "closes_at",
                     bc_json_number(choice.closes_at_s - early_s), "options", options);
}

json_t *bc_message_state(const bc_viewer_session *session)
{
    bc_stats stats;
    bc_receiver_stats(session->receiver, &stats, sizeof stats);
    json_t *message = json_pack("{s:s}", "type", "state");
    bc_json_set(
        &message, "wait",
        bc_json_number(stats.phase == BC_PHASE_WAITING || stats.wait_s > 0 ? stats.wait_s : NAN));
    bc_json_set(&message, "position", bc_json_number(stats.position_s));
    bc_json_set(&message, "buffered", bc_json_number(stats.buffered_s));
    bc_json_set(&message, "measured_delay", bc_json_number(stats.measured_delay_s));
    bc_json_set(&message, "stalls", bc_json_count(stats.stalls));
    bc_json_set(&message, "multicast_bytes", bc_json_count(stats.multicast_bytes));
    bc_json_set(&message, "unicast_bytes", bc_json_count(stats.unicast_bytes));
    bc_json_set(&message, "lanes", list_lanes(session->receiver));
    bc_json_set(&message, "lane_changes", list_lane_changes(session->receiver, stats.lane_changes));
    bc_json_set(&message, "choice", describe_choice(session));
    bc_json_set(&message, "final", json_boolean(stats.is_path_final));
    return message;
}
