/* What a request asks to watch: client=NAME, path=A,B or resume=LINE; capacity=S; seek=TIME. */
#ifndef BC_GATEWAY_SESSIONS_QUERY_H
#define BC_GATEWAY_SESSIONS_QUERY_H

#include <branchcast/receiver.h>

#include "gateway/http/exchange.h"
#include "support/name_list.h"

/* Puts the query into `settings`, which then borrows `path`. Clear that even if this fails. */
bc_status bc_query_read(const bc_exchange *exchange, bc_name_list *path, bc_settings *settings,
                        bc_error *error);

#endif
