/* Writes one viewing to standard output from a poll() loop, and tells of it: events PLAN|LINK */
#include <poll.h>
#include <stdio.h>

#include <branchcast/receiver.h>

static void show(const bc_event *event)
{
    if (event->type == BC_EVENT_PORTION)
        fprintf(stderr, "playing %s\n", event->portion);
    else if (event->type == BC_EVENT_END)
        fprintf(stderr, "the end\n");
    else if (event->message[0])
        fprintf(stderr, "%s\n", event->message);
}

static void watch(bc_receiver *receiver)
{
    struct pollfd watched = {.fd = bc_receiver_fd(receiver), .events = POLLIN};
    for (bool is_over = false; !is_over;) {
        poll(&watched, 1, -1);
        char bytes[65536];
        size_t count;
        while (bc_receiver_try_read(receiver, bytes, sizeof bytes, &count) == BC_OK)
            fwrite(bytes, 1, count, stdout);
        bc_event event;
        while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK) {
            show(&event);
            is_over |= event.type == BC_EVENT_END || event.type == BC_EVENT_ERROR;
        }
    }
}

int main(int argc, char **argv)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.read_ahead_s = 0.5;

    bc_receiver *receiver;
    bc_error error;
    if (bc_receiver_open(argc > 1 ? argv[1] : NULL, &settings, &receiver, &error) != BC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    watch(receiver);
    bc_status status = bc_receiver_error(receiver, NULL);
    bc_receiver_close(receiver);
    return status == BC_OK ? 0 : 1;
}
