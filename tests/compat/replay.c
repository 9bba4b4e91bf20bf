/*
 * replay LINK < CAPTURE > STREAM
 *
 * Receives a title from a little-endian pcap file of Ethernet, IPv4 and UDP, through the public API
 * and in the capture's time.
 */
#include <stdio.h>
#include <string.h>

#include <branchcast/receiver.h>

enum {
    FILE_HEADER_BYTES = 24,
    RECORD_HEADER_BYTES = 16,
    FRAME_HEADER_BYTES = 14 + 20 + 8,
};

static uint32_t little(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Returns the receiver's next wake-up, having written out whatever is due. */
static int64_t advance(bc_receiver *receiver, int64_t now_ns, bc_status *status)
{
    uint8_t bytes[4096];
    size_t count;
    bc_receiver_advance(receiver, now_ns);
    while ((*status = bc_receiver_try_read(receiver, bytes, sizeof bytes, &count)) == BC_OK)
        fwrite(bytes, 1, count, stdout);
    return bc_receiver_advance(receiver, now_ns);
}

static bc_status play(bc_receiver *receiver)
{
    uint8_t record[RECORD_HEADER_BYTES], frame[2048];
    bc_status status = BC_AGAIN;
    int64_t wake_ns = INT64_MAX;
    if (fread(frame, FILE_HEADER_BYTES, 1, stdin) != 1)
        return BC_ERR_IO;
    while (status == BC_AGAIN && fread(record, sizeof record, 1, stdin) == 1) {
        int64_t now_ns = (little(record) * INT64_C(1000000) + little(record + 4)) * 1000;
        size_t size_bytes = little(record + 8);
        if (size_bytes < FRAME_HEADER_BYTES || size_bytes > sizeof frame ||
            fread(frame, size_bytes, 1, stdin) != 1)
            return BC_ERR_IO;
        bc_receiver_input(receiver, now_ns, frame + FRAME_HEADER_BYTES,
                          size_bytes - FRAME_HEADER_BYTES);
        wake_ns = advance(receiver, now_ns, &status);
    }
    while (status == BC_AGAIN && wake_ns != INT64_MAX)
        wake_ns = advance(receiver, wake_ns, &status);
    return status;
}

int main(int argc, char **argv)
{
    bc_store store;
    bc_error error = {.message = "the capture is malformed"};
    bc_receiver *receiver = NULL;
    if (argc != 2 || bc_spool_open(NULL, &store, sizeof store, &error) != BC_OK)
        return 2;
    bc_status status =
        bc_receiver_create(argv[1], strlen(argv[1]), NULL, &store, &receiver, &error);
    if (status == BC_OK) {
        status = play(receiver);
        bc_receiver_error(receiver, &error);
    }
    if (status != BC_END)
        fprintf(stderr, "%s\n", error.message);
    bc_receiver_close(receiver);
    bc_spool_close(&store);
    return status != BC_END;
}
