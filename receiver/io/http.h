/* The HTTP transport: makes the core's requests to the origin. It connects only when asked to. */
#ifndef BC_RECEIVER_IO_HTTP_H
#define BC_RECEIVER_IO_HTTP_H

#include "receiver/io/transport.h"

/* `ca_file` may be NULL. In a build without libcurl, every request fails and says why. */
bc_status bc_http_open(const char *ca_file, bc_transport **transport, bc_error *error);

#endif
