bc_add_module(bc_media
              SOURCES audio.c curve.c cut.c demuxer.c media.c mux.c reporter.c stream_info.c
                      suggestion.c video.c
              USES bc_proto bc_base PkgConfig::BC_AV)
