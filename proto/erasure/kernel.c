#include "proto/erasure/kernel.h"

static const bc_kernel *const kernels[] = {
#if defined(__x86_64__) || defined(__i386__)
    &bc_kernel_avx2,
    &bc_kernel_ssse3,
#elif defined(__aarch64__)
    &bc_kernel_neon,
#endif
    &bc_kernel_portable,
    NULL,
};

const bc_kernel *bc_kernel_at(size_t index)
{
    for (const bc_kernel *const *kernel = kernels; *kernel; kernel++)
        if ((*kernel)->is_supported() && index-- == 0)
            return *kernel;
    return NULL;
}
