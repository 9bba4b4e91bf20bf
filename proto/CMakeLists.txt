bc_add_module(bc_proto
  SOURCES announcement.c code.c digest.c document_read.c document_write.c erasure.c
          msgpack_check.c download_list.c lanes.c link.c packet.c pattern.c plan.c plan_read.c plan_write.c policy.c
          repair.c timing.c ts.c url.c
          binomial.c erasure/cauchy.c erasure/fft.c erasure/gf16.c erasure/gf16_code.c
          erasure/gf8_code.c erasure/kernel.c erasure/kernel_avx2.c erasure/kernel_neon.c
          erasure/kernel_portable.c erasure/kernel_ssse3.c
  USES bc_base PkgConfig::BC_MSGPACK PkgConfig::BC_ISAL PkgConfig::BC_CRYPTO)
