bc_add_module(bc_proto
  SOURCES catalog/catalog_file.c catalog/list.c
          crypto/cipher.c crypto/digest.c crypto/hash_tree.c crypto/key_file.c crypto/signature.c
          cue.c
          erasure/binomial.c erasure/cauchy.c erasure/code.c erasure/erasure.c erasure/fft.c
          erasure/gf16.c erasure/gf16_code.c erasure/gf8_code.c erasure/kernel.c
          erasure/kernel_avx2.c erasure/kernel_neon.c erasure/kernel_portable.c
          erasure/kernel_ssse3.c erasure/repair.c
          plan/card.c plan/document_read.c plan/document_write.c plan/msgpack_check.c plan/plan.c
          plan/plan_media_file.c plan/plan_read.c plan/plan_write.c plan/policy_file.c
          plan/prompt.c plan/prompt_file.c plan/story_file.c
          schedule/distances.c schedule/download_list.c schedule/lanes.c schedule/lease_terms.c
          schedule/lookahead.c schedule/policy.c schedule/timing.c schedule/unicast.c
          story/condition.c story/story.c story/walk.c
          ts.c
          wire/announcement.c wire/layout.c wire/link.c wire/media_file.c wire/packet.c
          wire/beacon.c wire/pattern.c wire/request.c wire/url.c
  USES bc_base PkgConfig::BC_MSGPACK PkgConfig::BC_ISAL PkgConfig::BC_CRYPTO)
