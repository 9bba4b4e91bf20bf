/* Whole reads and writes at an offset, however the system cuts them short. */
#ifndef BC_SENDER_FILE_IO_H
#define BC_SENDER_FILE_IO_H

#include <stdint.h>
#include <sys/uio.h>

#define BC_FILE_ENDED (-1) /* the file is too short */

/* These return 0, an errno value or BC_FILE_ENDED. They may change `parts`; none is empty. */
int bc_read_fully(int fd, struct iovec *parts, size_t count, uint64_t offset_bytes);
int bc_write_fully(int fd, struct iovec *parts, size_t count, uint64_t offset_bytes);

#endif
