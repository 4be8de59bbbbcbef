# The files that depend on the prefix or on the built program, both known only at install time.
# `source` is the checkout and `program` the built binary.

get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}" ABSOLUTE)
set(root "$ENV{DESTDIR}${prefix}")

function(note_installed path)
  message(STATUS "Installing: $ENV{DESTDIR}${path}")
  file(CHMOD "$ENV{DESTDIR}${path}" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
  set(CMAKE_INSTALL_MANIFEST_FILES ${CMAKE_INSTALL_MANIFEST_FILES} "${path}" PARENT_SCOPE)
endfunction()

file(READ "${source}/systemd/topowatch.service" unit)
string(REPLACE "/usr/bin/topowatch" "\"${prefix}/bin/topowatch\"" unit "${unit}")
file(WRITE "${root}/lib/systemd/system/topowatch.service" "${unit}")
note_installed("${prefix}/lib/systemd/system/topowatch.service")

file(MAKE_DIRECTORY "${root}/share/man/man1")
execute_process(COMMAND "${source}/packaging/manual/make-manual" "${program}"
                COMMAND gzip -9n
                OUTPUT_FILE "${root}/share/man/man1/topowatch.1.gz"
                COMMAND_ERROR_IS_FATAL ANY)
note_installed("${prefix}/share/man/man1/topowatch.1.gz")

# /etc belongs to the prefix /usr alone, and a configuration that is there already stays.
if(prefix STREQUAL "/usr" AND NOT EXISTS "$ENV{DESTDIR}/etc/topowatch/topowatch.yaml")
  file(INSTALL "${source}/config/example.yaml" DESTINATION /etc/topowatch RENAME topowatch.yaml)
endif()
