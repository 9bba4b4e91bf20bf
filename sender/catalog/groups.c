#include "sender/catalog/groups.h"

#include <string.h>

#include "support/array.h"

/* An IPv4 group whose low 23 bits are below this has an Ethernet address that switches flood. */
#define FLOODED_GROUPS 256
#define IPV4_MAC_MASK  UINT32_C(0x7fffff)

/* False if the address has other leading bytes than the range. */
static bool find_offset(const bc_group_pool *pool, const bc_address *address, int64_t *offset)
{
    *offset = (int64_t)bc_address_counter(address) - bc_address_counter(&pool->first);
    const bc_address moved = bc_address_add(&pool->first, (uint32_t)*offset);
    return memcmp(&moved, address, sizeof moved) == 0;
}

bool bc_group_pool_holds(const bc_group_pool *pool, const bc_address *first, uint32_t count)
{
    int64_t offset;
    return find_offset(pool, first, &offset) && offset >= 0 && offset + count <= pool->count;
}

bool bc_group_pool_take(bc_group_pool *pool, bc_group_run run)
{
    if (!bc_array_reserve(&pool->taken, &pool->taken_room, pool->taken_count + 1, sizeof run))
        return false;
    size_t place = pool->taken_count++;
    for (; place > 0 && pool->taken[place - 1].offset > run.offset; place--)
        pool->taken[place] = pool->taken[place - 1];
    pool->taken[place] = run;
    return true;
}

bool bc_group_pool_mark(bc_group_pool *pool, const bc_address *first, uint32_t count)
{
    int64_t offset;
    if (!find_offset(pool, first, &offset) || offset + count <= 0 || offset >= pool->count)
        return true;
    int64_t start = BC_MAX(offset, 0);
    return bc_group_pool_take(pool,
                              (bc_group_run){(uint32_t)start, (uint32_t)(offset + count - start)});
}

uint32_t bc_group_pool_find(const bc_group_pool *pool, uint32_t from, uint32_t count)
{
    bool starts_flooded = pool->first.version == 4 && pool->count > 2 * FLOODED_GROUPS &&
                          (bc_address_counter(&pool->first) & IPV4_MAC_MASK) == 0;
    uint32_t offset = BC_MAX(from, starts_flooded ? FLOODED_GROUPS : 0U);
    for (size_t i = 0; i < pool->taken_count && pool->taken[i].offset < offset + count; i++)
        offset = BC_MAX(offset, pool->taken[i].offset + pool->taken[i].count);
    return offset;
}
