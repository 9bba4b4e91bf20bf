/* Public structs that grow from release to release. */
#ifndef BC_SUPPORT_SIZED_H
#define BC_SUPPORT_SIZED_H

#include <string.h>

/* Copies the fields that both sides know of, and zeroes any others in `to`. */
static inline void bc_sized_copy(void *to, size_t to_bytes, const void *from, size_t from_bytes)
{
    memset(to, 0, to_bytes);
    memcpy(to, from, to_bytes < from_bytes ? to_bytes : from_bytes);
}

#endif
