bc_add_module(bc_media
              SOURCES curve.c cut.c format.c job.c media.c mend.c mux.c picture.c sound.c track.c
              USES bc_proto bc_base PkgConfig::BC_AV)
