bc_add_module(bc_media
  SOURCES audio.c audio_clip.c audio_stream.c bitstream.c cache.c captions.c container.c conversion.c
          cue_list.c curve.c cut.c decoder.c demuxer.c ffmpeg_command.c ffmpeg_pool.c language.c
          loss_check.c media.c mux.c picture_list.c portion.c probe.c program.c reporter.c
          subtitle_file.c subtitle_stream.c ts_writer.c video.c video_stream.c
  USES bc_proto bc_base PkgConfig::BC_AV)
