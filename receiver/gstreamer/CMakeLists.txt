pkg_check_modules(BC_GST IMPORTED_TARGET GLOBAL gstreamer-base-1.0>=1.18)
if(NOT BC_GST_FOUND)
  return()
endif()

add_library(gstbranchcast MODULE element.c messages.c monitor.c properties.c source.c)
target_link_libraries(gstbranchcast PRIVATE branchcast-receiver-static PkgConfig::BC_GST)
target_link_options(gstbranchcast PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(gstbranchcast PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/gstreamer-1.0)

# Where GStreamer keeps plugins under its own prefix, which on Debian names the architecture.
pkg_get_variable(gst_prefix gstreamer-1.0 prefix)
pkg_get_variable(gst_plugins gstreamer-1.0 pluginsdir)
file(RELATIVE_PATH gst_plugins ${gst_prefix} ${gst_plugins})
install(TARGETS gstbranchcast LIBRARY DESTINATION ${gst_plugins} COMPONENT gstreamer)
