/*
 * Decodes a viewing through FFmpeg's AVIO, and prints the time and size of each picture:
 * decode PLAN|LINK [CLIENT]
 */
#include <stdio.h>

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>

#include <branchcast/receiver.h>

#define BUFFER_BYTES 32768

/* All that joins the two libraries. FFmpeg expects a read that waits, as this one does. */
static int read_stream(void *receiver, uint8_t *buffer, int size_bytes)
{
    size_t count;
    bc_status status = bc_receiver_read(receiver, buffer, (size_t)size_bytes, &count);
    if (status == BC_OK)
        return (int)count;
    if (status == BC_END)
        return AVERROR_EOF;
    return status == BC_ERR_CANCELLED ? AVERROR_EXIT : AVERROR(EIO);
}

/* A NULL packet drains the decoder. */
static int decode(AVCodecContext *decoder, const AVPacket *packet, AVFrame *frame)
{
    int result = avcodec_send_packet(decoder, packet);
    while (result >= 0 && (result = avcodec_receive_frame(decoder, frame)) >= 0)
        printf("%.3f %dx%d\n", (double)frame->best_effort_timestamp * av_q2d(decoder->pkt_timebase),
               frame->width, frame->height);
    return result == AVERROR(EAGAIN) || result == AVERROR_EOF ? 0 : result;
}

static int decode_video(AVFormatContext *input)
{
    const AVCodec *codec;
    int video = av_find_best_stream(input, AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0);
    if (video < 0)
        return video;

    AVCodecContext *decoder = avcodec_alloc_context3(codec);
    AVPacket *packet = av_packet_alloc();
    AVFrame *frame = av_frame_alloc();
    int result = AVERROR(ENOMEM);
    if (decoder && packet && frame)
        result = avcodec_parameters_to_context(decoder, input->streams[video]->codecpar);
    if (result >= 0) {
        decoder->pkt_timebase = input->streams[video]->time_base;
        result = avcodec_open2(decoder, codec, NULL);
    }
    while (result >= 0 && (result = av_read_frame(input, packet)) >= 0) {
        if (packet->stream_index == video)
            result = decode(decoder, packet, frame);
        av_packet_unref(packet);
    }
    if (result == AVERROR_EOF)
        result = decode(decoder, NULL, frame);

    av_frame_free(&frame);
    av_packet_free(&packet);
    avcodec_free_context(&decoder);
    return result;
}

static int demultiplex(AVIOContext *io)
{
    AVFormatContext *input = avformat_alloc_context();
    if (!input)
        return AVERROR(ENOMEM);
    input->pb = io;

    /* Bytes come at playback pace, so time spent on probing would add to the viewer's wait. */
    input->probesize = 4096;
    int result = avformat_open_input(&input, NULL, av_find_input_format("mpegts"), NULL);
    if (result >= 0)
        result = decode_video(input);
    avformat_close_input(&input);
    return result;
}

static int play(bc_receiver *receiver)
{
    uint8_t *buffer = av_malloc(BUFFER_BYTES);
    AVIOContext *io =
        buffer ? avio_alloc_context(buffer, BUFFER_BYTES, 0, receiver, read_stream, NULL, NULL)
               : NULL;
    int result = io ? demultiplex(io) : AVERROR(ENOMEM);
    av_free(io ? io->buffer : buffer); /* FFmpeg may have replaced the one that it was given */
    avio_context_free(&io);
    return result;
}

int main(int argc, char **argv)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.client = argc > 2 ? argv[2] : NULL;
    settings.read_ahead_s = 0.5; /* a decoder needs a few frames more than it has shown */

    bc_receiver *receiver;
    bc_error error;
    if (bc_receiver_open(argc > 1 ? argv[1] : NULL, &settings, &receiver, &error) != BC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }

    int result = play(receiver);
    bool failed = bc_receiver_error(receiver, &error) != BC_OK;
    if (failed || result < 0)
        fprintf(stderr, "%s\n", failed ? error.message : av_err2str(result));
    bc_receiver_close(receiver);
    return failed || result < 0;
}
