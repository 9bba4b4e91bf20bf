/* How Branchcast's libraries report failure. The other public headers include this one. */
#ifndef BRANCHCAST_STATUS_H
#define BRANCHCAST_STATUS_H

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define BC_API __attribute__((visibility("default")))
#else
#define BC_API
#endif

/* Values never change, and later releases only add to them. Failures are negative. */
#define BC_STATUS_TABLE(X)                                                                         \
    X(BC_OK, 0, "success")                                                                         \
    X(BC_AGAIN, 1, "nothing is available yet")                                                     \
    X(BC_END, 2, "the end was reached")                                                            \
    X(BC_ERR_MEMORY, -1, "out of memory")                                                          \
    X(BC_ERR_INPUT, -2, "invalid input")                                                           \
    X(BC_ERR_LIMIT, -3, "a limit was exceeded")                                                    \
    X(BC_ERR_DAMAGED, -4, "the data is truncated or altered")                                      \
    X(BC_ERR_UNSUPPORTED, -5, "not supported by this release")                                     \
    X(BC_ERR_INFEASIBLE, -6, "no plan meets the request")                                          \
    X(BC_ERR_IO, -7, "a file operation failed")                                                    \
    X(BC_ERR_NETWORK, -8, "a network operation failed")                                            \
    X(BC_ERR_SILENCE, -9, "nothing arrives")                                                       \
    X(BC_ERR_STALE, -10, "another title or version is on the air")                                 \
    X(BC_ERR_STATE, -11, "not possible at this point")                                             \
    X(BC_ERR_CANCELLED, -12, "cancelled")                                                          \
    X(BC_ERR_SOLVER, -13, "the solver failed")                                                     \
    X(BC_ERR_CRYPTO, -14, "the cryptographic library failed")                                      \
    X(BC_ERR_KEY, -15, "the title's key is missing or wrong")                                      \
    X(BC_ERR_CONGESTION, -16, "the link is too narrow")                                            \
    X(BC_ERR_LINK_FULL, -17, "other viewers fill the link")

#define BC_STATUS_ENUMERATOR(name, value, text) name = (value),
typedef enum bc_status {
    BC_STATUS_TABLE(BC_STATUS_ENUMERATOR)
} bc_status;
#undef BC_STATUS_ENUMERATOR

/*
 * Filled in by a call that fails, and left alone otherwise. The message is UTF-8, and says what is
 * wrong, where, and what to do. Every `bc_error *` argument may be NULL.
 */
typedef struct bc_error {
    bc_status status;
    char message[2048];
} bc_error;

/* These three return static strings, such as "BC_ERR_MEMORY", "out of memory" and "1.0.0". */
BC_API const char *bc_status_name(bc_status status);
BC_API const char *bc_status_text(bc_status status);
BC_API const char *bc_version(void);

#ifdef __cplusplus
}
#endif

#endif
