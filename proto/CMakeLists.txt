bc_add_module(bc_proto
  SOURCES announcement.c binomial.c cipher.c code.c cue.c digest.c document_read.c document_write.c
          download_list.c erasure.c hash_tree.c key_file.c lanes.c layout.c link.c media_file.c
          msgpack_check.c packet.c pattern.c plan.c plan_media_file.c plan_read.c plan_write.c
          policy.c policy_file.c prompt.c prompt_file.c repair.c timing.c ts.c unicast.c url.c
          erasure/cauchy.c erasure/fft.c erasure/gf16.c erasure/gf16_code.c erasure/gf8_code.c
          erasure/kernel.c erasure/kernel_avx2.c erasure/kernel_neon.c erasure/kernel_portable.c
          erasure/kernel_ssse3.c
  USES bc_base PkgConfig::BC_MSGPACK PkgConfig::BC_ISAL PkgConfig::BC_CRYPTO)
