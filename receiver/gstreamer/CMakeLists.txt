pkg_check_modules(BC_GST IMPORTED_TARGET GLOBAL gstreamer-base-1.0>=1.18)
if(NOT BC_GST_FOUND)
  return()
endif()

add_library(gstbranchcast MODULE element.c messages.c monitor.c properties.c source.c)
target_link_libraries(gstbranchcast PRIVATE branchcast-receiver-static PkgConfig::BC_GST)
target_link_options(gstbranchcast PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(gstbranchcast PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/gstreamer-1.0)
install(TARGETS gstbranchcast LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/gstreamer-1.0
        COMPONENT gstreamer)
