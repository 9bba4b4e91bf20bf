/* Writes one viewing to standard output: minimal PLAN|LINK [CLIENT] | mpv - */
#include <stdio.h>

#include <branchcast/receiver.h>

int main(int argc, char **argv)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.client = argc > 2 ? argv[2] : NULL;

    bc_receiver *receiver;
    bc_error error;
    if (bc_receiver_open(argc > 1 ? argv[1] : NULL, &settings, &receiver, &error) != BC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }

    char bytes[65536];
    size_t count;
    bc_status status;
    while ((status = bc_receiver_read(receiver, bytes, sizeof bytes, &count)) == BC_OK)
        if (fwrite(bytes, 1, count, stdout) != count || fflush(stdout) != 0)
            break;

    if (bc_receiver_error(receiver, &error) != BC_OK)
        fprintf(stderr, "%s\n", error.message);
    bc_receiver_close(receiver);
    return status == BC_END ? 0 : 1;
}
