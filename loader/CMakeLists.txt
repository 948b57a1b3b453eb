add_library(srv6_loader STATIC
  bpffs.cpp caches.cpp dataplane.cpp image.cpp links.cpp map.cpp object.cpp programs.cpp slots.cpp state_maps.cpp)
target_link_libraries(srv6_loader PUBLIC srv6_common PRIVATE PkgConfig::BPF)

compile_bpf(objects "${PROJECT_SOURCE_DIR}/bpf/xdp.bpf.c" "${PROJECT_SOURCE_DIR}/bpf/tc.bpf.c")
embed_files(srv6_loader embedded_bpf_objects ${objects})
