/* An operator new that throws on request. It replaces the one that CLP calls. */
#include <cstdlib>
#include <new>

extern "C" {
long allocations_left = -1; /* it throws at 0, and never while this is negative */
}

__attribute__((visibility("default"))) void *operator new(std::size_t size)
{
    void *memory = allocations_left == 0 ? nullptr : std::malloc(size ? size : 1);
    allocations_left -= allocations_left > 0;
    if (!memory)
        throw std::bad_alloc();
    return memory;
}

__attribute__((visibility("default"))) void operator delete(void *memory) noexcept
{
    std::free(memory);
}

__attribute__((visibility("default"))) void operator delete(void *memory, std::size_t) noexcept
{
    std::free(memory);
}
