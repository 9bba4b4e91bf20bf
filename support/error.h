/* Filling in a bc_error. */
#ifndef BC_SUPPORT_ERROR_H
#define BC_SUPPORT_ERROR_H

#include <branchcast/status.h>

#define BC_PRINTF(string, first) __attribute__((format(printf, string, first)))

void bc_error_set(bc_error *error, bc_status status, const char *format, ...) BC_PRINTF(3, 4);

/* Puts "PLACE: " before the message that a deeper call has set. */
void bc_error_locate(bc_error *error, const char *format, ...) BC_PRINTF(2, 3);

/* `return bc_fail(error, BC_ERR_INPUT, "...")`. A macro, so that the analyzer sees the value. */
#define bc_fail(error, status, ...) (bc_error_set(error, status, __VA_ARGS__), (status))
#define bc_fail_memory(error)       bc_fail(error, BC_ERR_MEMORY, "out of memory")

/* Returns the status of `call` from the enclosing function unless it is BC_OK. */
#define BC_TRY(call)                                                                               \
    do {                                                                                           \
        bc_status tried_ = (call);                                                                 \
        if (tried_ != BC_OK)                                                                       \
            return tried_;                                                                         \
    } while (0)

#endif
