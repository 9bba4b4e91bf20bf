/* Watches a title, and takes the last option at every choice: choose PLAN|LINK > stream */
#include <poll.h>
#include <stdio.h>

#include <branchcast/receiver.h>

static void answer(bc_receiver *receiver)
{
    bc_choice choice;
    if (bc_receiver_choice(receiver, &choice, sizeof choice) != BC_OK)
        return;
    const char *portion = NULL;
    bc_option option;
    for (size_t i = 0; bc_receiver_option(receiver, i, &option, sizeof option) == BC_OK; i++) {
        if (option.open) {
            fprintf(stderr, "%s, for %.1f s more\n", option.label, option.remaining_s);
            portion = option.portion;
        }
    }
    bc_error error;
    if (bc_receiver_choose(receiver, choice.number, portion, &error) != BC_OK)
        fprintf(stderr, "%s\n", error.message);
}

int main(int argc, char **argv)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.choose = true;

    bc_receiver *receiver;
    bc_error error;
    if (bc_receiver_open(argc > 1 ? argv[1] : NULL, &settings, &receiver, &error) != BC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    struct pollfd watched = {.fd = bc_receiver_fd(receiver), .events = POLLIN};
    bc_status status = BC_AGAIN;
    while (status == BC_AGAIN) {
        poll(&watched, 1, -1);
        bc_event event;
        while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK)
            if (event.type == BC_EVENT_CHOICE)
                answer(receiver);
        char bytes[65536];
        size_t count;
        while ((status = bc_receiver_try_read(receiver, bytes, sizeof bytes, &count)) == BC_OK)
            fwrite(bytes, 1, count, stdout);
    }
    bc_receiver_close(receiver);
    return status == BC_END ? 0 : 1;
}
