# SPDX-License-Identifier: Apache-2.0
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(srv6ctl ${sources})
target_link_libraries(srv6ctl PRIVATE srv6_api srv6_offline srv6_manual yaml-cpp)
embed_files(srv6ctl embedded_starter "${PROJECT_SOURCE_DIR}/examples/starter.yaml")
