/* One request on a libcurl easy handle, whose response goes to the core as it arrives. */
#ifndef BC_RECEIVER_IO_HTTP_TRANSFER_H
#define BC_RECEIVER_IO_HTTP_TRANSFER_H

#include <curl/curl.h>

#include "receiver/io/transport.h"

typedef struct bc_http_transfer {
    bc_transport_host *host;
    CURL *easy; /* NULL when there is no transfer */
    uint64_t id;
    bc_http_response response;
    size_t header_bytes;
    bool has_given_head;
} bc_http_transfer;

/* Sets `easy` up, unless it fails. The transfer must not move afterwards. */
CURLcode bc_http_transfer_init(bc_http_transfer *transfer, bc_transport_host *host,
                               const bc_http_request *request, const char *ca_file);

/* Tells the core how the transfer ended. */
void bc_http_transfer_report(bc_http_transfer *transfer, CURLcode result);

#endif
