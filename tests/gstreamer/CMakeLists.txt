if(TARGET gstbranchcast)
  bc_add_program(gstreamer_viewer SOURCES viewer.c USES PkgConfig::BC_GST)
endif()
bc_add_script_test(gstreamer test_element.py LABELS plain)
