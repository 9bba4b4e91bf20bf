#include "sender/catalog/list_sender.h"

#include <errno.h>
#include <math.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include "sender/io/socket.h"

static bc_status open_socket(const bc_list_sender *sender, const bc_interface *interface, int *fd,
                             bc_error *error)
{
    const bc_send_queue_settings *queue = &sender->settings->queue;
    return bc_multicast_socket_open(sender->file->link.group.version, interface, queue->ttl,
                                    queue->dscp, fd, error);
}

bc_status bc_list_sender_open(bc_list_sender *sender, uv_loop_t *loop, const bc_catalog_file *file,
                              const bc_sender_settings *settings, bc_error *error)
{
    *sender = (bc_list_sender){
        .settings = settings, .file = file, .socket = -1, .counts.method = settings->queue.method};
    uv_timer_init(loop, &sender->timer);
    sender->timer.data = sender;
    const bc_address *group = &file->link.group;
    BC_TRY(bc_request_listener_find_interface(settings->listener, group->version,
                                              &sender->interface, error));
    if (bc_address_is_source_specific(group) && sender->interface.address.version == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "the catalog's groups are source-specific, but %s has no IPv%d address",
                       sender->interface.name, group->version);
    return open_socket(sender, &sender->interface, &sender->socket, error);
}

static void send_datagram(bc_list_sender *sender, const uint8_t *datagram, size_t size_bytes)
{
    const bc_link *link = &sender->file->link;
    struct sockaddr_storage group;
    socklen_t length = bc_address_to_socket(&link->group, link->port, &group);
    if (sendto(sender->socket, datagram, size_bytes, 0, (struct sockaddr *)&group, length) < 0) {
        sender->counts.refused_packets++;
        sender->counts.refusal = errno;
        return;
    }
    sender->counts.packets++;
    sender->counts.wire_bytes += size_bytes + bc_ip_udp_header_bytes(link->group.version);
}

static void on_timer(uv_timer_t *timer)
{
    bc_list_sender *sender = timer->data;
    const bc_sender_settings *settings = sender->settings;
    const bc_catalog_file *file = sender->file;
    uint8_t datagram[BC_PACKET_HEADER_BYTES + BC_MAX_PAGE_BYTES];

    bc_beacon beacon = {.shard = settings->shard};
    if (bc_request_listener_count_handlers(settings->listener) > 0)
        (void)bc_request_listener_beacon(settings->listener, file->link.group.version, beacon.shard,
                                         &beacon, NULL);
    beacon.period_ms =
        (uint32_t)fmax((double)uv_timer_get_repeat(timer), 1000 * BC_LEAST_BEACON_PERIOD_S);
    send_datagram(sender, datagram,
                  bc_beacon_write(&beacon, bc_packet_session(file->link.digest), datagram));
    if (settings->shard.index > 0)
        return;
    uint32_t index = sender->next_page++ % file->page_count;
    send_datagram(sender, datagram,
                  bc_list_page_packet(&file->link, &file->pages[index], index, datagram));
}

void bc_list_sender_start(bc_list_sender *sender)
{
    const bc_catalog_file *file = sender->file;
    double interval_s =
        sender->settings->shard.index > 0
            ? BC_LEAST_BEACON_PERIOD_S
            : bc_list_page_interval_s(file->pages, file->page_count, file->list.count);
    sender->next_page = 0;
    uv_timer_start(&sender->timer, on_timer, 0, (uint64_t)ceil(interval_s * 1000));
}

void bc_list_sender_follow_interface(bc_list_sender *sender)
{
    const bc_address *group = &sender->file->link.group;
    bc_interface *held = &sender->interface, found;
    if (bc_request_listener_find_interface(sender->settings->listener, group->version, &found,
                                           NULL) != BC_OK) {
        held->up = false;
        return;
    }
    if (bc_address_is_source_specific(group))
        found.address = held->address;
    if (found.index != held->index ||
        memcmp(&found.address, &held->address, sizeof found.address) != 0) {
        int moved;
        if (open_socket(sender, &found, &moved, NULL) != BC_OK)
            return;
        close(sender->socket);
        sender->socket = moved;
    }
    *held = found;
}

bc_link bc_list_sender_link(const bc_list_sender *sender)
{
    bc_link link = sender->file->link;
    if (bc_address_is_source_specific(&link.group))
        link.source = sender->interface.address;
    return link;
}

bc_sender_state bc_list_sender_snapshot(const bc_list_sender *sender)
{
    return (bc_sender_state){.interface = sender->interface,
                             .ip_version = sender->file->link.group.version,
                             .requests = bc_request_listener_count(sender->settings->listener),
                             .counts = sender->counts,
                             .allowed_lateness_s = INFINITY};
}

void bc_list_sender_close(bc_list_sender *sender)
{
    if (!sender->settings)
        return;
    if (sender->socket >= 0)
        close(sender->socket);
    uv_close((uv_handle_t *)&sender->timer, NULL);
}
