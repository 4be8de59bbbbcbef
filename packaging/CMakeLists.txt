# `cmake --install build` installs the program, and `cpack --config build/CPackConfig.cmake` makes a
# Debian package of the same files.

install(TARGETS topowatch DESTINATION bin)
install(FILES ../config/example.yaml ../docs/alert.schema.json DESTINATION share/topowatch)
install(DIRECTORY monitoring DESTINATION share/topowatch)
# The manual lies as it does in the checkout, so that its links hold.
install(FILES ../README.md ../LICENSE DESTINATION share/doc/topowatch)
install(DIRECTORY ../docs DESTINATION share/doc/topowatch)
install(FILES ../config/example.yaml DESTINATION share/doc/topowatch/config)
install(FILES ../LICENSE DESTINATION share/doc/topowatch RENAME copyright)
if(OPENCV_ARCHIVES_LINK)
  install(FILES ${CMAKE_SYSROOT}/usr/share/doc/libopencv-core-dev/copyright
          DESTINATION share/doc/topowatch RENAME copyright.opencv OPTIONAL)
endif()
# Debian's Python looks here under the prefix /usr.
install(DIRECTORY ../python/topowatch DESTINATION lib/python3/dist-packages
        PATTERN __pycache__ EXCLUDE)
install(FILES completion.bash DESTINATION share/bash-completion/completions
        RENAME topowatch)

install(CODE "set(source \"${PROJECT_SOURCE_DIR}\")
              set(program \"$<TARGET_FILE:topowatch>\")")
install(SCRIPT install_generated.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
# Whoever hands the package on is its maintainer: cpack -D CPACK_PACKAGE_CONTACT='NAME <ADDRESS>'
set(CPACK_PACKAGE_CONTACT "The topowatch authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"A daemon that watches cameras and recordings for changes that last, such as a
covered lens, a moved camera, smoke or a left crate, and stays silent through
motion. Alerts go to a log, webhooks, MQTT, NATS and commands.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS procps)  # the unit's ExecReload runs kill
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
# Only a USB camera needs it, and it brings X11, Mesa and sound servers.
string(REGEX MATCH "^[0-9]+" avdevice_major ${avdevice_VERSION})
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "libavdevice${avdevice_major}, python3-numpy, python3-pandas, python3-matplotlib")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(name conffiles postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/debian/${name})
endforeach()
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
