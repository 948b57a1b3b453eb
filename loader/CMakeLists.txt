# SPDX-License-Identifier: Apache-2.0
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(srv6_loader STATIC ${sources})
target_link_libraries(srv6_loader PUBLIC srv6_common PRIVATE PkgConfig::BPF)

file(GLOB programs CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/bpf/*.bpf.c")
compile_bpf(objects ${programs})
embed_files(srv6_loader embedded_bpf_objects ${objects})
