# SPDX-License-Identifier: Apache-2.0
include(GNUInstallDirs)
install(TARGETS srv6ctl srv6d)

# The programs describe themselves, so these cannot fall behind the commands.
set(generated "${PROJECT_BINARY_DIR}/generated")
foreach(program srv6ctl srv6d)
  set(outputs "${generated}/${program}.8.gz" "${generated}/${program}" "${generated}/_${program}")
  add_custom_command(OUTPUT ${outputs} DEPENDS ${program}
    COMMAND ${CMAKE_COMMAND} -E make_directory "${generated}"
    COMMAND ${program} --generate man | gzip -9n > "${generated}/${program}.8.gz"
    COMMAND ${program} --generate bash > "${generated}/${program}"
    COMMAND ${program} --generate zsh > "${generated}/_${program}")
  list(APPEND manuals ${outputs})
  install(FILES "${generated}/${program}.8.gz" DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
  install(FILES "${generated}/${program}" DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  install(FILES "${generated}/_${program}" DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
endforeach()
add_custom_target(manuals ALL DEPENDS ${manuals})

install(FILES deploy/systemd/srv6d.service deploy/systemd/var-lib-srv6ctl-bpf.mount DESTINATION lib/systemd/system)
install(DIRECTORY yang/modules/ yang/state-modules/ DESTINATION ${CMAKE_INSTALL_DATADIR}/srv6ctl/yang)
install(DIRECTORY docs examples TYPE DOC)
install(FILES CHANGELOG.md README.md TYPE DOC)
