# Debian packages: one for each component, named branchcast-COMPONENT.

set(BC_MAINTAINER "Branchcast developers" CACHE STRING "The packages' Maintainer field")

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_NAME branchcast)
set(CPACK_PACKAGE_CONTACT ${BC_MAINTAINER})
set(CPACK_SET_DESTDIR ON) # so that install rules see the real prefix
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_ENABLE_COMPONENT_DEPENDS ON)
set(CPACK_DEBIAN_RECEIVER-DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PLANNER-DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_IMPORT-DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DOC_PACKAGE_SECTION doc)
set(CPACK_DEBIAN_DOC_PACKAGE_ARCHITECTURE all)

# Only the static libraries need these.
set(CPACK_DEBIAN_RECEIVER-DEV_PACKAGE_RECOMMENDS
    "libuv1-dev, libmsgpack-dev, libisal-dev, libssl-dev, libcurl4-openssl-dev")
set(CPACK_DEBIAN_PLANNER-DEV_PACKAGE_RECOMMENDS "coinor-libclp-dev, libyaml-dev")
set(CPACK_DEBIAN_IMPORT-DEV_PACKAGE_RECOMMENDS "libavformat-dev")

# Whatever imports a title runs ffmpeg to convert its media.
foreach(component PLANNER IMPORT SENDER)
  set(CPACK_DEBIAN_${component}_PACKAGE_DEPENDS "ffmpeg (>= 7:5.1)")
endforeach()

set(CPACK_DEBIAN_PLAYER_PACKAGE_RECOMMENDS "fonts-dejavu-core")
set(CPACK_DEBIAN_PLAYER_PACKAGE_SUGGESTS "branchcast-sender, fonts-noto")
set(CPACK_DEBIAN_GSTREAMER_PACKAGE_RECOMMENDS "gstreamer1.0-plugins-bad, gstreamer1.0-libav")

set(CPACK_DEBIAN_TESTBED_PACKAGE_DEPENDS "python3 (>= 3.10), iproute2, nftables")
set(CPACK_DEBIAN_TESTBED_PACKAGE_SUGGESTS "ansible-core")

include(CPack)

cpack_add_component(receiver DESCRIPTION "The receiver: branchcast-recv and its library.")
cpack_add_component(receiver-dev DESCRIPTION "Headers for embedding the receiver." DEPENDS receiver)
cpack_add_component(player DESCRIPTION "The player, branchcast-play.")
cpack_add_component(gstreamer DESCRIPTION "The GStreamer element, branchcastsrc.")
cpack_add_component(gateway DESCRIPTION "The gateway and its web player, with a systemd unit.")
cpack_add_component(planner DESCRIPTION "The planner: branchcast-plan and its library.")
cpack_add_component(planner-dev DESCRIPTION "Headers for embedding the planner."
                    DEPENDS planner receiver-dev)
cpack_add_component(import DESCRIPTION "The library that imports a title's video for the planner's."
                    DEPENDS planner)
cpack_add_component(import-dev DESCRIPTION "Headers for embedding media import."
                    DEPENDS import planner-dev)
cpack_add_component(sender DESCRIPTION "The packer and the sender, with a systemd unit.")
cpack_add_component(testbed DESCRIPTION "The simulator and the testbed."
                    DEPENDS receiver planner sender)
cpack_add_component(doc DESCRIPTION "The manual.")
