/*
 * Plays a second from each of several positions, and then saves the viewing:
 * seek PLAN|LINK ORIGIN SECONDS... > stream
 */
#include <stdio.h>
#include <stdlib.h>

#include <branchcast/receiver.h>

static bc_status play_from(bc_receiver *receiver, double position_s, bc_error *error)
{
    bc_status status = bc_receiver_seek(receiver, position_s, error);
    if (status != BC_OK)
        return status;

    /* Every read from here on is of the new position: this is where a player resets its decoder. */
    for (double until_s = position_s + 1; position_s < until_s;) {
        char bytes[65536];
        size_t count;
        if (bc_receiver_read(receiver, bytes, sizeof bytes, &count) != BC_OK)
            break;
        fwrite(bytes, 1, count, stdout);

        bc_event event;
        while (bc_receiver_next_event(receiver, &event, sizeof event) == BC_OK)
            if (event.type == BC_EVENT_SEEK)
                fprintf(stderr, "at %.3f s, after a wait of %.1f s\n", event.position_s,
                        event.duration_s);
        bc_stats stats;
        bc_receiver_stats(receiver, &stats, sizeof stats);
        position_s = stats.position_s;
    }
    return bc_receiver_error(receiver, error);
}

int main(int argc, char **argv)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.origin = argc > 2 ? argv[2] : NULL;

    bc_receiver *receiver;
    bc_error error;
    bc_status status = bc_receiver_open(argc > 1 ? argv[1] : NULL, &settings, &receiver, &error);
    for (int i = 3; i < argc && status == BC_OK; i++)
        status = play_from(receiver, strtod(argv[i], NULL), &error);

    char state[4096]; /* for settings.resume, another day */
    size_t length;
    if (status == BC_OK)
        status = bc_receiver_save(receiver, state, sizeof state, &length, &error);
    fprintf(stderr, "%s\n", status == BC_OK ? state : error.message);
    bc_receiver_close(receiver);
    return status == BC_OK ? 0 : 1;
}
